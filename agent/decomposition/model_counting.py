"""Counting and listing solutions from the opened tables of `wide`, which every agent does alone.

Each opened table is the solution set as its bag sees it, so every true row goes on to a solution.
The count is dynamic programming from the leaves up. For a group g of a bag,

    ways(g) = Σ over the true rows r of g:  Π over the children c:  ways_c(r's group in c),

and the count is the product of the root's children's ways. Helper variables are functions of the
others, so they change no count.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.decomposition.layouts import Embedding, Indices, RowLayout, bits_at, compact
from agent.decomposition.rows import Rows
from protocol.arrays import Bits, count_bits

STRETCH = 1 << 15
"""Bytes of a table that are counted at a time."""
SPARSE = 32
"""Where there is at most one true row in so many groups, only their groups get a count. Finding
each by bisection is then cheaper than a pass over all."""


class _Ways(NamedTuple):
    counts: NDArray[Any]
    """Without their common factor: int64 where they fit, else Python's integers."""
    groups: Indices | None
    """Those that have a count, ascending, unless all do."""
    digits: int
    """No count is above 2^digits. At 0 all are 1, and the parent need not look at them."""


def count(rows: Rows, opened: Mapping[int, Bits]) -> int:
    total, below = 1, dict[int, _Ways]()
    for place, bag in enumerate(rows.tree.bags[: rows.tree.root]):
        children = [(rows.bags[child].in_parent, below.pop(child)) for child in bag.children]
        below[place], factor = _sum_out(rows.bags[place].layout, opened[place], children)
        total *= factor
    return total


def _sum_out(
    layout: RowLayout, table: Bits, children: list[tuple[Embedding, _Ways]]
) -> tuple[_Ways, int]:
    """The ways of each group, and their common factor.

    Free variables double every count alike. Taking such factors out keeps most counts in int64.
    """
    children = [(embedding, ways) for embedding, ways in children if ways.digits]
    digits = sum(ways.digits for _, ways in children) + layout.largest_group.bit_length()
    kind = np.int64 if digits < 64 else object
    stretches: Iterable[Indices] = _true_entries(table)
    groups = None
    if count_bits(table) * SPARSE <= layout.groups:
        stretches = [np.concatenate(list(stretches))]
        groups = np.unique(layout.at(stretches[0]))
    counts = np.zeros(layout.groups if groups is None else len(groups), kind)
    for true_rows in stretches:
        products = np.ones(len(true_rows), kind)
        for embedding, ways in children:
            products *= ways.counts[_among(ways.groups, embedding.at(true_rows))].astype(kind)
        np.add.at(counts, _among(groups, layout.at(true_rows)), products)
    factor = int(np.gcd.reduce(counts))
    if factor > 1:
        counts //= factor
    return _Ways(counts, groups, (int(counts.max()) - 1).bit_length()), factor


def _among(listed: Indices | None, groups: Indices) -> Indices:
    """Where these groups have their counts."""
    return groups if listed is None else np.searchsorted(listed, groups)


def _true_entries(table: Bits) -> Iterator[NDArray[np.int64]]:
    """Most bytes of an opened table are zero, so only the others are unpacked."""
    for start in range(0, len(table), STRETCH):
        if len(occupied := np.flatnonzero(table[start : start + STRETCH]) + start):
            bits = np.flatnonzero(np.unpackbits(table[occupied]))
            yield occupied[bits >> 3] << 3 | bits & 7


def listing(rows: Rows, opened: Mapping[int, Bits], wanted: int, largest: int) -> Indices:
    """So many solutions, of at least as many: a column each, with a value for every place.

    Partial solutions grow from the root down. Each takes the first true row of its group, and
    each further true row starts a copy of it, until there are enough. No value reaches `largest`.
    """
    tree = rows.tree
    values = np.zeros((tree.root, wanted), compact(np.zeros(0, int), largest).dtype)
    chosen: dict[int, Indices] = {tree.root: np.zeros(1, np.int64)}
    """Each solution's row, in the bags that have children to come."""
    for place in tree.depth_first():
        bag, parent = rows.bags[place], tree.bags[place].parent
        found = len(chosen[parent])
        groups = bag.in_parent.at(chosen[parent])
        taken = _first_true(bag.layout, opened[place], groups)
        if found < wanted:
            others, copied = bag.layout.members(groups)
            true = bits_at(opened[place], others).view(bool) & (others != taken[copied])
            forks = np.flatnonzero(true)[: wanted - found]
            others, copied = others[forks], copied[forks]
            values[:, found : found + len(forks)] = values[:, copied]
            chosen = {above: np.append(own, own[copied]) for above, own in chosen.items()}
            taken = np.append(taken, others)
        values[place, : len(taken)] = bag.layout.values(taken)
        if tree.bags[place].children:
            chosen[place] = taken
        # Children come from the last to the first.
        if place == tree.bags[parent].children[0]:
            del chosen[parent]
    return values


def _first_true(layout: RowLayout, table: Bits, groups: Indices) -> Indices:
    """The first true row of each of these groups, which must all have one."""
    rows = layout.first_rows(groups)
    pending = np.flatnonzero(bits_at(table, rows) == 0)
    while len(pending):
        rows[pending] += layout.stride
        pending = pending[bits_at(table, rows[pending]) == 0]
    return rows


def memory(rows: Rows) -> int:
    """The most bytes of counts that are alive at once, if every table is full."""
    alive = peak = 0
    for place, bag in enumerate(rows.tree.bags):
        alive += 8 * rows.bags[place].layout.groups
        peak = max(peak, alive)
        alive -= sum(8 * rows.bags[child].layout.groups for child in bag.children)
    return peak
