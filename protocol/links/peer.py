"""What a mesh knows of one peer, and the timing of the polls that it sends there."""

import asyncio
from dataclasses import dataclass, field

from protocol import wire
from protocol.links.link import Link
from protocol.links.shaping import Shaper
from protocol.links.transport import Transport
from protocol.messages import Control

HEARTBEATS = 10
"""Polls of an idle link within the silence limit, so that several may be lost in a row."""
BACK_OFF = 1.2
"""A stalled link is polled at once, and then at pauses that grow by this factor. It is far below
TCP's 2 because a poll is tiny, and under heavy loss a round waits for its unluckiest link."""
LONGEST_PAUSE = 1.0
"""Seconds between polls of a stalled link: the most that the end of an outage goes unnoticed."""


@dataclass
class Stranger:
    """A process in a peer's place that has another plan. Neither side knows whose is stale."""

    difference: str
    age: float = 0.0


@dataclass(slots=True)
class Peer:
    index: int
    name: str
    link: Link
    transport: Transport
    shaper: Shaper | None = None
    waiters: list[asyncio.Future[None]] = field(default_factory=list)
    bytes_sent: int = 0
    epoch: int | None = None
    """Of the process that is in its place."""
    heard: bool = False
    """Whether that process has said Hello, with our plan."""
    stranger: Stranger | None = None
    pending: bool = False
    """Whether we wait for all parties to meet, so that it may still stop and start again."""
    gave_up: str = ""
    """The reason that it gave, if it stopped while it was pending."""
    left: bool = False
    silent: float = 0.0
    """Seconds since its last packet."""
    _since_poll: float = 0.0
    _pause: float = 0.0
    _confirmed: int = -1
    """What the link had confirmed at the last tick."""

    def transmit(self, packet: wire.Packet) -> None:
        frames = wire.encode(packet)
        self.bytes_sent += sum(map(len, frames))
        if self.shaper:
            self.shaper.send(frames)
        else:
            self.transport.send(self.index, frames)

    def part(self, farewell: Control) -> None:
        """Last words cannot be retransmitted, so they bypass the simulated conditions."""
        if not self.left:
            self.left = True
            self.stop_shaping()
            self.transmit(self.link.wrap(farewell))

    def stop_shaping(self) -> None:
        if self.shaper:
            self.shaper.close()
            self.shaper = None

    def wake(self) -> None:
        while self.waiters:
            future = self.waiters.pop()
            if not future.done():
                future.set_result(None)

    def poll_if_due(self, elapsed: float, silence: float) -> None:
        """Called at each tick. A poll is the heartbeat, and the only way to learn of a loss."""
        link = self.link
        # Stalled: we lack an acknowledgement, and a whole tick has brought no new one.
        stalled = (link.full or not link.delivered) and link.confirmed == self._confirmed
        self._confirmed = link.confirmed
        self._since_poll += elapsed
        due = silence / HEARTBEATS
        if stalled:
            due = min(due, self._pause, LONGEST_PAUSE)
        else:
            self._pause = 0.0
        # Without a connection, polls would only pile up behind one another.
        if self._since_poll >= due and self.transport.idle(self.index):
            self._since_poll = 0.0
            # From half a tick, so that the first few polls go out at every tick.
            self._pause = BACK_OFF * max(self._pause, elapsed / 2)
            self.transmit(link.poll())
