"""TCP reassembly: segments in any order, some of them twice, to each direction's bytes."""

import heapq
from collections.abc import Callable

from boolmesh.auditing.capture.packets import Segment
from boolmesh.auditing.capture.zmtp import Frames, starts_greeting

Connection = tuple[str, str]
"""One direction, by its source and destination."""

MAX_WAITING = 256 << 20
"""Bytes that may wait for earlier ones, in all connections together."""
MAX_BEFORE_START = 64
"""Connections whose start is not seen yet, and segments of each. Most are other traffic."""
_WRAP = 1 << 32


class _Stream:
    def __init__(self, start: int, reader: Frames) -> None:
        self.start, self.reader = start, reader
        self.position = 0
        self.waiting: list[tuple[int, bytes]] = []
        self.waiting_bytes = 0
        self.broken = False

    def add(self, segment: Segment) -> None:
        if self.broken or self.reader.foreign or not segment.data:
            return
        # Sequence numbers wrap around, so take the distance that lies within ±2^31.
        ahead = (segment.sequence - self.start - self.position + _WRAP // 2) % _WRAP - _WRAP // 2
        heapq.heappush(self.waiting, (self.position + ahead, segment.data))
        self.waiting_bytes += len(segment.data)
        while self.waiting and self.waiting[0][0] <= self.position:
            offset, data = heapq.heappop(self.waiting)
            self.waiting_bytes -= len(data)
            new = data[self.position - offset :]
            self.position += len(new)
            self.reader.feed(new, segment.time)

    def give_up(self) -> None:
        self.broken = True
        self.waiting = []
        self.waiting_bytes = 0


class Reassembler:
    def __init__(self, follow: Callable[[Connection], Frames]) -> None:
        self._follow = follow
        self._streams: dict[Connection, _Stream] = {}
        self._unplaced: dict[Connection, list[Segment]] = {}
        self._waiting = self._gaps = 0

    def add(self, segment: Segment) -> None:
        connection = segment.source, segment.destination
        stream = self._streams.get(connection)
        # A SYN takes up one sequence number.
        start = (segment.sequence + segment.opens) % _WRAP
        # Where the SYN was missed, ZeroMQ's greeting marks the start.
        if segment.opens or (stream is None and starts_greeting(segment.data)):
            if not (stream and stream.start == start):
                self._open(connection, start)
            stream = self._streams[connection]
        if stream is None:
            self._hold(connection, segment)
            return
        for each in (segment._replace(sequence=start), *self._unplaced.pop(connection, ())):
            self._waiting -= stream.waiting_bytes
            stream.add(each)
            self._waiting += stream.waiting_bytes
        if self._waiting > MAX_WAITING:
            worst = max(self._streams.values(), key=lambda stream: stream.waiting_bytes)
            self._waiting -= worst.waiting_bytes
            worst.give_up()

    def gaps(self) -> int:
        """How many ZeroMQ streams stop at a hole."""
        return self._gaps + sum(map(_has_gap, self._streams.values()))

    def _open(self, connection: Connection, start: int) -> None:
        if old := self._streams.get(connection):
            self._gaps += _has_gap(old)
            self._waiting -= old.waiting_bytes
        self._streams[connection] = _Stream(start, self._follow(connection))

    def _hold(self, connection: Connection, segment: Segment) -> None:
        """Keep a few segments in case the start of their connection comes after them."""
        if segment.data:
            held = self._unplaced.setdefault(connection, [])
            if len(held) < MAX_BEFORE_START:
                held.append(segment)
            if len(self._unplaced) > MAX_BEFORE_START:
                del self._unplaced[next(iter(self._unplaced))]


def _has_gap(stream: _Stream) -> bool:
    return (
        stream.position > 0
        and not stream.reader.foreign
        and (stream.broken or bool(stream.waiting))
    )
