"""Against flipped entries: a real equation reads few variables, so its table repeats itself.

The Walsh spectrum gives, for each number of variables, those that explain most of the noisy table.
They cut it into cells, each of which is true or false but for a share of exceptions. The model with
the most evidence wins, and each entry gets its probability under it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boolmesh.auditing.attacks.algebra import residual, subset
from boolmesh.auditing.attacks.findings import Finding, Limit, RecoveredTable, beats_noise
from boolmesh.auditing.attacks.view import View
from protocol.arrays import Bits, Floats
from protocol.budget import flip_probability
from protocol.messages import Content

IDEA = (
    "Finds the few variables that a noisy table depends on, and takes a majority vote over all "
    "the others."
)
MAX_VARIABLES = 24
"""The spectrum is held whole: 64 MiB at this size."""
EXCEPTIONS = np.arange(0, 0.5, 0.02)
"""The shares of entries that may differ from their cell. At a half, cells would say nothing."""
EXACT = 0.25
"""The prior chance of no exceptions at all, which is what a short formula gives."""
PRIOR = np.log(np.where(EXCEPTIONS, (1 - EXACT) / (len(EXCEPTIONS) - 1), EXACT))
LEAST_FLIP = 1e-12
"""Keeps logarithms finite at a huge ε."""


class Model(NamedTuple):
    log_odds: float
    """Against a table of coin tosses."""
    exceptions: float
    ones: NDArray[np.int32]
    """Of each cell, in a shape that spreads over the table."""


def applies(view: View) -> bool:
    return Content.PROJECTIONS in view.content and bool(view.plan.settings.epsilon)


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    plan, count = view.plan, len(view.plan.variables)
    assert plan.settings.epsilon
    flip = max(flip_probability(plan.settings.epsilon), LEAST_FLIP)
    for agent in filter(view.hearers, targets):
        if count > MAX_VARIABLES:
            yield Limit(f"did not run: it takes up to {MAX_VARIABLES} variables")
        elif found := residual.table_of(view, agent) or subset.table_of(view, agent):
            noisy = np.unpackbits(found[0], count=plan.size).reshape((2,) * count)
            model = max(_models(noisy, flip), key=lambda model: model.log_odds, default=None)
            if model and beats_noise(model.log_odds, plan):
                chances = _chances(noisy, flip, model)
                confidence = float(np.maximum(chances, 1 - chances).mean())
                yield RecoveredTable(agent, np.packbits(chances > 0.5), found[1], confidence)


def _models(noisy: Bits, flip: float) -> Iterator[Model]:
    """The best for each number of variables short of all."""
    count = noisy.ndim
    energy = _energy(noisy)
    widths = np.bitwise_count(np.arange(noisy.size, dtype=np.uint32))
    wrong = _wrong(flip, EXCEPTIONS)[:, None]
    for width in range(count):
        sets = np.flatnonzero(widths == width)
        chosen = int(sets[energy[sets].argmax()])
        ones = noisy.astype(np.int32)
        for axis in range(count):
            if not chosen & (1 << (count - 1 - axis)):
                ones = np.add(*np.split(ones, 2, axis))
        entries = noisy.size >> width
        # Cells with equally many ones have the same evidence, so they are counted together.
        cells = np.bincount(ones.ravel())
        seen = np.flatnonzero(cells)
        # Against coins, an entry that agrees with its cell weighs (1 − wrong) / ½, and any other
        # wrong / ½. A cell is as likely true as false.
        true, false = (
            k * np.log(2 - 2 * wrong) + (entries - k) * np.log(2 * wrong)
            for k in (seen, entries - seen)
        )
        evidence = (np.logaddexp(true, false) - math.log(2)) @ cells[seen] + PRIOR
        # The model was chosen among so many widths and sets, which divides its odds.
        log_odds = evidence.max() - math.log(count * len(sets))
        exceptions = np.average(EXCEPTIONS, weights=np.exp(evidence - evidence.max()))
        yield Model(log_odds, float(exceptions), ones)


def _energy(noisy: Bits) -> NDArray[np.float32]:
    """For each set of variables, the squared Walsh coefficients of all its subsets.

    That is how much of the table's variance those variables explain. The first loop is the fast
    Walsh–Hadamard transform, and the second sums over subsets.
    """
    values = noisy.ravel().astype(np.float32) - 0.5
    for bit in range(noisy.ndim):
        low, high = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        low[:], high[:] = low + high, low - high
    values[0] = 0
    values *= values
    for bit in range(noisy.ndim):
        low, high = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        high += low
    return values


def _wrong(flip: float, exceptions: Floats) -> Floats:
    """The chance that a noisy entry differs from its cell, by a flip or else an exception."""
    return flip + exceptions - 2 * flip * exceptions


def _chances(noisy: Bits, flip: float, model: Model) -> Floats:
    """Of each entry being true."""
    odd = model.exceptions
    entries = noisy.size // model.ones.size
    wrong = float(_wrong(flip, np.array(odd)))
    # That the cell is true: its odds are ((1 − wrong) / wrong)^(ones − zeros).
    cell = (1 + np.tanh((model.ones - entries / 2) * math.log((1 - wrong) / wrong))) / 2
    # That an entry is what its cell is, if it looks so and if it does not.
    alike = (1 - odd) * (1 - flip) / (1 - wrong)
    unlike = (1 - odd) * flip / wrong
    chances: Floats = np.where(
        noisy, cell * alike + (1 - cell) * (1 - unlike), cell * unlike + (1 - cell) * (1 - alike)
    )
    return chances
