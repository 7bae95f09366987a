"""Links inside one process that run the real `Mesh`: packets, retransmission and heartbeats.

Only the sockets are replaced. The mesh applies the plan's loss, jitter, bandwidth and outages.
"""

import asyncio
from collections.abc import Coroutine, Sequence
from typing import Any, TypeVar

import msgspec

from protocol.arrays import Buffer
from protocol.errors import BoolmeshError
from protocol.links.memory import Handler, MemoryLinks, Tap
from protocol.links.mesh import Mesh
from protocol.links.shaping import Shaper
from protocol.links.transport import Accuse, Deliver, Transport
from protocol.messages import Header, Hello, Message
from protocol.plan import Plan
from protocol.virtual_time import Callback

T = TypeVar("T")

EPOCH = 1 << 31
"""Nobody is restarted here. This takes as many bytes on the wire as a real one."""
NO_PLAN = msgspec.Raw(msgspec.msgpack.encode({}))
"""All agents hold the same object, and a plan in every greeting would cost agents × links."""


class _MemoryTransport(Transport):
    def __init__(self, index: int, listening: dict[int, Deliver]) -> None:
        self._index = index
        self._listening = listening
        self._loop = asyncio.get_running_loop()

    def send(self, peer: int, frames: list[Buffer]) -> None:
        self._loop.call_soon(self._arrive, peer, frames)

    def close(self) -> None:
        self._listening.pop(self._index, None)

    def _arrive(self, peer: int, frames: list[Buffer]) -> None:
        if deliver := self._listening.get(peer):
            deliver(self._index, frames)


class LossyLinks(MemoryLinks):
    """A method starts at time 0, as over direct links, so a peer's greeting is taken later."""

    def __init__(
        self, plan: Plan, index: int, tap: Tap | None, listening: dict[int, Deliver]
    ) -> None:
        super().__init__(plan, index, tap)
        self._listening = listening
        self._ungreeted = set(self.peers)

    def open(self) -> None:
        plan, hello = self.plan, Hello(self.plan.agents[self._index], NO_PLAN)
        self._mesh = Mesh(plan, self._index, self._connect, plan.start_up, epoch=EPOCH, hello=hello)

    @property
    def sent(self) -> dict[int, int]:
        return self._mesh.sent

    @property
    def resent(self) -> int:
        return self._mesh.resent

    @property
    def settled(self) -> bool:
        """Whether no message of this agent's is still on its way, or waiting for room."""
        return self._index not in self._listening or self._mesh.settled

    async def send(self, peer: int, header: Header, data: Buffer = b"") -> None:
        if self._tap:
            header, data = self._tap(self._index, peer, Message(header, data))
        await self._mesh.send(peer, header, data)

    async def receive(self, peer: int) -> Message:
        self.awaited.append(peer)
        try:
            if peer in self._ungreeted:
                await self._mesh.greet([peer])
                self._ungreeted.remove(peer)
            return await self._mesh.receive(peer)
        finally:
            self.awaited.remove(peer)

    async def serve(self, handler: Handler, work: Coroutine[Any, Any, T]) -> T:
        async def listen(peer: int) -> None:
            try:
                while handler(peer, await self.receive(peer)):
                    pass
            except BoolmeshError as error:
                failures.append(error)
                worker.cancel()

        failures: list[BoolmeshError] = []
        worker = asyncio.create_task(work)
        listeners = [asyncio.create_task(listen(peer)) for peer in self.peers]
        try:
            return await worker
        except asyncio.CancelledError:
            if failures:
                raise failures[0] from None
            raise
        finally:
            for listener in listeners:
                listener.cancel()

    async def leave(self, failure: BoolmeshError | None) -> None:
        if failure:
            await self._mesh.abort(failure)
        else:
            await self._mesh.finish(self.peers)
        self.close()

    def close(self) -> None:
        self._mesh.close()

    def _connect(self, peers: Sequence[int], deliver: Deliver, accuse: Accuse) -> Transport:
        self._listening[self._index] = deliver
        return _MemoryTransport(self._index, self._listening)


def connect(plan: Plan, tap: Tap | None = None) -> list[LossyLinks]:
    """Every agent's links."""
    listening: dict[int, Deliver] = {}
    return [LossyLinks(plan, index, tap, listening) for index in range(len(plan.agents))]


def is_upkeep(callback: Callback) -> bool:
    """Whether a callback is one of the links' own. With heartbeats, there always is one."""
    return isinstance(getattr(callback, "__self__", None), Mesh | Shaper | _MemoryTransport)
