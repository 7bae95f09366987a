"""A solution set that may be far too large to hold: counted whole, and listed as a stream."""

import hashlib
import struct
import tempfile
import weakref
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from protocol.arrays import Bits, count_bits, pieces, to_bits

_PIECE = struct.Struct("<QI")
IN_MEMORY = 4 << 20
CHUNK = 1 << 13
"""Bytes of a piece that are listed at a time."""


class Solutions:
    """Keeps at least the first `limit` solutions, or all if it is 0, or none if it is None."""

    def __init__(self, limit: int | None = 0) -> None:
        self.count = 0
        self._limit = limit
        self._hash = hashlib.sha256()
        self._spool = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._spool.close)

    @property
    def digest(self) -> str:
        """Equal for equal sets, which lets agents be compared without listing them."""
        return self._hash.hexdigest()

    def add(self, start: int, bits: Bits) -> None:
        """Add a piece of the set's table, from assignment `start`. Pieces come in order."""
        found = count_bits(bits)
        if not found:
            return
        heading = _PIECE.pack(start, len(bits))
        self._hash.update(heading)
        self._hash.update(bits.data)
        if self._limit is not None and (self._limit == 0 or self.count < self._limit):
            self._spool.seek(0, 2)
            self._spool.write(heading + bits.tobytes())
        self.count += found

    def add_table(self, table: Bits, size: int) -> None:
        for piece in pieces(size):
            self.add(piece.start * 8, table[piece])

    def __contains__(self, index: int) -> bool:
        return any(
            0 <= index - start < 8 * len(bits) and bits[(index - start) // 8] & 0x80 >> index % 8
            for start, bits in self.pieces()
        )

    def pieces(self) -> Iterator[tuple[int, Bits]]:
        position = 0
        while True:
            self._spool.seek(position)
            heading = self._spool.read(_PIECE.size)
            if not heading:
                return
            start, length = _PIECE.unpack(heading)
            position += _PIECE.size + length
            yield start, to_bits(self._spool.read(length))

    def indices(self, limit: int = 0) -> Iterator[NDArray[np.int64]]:
        """The first `limit` assignments, or all that were kept, ascending, an array at a time."""
        left = limit or self.count
        for start, bits in self.pieces():
            for offset in range(0, len(bits), CHUNK):
                found = np.flatnonzero(np.unpackbits(bits[offset : offset + CHUNK]))[:left]
                left -= len(found)
                if len(found):
                    yield found + (start + offset * 8)
                if not left:
                    return
