"""The one interface through which a method talks. `mesh`, `memory` and `lossy` implement it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from protocol.arrays import FLOAT, Buffer, Floats, to_floats
from protocol.errors import RunError
from protocol.messages import Header, Message
from protocol.plan import Plan


class Neighbours(ABC):
    """Links that deliver messages once and in order."""

    def __init__(self, plan: Plan, peers: tuple[int, ...]) -> None:
        self.plan, self.peers = plan, peers

    @abstractmethod
    async def send(self, peer: int, header: Header, data: Buffer = b"") -> None:
        """Send a message. Nothing may write to `data` afterwards."""

    @abstractmethod
    async def receive(self, peer: int) -> Message:
        """The next message from `peer`."""

    def offer(self, peers: Sequence[int], message: Message) -> bool:
        """Send to all these peers at once and return True, or leave it to `send`."""
        return False

    async def broadcast(self, header: Header, data: Buffer = b"") -> None:
        for peer in self.peers:
            await self.send(peer, header, data)

    async def expect(self, peer: int, header: Header, size: int) -> Buffer:
        """The data of the next message from `peer`, which must be just this one."""
        return self.check(peer, await self.receive(peer), header, size)

    def check(self, peer: int, message: Message, header: Header, size: int) -> Buffer:
        if message.header != header:
            raise self.out_of_turn(peer, message)
        if len(message.data) != size:
            raise self.blame(
                peer, f"sent a malformed message: {len(message.data):,} bytes, not {size:,}"
            )
        return message.data

    async def expect_floats(self, peer: int, header: Header, count: int) -> Floats:
        return to_floats(await self.expect(peer, header, count * FLOAT.itemsize))

    def check_finite(self, peer: int, values: Floats) -> None:
        if not np.isfinite(values).all():
            raise self.blame(peer, "sent a number that is not finite")

    def out_of_turn(self, peer: int, message: Message) -> RunError:
        return self.blame(peer, f"sent a message out of turn ({type(message.header).__name__})")

    def blame(self, peer: int, what: str) -> RunError:
        return RunError(f"{self.plan.name(peer)} {what}")
