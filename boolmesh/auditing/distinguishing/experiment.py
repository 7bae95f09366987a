"""Fit tests on a third of the trials, choose one and its threshold on another, measure on the last.

Under ε-differential privacy no event is more than e^ε times likelier for one system than for the
other. So ln(hits / false alarms), with Clopper–Pearson bounds on both, is a lower bound on ε. Only
one event is ever measured, so the number of tests that were tried does not weaken the bound.
"""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from agent import methods
from boolmesh.auditing import observers
from boolmesh.auditing.distinguishing import batches, scores
from boolmesh.auditing.distinguishing.pair import Pair, load
from boolmesh.inputs import Input
from boolmesh.inputs.options import check
from boolmesh.results.distinction import DistinctionRecord
from boolmesh.running.workers import Parallelism, Workers, cores
from protocol.arrays import Floats
from protocol.errors import InputError

log = logging.getLogger("boolmesh")

RISK = 0.01
"""That the bound on ε is too high."""
CHOICE_RISK = RISK / 10_000
"""Among some 10,000 thresholds a rare event looks good by luck, so the choice is far warier."""
TRIALS = range(30, 100_001)
"""With fewer than ten in a third, even a perfect test could show next to nothing."""
MAX_JOBS = 16
"""By default. More workers would take longer to start than they save."""


class _Choice(NamedTuple):
    merit: tuple[float, float]
    name: str
    events: Floats
    """For each trial, whether it is taken for the system of the first row."""


def run(
    systems: tuple[Input, Input],
    observer: observers.Observer,
    trials: int,
    options: Mapping[str, Any],
    variables: Sequence[str] | None,
    jobs: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> DistinctionRecord:
    if not isinstance(trials, int | np.integer) or trials not in TRIALS:
        raise InputError(f"'trials' must be a whole number from {TRIALS[0]} to {TRIALS[-1]:,}")
    trials = int(trials)
    parallelism = Parallelism.checked(jobs, scheduler, Parallelism(min(cores(), MAX_JOBS)))
    pair = load(systems, observer, check(options), variables)
    taken = _take_samples(pair, trials, parallelism, on_progress)
    part = trials // 3
    with np.errstate(all="ignore"):
        tests = list(scores.of(list(zip(*taken, strict=True)), part, pair.plan.size))
    name, epsilon, accuracy = measure(tests, part)
    claimed = methods.load(pair.plan.method).privacy(pair.plan).epsilon or 0
    caveats = []
    if (most := _ceiling(trials)) <= claimed:
        caveats.append(
            f"These trials can show ε ≥ {most:.2f} at most, so they cannot refute the claim."
        )
    if not all(sample.whole for both in taken for sample in both):
        caveats.append(
            "Only the first messages of each link, and the start of each, were compared."
        )
    names = observers.names(pair.observers, pair.plan)
    return DistinctionRecord(
        observer=",".join(names) or observers.WIRE,
        trials=trials,
        distinguished=epsilon > 0,
        accuracy=round(accuracy, 4),
        epsilon_at_least=epsilon,
        epsilon_claimed=claimed,
        test=name if epsilon else None,
        caveats=caveats,
        observer_in_words=observers.described(names),
        confidence=1 - RISK,
        ceiling=most,
    )


def _take_samples(
    pair: Pair, trials: int, parallelism: Parallelism, on_progress: Callable[[int, int], None]
) -> list[batches.SamplePair]:
    """In the order of the batches. By their time of arrival, the thirds might not be alike."""
    by_batch, done = dict[int, list[batches.SamplePair]](), 0
    with Workers(batches.run, parallelism) as workers:
        tasks = batches.split(pair, trials, workers.count, remote=bool(parallelism.scheduler))
        for number, taken in workers.run(enumerate(tasks)):
            by_batch[number] = taken
            done += len(taken)
            log.info("%d of %d trials are done", done, trials)
            on_progress(done, trials)
    return [both for number in sorted(by_batch) for both in by_batch[number]]


def measure(tests: Sequence[scores.Score], part: int) -> tuple[str | None, float, float]:
    """The chosen test, its bound on ε, and its accuracy. Each part has `part` trials or more."""
    limits = _limits(np.arange(part + 1), part, CHOICE_RISK)
    choices = (
        _choose(name, np.nan_to_num(oriented), part, limits)
        for name, values in tests
        for oriented in (values, -values[::-1])
    )
    best = max(choices, key=lambda choice: choice.merit, default=None)
    if best is None:
        return None, 0.0, 0.5
    held_back = best.events[:, 2 * part :]
    (hits, alarms), count = held_back.sum(axis=1), held_back.shape[1]
    return best.name, _bound(hits, alarms, count), float(hits + count - alarms) / (2 * count)


def _choose(name: str, values: Floats, part: int, limits: tuple[Floats, Floats]) -> _Choice:
    """The threshold with the best bound on the second part."""
    ours, theirs = np.sort(values[:, part : 2 * part])
    cuts = np.unique(ours)
    hits, alarms = (part - np.searchsorted(side, cuts) for side in (ours, theirs))
    bounds = np.log(limits[0][hits] / limits[1][alarms]).clip(0)
    best = np.lexsort((hits - alarms, bounds))[-1]
    # Halfway to the next lower score, so that a clean gap gives no miss on the last part.
    lower = np.append(ours, theirs)[np.append(ours, theirs) < cuts[best]]
    cut = cuts[best] / 2 + lower.max() / 2 if len(lower) else cuts[best]
    merit = float(bounds[best]), float(hits[best] - alarms[best])
    return _Choice(merit, name, (values >= cut).astype(float))


def _limits(events: ArrayLike, count: int, risk: float = RISK) -> tuple[Floats, Floats]:
    """The least and the greatest probability that k events in n = `count` trials allow.

    By Clopper and Pearson: the quantile risk/2 of Beta(k, n − k + 1), and 1 − risk/2 of
    Beta(k + 1, n − k). For k = 0 the least is all but 0, so that it has a logarithm.
    """
    k = np.asarray(events)
    low = np.where(k > 0, betaincinv(np.maximum(k, 1), count - k + 1, risk / 2), 1e-300)
    return low, np.where(k < count, betaincinv(k + 1, np.maximum(count - k, 1), 1 - risk / 2), 1)


def _bound(hits: float, alarms: float, count: int) -> float:
    """Rounded down, as a lower bound must be."""
    low, high = _limits([hits, alarms], count)
    return max(0, math.floor(100 * math.log(low[0] / high[1]))) / 100


def _ceiling(trials: int) -> float:
    """The bound from a test that is always right."""
    count = trials - 2 * (trials // 3)
    return _bound(count, 0, count)
