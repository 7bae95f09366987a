"""How a bag's table is laid out, and how a smaller table lies in it.

A table has one bit for each **row**: an assignment of the bag's variables that the public rules
leave. Rows that agree on the separator form a **group**, and the bag's message has an entry for
each group. Where all assignments are rows, a row's number spells its values, and the table is
packed as in `protocol.tables`. Otherwise arrays of indices say which row is which.

All of this is public and only moves bits, so it serves shares as it serves plain tables.
"""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from protocol import tables
from protocol.arrays import Bits
from protocol.tables import Axes

Indices = NDArray[np.integer]
Merge = Callable[[Bits, Bits], Awaitable[Bits]]


class Embedding(ABC):
    """A map from the rows of a bag to the entries of a table over some of its variables."""

    @abstractmethod
    def at(self, rows: Indices) -> Indices:
        """The entry of each of these rows."""

    @abstractmethod
    def spread(self, table: Bits) -> Bits:
        """The small table, with its entry for every row."""

    @abstractmethod
    def project(self, table: Bits) -> Bits:
        """The entries that have a true row. This is an OR, and so not for shares."""


class ByAxes(Embedding):
    def __init__(self, axes: Axes, wider: Axes) -> None:
        self.axes, self.wider = axes, wider

    def at(self, rows: Indices) -> Indices:
        return tables.narrowed(rows.astype(np.int64, copy=False), self.wider, self.axes)

    def spread(self, table: Bits) -> Bits:
        return tables.spread(table, self.axes, self.wider)

    def project(self, table: Bits) -> Bits:
        return tables.project(table, self.wider, self.axes)


class ByIndex(Embedding):
    def __init__(self, index: Indices, entries: int) -> None:
        self.index, self.entries = compact(index, entries), entries

    def at(self, rows: Indices) -> Indices:
        return self.index[rows].astype(np.int64)

    def spread(self, table: Bits) -> Bits:
        return tables.picked(table, self.index)

    def project(self, table: Bits) -> Bits:
        marks = np.zeros(self.entries, bool)
        marks[self.index[np.unpackbits(table, count=len(self.index)).view(bool)]] = True
        return np.packbits(marks)


class RowLayout(Embedding):
    """A bag's rows. As an embedding, it maps each row to its group."""

    packed: bool
    rows: int
    groups: int
    largest_group: int
    stride: int
    """From one row of a group to the next."""

    @abstractmethod
    def first_rows(self, groups: Indices) -> Indices:
        """The row of each of these groups that has the lowest value."""

    @abstractmethod
    def values(self, rows: Indices) -> Indices:
        """What the bag's own variable is in these rows."""

    @abstractmethod
    def members(self, groups: Indices) -> tuple[Indices, Indices]:
        """The rows of these groups by rising value, each with its group's position in the list."""

    @abstractmethod
    async def fold(self, table: Bits, merge: Merge) -> Bits:
        """Merge the rows of each group into one entry, in a tournament of pairs."""


class PackedLayout(ByAxes, RowLayout):
    """The bag's own variable has the first axes, so row = value · groups + group."""

    packed = True

    def __init__(self, own: Axes, separator: Axes) -> None:
        super().__init__(separator, own + separator)
        self.groups = 1 << len(separator)
        self.largest_group = 1 << len(own)
        self.rows = self.groups * self.largest_group
        self.stride = self.groups

    def first_rows(self, groups: Indices) -> Indices:
        return groups.astype(np.int64)

    def at(self, rows: Indices) -> Indices:
        return rows & self.groups - 1

    def values(self, rows: Indices) -> Indices:
        return rows >> len(self.axes)

    def members(self, groups: Indices) -> tuple[Indices, Indices]:
        rows = groups[:, None] + np.arange(self.largest_group) * self.groups
        return rows.ravel(), np.arange(len(groups)).repeat(self.largest_group)

    async def fold(self, table: Bits, merge: Merge) -> Bits:
        for done in range(len(self.wider) - len(self.axes)):
            table = await merge(*tables.halves(table, self.wider[done:]))
        return table


class IndexedLayout(ByIndex, RowLayout):
    """Rows are sorted by group, and within one by value."""

    packed = False
    stride = 1

    def __init__(self, group_of_row: Indices, groups: int, values: Indices) -> None:
        super().__init__(group_of_row, groups)
        self.rows, self.groups, self._values = len(values), groups, values
        self.largest_group = int(np.bincount(group_of_row).max(initial=0))

    def first_rows(self, groups: Indices) -> Indices:
        return self._starts[groups].astype(np.int64)

    def values(self, rows: Indices) -> Indices:
        return self._values[rows]

    def members(self, groups: Indices) -> tuple[Indices, Indices]:
        return ranges(self._starts[groups], self._starts[groups + 1])

    async def fold(self, table: Bits, merge: Merge) -> Bits:
        if self.rows == self.groups:
            return table
        bits, counts = np.unpackbits(table, axis=-1, count=self.rows), np.diff(self._starts)
        while bits.shape[-1] > self.groups:
            # A group's rows 0, 2, 4, … stay. Each takes in the next row, if the group has one.
            starts, staying = np.cumsum(counts) - counts, (counts + 1) // 2
            ranks, group = ranges(np.zeros_like(staying), staying)
            left = starts[group] + 2 * ranks
            paired = np.flatnonzero(2 * ranks + 1 < counts[group])
            x, y = (np.packbits(bits.take(left[paired] + i, axis=-1), axis=-1) for i in (0, 1))
            bits, counts = bits.take(left, axis=-1), staying
            bits[..., paired] = np.unpackbits(await merge(x, y), axis=-1, count=len(paired))
        return np.packbits(bits, axis=-1)

    @cached_property
    def _starts(self) -> Indices:
        """Each group's first row, and then the number of rows."""
        counts = np.bincount(self.index, minlength=self.groups)
        return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)


def ranges(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """All numbers of these ranges in one array, each with its range's position in the list."""
    lengths = stops - starts
    positions = np.arange(len(starts)).repeat(lengths)
    # A range's numbers begin at `start` where the array has reached the sum of earlier lengths.
    offsets = starts - (np.cumsum(lengths) - lengths)
    return np.arange(len(positions)) + offsets[positions], positions


def compact(numbers: Indices, bound: int) -> Indices:
    """In the smallest type that holds all below `bound`."""
    return numbers.astype(np.min_scalar_type(max(bound - 1, 0)), copy=False)


def all_true(entries: int) -> Bits:
    table = np.full((entries + 7) // 8, 0xFF, np.uint8)
    if entries % 8:
        table[-1] = 0xFF00 >> entries % 8 & 0xFF
    return table


def bits_at(table: Bits, entries: Indices) -> Bits:
    """These entries of a table, a byte each."""
    bits: Bits = table[..., entries >> 3] >> (7 - (entries & 7)).astype(np.uint8) & np.uint8(1)
    return bits
