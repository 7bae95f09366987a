"""Putting the arrays of a user's method on the links."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Sequence

from agent.own.inbox import NAMES, Values
from protocol.arrays import BLOCK_BYTES
from protocol.links.neighbours import Neighbours
from protocol.messages import Array, Message


class Outbox:
    """What is sent is a copy, so the method may go on changing its array."""

    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours = neighbours
        self._turns = defaultdict[int, asyncio.Lock](asyncio.Lock)
        """Where a method sends from several tasks, one array's blocks must stay together."""
        self._sending = 0
        self.counts = Counter[int]()
        """The arrays that `send` took for each peer."""

    def offer(self, peers: Sequence[int], round: int | None, values: Values) -> bool:
        """The short way for a small array, where the links take it at once. Else use `send`."""
        if self._sending or values.nbytes > BLOCK_BYTES:
            return False
        header = Array(round, NAMES[values.dtype], values.shape, 0)
        return self._neighbours.offer(peers, Message(header, values.tobytes()))

    async def send(self, peers: Sequence[int], round: int | None, values: Values) -> None:
        data, dtype = memoryview(values.tobytes()), values.dtype.str
        messages = [
            (Array(round, dtype, values.shape, block), data[start : start + BLOCK_BYTES])
            for block, start in enumerate(range(0, len(data) or 1, BLOCK_BYTES))
        ]
        self._sending += 1
        try:
            for peer in peers:
                self.counts[peer] += 1
                async with self._turns[peer]:
                    for header, part in messages:
                        await self._neighbours.send(peer, header, part)
        finally:
            self._sending -= 1
