"""The masks of `probe`: uniform vectors that one end of a link adds and the other subtracts.

A seed is an AES-128 key. Its CTR stream, from a counter of 0, is read as little-endian 64-bit
words, and the low 52 bits of each are the fraction of an entry in [−½, ½).
"""

from collections.abc import Mapping

import numpy as np
from cryptography.hazmat.primitives.ciphers import Cipher, CipherContext, algorithms, modes

from protocol.arrays import FLOAT, MAX_PAYLOAD, Floats

SEED_BYTES = 16
_FRACTION = np.uint64(2**52 - 1)
_ONE = np.uint64(0x3FF << 52)
"""The bits of the float 1.0. With 52 random bits as its fraction, it is uniform in [1, 2)."""
_ZEROS = memoryview(bytes(MAX_PAYLOAD))


class Masks:
    """The sum of one agent's masks, as a stream. The end with the lower index adds."""

    def __init__(self, agent: int, seeds: Mapping[int, bytes]) -> None:
        self._streams = [
            (agent < peer, Cipher(algorithms.AES(seed), modes.CTR(bytes(16))).encryptor())
            for peer, seed in sorted(seeds.items())
        ]

    def fill(self, out: Floats) -> None:
        """Write the stream's next entries to `out`, which is one block."""
        # A mask is a number in [1, 2) less 1.5. All those offsets are taken in one go.
        total: Floats | float = sum(-1.5 if adds else 1.5 for adds, _ in self._streams)
        for adds, stream in self._streams:
            mask = _between_one_and_two(stream, out.size).reshape(out.shape)
            combine = np.add if adds else np.subtract
            total = combine(total, mask, out=out)


def _between_one_and_two(stream: CipherContext, count: int) -> Floats:
    # The cipher asks for room for one more of its blocks.
    words = np.empty(count + 2, "<u8")
    stream.update_into(_ZEROS[: count * FLOAT.itemsize], words.data.cast("B"))
    words &= _FRACTION
    words |= _ONE
    return words[:count].view(FLOAT)
