"""P_i, the projection onto the solutions of one agent's M_f·y = z.

That equation says that the entries of y inside the table sum to 1 and the others to 0. So P_i adds
one number to the inside and another to the outside, and needs no matrix beyond the table. Witnesses
count in neither sum, and are shifted as the inside is. For either group,

    shift = (its target − its sum) / its number of entries

It comes in two halves, so that a round can take the sums of a block while it is in the cache and
leave the shifting to the next round's pass. Pairs of sums or shifts are (outside, inside).
"""

from abc import ABC, abstractmethod

import numpy as np

from protocol.arrays import BLOCK, BYTE_BITS, Bits, Block, Floats, blocks, count_bits

_TARGET = np.array([0.0, 1.0])
_ONES = np.ones(512)
"""For adding up by a matrix product, which BLAS does faster than `sum`. It must divide BLOCK."""


class Projection(ABC):
    def __init__(self, table: Bits, size: int, width: int) -> None:
        self.size, self.width = size, width
        inside = count_bits(table)
        # An empty group has nothing to shift, so any divisor will do.
        self._counts = np.array([max(size - inside, 1), max(inside, 1)], float)

    @staticmethod
    def of(table: Bits, size: int, witnesses: int = 0) -> "Projection":
        kind = _Dense if size <= BLOCK else _Packed
        return kind(table, size, size + witnesses)

    @abstractmethod
    def sums(self, block: Block, values: Floats) -> Floats:
        """A pair per row. They are finite only if all the values are."""

    @abstractmethod
    def shifted(self, block: Block, values: Floats, shifts: Floats) -> Floats:
        """A new array: the block's values plus its rows' shifts."""

    def shifts(self, sums: Floats) -> Floats:
        shifts: Floats = (_TARGET - sums) / self._counts
        return shifts

    def __call__(self, state: Floats) -> Floats:
        """Project a whole state in place."""
        layout = list(blocks(len(state), self.size, self.width))
        sums = np.zeros((len(state), 2))
        for block in layout:
            sums[block.rows] += self.sums(block, state[block])
        shifts = self.shifts(sums)
        for block in layout:
            state[block] = self.shifted(block, state[block], shifts[block.rows])
        return state


class Identity(Projection):
    """For plain averaging, which projects nothing."""

    def __init__(self, size: int, witnesses: int = 0) -> None:
        super().__init__(np.zeros(1, np.uint8), size, size + witnesses)

    def sums(self, block: Block, values: Floats) -> Floats:
        """Nothing is shifted by these. They only show whether the values are finite."""
        return np.repeat(values.sum(axis=1, keepdims=True), 2, axis=1)

    def shifted(self, block: Block, values: Floats, shifts: Floats) -> Floats:
        return values.copy()


class _Dense(Projection):
    """For rows that fit one block: the two groups as vectors of zeros and ones."""

    def __init__(self, table: Bits, size: int, width: int) -> None:
        super().__init__(table, size, width)
        inside = np.ones(width)
        inside[:size] = np.unpackbits(table, count=size)
        self._groups = np.stack([1 - inside, inside])
        self._counted = self._groups.copy().T
        self._counted[size:] = 0

    def sums(self, block: Block, values: Floats) -> Floats:
        sums: Floats = values.dot(self._counted)
        return sums

    def shifted(self, block: Block, values: Floats, shifts: Floats) -> Floats:
        result: Floats = shifts.dot(self._groups)
        result += values
        return result

    def __call__(self, state: Floats) -> Floats:
        state += self.shifts(state.dot(self._counted)).dot(self._groups)
        return state


class _Packed(Projection):
    """For long rows: the table stays packed, and each of its bytes picks eight floats."""

    def __init__(self, table: Bits, size: int, width: int) -> None:
        super().__init__(table, size, width)
        # The witnesses join the table as ones.
        self._table = np.append(table, np.full((width - size) // 8, 0xFF, np.uint8))

    def sums(self, block: Block, values: Floats) -> Floats:
        real, witnesses = values[0, :BLOCK], values[0, BLOCK:]
        inside = real @ np.unpackbits(self._bytes(block), count=BLOCK).astype(float)
        total = (real.reshape(-1, len(_ONES)) @ _ONES).sum()
        outside = total - inside if np.isfinite(witnesses).all() else np.nan
        return np.array([[outside, inside]])

    def shifted(self, block: Block, values: Floats, shifts: Floats) -> Floats:
        # The eight shifts for each of the 256 bytes. No index can be out of range, and "clip"
        # spares `take` its check for one.
        by_byte = shifts[0][BYTE_BITS]
        result: Floats = by_byte.take(self._bytes(block), axis=0, mode="clip").reshape(1, -1)
        result += values
        return result

    def _bytes(self, block: Block) -> Bits:
        return self._table[block.columns.start // 8 : block.columns.stop // 8]
