"""All that an observer has: the plan, some links, and perhaps its own secrets."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import msgpack
import numpy as np
from numpy.typing import NDArray

from protocol.arrays import Bits, Floats, count_bits, pieces, to_bits
from protocol.crypto.sealing import Channel
from protocol.errors import ProtocolError
from protocol.messages import Candidates, Content
from protocol.plan import TABLE_VARIABLES, Plan
from protocol.stored.recording import Heard


class Draws(Protocol):
    """What an agent drew from a seed that stands in the plan."""

    def mask_seeds(self, agent: int) -> dict[int, bytes]: ...
    def starts(self, agent: int, rows: int) -> Floats: ...
    def flips(self, agent: int) -> Bits: ...
    def noise(self, agent: int) -> Callable[[int], Floats]: ...


@dataclass(frozen=True)
class View:
    plan: Plan
    content: Content
    observers: frozenset[int]
    """Empty for the wire."""
    links: Mapping[tuple[int, int], Callable[[], Iterable[Heard]]]
    """By sender and receiver, the longest record first."""
    secrets: Mapping[tuple[int, str], Callable[[], bytes]]
    """By observer and name."""
    draws: Draws | None = None
    allowed: Bits | None = None
    """The table of the plan's public part, if that excludes any assignment. Every agent's table
    lies within it, so only its entries are secret."""

    @cached_property
    def secret_entries(self) -> int:
        """How many a table has."""
        return self.plan.size if self.allowed is None else count_bits(self.allowed)

    @cached_property
    def is_secret(self) -> NDArray[np.bool_]:
        """For each entry of a table, unpacked."""
        if self.allowed is None:
            return np.ones(self.plan.size, bool)
        return np.unpackbits(self.allowed, count=self.plan.size).view(bool)

    def within_allowed(self, table: Bits) -> Bits:
        return table if self.allowed is None else table & self.allowed

    def is_public(self, table: Bits) -> bool:
        """Whether a table is just that of the public part."""
        return self.allowed is not None and np.array_equal(table, self.allowed)

    @property
    def has_tables(self) -> bool:
        """Whether a table over all variables can exist. If not, `plan.size` is astronomical."""
        return len(self.plan.variables) <= TABLE_VARIABLES

    def messages(self, sender: int, receiver: int) -> Iterator[Heard]:
        """A link's messages as far as they go, or none if the observer does not see it."""
        if entries := self.links.get((sender, receiver)):
            with contextlib.suppress(ProtocolError):
                yield from entries()

    def hearers(self, sender: int) -> list[int]:
        """The receivers of the visible links out of an agent, the longest record first."""
        return self._hearers.get(sender, [])

    def secret(self, observer: int, name: str, size: int | None = None) -> bytes | None:
        """One of an observer's secrets, if it was kept and has the size that it should."""
        data = read() if (read := self.secrets.get((observer, name))) else None
        return data if data is not None and size in (None, len(data)) else None

    def own_table(self, observer: int) -> Bits | None:
        """The table that an observer brought to the run."""
        name = "flipped" if (observer, "flipped") in self.secrets else "table"
        data = self.secret(observer, name, (self.plan.size + 7) // 8)
        return None if data is None else np.frombuffer(data, np.uint8)

    @cached_property
    def channels(self) -> dict[tuple[int, int], Channel]:
        """The sealed channels whose keys the observers kept, by origin and target."""
        channels: dict[tuple[int, int], Channel] = {}
        for observer in self.observers:
            unpacker = msgpack.Unpacker()
            try:
                unpacker.feed(self.secret(observer, "channels") or b"")
                channels |= {(a, b): Channel(key) for a, b, key in unpacker}
            except (ValueError, TypeError, msgpack.UnpackException):
                raise ProtocolError("an observer's channel keys are damaged") from None
        return channels

    @cached_property
    def answer(self) -> dict[int, Bits]:
        """By piece, where the links carry it: what all candidates have in common."""
        answer: dict[int, Bits] = {}
        if not self.has_tables:
            return answer
        length = pieces(self.plan.size)[0].stop
        for entry in (entry for link in self.links for entry in self.messages(*link)):
            if isinstance(header := entry.header, Candidates) and entry.size == length:
                bits = to_bits(entry.read())
                answer[header.piece] = answer.get(header.piece, bits) & bits
        return answer

    @cached_property
    def _hearers(self) -> dict[int, list[int]]:
        hearers: dict[int, list[int]] = {}
        for sender, receiver in self.links:
            hearers.setdefault(sender, []).append(receiver)
        return hearers
