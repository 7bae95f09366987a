"""The arrays that travel, and how they are cut into messages.

An assignment is an index below d = 2^m, with the first variable as its most significant bit. A
table has one bit per assignment, packed with the lowest index in a byte's top bit. A state is a
matrix of float64 with one row per run; under `probe` a row has WITNESSES more entries than d.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bits = NDArray[np.uint8]
Buffer = bytes | memoryview

FLOAT = np.dtype("<f8")
WITNESSES = 64
"""Enough samples to gauge a run's rounding error, and a whole number of a table's bytes."""
BLOCK = 1 << 18
"""State entries in one message: 2 MiB, which a round can work on while it is in the cache."""
PIECE = 1 << 21
"""Table entries that are evaluated, and sent, at a time: 256 KiB, for the same reason."""
BLOCK_BYTES = BLOCK * FLOAT.itemsize
MAX_PAYLOAD = (BLOCK + WITNESSES) * FLOAT.itemsize
BYTE_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
"""The eight entries of each byte of a table."""


class Block(NamedTuple):
    """Several whole rows of a state, or a stretch of one row."""

    rows: slice
    columns: slice


def blocks(runs: int, size: int, width: int) -> Iterator[Block]:
    """Cut up a state of `size` assignments and `width` columns. Witnesses join the last block."""
    height = max(1, BLOCK // width)
    for row in range(0, runs, height):
        for column in range(0, size, BLOCK):
            stop = column + BLOCK if column + BLOCK < size else width
            yield Block(slice(row, min(row + height, runs)), slice(column, stop))


def pieces(size: int) -> list[slice]:
    """The bytes of each piece of a packed table of `size` entries."""
    length = (min(size, PIECE) + 7) // 8
    return [slice(start, start + length) for start in range(0, (size + 7) // 8, length)]


def used_bits(size: int) -> np.uint8:
    """The bits of a byte that hold entries. A table of fewer than eight is padded with zeros."""
    padding = max(0, 8 - size)
    return np.uint8((0xFF << padding) & 0xFF)


def to_buffer(array: Floats | Bits) -> memoryview:
    """The array's little-endian bytes, without a copy where the machine allows."""
    if array.dtype.itemsize > 1:
        array = array.astype(FLOAT, copy=False)
    return np.ascontiguousarray(array).data.cast("B")


def to_floats(data: Buffer) -> Floats:
    array: Floats = np.frombuffer(data, FLOAT)
    # ZeroMQ hands out small messages at any offset, and NumPy is slow on those.
    return array if array.flags.aligned else array.copy()


def to_bits(data: Buffer) -> Bits:
    return np.frombuffer(data, np.uint8)


def count_bits(bits: Bits) -> int:
    words = bits.view(np.uint64) if len(bits) % 8 == 0 else bits
    return int(np.bitwise_count(words).sum())
