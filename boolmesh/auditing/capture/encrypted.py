"""What encrypted links still show: who talked, when and how much, and often m."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from protocol import wire
from protocol.arrays import BLOCK, FLOAT, WITNESSES
from protocol.crypto.sealing import KEY_BYTES, TAG_BYTES
from protocol.messages import Header, Routed, State

_LOG_BLOCK = BLOCK.bit_length() - 1
_FULL = BLOCK * FLOAT.itemsize
_LAST = (BLOCK + WITNESSES) * FLOAT.itemsize


def _frames(header: Header, payloads: dict[int, int]) -> dict[int, int]:
    """By the size of a frame: a payload's own, or that of an early envelope which holds it."""
    envelope = wire.Envelope(wire.NAME, wire.VERSION, 0, 1, 1 << 31, 1, 1, header)
    small = (size for size in payloads if size <= wire.MAX_INLINE)
    inside = {
        len(wire.encode(wire.Packet(envelope, bytes(size)))[0]): payloads[size] for size in small
    }
    return payloads | inside


_TELLING_SIZES = _frames(
    State("probe", 0, 0),
    {
        **{(1 << m) * FLOAT.itemsize: m for m in range(9, _LOG_BLOCK)},
        **{((1 << m) + 1) * (1 << m) * FLOAT.itemsize: m for m in range(3, 9)},
        **{((1 << m) + WITNESSES) * FLOAT.itemsize: m for m in range(_LOG_BLOCK)},
    },
)
"""The states of the paper's methods (a last row, or all rows) and of `probe`."""
_SECURE_SIZES = _frames(
    Routed(0, 1, 0, "share", 0), {(1 << m) // 8 + TAG_BYTES: m for m in range(10, 21)}
)
"""A share of a whole table under `secure`."""
_TWO_KEYS = _frames(Routed(0, 1, 0, "keys", 0), {2 * KEY_BYTES + TAG_BYTES: 0})
"""Every run with a committee of three has one of these."""
_LEAST_SHARE = 0.02
"""Of all bytes. A size that is rarer than this fits by chance."""


@dataclass
class Flow:
    source: str
    destination: str
    start: float = math.inf
    end: float = -math.inf
    sizes: Counter[int] = field(default_factory=Counter)

    @property
    def bytes(self) -> int:
        return sum(size * count for size, count in self.sizes.items())

    def add(self, size: int, time: float) -> None:
        self.start, self.end = min(self.start, time), max(self.end, time)
        self.sizes[size] += 1


def variables(flows: Iterable[Flow]) -> int | None:
    """The number of variables, if the sizes of the frames give it away."""
    sizes = sum((flow.sizes for flow in flows), Counter[int]())
    if sizes[_LAST]:
        # A large state of `probe` is so many full blocks, and a last one with the witnesses.
        return round(math.log2(BLOCK * (1 + sizes[_FULL] / sizes[_LAST])))
    known = _SECURE_SIZES if _TWO_KEYS.keys() & sizes else _TELLING_SIZES
    least = _LEAST_SHARE * sum(size * count for size, count in sizes.items())
    telling = [size for size in sizes if size in known and size * sizes[size] >= least]
    return known[max(telling, key=lambda size: size * sizes[size])] if telling else None
