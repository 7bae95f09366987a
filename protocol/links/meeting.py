"""The start of a run: which process is in each peer's place, and whether all parties have met.

On hosts no method begins before all have met. Until then a link has carried only Hello and control
packets, and no key, share or keystream of the run exists. So a party that stops can be replaced by
a new process, and nothing is ever used twice. Afterwards a restart ends the run.
"""

from collections import deque
from collections.abc import Mapping

from protocol import wire
from protocol.errors import ProtocolError, printable
from protocol.links.barrier import Barrier
from protocol.links.peer import Peer, Stranger
from protocol.log import event, log
from protocol.messages import Abort, Control, Hello, Poll, Presence
from protocol.plan import COORDINATOR, Plan

REPEAT = 0.25
"""Seconds between the Presences to a pending peer, which are not retransmitted otherwise."""
GONE = 3.0
"""Seconds of silence after which a peer that has not met all is taken to have been stopped. A live
one speaks at least once a second."""
MAX_RETIRED = 256
"""Stopped processes whose late packets are still recognised."""


class Meeting:
    def __init__(
        self, plan: Plan, own: int, hello: Hello, peers: Mapping[int, Peer], remote: bool
    ) -> None:
        self._plan = plan
        self._own = own
        self._hello = hello
        self._peers = peers
        self._neighbours = plan.graph[own] if remote and own != COORDINATOR else ()
        self._barrier = Barrier(self._neighbours, plan.diameter)
        self._down: dict[int, tuple[int, int] | None] = {}
        """For each neighbour, the link that it last said it was waiting for."""
        self._retired: deque[tuple[int, int | None]] = deque(maxlen=MAX_RETIRED)
        self._since_repeat = 0.0
        for peer in peers.values():
            peer.pending = remote and peer.index != COORDINATOR

    @property
    def over(self) -> bool:
        return self._barrier.passed

    def screen(self, peer: Peer, envelope: wire.Envelope) -> bool:
        """Whether a packet of a process that has not been heard yet may reach the link."""
        if (peer.index, envelope.epoch) in self._retired:
            return False
        if peer.epoch not in (None, envelope.epoch) and not self._vacate(peer):
            raise ProtocolError("was restarted in the middle of the run")
        peer.epoch = envelope.epoch
        peer.silent = 0.0
        header = envelope.header
        if peer.stranger:
            # It gets no acknowledgement, but must have our plan to say what differs.
            if isinstance(header, Poll):
                peer.transmit(peer.link.wrap(self._hello))
            return False
        if isinstance(header, Hello):
            return self._check_plan(peer, header)
        if envelope.number == 0 and not isinstance(header, Control):
            raise ProtocolError(f"sent a message out of turn ({type(header).__name__})")
        return True

    def hear(self, peer: Peer, presence: Presence) -> None:
        if not peer.heard or presence.epoch != peer.link.epoch:
            return
        barrier = self._barrier
        if self._own == COORDINATOR:
            peer.pending &= presence.level < barrier.goal
        elif peer.pending:
            before = barrier.generation, barrier.level
            barrier.hear(peer.index, presence.generation, presence.level)
            self._down[peer.index] = presence.down
            if (barrier.generation, barrier.level) != before:
                self._announce()
        elif presence.generation > barrier.generation:
            raise ProtocolError("lost a neighbour that stopped just after all had met")
        elif self.over and (presence.level < barrier.goal or peer.index == COORDINATOR):
            # It may have lost our last word, which nothing else would repeat.
            self._tell(peer)

    def excuse(self, peer: Peer, abort: Abort) -> bool:
        """Whether a peer that gives up may start again, so that we go on waiting."""
        early = not self.over if peer.index == COORDINATOR else not abort.met
        if not (early and self._vacate(peer)):
            return False
        peer.gave_up = printable(abort.reason)
        log.warning(
            "%s gave up before all had met, and may start again: %s", peer.name, peer.gave_up
        )
        return True

    def tick(self, elapsed: float) -> None:
        self._since_repeat += elapsed
        if self._since_repeat >= REPEAT:
            self._since_repeat = 0.0
            for peer in self._peers.values():
                # An agent that has begun to report may leave before it has answered a Presence.
                if self._own == COORDINATOR and len(peer.link.inbox) > 1:
                    peer.pending = False
                    peer.wake()
                if peer.pending and peer.transport.idle(peer.index):
                    self._tell(peer)

    def link_down(self) -> tuple[int, int] | None:
        """A link for which this agent waits, however far away, if it knows of one."""
        for index in self._neighbours:
            if not self._peers[index].heard or self._peers[index].silent > GONE:
                return self._own, index
        # Levels fall towards the link, so the neighbour with the lowest is on the way there.
        levels = self._barrier.levels
        return self._down.get(min(levels, key=levels.__getitem__)) if levels else None

    def _check_plan(self, peer: Peer, theirs: Hello) -> bool:
        try:
            wire.check_same_plan(self._hello, theirs)
        except ProtocolError as error:
            if not (peer.pending or peer.index == COORDINATOR):
                raise
            peer.stranger = Stranger(str(error))
            log.warning(
                "%s %s. If the one with the wrong file is stopped within %g s, "
                "the other waits for its restart",
                *(peer.name, error, self._plan.silence),
            )
            return False
        peer.heard = True
        peer.gave_up = ""
        event(self._plan.name(self._own), f"the link to {peer.name} is up")
        if peer.pending or (peer.transport.remote and self.over):
            self._tell(peer)
        return True

    def _vacate(self, peer: Peer) -> bool:
        """Make way for another process in the peer's place, unless the run has begun with this."""
        # The coordinator has no part in the run, and may be replaced until it takes a message.
        replaceable = peer.pending or (peer.index == COORDINATOR and peer.transport.remote)
        if not (replaceable and peer.link.unused):
            return False
        self._retired.append((peer.index, peer.epoch))
        if peer.heard:
            event(self._plan.name(self._own), f"{peer.name} has stopped")
        lost = peer.heard and peer.index in self._neighbours
        peer.epoch = None
        peer.heard = False
        peer.stranger = None
        for packet in peer.link.start_over():
            peer.transmit(packet)
        if lost:
            self._barrier.lose_one()
            self._announce()
        return True

    def _announce(self) -> None:
        for index in self._neighbours:
            self._tell(self._peers[index])
        if not self.over:
            return
        event(self._plan.name(self._own), "all parties have met")
        for peer in self._peers.values():
            peer.pending = False
            peer.wake()
        if COORDINATOR in self._peers:
            self._tell(self._peers[COORDINATOR])

    def _tell(self, peer: Peer) -> None:
        if peer.heard and peer.epoch is not None and not peer.left:
            barrier = self._barrier
            # The coordinator is outside the barrier, and only asks.
            level = 0 if self._own == COORDINATOR else barrier.level
            down = None if self.over else self.link_down()
            peer.transmit(peer.link.wrap(Presence(peer.epoch, barrier.generation, level, down)))
