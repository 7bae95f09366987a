"""The entries of a projected state that lie inside the table sum to 1, to the last bits.

In a state that is still random no other subset does, but for the whole. One message is enough, and
the search meets in the middle: 2^16 sums for each half of a table of five variables.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from boolmesh.auditing.attacks import states
from boolmesh.auditing.attacks.findings import Finding, Limit, as_played
from boolmesh.auditing.attacks.view import View
from protocol.arrays import Bits, Floats
from protocol.messages import Content

IDEA = "Tries every subset of one message's numbers for the one that adds up to exactly 1."
MAX_VARIABLES = 5
"""Beyond this, wrong subsets sum to 1 by chance."""
FRESH = 24
"""Updates after which a state may no longer be random."""
STATES = 3
RUNS = 2
"""The first state gives the candidates, and so many states and runs check them."""
MAX_CANDIDATES = 8
"""A state that more subsets fit is not random, and says nothing."""
MAX_ENTRY = 1e3
"""Larger entries round so coarsely that wrong subsets fit."""
SUM_ERROR = 1e-9


def applies(view: View) -> bool:
    return Content.PROJECTIONS in view.content


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    for agent in filter(view.hearers, targets):
        if len(view.plan.variables) > MAX_VARIABLES:
            yield Limit(f"did not run: it takes up to {MAX_VARIABLES} variables")
        elif found := table_of(view, agent):
            yield as_played(view, agent, *found)


def table_of(view: View, agent: int) -> tuple[Bits, int] | None:
    """The table that an agent projected onto, and the round that shows it."""
    if len(view.plan.variables) > MAX_VARIABLES:
        return None
    early = [
        state for state in islice(states.projected(view, agent), STATES) if state.time <= FRESH
    ]
    rows = [row[: view.plan.size] for state in early for row in state.whole(RUNS)]
    table = common(rows)
    return None if table is None else (np.packbits(table), early[0].time)


def common(rows: list[Floats]) -> Bits | None:
    """The one table, unpacked, that all these states fit."""
    if not (rows and np.abs(rows).max() < MAX_ENTRY):
        return None
    tables = _tables(rows[0])
    # Among 2^32 subsets, one state in 30,000 has a second that fits. No other state shares it.
    tables = [t for t in tables if np.allclose(np.dot(rows, t), t.any(), 0, SUM_ERROR)]
    # The whole sums to 1 as well, so it is the table only if no part is.
    tables = [t for t in tables if not t.all()] or tables
    return tables[0] if len(tables) == 1 else None


def _tables(values: Floats) -> list[Bits]:
    """The tables that a state fits, if they are few."""
    size, half = len(values), len(values) // 2
    # The error of a sum grows with the number and the size of its terms, and of the projection's.
    rounding = np.finfo(float).eps * (size + 8 + np.abs(values).sum())
    if abs(values.sum()) <= 2 * rounding:
        return [np.zeros(size, np.uint8)]
    if abs(values.sum() - 1) > 2 * rounding:
        return []
    low, high = _sums(values[:half]), _sums(values[half:])
    # For each sum of the first half, the range of sums of the second that bring it to 1.
    order = np.argsort(high)
    first, last = (np.searchsorted(high[order], 1 - low + e * rounding) for e in (-4, 4))
    if (last - first).sum() > MAX_CANDIDATES:
        return []
    subsets = [
        int(a) | int(b) << half
        for a in np.flatnonzero(last > first)
        for b in order[first[a] : last[a]]
    ]
    return [(subset >> np.arange(size) & 1).astype(np.uint8) for subset in subsets]


def _sums(values: Floats) -> Floats:
    """Of every subset. Bit i of its index says whether it has entry i."""
    sums = np.zeros(1)
    for value in values:
        sums = np.append(sums, sums + value)
    return sums
