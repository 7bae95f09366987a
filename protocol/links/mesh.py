"""A process's links over a transport: waiting, heartbeats, failure and the closing handshake."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from protocol import wire
from protocol.arrays import Buffer
from protocol.errors import BoolmeshError, InputError, ProtocolError, RunError, printable
from protocol.links.link import Link
from protocol.links.neighbours import Neighbours
from protocol.links.shaping import Shaper
from protocol.links.transport import Connect
from protocol.log import NOTICE, event, log
from protocol.messages import Abort, Control, Header, Hello, Leave, Message, Poll
from protocol.plan import COORDINATOR, Conditions, Plan
from protocol.stored.recording import Recorder

CLEAN_TICK = 0.25
LOSSY_TICK = 0.01
"""Seconds between looks at the links, before and after a message was lost."""
HEARTBEATS = 10
"""Polls of an idle link within the silence limit."""
REMINDER = 10.0
FAREWELL = 1.0
GONE = 3.0
"""Seconds without a poll after which a stranger is taken to have been stopped."""


@dataclass
class _Stranger:
    """A process in a peer's place that has another plan. Neither side knows whose is stale."""

    epoch: int
    difference: str
    age: float = 0.0
    silent: float = 0.0


@dataclass
class _Peer:
    index: int
    link: Link
    shaper: Shaper | None = None
    waiters: list[asyncio.Future[None]] = field(default_factory=list)
    bytes_sent: int = 0
    heard: bool = False
    """Whether it has said Hello, with our plan."""
    stranger: _Stranger | None = None
    left: bool = False
    silent: float = 0.0
    unpolled: float = 0.0
    poll_after: float = 0.0
    confirmed: int = -1
    """What the link had confirmed at the last tick."""


