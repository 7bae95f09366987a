"""The recursion without rounds: asynchronous, randomised gossip.

On its own random clock an agent offers its state to a neighbour. That neighbour adds a third of the
difference to its own state and sends the opposite amount back, and both project. Nothing is lost
from the sum of the states, however stale an offer is by then. An agent has one offer open at a
time and serves others meanwhile; it makes none while it is quiet.

Termination is detected by counting waves. Agent 0 sends one down a spanning tree, and each agent
echoes once it is quiet with no open offer, adding up the updates made so far. If two successive
waves bring the same total, nobody moved between them, so all were quiet at once.
"""

import asyncio
from collections.abc import Callable
from typing import Protocol

import numpy as np

from agent.consensus.projection import Projection
from agent.node import AgentNode
from protocol.arrays import FLOAT, Floats, blocks, to_buffer, to_floats
from protocol.errors import RunError
from protocol.messages import Done, Echo, Message, Offer, Phase, Reply, Wave
from protocol.schedule import GOSSIP_SHARE
from protocol.tasks import together
from protocol.topology import parents

MEAN_PAUSE = 0.0002
"""Mean seconds before an offer: enough to keep agents out of step, and less than an exchange."""
MAX_OFFERS = 2_000_000
"""Ends a run that never comes to rest, as `convergence.MAX_ROUNDS` does."""
MAX_QUEUED = 5
"""An honest neighbour is never owed more than an offer, a reply, a wave or echo, and the end."""


class QuietRule(Protocol):
    """When an agent is quiet."""

    def update(self, state: Floats, peer: int, amount: Floats) -> float:
        """Take note of a transfer with `peer`, and return the distance from agreement."""

    def unsettled(self) -> list[int]:
        """The neighbours that are worth an offer."""


async def gossip(
    node: AgentNode, phase: Phase, state: Floats, projection: Projection, rule: QuietRule
) -> Floats:
    """The agent's state once the whole network is quiet."""
    node.begin(phase)
    return await _Gossip(node, phase, state, projection, rule).run()


class _Gossip:
    def __init__(
        self, node: AgentNode, phase: Phase, state: Floats, projection: Projection, rule: QuietRule
    ) -> None:
        self._node = node
        self._neighbours = node.neighbours
        self._phase = phase
        self._project = projection
        self._rule = rule
        # A state is replaced and never changed, so an offer in flight is a consistent snapshot.
        self._state = state
        self._blocks = list(blocks(len(state), projection.size, projection.width))
        self._clock = 0
        self._offered_to: int | None = None
        self._changed = asyncio.Event()
        self._over = False
        self._outboxes = {peer: asyncio.Queue[list[Message]]() for peer in node.neighbours.peers}
        tree = parents(node.plan.graph, 0)
        self._parent = tree[node.index]
        self._children = [peer for peer in node.neighbours.peers if tree[peer] == node.index]
        self._in_wave = False
        self._echoes: dict[int, int] = {}

    async def run(self) -> Floats:
        peers = self._neighbours.peers
        if peers:
            await together(
                self._offer(), self._waves(), *map(self._listen, peers), *map(self._speak, peers)
            )
        return self._state

    async def _offer(self) -> None:
        random = self._node.random(f"clock {self._phase}")
        while await self._until(lambda: self._offered_to is None and not self._is_quiet()):
            await asyncio.sleep(random.exponential(MEAN_PAUSE))
            if peers := self._rule.unsettled():
                self._offered_to = peers[random.integers(len(peers))]
                self._enqueue(self._offered_to, self._messages(Offer, self._state))
                self._node.rounds += 1
                self._node.progress(self._node.rounds, None)
                if self._node.rounds > MAX_OFFERS:
                    raise RunError(f"{self._node.name} is not quiet after {MAX_OFFERS:,} offers")
            self._changed.set()

    async def _waves(self) -> None:
        is_root = self._parent == self._node.index
        last_total = None
        while await self._until(lambda: is_root or self._in_wave):
            for child in self._children:
                self._enqueue(child, [Message(Wave())])
            if not await self._until(
                lambda: len(self._echoes) == len(self._children) and self._is_quiet()
            ):
                return
            total = self._clock + sum(self._echoes.values())
            self._in_wave = False
            self._echoes = {}
            if not is_root:
                self._enqueue(self._parent, [Message(Echo(total))])
            elif total == last_total:
                self._end()
            last_total = total

    async def _listen(self, peer: int) -> None:
        while True:
            message = await self._neighbours.receive(peer)
            match message.header:
                case Offer(clock=clock) if self._outboxes[peer].qsize() < MAX_QUEUED:
                    # amount = GOSSIP_SHARE · (their state − ours), in place.
                    amount = await self._collect(peer, message, Offer, clock)
                    amount -= self._state
                    amount *= GOSSIP_SHARE
                    self._enqueue(peer, self._messages(Reply, -amount))
                    self._add(peer, amount)
                case Reply(clock=clock) if peer == self._offered_to:
                    self._add(peer, await self._collect(peer, message, Reply, clock))
                    self._offered_to = None
                case Wave() if peer == self._parent and not self._in_wave:
                    self._in_wave = True
                case Echo(updates) if peer in self._children and peer not in self._echoes:
                    self._echoes[peer] = updates
                case Done() if self._is_quiet():
                    self._end()
                    return
                case _:
                    raise self._neighbours.out_of_turn(peer, message)
            self._changed.set()

    async def _speak(self, peer: int) -> None:
        """Sending has its own task: two listeners that both waited to send would deadlock."""
        while True:
            for header, data in await self._outboxes[peer].get():
                await self._neighbours.send(peer, header, data)
                if isinstance(header, Done):
                    return

    async def _collect(
        self, peer: int, message: Message, kind: type[Offer | Reply], clock: int
    ) -> Floats:
        """The whole array of which `message` is the first block."""
        whole = np.empty_like(self._state)
        for index, block in enumerate(self._blocks):
            if index:
                message = await self._neighbours.receive(peer)
            part = whole[block]
            header = kind(self._phase, clock, index)
            size = part.size * FLOAT.itemsize
            values = to_floats(self._neighbours.check(peer, message, header, size))
            self._neighbours.check_finite(peer, values)
            part[...] = values.reshape(part.shape)
        return whole

    def _add(self, peer: int, amount: Floats) -> None:
        self._state = self._project(self._state + amount)
        self._clock += 1
        self._node.observe(self._rule.update(self._state, peer, amount))

    def _messages(self, kind: type[Offer | Reply], values: Floats) -> list[Message]:
        return [
            Message(kind(self._phase, self._clock, index), to_buffer(values[block]))
            for index, block in enumerate(self._blocks)
        ]

    def _enqueue(self, peer: int, messages: list[Message]) -> None:
        self._outboxes[peer].put_nowait(messages)

    def _is_quiet(self) -> bool:
        return self._offered_to is None and not self._rule.unsettled()

    def _end(self) -> None:
        if not self._over:
            self._over = True
            self._changed.set()
            for peer in self._neighbours.peers:
                self._enqueue(peer, [Message(Done())])

    async def _until(self, condition: Callable[[], bool]) -> bool:
        """Wait for the condition. False if the run ended first."""
        while not (self._over or condition()):
            self._changed.clear()
            await self._changed.wait()
        return not self._over
