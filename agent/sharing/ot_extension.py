"""OT extension (IKNP): from one member's bits x and another's y, XOR shares of x AND y.

This is the extension of Ishai, Kilian, Nissim and Petrank (CRYPTO 2003). Of each of 128 pairs of
streams the receiver has both, T and T', and the sender the one that its secret s chose. The
receiver sends T ⊕ T' ⊕ y in every column, which gives the sender the rows q = t ⊕ y·s. The sender
keeps H(q), and sends the correction H(q) ⊕ H(q ⊕ s) ⊕ x. The receiver keeps H(t), and adds the
correction where y is 1.

H is one bit of π(π(row) ⊕ i) ⊕ π(row), for a fixed-key AES π and the transfer's index i: the
tweakable correlation-robust hash of Guo, Katz, Wang and Yu (S&P 2020).
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes
from numpy.typing import NDArray

from protocol.arrays import Bits
from protocol.crypto.sealing import COLUMNS

TILE = 2048
"""Bytes of each column that are worked on at a time, so that all stays in the cache."""
_Words = NDArray[np.uint64]
_WORD = np.dtype("<u8")
_FIXED_KEY = hashlib.sha256(b"boolmesh transfers").digest()[:16]
_SWAPS = [
    (shift, np.uint64(sum(1 << bit for bit in range(64) if not bit & shift)))
    for shift in (32, 16, 8, 4, 2, 1)
]


class Batch(NamedTuple):
    """The columns of some transfers, as tiles, and the index of the first."""

    columns: Bits
    first: int


class _Columns:
    """128 streams that only ever move on, so that no stretch of a column is used twice."""

    def __init__(self, keys: Sequence[bytes]) -> None:
        self._streams = [Cipher(algorithms.AES(k), modes.CTR(bytes(16))).encryptor() for k in keys]
        self._used = 0

    def take(self, length: int) -> Batch:
        zeros, first = bytes(length), self._used
        self._used += 8 * length
        data = b"".join([stream.update(zeros) for stream in self._streams])
        tiles = np.frombuffer(data, np.uint8).reshape(COLUMNS, -1, min(length, TILE))
        return Batch(tiles.swapaxes(0, 1), first)


def padded(length: int) -> int:
    """The bytes of a column for so many bytes of bits: whole words, and past a tile whole tiles."""
    unit = TILE if length > TILE else _WORD.itemsize
    return -(-length // unit) * unit


class Receiver:
    def __init__(self, keys: Sequence[tuple[bytes, bytes]]) -> None:
        self._zero, self._one = (_Columns(column) for column in zip(*keys, strict=True))

    def choose(self, y: Bits) -> tuple[Bits, Bits]:
        """The message to the sender, and H(t)."""
        length = padded(len(y))
        zero, one = self._zero.take(length), self._one.take(length)
        message = np.bitwise_xor(zero.columns, one.columns, order="C")
        message ^= np.pad(y, (0, length - len(y))).reshape(len(message), 1, -1)
        [pad] = _hashes(zero, [None])
        return message.reshape(-1), pad[: len(y)]


class Sender:
    def __init__(self, secret: Bits, keys: Sequence[bytes]) -> None:
        """`secret` is s, a bit for each column, and `keys` are the ones that it chose."""
        self._chosen = _Columns(keys)
        self._mask = (secret * np.uint8(0xFF))[:, None]
        self._secret: _Words = np.packbits(secret, bitorder="little").view(_WORD)

    def prepare(self, length: int) -> Batch:
        """Call this when the receiver calls `choose`, so that both draw in the same order."""
        return self._chosen.take(padded(length))

    def answer(self, batch: Batch, message: Bits, x: Bits) -> tuple[Bits, Bits]:
        """The correction to send, and the sender's share."""
        columns = message.reshape(batch.columns.shape) & self._mask
        columns ^= batch.columns
        zero, one = (
            pad[: len(x)] for pad in _hashes(Batch(columns, batch.first), [None, self._secret])
        )
        return zero ^ one ^ x, zero


def _hashes(batch: Batch, offsets: Sequence[_Words | None]) -> list[Bits]:
    """For each offset, H(row ⊕ offset) of every row, packed as the columns' bits are."""
    tiles, _, length = batch.columns.shape
    cipher = Cipher(algorithms.AES(_FIXED_KEY), modes.ECB()).encryptor()
    tweaks = np.zeros((8 * length, 2), _WORD)
    tweaks[:, 0] = np.arange(batch.first, batch.first + 8 * length)
    step = np.zeros_like(tweaks)
    step[:, 0] = 8 * length
    shifts = [None if o is None else np.tile(o, (8 * length, 1)) for o in offsets]
    bits = np.empty((len(offsets), tiles, length // 8, 64), np.uint8)
    for tile, columns in enumerate(batch.columns):
        rows = _transposed(columns)
        for out, shift in zip(bits, shifts, strict=True):
            out[tile] = (
                _hash(cipher, rows if shift is None else rows ^ shift, tweaks).reshape(64, -1).T
            )
        tweaks += step
    return [np.packbits(out & 1, bitorder="little") for out in bits]


def _hash(cipher: CipherContext, rows: _Words, tweaks: _Words) -> Bits:
    """The first byte of each row's hash."""
    once = _permuted(cipher, rows)
    twice = _permuted(cipher, once ^ tweaks)
    return once.view(np.uint8)[:, 0] ^ twice.view(np.uint8)[:, 0]


def _permuted(cipher: CipherContext, rows: _Words) -> _Words:
    # The cipher asks for room for one more of its blocks.
    out = np.empty((len(rows) + 1, 2), _WORD)
    cipher.update_into(rows.data.cast("B"), out.data.cast("B"))
    return out[:-1]


def _transposed(columns: Bits) -> _Words:
    """Rows of 128 bits, ordered by their bit in a column's word and then by that word.

    Each 64 × 64 square is transposed by swapping its corners, and theirs in turn.
    """
    words = np.empty((64, columns.shape[1] // 8, 2), _WORD)
    words[..., 0], words[..., 1] = columns[:64].view(_WORD), columns[64:].view(_WORD)
    for shift, mask in _SWAPS:
        halves = words.reshape(32 // shift, 2, -1)
        low, high = halves[:, 0], halves[:, 1]
        moved = low >> shift
        moved ^= high
        moved &= mask
        high ^= moved
        moved <<= shift
        low ^= moved
    return words.reshape(-1, 2)
