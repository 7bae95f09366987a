"""Folding a shared table into its count or its verdict, so that the table is never opened.

Both take the table a piece at a time, and end with one byte per bit of the result, lowest first.
"""

import numpy as np

from agent.sharing.committee import Committee, Shares


def _split(shares: Shares) -> list[Shares]:
    """The same bits in narrower vectors: two halves, or from one byte its eight bits."""
    if shares.shape[1] > 1:
        return np.hsplit(shares, 2)
    return [(shares >> position & 1).astype(np.uint8) for position in range(8)]


class Disjunction:
    """An OR tree."""

    def __init__(self, committee: Committee) -> None:
        self._committee = committee
        self._any: Shares | None = None

    async def add(self, shares: Shares) -> None:
        self._any = shares if self._any is None else await self._or(self._any, shares)

    async def result(self) -> Shares:
        assert self._any is not None
        vector = await self._narrow(self._any)
        return await self._narrow(np.hstack(_split(vector)))

    async def _narrow(self, vector: Shares) -> Shares:
        while vector.shape[1] > 1:
            vector = await self._or(*_split(vector))
        return vector

    async def _or(self, x: Shares, y: Shares) -> Shares:
        return x ^ y ^ await self._committee.multiply(x, y)


class Counter:
    """A carry-save adder tree. Column w holds vectors whose bits each count 2^w."""

    def __init__(self, committee: Committee, digits: int) -> None:
        self._committee = committee
        self._columns: list[list[Shares]] = [[] for _ in range(digits)]

    async def add(self, shares: Shares) -> None:
        self._columns[0].append(shares)
        await self._compress()

    async def result(self) -> Shares:
        width = 0
        while width != 1:
            width = self._columns[0][0].shape[1]
            self._columns = [[p for v in column for p in _split(v)] for column in self._columns]
            await self._compress()
        zero = np.zeros_like(self._columns[0][0])
        for column in self._columns:
            if len(column) != 1:
                column.append(zero)
                await self._compress()
        return np.hstack([column[0] for column in self._columns])

    async def _compress(self) -> None:
        """Apply full adders, a round of them at a time, until no column has three vectors."""
        while True:
            adders = [
                (weight, column.pop(), column.pop(), column.pop())
                for weight, column in enumerate(self._columns)
                for _ in range(len(column) // 3)
            ]
            if not adders:
                return
            products = await self._committee.multiply(
                np.hstack([a ^ c for _, a, _, c in adders]),
                np.hstack([b ^ c for _, _, b, c in adders]),
            )
            for (weight, a, b, c), product in zip(
                adders, np.hsplit(products, len(adders)), strict=True
            ):
                self._columns[weight].append(a ^ b ^ c)
                # The count fits the columns, so a carry out of the last is always zero.
                if weight + 1 < len(self._columns):
                    self._columns[weight + 1].append(product ^ c)
