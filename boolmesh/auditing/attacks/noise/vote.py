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


class CellModel(NamedTuple):
    log_odds: float
    """Against a table of coin tosses."""
    exceptions: float
    ones: NDArray[np.int32]
    zeros: NDArray[np.int32]
    """Among the secret entries of each cell, in a shape that spreads over the table."""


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
            secret = view.is_secret.reshape(noisy.shape)
            models = _models(noisy & secret, (1 - noisy) & secret, flip)
            model = max(models, key=lambda model: model.log_odds, default=None)
            if model and beats_noise(model.log_odds, plan):
                chances = _chances(noisy, flip, model)
                confidence = float(np.maximum(chances, 1 - chances)[secret].mean())
                table = np.packbits((chances > 0.5) & secret)
                yield RecoveredTable(agent, table, found[1], confidence)


def _models(true: Bits, false: Bits, flip: float) -> Iterator[CellModel]:
    """The best for each number of variables short of all. A public entry is in neither table."""
    count = true.ndim
    energy = _energy(true, false)
    widths = np.bitwise_count(np.arange(true.size, dtype=np.uint32))
    wrong = _wrong(flip, EXCEPTIONS)[:, None]
    for width in range(count):
        sets = np.flatnonzero(widths == width)
        chosen = int(sets[energy[sets].argmax()])
        ones, zeros = _by_cell(true, chosen), _by_cell(false, chosen)
        # Cells with equally many ones and zeros have the same evidence, so they count together.
        base = int(zeros.max()) + 1
        kinds, cells = np.unique(ones.astype(np.int64) * base + zeros, return_counts=True)
        tallies = np.divmod(kinds, base)
        # Against coins, an entry that agrees with its cell weighs (1 − wrong) / ½, and any other
        # wrong / ½. A cell is as likely true as false.
        if_true, if_false = (
            agreeing * np.log(2 - 2 * wrong) + differing * np.log(2 * wrong)
            for agreeing, differing in (tallies, tallies[::-1])
        )
        evidence = (np.logaddexp(if_true, if_false) - math.log(2)) @ cells + PRIOR
        # The model was chosen among so many widths and sets, which divides its odds.
        log_odds = evidence.max() - math.log(count * len(sets))
        exceptions = np.average(EXCEPTIONS, weights=np.exp(evidence - evidence.max()))
        yield CellModel(log_odds, float(exceptions), ones, zeros)


def _by_cell(table: Bits, chosen: int) -> NDArray[np.int32]:
    """Summed over the variables whose bits are not in `chosen`."""
    sums = table.astype(np.int32)
    for axis in range(table.ndim):
        if not chosen & (1 << (table.ndim - 1 - axis)):
            sums = np.add(*np.split(sums, 2, axis))
    return sums


def _energy(true: Bits, false: Bits) -> NDArray[np.float32]:
    """For each set of variables, the squared Walsh coefficients of all its subsets.

    That is how much of the table's variance those variables explain. The first loop is the fast
    Walsh–Hadamard transform, and the second sums over subsets.
    """
    values = (true.astype(np.float32) - false).ravel()
    # Less the mean, a constant table is 0 everywhere, and does not show the public part's shape.
    values -= (true | false).ravel() * np.float32(values.sum() / max(1, (true | false).sum()))
    for bit in range(true.ndim):
        low, high = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        low[:], high[:] = low + high, low - high
    values[0] = 0
    values *= values
    for bit in range(true.ndim):
        low, high = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1)
        high += low
    return values


def _wrong(flip: float, exceptions: Floats) -> Floats:
    """The chance that a noisy entry differs from its cell, by a flip or else an exception."""
    return flip + exceptions - 2 * flip * exceptions


def _chances(noisy: Bits, flip: float, model: CellModel) -> Floats:
    """Of each entry being true."""
    odd = model.exceptions
    wrong = float(_wrong(flip, np.array(odd)))
    # That the cell is true: its odds are ((1 − wrong) / wrong)^(ones − zeros).
    cell = (1 + np.tanh((model.ones - model.zeros) / 2 * math.log((1 - wrong) / wrong))) / 2
    # That an entry is what its cell is, if it looks so and if it does not.
    alike = (1 - odd) * (1 - flip) / (1 - wrong)
    unlike = (1 - odd) * flip / wrong
    chances: Floats = np.where(
        noisy, cell * alike + (1 - cell) * (1 - unlike), cell * unlike + (1 - cell) * (1 - alike)
    )
    return chances
