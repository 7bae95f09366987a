"""Logic on shared tables: their product, whether any entry is true, and the first that is.

A fold takes a table a piece at a time, from several lanes at once. It is safe there because a lane
takes its operands out of the pool before it waits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agent.sharing.committee import ANYONE, Committee, Evaluator, Gate, Owners, Shares
from protocol import tables
from protocol.tables import Axes


class Factor(NamedTuple):
    """A shared table. `axes` are its variables, where the factors of a product differ in them."""

    shares: Shares
    owners: Owners = ANYONE
    axes: Axes = ()


async def product(evaluator: Evaluator, factors: Sequence[Factor]) -> Factor:
    """The AND of tables, as a balanced tree. Small tables are paired first, and stay small."""
    level = list(factors)
    while len(level) > 1:
        level.sort(key=lambda factor: -len(factor.axes))
        gates, results = [], []
        while len(level) > 1:
            x, y = level.pop(), level.pop()
            axes = tuple(sorted({*x.axes, *y.axes}))
            wider = [tables.spread(factor.shares, factor.axes, axes) for factor in (x, y)]
            gates.append(Gate(wider[0], wider[1], x.owners, y.owners))
            results.append((x.owners | y.owners, axes))
        for shares, (owners, axes) in zip(await evaluator.multiply(gates), results, strict=True):
            level.append(Factor(shares, owners, axes))
    return level[0]


async def either(evaluator: Evaluator, x: Shares, y: Shares) -> Shares:
    """x OR y = x ⊕ y ⊕ x·y."""
    [both] = await evaluator.multiply([Gate(x, y)])
    return x ^ y ^ both


async def running_or(evaluator: Evaluator, bits: Shares) -> Shares:
    """For bits of a byte each, whether any up to each is true. It takes ⌈log₂ n⌉ rounds."""
    bits, span = bits.copy(), 1
    while (count := bits.shape[1] - span) > 0:
        x, y = (np.packbits(part, axis=1) for part in (bits[:, span:], bits[:, :count]))
        bits[:, span:] = np.unpackbits(await either(evaluator, x, y), axis=1, count=count)
        span *= 2
    return bits


async def open_bits(committee: Committee, bits: Shares) -> list[bool]:
    """Open values that take a byte each, of which only the lowest bit counts."""
    opened = await committee.open(np.packbits(bits & 1, axis=1))
    return [bool(bit) for bit in np.unpackbits(opened, count=bits.shape[1])]


class Disjunction:
    """Whether any entry is true."""

    def __init__(self, committee: Committee) -> None:
        self._committee = committee
        self._pool: list[Shares] = []

    async def add(self, shares: Shares) -> None:
        while self._pool:
            shares = await either(self._committee, self._pool.pop(), shares)
        self._pool.append(shares)

    async def open(self) -> bool:
        bit = await _any_of_each(self._committee, self._pool.pop()[:, None])
        return (await open_bits(self._committee, bit))[0]


class Occupancy:
    """For each piece, whether any of its entries is true.

    A piece is halved again and again. Two that are equally far go on together, so that a piece
    takes two exchanges on average, and not one for each halving.
    """

    def __init__(self, committee: Committee) -> None:
        self._committee = committee
        self._pool: dict[int, tuple[list[int], Shares]] = {}

    async def add(self, piece: int, shares: Shares) -> None:
        pieces, stack = [piece], await _halved(self._committee, shares[:, None])
        while len(pieces) in self._pool:
            others, theirs = self._pool.pop(len(pieces))
            pieces = others + pieces
            stack = await _halved(self._committee, np.concatenate([theirs, stack], axis=1))
        self._pool[len(pieces)] = pieces, stack

    async def result(self) -> Shares:
        """A packed bit for each piece. Their number is a power of two, so all have met."""
        [(pieces, stack)] = self._pool.values()
        bits = await _any_of_each(self._committee, stack)
        return np.packbits(bits[:, np.argsort(pieces)], axis=1)


async def _halved(committee: Committee, stack: Shares) -> Shares:
    """OR the two halves of each vector along the last axis."""
    rows, count, length = stack.shape
    x, y = (half.reshape(rows, count * length // 2) for half in np.split(stack, 2, axis=2))
    return (await either(committee, x, y)).reshape(rows, count, length // 2)


async def _any_of_each(committee: Committee, stack: Shares) -> Shares:
    """The OR of each vector along the last axis, as a byte of 0 or 1."""
    while stack.shape[2] > 1:
        stack = await _halved(committee, stack)
    byte = stack[:, :, 0]
    for shift in (4, 2, 1):
        byte = await either(committee, np.right_shift(byte, shift), byte)
    return byte & np.uint8(1)


async def lowest(committee: Committee, shares: Shares, size: int) -> int | None:
    """Open the first true entry. Each bit that is opened is the verdict or one of its digits."""
    levels = [np.unpackbits(shares, axis=1, count=size)]
    while (size := size // 2) > 0:
        x, y = (np.packbits(levels[-1][:, side::2], axis=1) for side in (0, 1))
        levels.append(np.unpackbits(await either(committee, x, y), axis=1, count=size))
    if not (await open_bits(committee, levels.pop()))[0]:
        return None
    index = 0
    for level in reversed(levels):
        [in_lower_half] = await open_bits(committee, level[:, 2 * index : 2 * index + 1])
        index = 2 * index + (not in_lower_half)
    return index
