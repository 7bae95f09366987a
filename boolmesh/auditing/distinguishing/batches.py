"""The trials, in batches for workers."""

import contextlib
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from boolmesh.auditing.distinguishing import samples
from boolmesh.auditing.distinguishing.pair import Pair
from boolmesh.auditing.distinguishing.samples import Sample
from boolmesh.running.portable import PortableProblem
from boolmesh.running.trials import InMemoryAgents
from protocol import virtual_time

SamplePair = tuple[Sample, Sample]
"""One of each system."""

MEMORY = 256 << 20
"""For the samples of all trials together."""
BATCHES = 32
"""Enough to move a progress bar and to keep workers equally busy. Each works the equations out
anew, so more would cost time."""
BATCHES_A_WORKER = 4


@dataclass(frozen=True)
class TrialBatch:
    pair: Pair
    problems: tuple[PortableProblem, ...]
    trials: int
    budget: int
    """The bytes to keep of one sample."""


def split(pair: Pair, trials: int, workers: int, remote: bool) -> Iterator[TrialBatch]:
    problems = tuple(PortableProblem.of(problem, remote) for problem in pair.problems)
    size = math.ceil(trials / max(BATCHES, BATCHES_A_WORKER * workers))
    for start in range(0, trials, size):
        yield TrialBatch(pair, problems, min(size, trials - start), MEMORY // (2 * trials))


def run(batch: TrialBatch) -> list[SamplePair]:
    systems = []
    for portable in batch.problems:
        with portable.unpacked() as problem:
            systems.append(InMemoryAgents(problem, batch.pair.plan))
    taken = []
    # What a user's method prints must not get into the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        for _ in range(batch.trials):
            first, second = (
                virtual_time.run(samples.take(batch.pair, s, batch.budget)) for s in systems
            )
            taken.append((first, second))
    return taken
