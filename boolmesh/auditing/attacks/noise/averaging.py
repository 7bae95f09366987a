"""`residual` against noise: weigh each table by how well it explains all rounds and runs.

The noise is treated as Gaussian, so that sums of moments can stand in for the rounds. The moments
of a large table would not fit, and there `spiked` reads the first states themselves.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from boolmesh.auditing.attacks import states
from boolmesh.auditing.attacks.findings import Finding, Limit, RecoveredTable, beats_coins, estimate
from boolmesh.auditing.attacks.noise import fitting, spiked
from boolmesh.auditing.attacks.view import View
from protocol.arrays import Floats
from protocol.messages import Content
from protocol.settings import LaplaceSettings, PaperSettings

IDEA = (
    "Repeats an agent's averaging step in every round and run, and weighs each possible table by "
    "how well it explains what is left."
)
MAX_STATES = 512
MAX_ENTRIES = 1 << 22
"""What is read of the states of a large table: an eigenproblem of 512 rows, and 32 MiB."""
ALWAYS_CLIPPED = 1e-3
"""Below this 1/σ, noise is all but always ±1, and the formula for its variance loses its digits."""


def applies(view: View) -> bool:
    return Content.NOISY_PROJECTIONS in view.content


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    attack = _by_moments if view.plan.size <= fitting.MAX_SAMPLED else _by_spike
    for agent in targets:
        if finding := attack(view, agent):
            yield finding


def _by_moments(view: View, agent: int) -> RecoveredTable | None:
    """Let y be what was sent, r its residual, and P(x) the projection of the mixed state.

    Then |y − P(x)|² − |r|² = ((1 − y·t)² − (r·t)²) / |t| + ((y·o)² − (r·o)²) / |o|. Summed over the
    states and divided by twice the noise's variance, that is the loss of `fitting`.
    """
    size = view.plan.size
    samples = last = 0
    total = np.zeros(size)
    sent_moments, residual_moments = np.zeros((size, size)), np.zeros((size, size))
    for time, sent, residual in _residuals(view, agent):
        samples += len(sent)
        last = time
        total += sent.sum(axis=0)
        sent_moments += sent.T @ sent
        residual_moments += residual.T @ residual
    if not samples:
        return None
    weight = 1 / (2 * _noise_variance(view))
    q = weight * (sent_moments - residual_moments)
    fit = fitting.fit(weight * samples, weight * total, q, view.is_secret)
    assert fit
    # The table must also explain the states better than noise around 0 does. Q's trace weighs
    # Σ|y|² − Σ|r|², and so is the log-odds of unprojected states against such noise.
    log_odds = fit.log_odds + min(0, q.trace())
    return estimate(view, agent, last, fit._replace(log_odds=log_odds))


def _by_spike(view: View, agent: int) -> RecoveredTable | Limit | None:
    plan = view.plan
    runs = plan.settings_as(PaperSettings).runs
    rounds = []
    wanted = max(1, min(MAX_STATES, MAX_ENTRIES // plan.size))
    for update in _residuals(view, agent, wanted):
        rounds.append(update)
        if len(rounds) * runs >= wanted:
            break
    if not rounds:
        return None
    times, sent, residuals = zip(*rounds, strict=True)
    found = spiked.estimate(
        np.vstack(sent), np.vstack(residuals), len(sent[0]), _noise_variance(view), view.is_secret
    )
    if found is None:
        return Limit(f"read only an agent's first {wanted:,} states, and found noise in them")
    table, confidence = found
    return RecoveredTable(agent, table, times[-1], confidence, beats_coins(confidence, view))


def _residuals(
    view: View, agent: int, rows: int | None = None
) -> Iterator[tuple[int, Floats, Floats]]:
    """Each round, with what the agent sent and how that differs from its mixed state."""
    shrinkage = _shrinkage(view)
    for mixed, then in states.noisy_updates(view, agent):
        sent = then.whole(rows) / shrinkage
        residual = sent - mixed.whole(rows)
        # States are clipped to [−1, 1], so a larger residual, or NaN, is damage.
        if not np.abs(residual).max() <= 2 + 1 / shrinkage:
            return
        yield then.time, sent, residual


def _shrinkage(view: View) -> float:
    """Clipping shrinks the mean of a noised entry by about this factor: P(|noise| < 1)."""
    return -math.expm1(-1 / view.plan.settings_as(LaplaceSettings).sigma)


def _noise_variance(view: View) -> float:
    """Of Laplace noise that is clipped to [−1, 1], once the shrinking is undone.

    E min(noise², 1) = ∫₀¹ 2u·e^(−u/σ) du = 2σ²·(1 − (1 + 1/σ)·e^(−1/σ)).
    """
    x = 1 / view.plan.settings_as(LaplaceSettings).sigma
    clipped = 1.0 if x < ALWAYS_CLIPPED else 2 / x**2 * (1 - (1 + x) * math.exp(-x))
    return clipped / _shrinkage(view) ** 2
