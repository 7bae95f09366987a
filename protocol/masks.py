"""The masks of `probe`: uniform vectors that one end of a link adds and the other subtracts."""

from collections.abc import Mapping

import numpy as np

from protocol.arrays import Floats

SEED_BYTES = 16


class Masks:
    """The sum of one agent's masks, as a stream. The end with the lower index adds."""

    def __init__(self, agent: int, seeds: Mapping[int, bytes]) -> None:
        self._streams = [
            (
                np.add if agent < peer else np.subtract,
                np.random.Generator(np.random.SFC64(int.from_bytes(seed, "little"))),
            )
            for peer, seed in sorted(seeds.items())
        ]

    def fill(self, out: Floats) -> None:
        """Write the stream's next entries to `out`."""
        out[...] = 0
        mask = np.empty(out.shape)
        for combine, stream in self._streams:
            combine(out, stream.random(out=mask), out=out)
