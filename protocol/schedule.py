"""Finite-time average consensus: steps that average the agents' states exactly, in few rounds.

A round multiplies the states by I − step·L, for the graph's Laplacian L. One step of 1/λ for each
distinct non-zero eigenvalue λ therefore leaves nothing but the average. On irregular graphs that
product amplifies rounding errors; Chebyshev's steps and momenta need more rounds, but are stable.

Two machines can break ties among eigenvalues differently, so this runs once, into the plan.
"""

import math

import numpy as np

from protocol.arrays import Floats
from protocol.topology import Adjacency

Schedule = tuple[tuple[float, float], ...]
"""The step and the momentum of each round."""

SAME_EIGENVALUE = 1e-9
"""Far above the rounding of `eigvalsh`. Wrongly merged eigenvalues would fail the dry run."""
DRY_RUN_ERROR = 1e-12
"""What a schedule may leave of a start: a thousandth of the spread at which `probe` fails."""
MAX_AMPLIFICATION = 1e3
"""How much a schedule may enlarge a mode. Rounding errors of 1e-16 then stay near 1e-13."""
CHEBYSHEV_ERROR = 1e-13
"""A tenth of DRY_RUN_ERROR, since this bound leaves rounding out."""
FULL_DRY_RUN = 128
"""The most agents whose dry run takes the whole n × n matrix, at n³ for each step."""
SAMPLED_COLUMNS = 16
"""On a larger graph, so many random columns test the same matrix at a fraction of the cost."""
TAME_SAMPLES = 4096
"""Points at which the amplification is tried: four for each eigenvalue of the largest graph."""
GOSSIP_SHARE = 1 / 3
"""Under gossip, the part of the difference between two states that one transfer moves. With the
usual ½, two neighbours whose offers cross would just swap their states."""
FIRST_WINDOW = 8
"""The fewest rounds between two checks for convergence, each of which costs a flood. So it is also
how long the step and the momentum are sure to be the plan's."""


def laplacian(graph: Adjacency) -> Floats:
    matrix = np.diag([float(len(row)) for row in graph])
    for node, row in enumerate(graph):
        matrix[node, list(row)] = -1
    return matrix


def eigenvalues(graph: Adjacency) -> Floats:
    """The distinct non-zero eigenvalues of a connected graph's Laplacian, ascending."""
    values = np.linalg.eigvalsh(laplacian(graph))[1:]
    groups = np.split(values, np.flatnonzero(np.diff(values) > SAME_EIGENVALUE) + 1)
    return np.array([group.mean() for group in groups if group.size])


def averaging(graph: Adjacency, values: Floats) -> Schedule:
    """The shortest safe schedule for a graph whose `eigenvalues` are `values`."""
    if len(values) < 2:
        return tuple((1 / float(value), 0.0) for value in values)
    fallback = chebyshev(float(values[0]), float(values[-1]))
    if len(values) <= len(fallback) and _is_tame(values):
        finite = tuple((1 / value, 0.0) for value in _leja_order(values))
        if _dry_run(graph, finite) < DRY_RUN_ERROR:
            return finite
    return fallback


def chebyshev(low: float, high: float) -> Schedule:
    """Shrink every mode with an eigenvalue in [low, high] below CHEBYSHEV_ERROR.

    After k rounds, a mode λ is multiplied by T_k((centre − λ) / radius) / T_k(σ), for Chebyshev's
    polynomial T_k and σ = centre / radius. That is at most 1 / cosh(k · acosh σ), which gives the
    rounds. With ρ_k = T_(k−1)(σ) / T_k(σ), the recurrence T_(k+1) = 2σ·T_k − T_(k−1) gives

        ρ_(k+1) = 1 / (2σ − ρ_k),   step = 2·ρ_(k+1) / radius,   momentum = ρ_(k+1) · ρ_k
    """
    centre, radius = (high + low) / 2, (high - low) / 2
    rounds = math.ceil(math.acosh(1 / CHEBYSHEV_ERROR) / math.acosh(centre / radius))
    schedule = [(1 / centre, 0.0)]
    ratio = radius / centre
    for _ in range(rounds - 1):
        last, ratio = ratio, 1 / (2 * centre / radius - ratio)
        schedule.append((2 * ratio / radius, ratio * last))
    return tuple(schedule)


def _leja_order(values: Floats) -> list[float]:
    """Each value as far as can be from those before it, which keeps partial products small."""
    order = [float(values[-1])]
    log_distance = np.zeros(len(values))
    with np.errstate(divide="ignore"):
        while len(order) < len(values):
            log_distance += np.log(np.abs(values - order[-1]))
            order.append(float(values[log_distance.argmax()]))
    return order


def _is_tame(values: Floats) -> bool:
    """Whether Π(1 − λ'/λ) stays small between the eigenvalues, where projections move the modes."""
    between = np.linspace(0, values[-1], TAME_SAMPLES)
    with np.errstate(divide="ignore"):
        logs = np.log(np.abs(1 - between[:, None] / values)).sum(axis=1)
    return bool(logs.max() < math.log(MAX_AMPLIFICATION))


def _dry_run(graph: Adjacency, schedule: Schedule) -> float:
    """The distance from the average that the schedule leaves, with real rounding."""
    matrix = laplacian(graph)
    if len(graph) <= FULL_DRY_RUN:
        start = np.eye(len(graph))
    else:
        start = np.random.default_rng(0).random((len(graph), SAMPLED_COLUMNS))
    states = start
    for step, _ in schedule:
        states = states - step * (matrix @ states)
    return float(np.abs(states - start.mean(axis=0)).max())


def heavy_ball(low: float, high: float) -> tuple[float, float]:
    """The constant step and momentum that shrink modes in [low, high] fastest (Polyak)."""
    slow, fast = math.sqrt(low), math.sqrt(high)
    return 4 / (fast + slow) ** 2, ((fast - slow) / (fast + slow)) ** 2
