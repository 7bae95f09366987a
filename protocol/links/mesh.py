"""A process's links over a transport: sending, waiting, failure and the closing handshake."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Iterable
from functools import partial

from protocol import wire
from protocol.arrays import Buffer
from protocol.errors import BoolmeshError, InputError, ProtocolError, RunError, printable
from protocol.links.link import Link
from protocol.links.meeting import Meeting
from protocol.links.neighbours import Neighbours
from protocol.links.peer import Peer
from protocol.links.shaping import Shaper
from protocol.links.transport import Connect
from protocol.links.watch import Watch
from protocol.log import event, log
from protocol.messages import MAX_REASON, Abort, Header, Hello, Leave, Message, Presence
from protocol.plan import COORDINATOR, Conditions, Plan
from protocol.stored.recording import Recorder

CLEAN_TICK = 0.25
"""Seconds between looks at the links: rare enough to cost nothing with a thousand agents."""
LOSSY_TICK = 0.01
"""The same once a message was lost, since each loss then holds a round up for a tick or two."""
FAREWELL = 1.0
"""Seconds that a failed process waits for a connection, to tell a peer why."""
SHORTEST_SLEEP = 0.002
"""Seconds. The event loop's timers are too coarse for less, so a slow machine saves it up."""
_NEWS = (Presence, Leave, Abort)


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
        self._recorder: Recorder | None = None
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
        indices = (*peers, COORDINATOR) if reports else peers
        self._transport = transport = connect(indices, self._deliver, self._accuse)
        self._peers = {
            index: Peer(index, plan.name(index), Link(own, index, epoch), transport)
            for index in indices
        }
        self._meeting = Meeting(plan, own, self._hello, self._peers, transport.remote)
        self._watch = Watch(plan, own, self._peers, self._meeting, patience)
        for index, peer in self._peers.items():
            conditions = plan.simulation.between(own, index)
            if COORDINATOR not in (own, index) and conditions != Conditions():
                seed = None if plan.seed is None else f"{plan.seed} {own} {index}"
                peer.shaper = Shaper(conditions, seed, partial(transport.send, index))
            self._post(peer, Message(self._hello))
        if recorder:
            self.record(recorder)
        self._ticker = self._loop.call_later(CLEAN_TICK, self._tick, CLEAN_TICK)

    @property
    def sent(self) -> dict[int, int]:
        """Bytes sent to each neighbour, with headers, acknowledgements and retransmissions."""
        return {index: self._peers[index].bytes_sent for index in self.peers}

    @property
    def resent(self) -> int:
        """How many messages were retransmitted to neighbours."""
        return sum(self._peers[index].link.resent for index in self.peers)

    @property
    def settled(self) -> bool:
        """Whether all that was sent has arrived, and no link waits for an acknowledgement."""
        return all(p.left or (p.link.delivered and not p.link.full) for p in self._peers.values())

    def record(self, recorder: Recorder) -> None:
        """Record the run. It must not have got further than `meet`."""
        self._recorder = recorder
        for index in self.peers:
            recorder.sent(index, Message(self._hello))

    async def meet(self, peers: Iterable[int]) -> None:
        """On hosts, wait until these peers can no longer be replaced, since all have met."""
        for index in peers:
            peer = self._peers[index]
            while peer.pending and not peer.left:
                await self._wait(peer)

    async def greet(self, peers: Iterable[int]) -> None:
        """Wait until these peers are there. Their plans were checked on arrival."""
        for index in peers:
            await self.meet([index])
            message = await self.receive(index)
            if not isinstance(message.header, Hello):
                raise self.out_of_turn(index, message)

    async def send(self, peer: int, header: Header, data: Buffer = b"") -> None:
        if self._slowness > 1:
            await self._simulate_slowness()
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
                # If it gave up before we came to wait for it, its own reason is the cause.
                raise self._failure or self.blame(peer, "left before the run was over")
            await self._wait(other)
        message, acknowledgement = other.link.take()
        if acknowledgement:
            other.transmit(acknowledgement)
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
                peer.transmit(peer.link.poll())
        complete = True
        for peer in leaving:
            try:
                while not (peer.link.delivered or peer.left):
                    await self._wait(peer)
            except BoolmeshError:
                # Our answer is whole. Whoever lacks a message of ours will say so.
                self._failure = None
                complete = False
            peer.part(Leave())
        return complete

    async def abort(self, error: BoolmeshError) -> None:
        """Tell every peer why the run is over. They pass it on, so all name the same cause."""
        bad_input = isinstance(error, InputError)
        farewell = Abort(error.discreet()[:MAX_REASON], bad_input, self._meeting.over)
        present = [peer.index for peer in self._peers.values() if not peer.left]
        for peer in self._peers.values():
            peer.part(farewell)
        deadline = self._loop.time() + FAREWELL
        while not all(map(self._transport.idle, present)) and self._loop.time() < deadline:
            await asyncio.sleep(LOSSY_TICK)

    def close(self) -> None:
        self._ticker.cancel()
        for peer in self._peers.values():
            peer.stop_shaping()
        self._transport.close()

    def _log(self, text: str, level: int = logging.INFO) -> None:
        event(self.plan.name(self._own), text, level)

    def _log_message(self, verb: str, message: Message, whom: str) -> None:
        kind = type(message.header).__name__
        self._log(f"{verb} {kind} of {len(message.data):,} bytes {whom}", logging.DEBUG)

    def _post(self, peer: Peer, message: Message) -> None:
        if self._logs_messages:
            self._log_message("sent", message, f"to {self.plan.name(peer.index)}")
        if self._recorder and peer.index != COORDINATOR:
            self._recorder.sent(peer.index, message)
        peer.transmit(peer.link.send(message))

    def _deliver(self, index: int, frames: list[Buffer]) -> None:
        peer = self._peers[index]
        try:
            packet = wire.decode(frames, wire.VERSION)
            envelope = packet.envelope
            known = peer.heard and envelope.epoch == peer.epoch
            if not (known or self._meeting.screen(peer, envelope)):
                return
            peer.silent = 0.0
            for answer in peer.link.accept(packet):
                peer.transmit(answer)
            if isinstance(envelope.header, _NEWS):
                self._heed(peer, envelope.header)
        except ProtocolError as error:
            self._accuse(index, str(error))
        peer.wake()

    def _accuse(self, index: int, what: str) -> None:
        self._fail(self.blame(index, what))

    def _heed(self, peer: Peer, news: Presence | Leave | Abort) -> None:
        if isinstance(news, Presence):
            self._meeting.hear(peer, news)
        elif isinstance(news, Leave):
            peer.left = True
            self._log(f"{peer.name} has finished")
        elif not self._meeting.excuse(peer, news):
            peer.left = True
            self._log(f"{peer.name} gave up")
            # The coordinator only listens, so the agents go on without it.
            if peer.index != COORDINATOR:
                self._fail((InputError if news.bad_input else RunError)(printable(news.reason)))

    async def _wait(self, peer: Peer) -> None:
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

    def _fail(self, error: BoolmeshError) -> None:
        self._failure = self._failure or error
        for peer in self._peers.values():
            peer.wake()

    async def _simulate_slowness(self) -> None:
        """Simulate a slow machine: sleep in proportion to the processor time used."""
        debt = (self._processor_time() - self._paid_until) * (self._slowness - 1)
        if debt > SHORTEST_SLEEP:
            await asyncio.sleep(debt)
            self._paid_until = self._processor_time()

    def _tick(self, elapsed: float) -> None:
        for peer in self._peers.values():
            if not peer.left:
                peer.poll_if_due(elapsed, self.plan.silence)
        self._meeting.tick(elapsed)
        if failure := self._watch.tick(elapsed):
            self._fail(failure)
        tick = LOSSY_TICK if self.resent else CLEAN_TICK
        is_first_loss = tick == LOSSY_TICK and elapsed == CLEAN_TICK
        if is_first_loss:
            lossy = (peer.name for peer in self._peers.values() if peer.link.resent)
            self._log(f"began to retransmit messages that were lost, to {', '.join(lossy)}")
        self._ticker = self._loop.call_later(tick, self._tick, tick)
