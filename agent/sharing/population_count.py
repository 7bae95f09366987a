"""Counting the true entries of a shared table, with about one AND gate an entry."""

import numpy as np

from agent.sharing.arithmetic import full_adders, open_number
from agent.sharing.committee import Committee, Shares, cut, join


class PopulationCount:
    """A Wallace tree. Column w holds vectors of `length` bytes whose bits each count 2^w."""

    def __init__(self, committee: Committee, digits: int, length: int) -> None:
        """The count must fit the digits, since a carry out of the last is dropped."""
        self._committee, self._length = committee, length
        self._columns: list[list[Shares]] = [[] for _ in range(digits)]

    async def add(self, piece: Shares) -> None:
        self._columns[0].append(piece)
        await self._compress()

    async def open(self) -> int:
        """Each byte, and then each bit, becomes a vector of its own, until a column has one."""
        self._length = 1
        await self._compress()
        self._columns = [[np.unpackbits(v, axis=1) for v in column] for column in self._columns]
        zero = np.zeros_like(self._columns[0][0][:, :1])
        for column in self._columns:
            # Nothing more comes from below, so two last vectors take a half adder.
            while (count := self._count(column)) != 1:
                if count < 3:
                    column.append(zero)
                await self._layer()
        return await open_number(self._committee, join([join(c) for c in self._columns]))

    def _count(self, column: list[Shares]) -> int:
        return sum(vector.shape[1] for vector in column) // self._length

    async def _compress(self) -> None:
        while await self._layer():
            pass

    async def _layer(self) -> bool:
        """One round of full adders, on all the vectors that make threes. False if none do."""
        triples: dict[int, list[Shares]] = {}
        for weight, column in enumerate(self._columns):
            if third := self._count(column) // 3 * self._length:
                whole = join(column)
                *triples[weight], rest = cut(whole, [third] * 3 + [whole.shape[1] - 3 * third])
                column[:] = [rest.copy()] if rest.shape[1] else []
        if not triples:
            return False
        added = await full_adders(self._committee, list(triples.values()))
        for weight, (total, carry) in zip(triples, added, strict=True):
            self._columns[weight].append(total)
            if weight + 1 < len(self._columns):
                self._columns[weight + 1].append(carry)
        return True
