"""In every projected state the entries outside the table sum to 0.

So d − 1 independent states of one agent, from any runs and rounds, have one null vector, which
marks the outside. One link is enough. Under noise it gives an estimate.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from boolmesh.auditing.attacks import states
from boolmesh.auditing.attacks.findings import Finding, Limit, RecoveredTable, as_played, estimate
from boolmesh.auditing.attacks.noise import fitting
from boolmesh.auditing.attacks.view import View
from protocol.arrays import Bits, Floats, count_bits
from protocol.messages import Content
from protocol.plan import Plan
from protocol.settings import LaplaceSettings

IDEA = (
    "Stacks the states that one agent sent, and finds the entries that add up to 0 in all of "
    "them: those where its equation fails."
)
NULL = 1e-9
INDEPENDENT = 1e-7
"""Singular values between these two decide nothing."""
MAX_VARIABLES = 12
MAX_ROUNDS = 512
"""Later states have converged, and so add no direction."""


def applies(view: View) -> bool:
    return bool(view.content & (Content.PROJECTIONS | Content.NOISY_PROJECTIONS))


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    plan = view.plan
    for agent in filter(view.hearers, targets):
        if len(plan.variables) > MAX_VARIABLES:
            yield Limit(f"did not run: it takes up to {MAX_VARIABLES} variables")
            continue
        for points, time in _stacks(view, agent):
            if Content.NOISY_PROJECTIONS in view.content:
                yield _estimate(plan, agent, points, time)
                break
            if (table := _read_table(points)) is not None:
                yield as_played(plan, agent, table, time)
                break


def _stacks(view: View, agent: int) -> Iterator[tuple[Floats, int]]:
    """Ever taller stacks of an agent's first states, from d − 1 on, each with its last round."""
    size, rows = view.plan.size, list[Floats]()
    tried, time = 0, 0
    for snapshot in islice(states.projected(view, agent), MAX_ROUNDS):
        points, time = snapshot.whole(4 * size)[:, :size], snapshot.time
        if not np.abs(points).max() < 1e6 or len(rows) >= 8 * size:
            break
        rows.extend(points)
        if len(rows) >= max(size - 1, 2 * tried):
            tried = len(rows)
            yield np.array(rows), time
    if len(rows) > max(tried, size - 2):
        yield np.array(rows), time


def _read_table(points: Floats) -> Bits | None:
    padded = np.vstack([points, np.zeros(points.shape[1])])
    _, lengths, directions = np.linalg.svd(padded, full_matrices=False)
    null = directions[-1]
    if (lengths[:-1] < INDEPENDENT).any() or NULL < lengths[-1] < INDEPENDENT:
        return None
    outside = (np.abs(null) > np.abs(null).max() / 2) & (lengths[-1] <= NULL)
    inside_error = np.abs(points @ ~outside - (not outside.all())).max()
    return np.packbits(~outside) if max(inside_error, *np.abs(points @ outside)) < NULL else None


def _estimate(plan: Plan, agent: int, points: Floats, time: int) -> RecoveredTable | Limit:
    """Along a table's two sums the states vary only by the noise, and elsewhere by more."""
    spread, noise = (
        float(points.var(axis=0).mean()),
        2 * plan.settings_as(LaplaceSettings).sigma ** 2,
    )
    if spread >= 3 * noise:
        weight, samples = (1 / noise - 1 / spread) / 2, len(points)
        bonus = samples / 2 * math.log(spread / noise)
        moments = weight * points.sum(0), weight * points.T @ points
        fit = fitting.fit(fitting.Loss(weight * samples, *moments, bonus))
        # A constant table is also what is left when the search misses the right one.
        clear = plan.size <= fitting.MAX_LISTED or spread > 30 * noise
        if fit and (clear or count_bits(fit.table) % plan.size):
            return estimate(plan, agent, time, fit)
    return Limit(
        "gave up: the noise is too large beside the differences among the runs",
        "Audit the wire, which can average the noise away",
    )
