"""Solution sets that may be far too large to hold: counted whole, and listed in part."""

import hashlib
import os
import struct
import tempfile
import weakref
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from protocol.arrays import BYTE_BITS, MAX_PAYLOAD, Bits, count_bits, pieces, to_bits, to_buffer
from protocol.messages import Found, Listed, Message

_PIECE = struct.Struct("<QI")
"""What stands before a piece in the spool: its first assignment, and its bytes."""
IN_MEMORY = 4 << 20
"""Bytes of pieces beyond which the spool moves to a temporary file."""
CHUNK = 1 << 13
"""Bytes of a piece that are listed at a time. Each can become eight indices of 8 bytes."""
MAX_DIGITS = 1 << 27
"""The most that a Listing holds, over all its solutions: 128 MiB once they are text."""


class Solutions:
    """A set given by its table, as a stream.

    It keeps at least the first `limit` solutions, or all if that is 0, or none if it is None.
    """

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
            self._spool.seek(0, os.SEEK_END)
            self._spool.write(heading + bits.tobytes())
        self.count += found

    def add_table(self, table: Bits, size: int) -> None:
        for piece in pieces(size):
            self.add(piece.start * 8, table[piece])

    def __contains__(self, index: int) -> bool:
        for start, bits in self.pieces():
            byte, bit = divmod(index - start, 8)
            if 0 <= byte < len(bits):
                return bool(BYTE_BITS[bits[byte], bit])
        return False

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

    def messages(self) -> Iterator[Message]:
        return (Message(Found(start), to_buffer(bits)) for start, bits in self.pieces())

    def rows(self, width: int, limit: int) -> Iterator[Bits]:
        """The first `limit` solutions, or all for 0, as rows of digits, some at a time."""
        for indices in self.indices(limit):
            # An assignment's digits are the last `width` bits of its big-endian index.
            bits = np.unpackbits(indices.astype(">u4").view(np.uint8)).reshape(-1, 32)
            yield bits[:, 32 - width :]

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


class Listing:
    """Some solutions, spelled out. It serves where no table over all variables is opened."""

    def __init__(self, digest: str = hashlib.sha256().hexdigest()) -> None:
        self.digest = digest
        self.count = 0
        self._parts: list[Bits] = []

    @classmethod
    def of_one(cls, digits: Sequence[int] | None) -> "Listing":
        listing = cls(hashlib.sha256(b"none" if digits is None else bytes(digits)).hexdigest())
        if digits is not None:
            listing.add(np.packbits(np.array([digits], np.uint8), axis=1))
        return listing

    def add(self, packed: Bits) -> None:
        """A row for each solution. They come in ascending order."""
        step = min(CHUNK, MAX_PAYLOAD // max(1, packed.shape[1]))
        self._parts += [packed[start : start + step] for start in range(0, len(packed), step)]
        self.count += len(packed)

    def messages(self) -> Iterator[Message]:
        return (Message(Listed(len(part)), part.tobytes()) for part in self._parts)

    def rows(self, width: int, limit: int) -> Iterator[Bits]:
        """As those of Solutions. A listing was cut to the limit when it was made."""
        return (np.unpackbits(part, axis=1, count=width) for part in self._parts)
