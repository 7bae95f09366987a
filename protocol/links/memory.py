"""Links inside one process, on simulated time.

Those here lose nothing and take a fixed time, so they need no packets and no retransmission, and
are several times as fast for it. `lossy` has those for all other conditions.
"""

import asyncio
from abc import abstractmethod
from collections import defaultdict, deque
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec

from protocol import virtual_time
from protocol.arrays import Buffer
from protocol.errors import BoolmeshError
from protocol.links.link import MAX_MESSAGES, WINDOW
from protocol.links.neighbours import Neighbours
from protocol.messages import Header, Message
from protocol.plan import Conditions, Plan, Simulation

T = TypeVar("T")
Tap = Callable[[int, int, Message], Message]
"""Sees each message with its sender and receiver, and returns what is delivered."""
Handler = Callable[[int, Message], bool]
"""Takes a message from a peer, and says whether more will come from there."""

ENVELOPE = 21
"""Bytes that a small packet has on the wire beside its header and payload."""
_LEAST_COST = WINDOW // MAX_MESSAGES
_encode = msgspec.msgpack.Encoder().encode


class MemoryLinks(Neighbours):
    """One agent's links in a simulation."""

    def __init__(self, plan: Plan, index: int, tap: Tap | None) -> None:
        super().__init__(plan, plan.graph[index])
        self._index = index
        self._tap = tap
        self.awaited: list[int] = []
        """The peers whose messages a task is waiting for."""

    @abstractmethod
    def open(self) -> None:
        """Called on the simulation's loop, before any agent starts."""

    @abstractmethod
    async def serve(self, handler: Handler, work: Coroutine[Any, Any, T]) -> T:
        """Do the work, and meanwhile hand every message to the handler as it arrives."""

    @abstractmethod
    def close(self) -> None:
        """Carry nothing more, without a word to the neighbours. `sent` stays as it is."""

    @property
    @abstractmethod
    def sent(self) -> dict[int, int]:
        """Bytes sent to each neighbour."""

    @property
    def resent(self) -> int:
        return 0

    async def leave(self, failure: BoolmeshError | None) -> None:
        """The agent has its answer, or has failed."""


class _Lane:
    """Carries the messages of all links that have one delay. Those sent together share a timer."""

    def __init__(self, delay: float) -> None:
        self.delay = delay
        self.departure = -1.0
        self.batch: list[tuple[_Pipe, Message, int]] = []

    def start_batch(self) -> None:
        loop = virtual_time.current()
        self.departure, self.batch = loop.now, []
        loop.call_later(self.delay, self._arrive, self.batch)

    def _arrive(self, batch: "list[tuple[_Pipe, Message, int]]") -> None:
        if batch is self.batch:
            # Rounding can swallow a tiny delay, and then the clock has not moved.
            self.departure = -1.0
        for pipe, message, cost in batch:
            pipe.in_flight -= cost
            pipe.receiver.handler(pipe.sender, message)


@dataclass(slots=True)
class _Pipe:
    """One direction of a link."""

    sender: int
    receiver: "DirectLinks"
    lane: _Lane | None
    """None where messages arrive at once."""
    bytes_sent: int = 0
    in_flight: int = 0


class DirectLinks(MemoryLinks):
    def __init__(self, plan: Plan, index: int, tap: Tap | None) -> None:
        super().__init__(plan, index, tap)
        self.pipes: dict[int, _Pipe] = {}
        self.handler: Handler = self._enqueue
        self._queues = defaultdict[int, deque[Message]](deque)
        self._waiters: dict[int, list[asyncio.Future[None]]] = {}
        self._blocked_until = 0.0
        self._loop: virtual_time.VirtualLoop | None = None
        """Until they are opened, links without delay work on any loop."""

    def open(self) -> None:
        self._loop = virtual_time.current()

    def close(self) -> None:
        # Links refer to each other. Without those cycles, a trial is freed as soon as it is over.
        self.handler = _discard
        for pipe in self.pipes.values():
            del pipe.receiver

    @property
    def sent(self) -> dict[int, int]:
        return {peer: pipe.bytes_sent for peer, pipe in self.pipes.items()}

    def offer(self, peers: Sequence[int], message: Message) -> bool:
        now = self._loop.now if self._loop else 0.0
        if now < self._blocked_until:
            return False
        length = len(message.data)
        size = ENVELOPE + len(_encode(message.header)) + length
        cost = length if length > _LEAST_COST else _LEAST_COST
        for peer in peers:
            pipe = self.pipes[peer]
            pipe.bytes_sent += size
            carried = self._tap(self._index, peer, message) if self._tap else message
            lane = pipe.lane
            if lane is None:
                pipe.receiver.handler(self._index, carried)
                continue
            if lane.departure != now:
                lane.start_batch()
            lane.batch.append((pipe, carried, cost))
            pipe.in_flight += cost
            if pipe.in_flight >= WINDOW:
                # As on a real link, a full window stops the sender for a round trip.
                self._blocked_until = now + 2 * lane.delay
        return True

    async def send(self, peer: int, header: Header, data: Buffer = b"") -> None:
        while not self.offer((peer,), Message(header, data)):
            await asyncio.sleep(self._blocked_until - virtual_time.current().now)

    async def receive(self, peer: int) -> Message:
        queue = self._queues[peer]
        while not queue:
            future = asyncio.get_running_loop().create_future()
            self._waiters.setdefault(peer, []).append(future)
            self.awaited.append(peer)
            try:
                await future
            finally:
                self.awaited.remove(peer)
        return queue.popleft()

    async def serve(self, handler: Handler, work: Coroutine[Any, Any, T]) -> T:
        self.handler = handler
        for peer, queue in self._queues.items():
            while queue:
                handler(peer, queue.popleft())
        return await work

    def _enqueue(self, peer: int, message: Message) -> bool:
        self._queues[peer].append(message)
        for future in self._waiters.pop(peer, ()):
            if not future.done():
                future.set_result(None)
        return True


def _discard(peer: int, message: Message) -> bool:
    return False


def suffices(simulation: Simulation) -> bool:
    """Whether all that is simulated is fixed delays."""
    everything = (simulation.everywhere, *(conditions for _, _, conditions in simulation.links))
    return not simulation.crashes and all(c == Conditions(delay=c.delay) for c in everything)


def connect(
    plan: Plan, tap: Tap | None = None, delays: Simulation | None = None
) -> list[DirectLinks]:
    """Every agent's links."""
    agents = [DirectLinks(plan, index, tap) for index in range(len(plan.agents))]
    lanes: dict[float, _Lane | None] = {0: None}
    for a, b in plan.edges:
        delay = delays.between(a, b).delay if delays else 0
        if delay not in lanes:
            lanes[delay] = _Lane(delay / 1000)
        agents[a].pipes[b] = _Pipe(a, agents[b], lanes[delay])
        agents[b].pipes[a] = _Pipe(b, agents[a], lanes[delay])
    return agents