class Mesh(Neighbours):
    """`peers` are an agent's neighbours, or all agents for the coordinator.

    A peer may take `patience` seconds to appear, and may then be silent for the plan's limit.
    `reports` adds a link to the coordinator. `epoch` tells this process from others in its place,
    and is random unless given. `hello` saves encoding the plan once for each agent of a process.
    Time is the event loop's, except that a simulated slow machine
    sleeps in proportion to `processor_time`.
    """

    def __init__(
        self,
        plan: Plan,
        own: int,
        connect: Connect,
        patience: float,
        recorder: Recorder | None = None,
        *,
        reports: bool = False,
        epoch: int | None = None,
        hello: Hello | None = None,
        processor_time: Callable[[], float] = time.process_time,
    ) -> None:
        peers = tuple(range(len(plan.agents))) if own == COORDINATOR else plan.graph[own]
        super().__init__(plan, peers)
        self._own = own
        self._patience = patience
        self._recorder = recorder
        self._processor_time = processor_time
        self._loop = asyncio.get_running_loop()
        self._hello = hello or wire.hello(plan.name(own), plan)
        self._logs_messages = log.isEnabledFor(logging.DEBUG)
        self._failure: BoolmeshError | None = None
        self._slowness = dict(plan.simulation.slow).get(own, 1.0)
        self._paid_until = self._processor_time()
        self._idle_since = 0.0
        self.waiting = 0.0

        if epoch is None:
            # With its top bit set, every epoch takes the same room on the wire.
            epoch = secrets.randbits(31) | 1 << 31
        self._peers = {
            index: _Peer(index, Link(own, index, epoch))
            for index in ((*self.peers, COORDINATOR) if reports else self.peers)
        }
        self._transport = connect(list(self._peers), self._deliver, self._accuse)
        for index, peer in self._peers.items():
            conditions = plan.simulation.between(own, index)
            if COORDINATOR not in (own, index) and conditions != Conditions():
                seed = None if plan.seed is None else f"{plan.seed} {own} {index}"
                peer.shaper = Shaper(conditions, seed, partial(self._transport.send, index))
            self._post(peer, Message(self._hello))
        self._ticker = self._loop.call_later(CLEAN_TICK, self._tick, CLEAN_TICK)

    @property
    def sent(self) -> dict[int, int]:
        """Bytes sent to each neighbour, with headers, acknowledgements and repeats."""
        return {index: self._peers[index].bytes_sent for index in self.peers}

    @property
    def resent(self) -> int:
        return sum(self._peers[index].link.resent for index in self.peers)

    @property
    def settled(self) -> bool:
        """Whether all that was sent has arrived, and no link waits for an acknowledgement."""
        return all(p.left or (p.link.delivered and not p.link.full) for p in self._peers.values())

    async def greet(self, peers: Iterable[int]) -> None:
        """Wait until these peers are there. Their plans were checked on arrival."""
        for index in peers:
            message = await self.receive(index)
            if not isinstance(message.header, Hello):
                raise self.out_of_turn(index, message)

    async def send(self, peer: int, header: Header, data: Buffer = b"") -> None:
        if self._slowness > 1:
            await self._dawdle()
        other = self._peers[peer]
        while other.link.full and not other.left:
            await self._wait(other)
        if not other.left:
            self._post(other, Message(header, data))

    def notify(self, header: Header) -> None:
        """Tell the coordinator something if it is listening, and never wait for it."""
        peer = self._peers.get(COORDINATOR)
        if peer and peer.heard and not (peer.left or peer.link.full):
            self._post(peer, Message(header))

    async def receive(self, peer: int) -> Message:
        other = self._peers[peer]
        while not other.link.inbox:
            if other.left:
                raise self.blame(peer, "left before the run was over")
            await self._wait(other)
        message, acknowledgement = other.link.take()
        if acknowledgement:
            self._transmit(other, acknowledgement)
        if self._logs_messages:
            self._log_message("received", message, f"from {self.plan.name(peer)}")
        if self._recorder and peer != COORDINATOR:
            self._recorder.received(peer, message)
        return message

    async def finish(self, peers: Iterable[int]) -> bool:
        """See that all we sent has arrived, and say that we leave. False if it stays unknown."""
        leaving = [self._peers[index] for index in peers]
        for peer in leaving:
            if not (peer.link.delivered or peer.left):
                self._transmit(peer, peer.link.poll())
        complete = True
        for peer in leaving:
            try:
                while not (peer.link.delivered or peer.left):
                    await self._wait(peer)
            except BoolmeshError:
                # Our answer is whole. Whoever lacks a message of ours will say so.
                self._failure, complete = None, False
            self._part(peer, Leave())
        return complete

    async def abort(self, error: BoolmeshError) -> None:
        """Tell every peer why the run is over. They pass it on, so all name the same cause."""
        bad_input = isinstance(error, InputError)
        reason = error.discreet()
        present = [peer.index for peer in self._peers.values() if not peer.left]
        for peer in self._peers.values():
            self._part(peer, Abort(reason[:2000], bad_input))
        deadline = self._loop.time() + FAREWELL
        while not all(map(self._transport.idle, present)) and self._loop.time() < deadline:
            await asyncio.sleep(LOSSY_TICK)

    def close(self) -> None:
        self._ticker.cancel()
        for peer in self._peers.values():
            if peer.shaper:
                peer.shaper.close()
        self._transport.close()

    def _log(self, text: str, level: int = logging.INFO) -> None:
        event(self.plan.name(self._own), text, level)

    def _log_message(self, verb: str, message: Message, whom: str) -> None:
        kind = type(message.header).__name__
        self._log(f"{verb} {kind} of {len(message.data):,} bytes {whom}", logging.DEBUG)

    def _post(self, peer: _Peer, message: Message) -> None:
        if self._logs_messages:
            self._log_message("sent", message, f"to {self.plan.name(peer.index)}")
        if self._recorder and peer.index != COORDINATOR:
            self._recorder.sent(peer.index, message)
        self._transmit(peer, peer.link.send(message))

    def _transmit(self, peer: _Peer, packet: wire.Packet) -> None:
        frames = wire.encode(packet)
        peer.bytes_sent += sum(map(len, frames))
        if peer.shaper:
            peer.shaper.send(frames)
        else:
            self._transport.send(peer.index, frames)

    def _part(self, peer: _Peer, farewell: Control) -> None:
        """Last words cannot be sent again, so they bypass the simulated conditions."""
        if not peer.left:
            peer.left, shaper, peer.shaper = True, peer.shaper, None
            if shaper:
                shaper.close()
            self._transmit(peer, peer.link.wrap(farewell))

    def _deliver(self, index: int, frames: list[Buffer]) -> None:
        peer = self._peers[index]
        try:
            packet = wire.decode(frames, wire.VERSION)
            if not (peer.heard or self._screen(peer, packet.envelope)):
                return
            peer.silent, header = 0.0, packet.envelope.header
            if isinstance(header, Abort):
                self._heed(peer, header)
                return
            for answer in peer.link.accept(packet):
                self._transmit(peer, answer)
            peer.left |= isinstance(header, Leave)
        except ProtocolError as error:
            self._accuse(index, str(error))
        self._wake(peer)

    def _screen(self, peer: _Peer, envelope: wire.Envelope) -> bool:
        """Whether a packet may reach the link. A stranger's do not, so it can still be replaced."""
        if peer.stranger and peer.stranger.epoch == envelope.epoch:
            peer.stranger.silent = 0.0
            if isinstance(envelope.header, Poll):
                self._transmit(peer, peer.link.wrap(self._hello))
            return False
        if isinstance(envelope.header, Hello):
            try:
                wire.check_same_plan(self._hello, envelope.header)
            except ProtocolError as error:
                if not peer.link.forget():
                    raise
                peer.stranger = _Stranger(envelope.epoch, str(error))
                log.warning(
                    "%s %s. If the one with the wrong file is stopped within %g s, "
                    "the other waits for its restart",
                    *(self.plan.name(peer.index), error, self.plan.silence),
                )
                return False
            peer.heard, peer.stranger = True, None
            self._log(f"the link to {self.plan.name(peer.index)} is up")
        return True

    def _accuse(self, index: int, what: str) -> None:
        self._fail(self.blame(index, what))

    def _heed(self, peer: _Peer, abort: Abort) -> None:
        peer.left = True
        self._log(f"{self.plan.name(peer.index)} gave up")
        # The coordinator only listens, so the agents go on without it.
        if peer.index != COORDINATOR:
            self._fail((InputError if abort.bad_input else RunError)(printable(abort.reason)))
        self._wake(peer)

    async def _wait(self, peer: _Peer) -> None:
        if not self._failure:
            future = self._loop.create_future()
            peer.waiters.append(future)
            self._idle_since = self._loop.time()
            await future
            now = self._loop.time()
            self.waiting += now - self._idle_since
            self._idle_since = now
        if self._failure:
            raise self._failure

    def _wake(self, peer: _Peer) -> None:
        while peer.waiters:
            future = peer.waiters.pop()
            if not future.done():
                future.set_result(None)

    def _fail(self, error: BoolmeshError) -> None:
        self._failure = self._failure or error
        for peer in self._peers.values():
            self._wake(peer)

    async def _dawdle(self) -> None:
        """Simulate a slow machine: sleep in proportion to the processor time used."""
        debt = (self._processor_time() - self._paid_until) * (self._slowness - 1)
        if debt > 0.002:
            await asyncio.sleep(debt)
            self._paid_until = self._processor_time()

    def _tick(self, elapsed: float) -> None:
        # Time is counted in ticks, so a process that was itself frozen blames nobody.
        for peer in self._peers.values():
            if not peer.left:
                self._poll_if_due(peer, elapsed)
                self._watch(peer, elapsed)
        tick = LOSSY_TICK if self.resent else CLEAN_TICK
        self._ticker = self._loop.call_later(tick, self._tick, tick)

    def _poll_if_due(self, peer: _Peer, elapsed: float) -> None:
        link = peer.link
        stalled = (link.full or not link.delivered) and link.confirmed == peer.confirmed
        peer.confirmed = link.confirmed
        peer.unpolled += elapsed
        heartbeat = self.plan.silence / HEARTBEATS
        if not stalled:
            peer.poll_after = 0.0
        due = min(peer.poll_after, heartbeat, 1.0) if stalled else heartbeat
        if peer.unpolled >= due and self._transport.idle(peer.index):
            peer.unpolled, peer.poll_after = 0.0, 1.2 * max(peer.poll_after, elapsed / 2)
            self._transmit(peer, link.poll())

    def _watch(self, peer: _Peer, elapsed: float) -> None:
        before, peer.silent = peer.silent, peer.silent + elapsed
        name, own = self.plan.name(peer.index), self.plan.name(self._own)
        if peer.heard:
            if peer.waiters and peer.silent > self.plan.silence:
                self._fail(
                    RunError(
                        f"the link between {own} and {name} is down: nothing came from {name} "
                        f"for {self.plan.silence:g} s; it died, froze or is cut off"
                    )
                )
            return
        trouble = self._transport.trouble(peer.index)
        if stranger := peer.stranger:
            stranger.age, stranger.silent = stranger.age + elapsed, stranger.silent + elapsed
            trouble = trouble.partition(";")[0] + f"; the one that came {stranger.difference}"
            # The margin lets both ends see that the other has outstayed the limit.
            if peer.waiters and stranger.silent < GONE < stranger.age - self.plan.silence:
                self._accuse(peer.index, stranger.difference)
        if peer.waiters and peer.silent > self._patience:
            where, *rest = trouble.partition(";")
            why = "".join(rest)
            self._fail(
                RunError(
                    f"the link between {own} and {name} never came up: "
                    f"{name} did not appear{where} in {self._patience:g} s{why}"
                )
            )
        elif (before - 1) // REMINDER < (peer.silent - 1) // REMINDER:
            # In a local cluster the peer is on its way, and the user has nobody to hurry.
            level = NOTICE if self._transport.remote else logging.DEBUG
            log.log(level, "%s is waiting for %s%s", own, name, trouble)
