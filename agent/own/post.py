"""The arrays of a user's method on the links, and noticing when it can go no further.

Listeners take in whatever comes, so no order of sending can deadlock on a full link.

An agent that has finished, or has waited a while, tells the root of a spanning tree. With that goes
its balance: the arrays that it sent minus those that it got, each link with a weight of its own.
If all are idle and the balances add up to zero, nothing is on its way. The run is then over if all
have finished, and stuck if not.
"""

import asyncio
import hashlib
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from agent.node import AgentNode
from protocol import topology
from protocol.arrays import BLOCK_BYTES
from protocol.errors import RunError, printable
from protocol.messages import Array, Done, Finished, Header, Idle
from protocol.tasks import together

T = TypeVar("T")
Values = NDArray[Any]

TICK = 0.25
WAITING_SHARE = 1 / 6
"""The part of the silence limit after which a wait for a message counts as idle."""
MAX_UNREAD = 1 << 32
"""Bytes from one neighbour that the method has not taken yet."""
_LEAST_COST = 1024
_MODULUS = 1 << 61
SHOWN = 6


class Post:
    def __init__(self, node: AgentNode) -> None:
        self._node, self._neighbours = node, node.neighbours
        peers = node.neighbours.peers
        self.by_round: dict[tuple[int, int], Values] = {}
        """By sender and round."""
        self.direct: deque[tuple[int, Values]] = deque()
        self.finished: dict[int, int] = {}
        """The neighbours that have returned, and after how many rounds."""
        self._unread = dict.fromkeys(peers, 0)
        self._turns = {peer: asyncio.Lock() for peer in peers}
        self._weights = {p: (_weight(node.index, p), _weight(p, node.index)) for p in peers}
        self._balance = self._activity = 0
        self._waits: list[tuple[asyncio.Future[None], Callable[[], bool], str]] = []
        self._notices = asyncio.Queue[tuple[int, Header] | None]()
        self._parent = topology.parents(node.plan.graph, 0)[node.index]
        self._idle: dict[int, Idle] = {}
        self._returned = False
        self._over = asyncio.Event()

    async def serve(self, method: Coroutine[Any, Any, T]) -> T:
        """The method's result, once every agent's has returned."""

        async def work() -> T:
            result = await method
            self._returned = True
            for peer in self._neighbours.peers:
                self._notices.put_nowait((peer, Finished(self._node.rounds)))
            self._tell(Idle(self._node.index, self._balance, "has finished", True))
            return result

        listeners = map(self._listen, self._neighbours.peers)
        results: list[Any] = await together(work(), self._speak(), self._watch(), *listeners)
        result: T = results[0]
        return result

    async def send(self, peers: list[int], round: int | None, values: Values) -> None:
        data, dtype = memoryview(values.tobytes()), values.dtype.str
        messages = [
            (Array(round, dtype, values.shape, block), data[start : start + BLOCK_BYTES])
            for block, start in enumerate(range(0, len(data) or 1, BLOCK_BYTES))
        ]
        self._activity += 1
        for peer in peers:
            self._balance = (self._balance + self._weights[peer][0]) % _MODULUS
            async with self._turns[peer]:
                for header, part in messages:
                    await self._neighbours.send(peer, header, part)

    async def until(self, ready: Callable[[], bool], doing: str) -> None:
        """Wait for the neighbours. `doing` says how, in case that is for ever."""
        self._activity += 1
        while not ready():
            wait = asyncio.get_running_loop().create_future(), ready, doing
            self._waits.append(wait)
            try:
                await wait[0]
            finally:
                self._waits.remove(wait)

    def taken(self, peer: int, values: Values) -> Values:
        self._unread[peer] -= values.nbytes + _LEAST_COST
        return values

    async def _listen(self, peer: int) -> None:
        neighbours, whole, begun = self._neighbours, bytearray(), None
        while True:
            message = await neighbours.receive(peer)
            match message.header:
                case Array(round, dtype, shape, block) as header:
                    if not whole:
                        begun, size = (round, dtype, shape), self._admit(peer, header)
                    if (begun, len(whole)) != ((round, dtype, shape), block * BLOCK_BYTES):
                        raise neighbours.out_of_turn(peer, message)
                    whole += neighbours.check(
                        peer, message, header, min(BLOCK_BYTES, size - len(whole))
                    )
                    if len(whole) < size:
                        continue
                    self._deliver(peer, round, np.ndarray(shape, dtype, whole))
                    whole = bytearray()
                case Finished(rounds):
                    self.finished[peer] = rounds
                case Idle() as idle if idle.agent < len(self._node.plan.agents):
                    self._tell(idle)
                case Done() if self._returned:
                    self._end()
                    return
                case _:
                    raise neighbours.out_of_turn(peer, message)
            for future, ready, _ in self._waits:
                if not future.done() and ready():
                    future.set_result(None)

    def _admit(self, peer: int, header: Array) -> int:
        """Returns the array's bytes."""
        self._unread[peer] += (size := header.size) + _LEAST_COST
        if self._unread[peer] > MAX_UNREAD:
            cause = f"sent more than {MAX_UNREAD >> 30} GiB that {self._node.name} has not taken"
            raise self._neighbours.blame(peer, cause)
        return size

    def _deliver(self, peer: int, round: int | None, values: Values) -> None:
        self._balance = (self._balance - self._weights[peer][1]) % _MODULUS
        self._activity += 1
        if round is None:
            self.direct.append((peer, values))
        else:
            self.by_round[peer, round] = values

    async def _speak(self) -> None:
        """Notices have their own task: two listeners that both waited to send would deadlock."""
        while notice := await self._notices.get():
            await self._neighbours.send(*notice)

    async def _watch(self) -> None:
        """Time is counted in ticks, so a method that keeps the processor busy is not idle."""
        node, seen, still, told = self._node, -1, 0.0, False
        while not self._over.is_set():
            try:
                await asyncio.wait_for(self._over.wait(), TICK)
            except TimeoutError:
                still, seen = (still + TICK) * (seen == self._activity), self._activity
                limit = node.plan.silence * (WAITING_SHARE if self._waits else 1)
                if (idle := still >= (TICK if self._returned else limit)) != told:
                    doing = self._waits[0][2] if self._waits else "waits for something else"
                    doing = "has finished" if self._returned else doing if idle else ""
                    self._tell(Idle(node.index, self._balance, doing, self._returned))
                    told = idle

    def _tell(self, idle: Idle) -> None:
        agents = self._node.plan.agents
        if self._over.is_set():
            return
        if self._parent != self._node.index:
            self._notices.put_nowait((self._parent, idle))
            return
        self._idle[idle.agent] = idle
        everyone = self._idle.values()
        if len(everyone) < len(agents) or not all(each.doing for each in everyone):
            return
        if all(each.finished for each in everyone):
            self._end()
        elif sum(each.balance for each in everyone) % _MODULUS == 0:
            stuck = sorted(everyone, key=lambda each: (each.finished, each.agent))
            told = [f"{agents[each.agent]} {each.doing}" for each in stuck[:SHOWN]]
            raise RunError(
                "the method is stuck, with no message on its way: "
                + printable("; ".join(told + ["…"] * (len(stuck) > SHOWN)))
            )

    def _end(self) -> None:
        if not self._over.is_set():
            self._over.set()
            for peer in self._neighbours.peers:
                self._notices.put_nowait((peer, Done()))
            self._notices.put_nowait(None)


def _weight(sender: int, receiver: int) -> int:
    return int.from_bytes(hashlib.sha256(b"%d %d" % (sender, receiver)).digest()[:8]) % _MODULUS
