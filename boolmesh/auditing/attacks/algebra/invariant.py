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
from protocol.settings import LaplaceSettings

IDEA = (
    "Stacks the states that one agent sent, and finds the entries that add up to 0 in all of "
    "them: those where its equation fails."
)
NULL = 1e-9
INDEPENDENT = 1e-7
"""Singular values between these two decide nothing."""
MAX_VARIABLES = 12
"""A singular value decomposition takes time in the cube of the table's 4,096 entries."""
MAX_ROUNDS = 512
"""Later states have converged, and so add no direction."""
RUNS_AN_ENTRY = 4
ROWS_AN_ENTRY = 8
"""What is stacked of one round, and of all, for each entry. More states seldom add a direction."""
DAMAGED = 1e6
"""No entry of a sound state comes near this."""
VISIBLE = 3
"""How many times the noise's variance the states' must be, for their two sums to stand out."""
CLEAR = 30
"""The same, for a search to be trusted when it finds only a constant table."""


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
                yield _estimate(view, agent, points, time)
                break
            if (table := _read_table(points)) is not None:
                yield as_played(view, agent, table, time)
                break


def _stacks(view: View, agent: int) -> Iterator[tuple[Floats, int]]:
    """Ever taller stacks of an agent's first states, from d − 1 on, each with its last round."""
    size = view.plan.size
    rows: list[Floats] = []
    tried = time = 0
    for snapshot in islice(states.projected(view, agent), MAX_ROUNDS):
        points = snapshot.whole(RUNS_AN_ENTRY * size)[:, :size]
        time = snapshot.time
        if not np.abs(points).max() < DAMAGED or len(rows) >= ROWS_AN_ENTRY * size:
            break
        rows.extend(points)
        if len(rows) >= max(size - 1, 2 * tried):
            tried = len(rows)
            yield np.array(rows), time
    if len(rows) > max(tried, size - 2):
        yield np.array(rows), time


def _read_table(points: Floats) -> Bits | None:
    """The table, if the states have at most one null vector, and each has the two sums."""
    # With d − 1 states, a row of zeros makes the decomposition return the d-th direction too.
    padded = np.vstack([points, np.zeros(points.shape[1])])
    _, lengths, directions = np.linalg.svd(padded, full_matrices=False)
    null = directions[-1]
    if (lengths[:-1] < INDEPENDENT).any() or NULL < lengths[-1] < INDEPENDENT:
        return None
    # The null vector is constant outside the table and 0 inside. With none, there is no outside.
    outside = (np.abs(null) > np.abs(null).max() / 2) & (lengths[-1] <= NULL)
    inside_sum = 0 if outside.all() else 1
    inside_error = np.abs(points @ ~outside - inside_sum).max()
    return np.packbits(~outside) if max(inside_error, *np.abs(points @ outside)) < NULL else None


def _estimate(view: View, agent: int, points: Floats, time: int) -> RecoveredTable | Limit:
    """Along a table's two sums the states vary only by the noise, and elsewhere by more.

    So a state that lies z from one sum has the log-odds ½·ln(spread/noise) − z²·(1/noise −
    1/spread)/2 against one that varies alike in all directions: the bonus and the weight below.
    """
    spread = float(points.var(axis=0).mean())
    # The variance of Laplace noise.
    noise = 2 * view.plan.settings_as(LaplaceSettings).sigma ** 2
    if spread >= VISIBLE * noise:
        samples = len(points)
        weight = (1 / noise - 1 / spread) / 2
        bonus = samples / 2 * math.log(spread / noise)
        moments = weight * points.sum(0), weight * points.T @ points
        fit = fitting.fit(weight * samples, *moments, view.is_secret, bonus)
        # A constant table is also what is left when the search misses the right one.
        clear = view.secret_entries <= fitting.MAX_LISTED or spread > CLEAR * noise
        if fit and (clear or 0 < count_bits(fit.table) < view.secret_entries):
            return estimate(view, agent, time, fit)
    return Limit(
        "gave up: the noise is too large beside the differences among the runs",
        "Audit the wire, which can average the noise away",
    )
