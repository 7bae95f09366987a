"""Packed tables over some of the variables, and moving between their sets of variables.

A table's `axes` are its variables in ascending order, the first as the most significant bit. Its
bytes lie along an array's last axis. Entries never mix, so all but `project` serve shares too.

The last three axes pick a bit within a byte, and the others pick the byte. So each operation has
two parts: whole bytes are repeated or merged along the high axes, and the low axes go through a
look-up table of all 256 bytes.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from protocol.arrays import BYTE_BITS, Bits, used_bits

T = TypeVar("T")
Axes = tuple[int, ...]
_IN_A_BYTE = 3


def length(axes: Axes) -> int:
    """The bytes of a table."""
    return ((1 << len(axes)) + 7) // 8


def apart(joined: Bits, scopes: Sequence[Axes]) -> Iterator[tuple[Axes, Bits]]:
    """Tables that stand one after the other, each with its axes."""
    start = 0
    for axes in scopes:
        yield axes, joined[..., start : start + length(axes)]
        start += length(axes)


def ones(axes: Axes) -> Bits:
    return np.full(length(axes), used_bits(1 << len(axes)), np.uint8)


def rearranged(table: Bits, variables: Sequence[T], order: Sequence[T]) -> Bits:
    """The same function, with its variables in another order."""
    if list(variables) == list(order):
        return table
    cube = np.unpackbits(table, count=1 << len(variables)).reshape((2,) * len(variables))
    return np.packbits(cube.transpose([variables.index(v) for v in order]).reshape(-1))


def picked(table: Bits, entries: NDArray[np.integer]) -> Bits:
    """A table of these entries, in this order."""
    return np.packbits(np.unpackbits(table, axis=-1).take(entries, axis=-1), axis=-1)


def halves(table: Bits, axes: Axes) -> tuple[Bits, Bits]:
    """The tables for the first variable's two values."""
    if len(axes) > _IN_A_BYTE:
        return table[..., : length(axes) // 2], table[..., length(axes) // 2 :]
    # Both halves lie in one byte, so the second moves up to its top.
    return table & ones(axes[1:]), np.left_shift(table, 1 << len(axes) - 1) & ones(axes[1:])


def spread(table: Bits, axes: Axes, wider: Axes) -> Bits:
    """The same function, over more variables."""
    if len(axes) == len(wider):
        return table
    rows, (high, low) = table.shape[:-1], _split(wider)
    if not table.size:
        return np.empty((*rows, length(wider)), np.uint8)
    kept = tuple(position for position, axis in enumerate(low) if axis in axes)
    if len(kept) < _IN_A_BYTE:
        table = _grown(len(low), kept).take(table, axis=0).reshape(*rows, -1)
        table = table[..., : 1 << len(axes) - len(kept)]
    # `count` new axes above `before` others repeat each run of 2^before bytes 2^count times.
    for before, count in _gaps(high, axes):
        table = table.reshape(*rows, -1, 1, 1 << before).repeat(1 << count, axis=-2)
    return table.reshape(*rows, -1)


def project(table: Bits, axes: Axes, fewer: Axes) -> Bits:
    """Where some values of the other variables make the table true."""
    if len(axes) == len(fewer):
        return table
    high, low = _split(axes)
    # Bytes that are 2^position apart differ in one dropped axis alone, and are ORed.
    for position in (len(high) - 1 - i for i, axis in enumerate(high) if axis not in fewer):
        pairs = table.reshape(-1, 2, 1 << position)
        table = (pairs[:, 0] | pairs[:, 1]).reshape(-1)
    kept = tuple(position for position, axis in enumerate(low) if axis in fewer)
    if len(kept) == _IN_A_BYTE:
        return table
    return np.packbits(_shrunk(len(low), kept).take(table, axis=0))


@cache
def _grown(low: int, kept: Axes) -> Bits:
    """At [b, g]: the g-th run of 2^|kept| entries of the byte b, spread over `low` axes as a byte.

    `kept` are the positions among those axes that the run has already.
    """
    runs = BYTE_BITS.reshape(256, -1, 1 << len(kept))
    entries = narrowed(np.arange(1 << low), tuple(range(low)), kept)
    return np.ascontiguousarray(np.packbits(runs[:, :, entries], axis=2)[:, :, 0])


@cache
def _shrunk(low: int, kept: Axes) -> NDArray[np.bool_]:
    """At [b, g]: whether the byte b has a true entry in which the axes `kept` of `low` spell g."""
    group = narrowed(np.arange(1 << low), tuple(range(low)), kept)
    entries = BYTE_BITS[:, : len(group)]
    return np.stack([entries[:, group == g].any(axis=1) for g in range(1 << len(kept))], axis=1)


def narrowed(entries: NDArray[np.int64], axes: Axes, fewer: Axes) -> NDArray[np.int64]:
    """The entries' places in a table over fewer variables: each index without the other bits."""
    places, below, filled = np.zeros_like(entries), 0, 0
    for is_kept, run in groupby(reversed(axes), fewer.__contains__):
        count = len(list(run))
        if is_kept:
            places |= (entries >> below & (1 << count) - 1) << filled
            filled += count
        below += count
    return places


def _split(axes: Axes) -> tuple[Axes, Axes]:
    """The variables that pick a byte, and those that pick a bit in it."""
    return axes[:-_IN_A_BYTE], axes[-_IN_A_BYTE:]


def _gaps(axes: Axes, present: Axes) -> list[tuple[int, int]]:
    """Each run of absent variables, from the last: how many variables follow it, and its length."""
    gaps, below = [], 0
    for is_present, run in groupby(reversed(axes), present.__contains__):
        count = len(list(run))
        if not is_present:
            gaps.append((below, count))
        below += count
    return gaps
