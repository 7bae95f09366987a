"""End-to-end sealed messages between any agent and a committee member, over the graph's links.

Every agent goes through the same list of parcels in the same order, and does its part for each:
seal and send, pass on, open, or nothing. So a relay needs no routing table, and knows the header
and the size of whatever may come next.
"""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import msgpack

from agent.node import AgentNode
from agent.sharing.turns import Turns
from protocol.arrays import Bits, Buffer, to_bits
from protocol.crypto.sealing import CHUNK, KEY_BYTES, TAG_BYTES, Channel, Handshake
from protocol.errors import ProtocolError, RunError
from protocol.messages import Message, Purpose, Routed
from protocol.tasks import together
from protocol.topology import parents


class Delivery(NamedTuple):
    origin: int
    target: int
    size: int
    data: Buffer = b""
    """Only the origin's matters."""


@dataclass(slots=True)
class _Chunk:
    """One message's worth of a parcel that passes through this agent's hands."""

    header: Routed
    route: list[int]
    size: int
    data: Buffer


class Router:
    def __init__(self, node: AgentNode) -> None:
        self._node, self._own = node, node.index
        self._towards = {
            member: parents(node.plan.graph, member) for member in node.plan.settings.committee
        }
        self._routes: dict[tuple[int, int], list[int]] = {}
        self._counts: Counter[tuple[int, int]] = Counter()
        self._channels: dict[tuple[int, int], Channel] = {}
        self._outlets = {peer: asyncio.Lock() for peer in node.neighbours.peers}
        self.turns = Turns()

    async def agree_on_keys(self) -> None:
        node, committee = self._node, self._node.plan.settings.committee
        handshake = Handshake(self._own, node.secret_key, node.plan.run)
        pairs = {(a, m) for a in range(len(node.plan.agents)) for m in committee if a != m}
        pairs |= {(member, agent) for agent, member in pairs}
        deliveries = [Delivery(*pair, KEY_BYTES, handshake.public) for pair in sorted(pairs)]
        for peer, fresh in (await self.carry("public", deliveries)).items():
            try:
                keys = handshake.keys(peer, node.public_keys[peer], bytes(fresh))
            except ProtocolError as error:
                raise node.neighbours.blame(peer, f"or a relay {error}") from None
            for pair, key in keys.items():
                self._channels[pair] = Channel(key)
                node.keep("channels", msgpack.packb([*pair, key]))

    def route(self, origin: int, target: int) -> list[int]:
        """A shortest path, with both its ends."""
        if target not in self._towards:
            return self.route(target, origin)[::-1]
        if (origin, target) not in self._routes:
            path = [origin]
            while path[-1] != target:
                path.append(self._towards[target][path[-1]])
            self._routes[origin, target] = path
        return self._routes[origin, target]

    async def carry(self, purpose: Purpose, deliveries: Sequence[Delivery]) -> dict[int, Bits]:
        """Move parcels side by side, a hop a turn. Returns this agent's by their origin."""
        arrived: dict[int, Bits] = {}
        held: dict[int, list[_Chunk]] = defaultdict(list)
        hops = 0
        for delivery in deliveries:
            route = self.route(delivery.origin, delivery.target)
            hops = max(hops, len(route) - 1)
            if route == [self._own]:
                arrived[self._own] = to_bits(delivery.data)
            elif self._own in route:
                held[route.index(self._own)] += self._cut(purpose, delivery, route)
        for hop in range(hops):
            await self._hop(hop, held.get(hop, []), held.get(hop + 1, []))
        parts = defaultdict[int, list[Buffer]](list)
        for chunk in (c for chunks in held.values() for c in chunks if c.route[-1] == self._own):
            sealed = purpose != "public"
            data = self._open(chunk.header, chunk.route, chunk.data) if sealed else chunk.data
            parts[chunk.route[0]].append(data)
        return arrived | {origin: to_bits(b"".join(datas)) for origin, datas in parts.items()}

    def _cut(self, purpose: Purpose, delivery: Delivery, route: list[int]) -> list[_Chunk]:
        pair, chunks = (delivery.origin, delivery.target), []
        for start in range(0, delivery.size, CHUNK):
            header = Routed(*pair, self._counts[pair], purpose, self._node.rounds)
            self._counts[pair] += 1
            size, data = min(CHUNK, delivery.size - start), delivery.data[start : start + CHUNK]
            if purpose != "public":
                size += TAG_BYTES
                data = self._channels[pair].seal(header, data) if pair[0] == self._own else b""
            chunks.append(_Chunk(header, route, size, data))
        return chunks

    async def _hop(self, hop: int, leaving: list[_Chunk], coming: list[_Chunk]) -> None:
        neighbours, outgoing = self._node.neighbours, defaultdict[int, list[Message]](list)
        for chunk in leaving:
            if chunk.route[-1] != self._own:
                outgoing[chunk.route[hop + 1]].append(Message(chunk.header, chunk.data))

        async def send(peer: int) -> None:
            async with self._outlets[peer]:
                for header, data in outgoing[peer]:
                    await neighbours.send(peer, header, data)

        async def receive() -> None:
            await self.turns.rest()
            for chunk in coming:
                chunk.data = await neighbours.expect(chunk.route[hop], chunk.header, chunk.size)

        # Two agents that both waited to send before they received would deadlock.
        await (together(*map(send, outgoing), receive()) if outgoing else receive())

    def _open(self, header: Routed, route: list[int], data: Buffer) -> bytes:
        try:
            return self._channels[header.origin, header.target].open(header, data)
        except ProtocolError as error:
            path = " → ".join(self._node.plan.agents[agent] for agent in route)
            raise RunError(f"a sealed message on the route {path} {error}") from None
