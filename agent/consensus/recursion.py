"""Projection consensus, the one loop of every consensus method:

    x_i ← P_i( x_i + step · Σ_j (x_j − x_i) + momentum · (x_i − previous x_i) )

An agent keeps one state, in place and not yet projected. A round is a single pass over its blocks:
finish the last projection into a fresh array, send that, and mix it with the neighbours' blocks.
The mixing is done as step · ((1/step − degree) · x_i + Σ_j x_j), which needs no temporary array.
Only fresh arrays are sent, so the links may keep them for as long as they like.
"""

import asyncio
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agent.consensus.projection import Projection
from agent.node import AgentNode
from protocol.arrays import FLOAT, MAX_PAYLOAD, WITNESSES, Floats, blocks, to_buffer
from protocol.errors import RunError
from protocol.messages import Phase, State
from protocol.plan import Plan
from protocol.settings import PaperSettings


class Movement(NamedTuple):
    change: float = 0.0
    """The largest difference from the agent's previous state."""
    gap: float = 0.0
    """The largest difference from a neighbour's state."""


_UNMEASURED = Movement()


class Recursion:
    def __init__(
        self,
        node: AgentNode,
        phase: Phase,
        start: Floats,
        projection: Projection,
        *,
        remember: bool = False,
        perturb: Callable[[Floats], Floats] | None = None,
    ) -> None:
        """Momentum and measuring the change need `remember`, which costs a second state.

        `perturb` follows each projection.
        """
        self._node = node
        self._phase = phase
        self._projection = projection
        self._remember = remember
        self._perturb = perturb
        node.begin(phase)
        self.values = start
        self.round = 0
        self._blocks = list(blocks(len(start), projection.size, projection.width))
        self._views = [start[block] for block in self._blocks]
        self._shifts: Floats | None = None
        self._previous: dict[int, Floats] = {}

    async def start_from(self, fill: Callable[[Floats], None]) -> None:
        """Start at the projection of what `fill` writes into each block in turn."""
        sums = np.zeros((len(self.values), 2))
        for block in self._blocks:
            fill(self.values[block])
            sums[block.rows] += self._projection.sums(block, self.values[block])
            await asyncio.sleep(0)
        self._shifts = self._projection.shifts(sums)

    async def advance(self, step: float, momentum: float = 0.0, watch: bool = False) -> Movement:
        """One round. With `watch`, also measure the state that was sent."""
        sums = np.zeros((len(self.values), 2))
        movement = _UNMEASURED
        coming = await self._send(0, step)
        for index, block in enumerate(self._blocks):
            own = coming
            # One block ahead, so that the wire works while we do.
            if index + 1 < len(self._blocks):
                coming = await self._send(index + 1, step)
            theirs = await self._receive(index, own)
            previous = self._previous.get(index, own)
            if watch:
                movement = Movement(
                    max(movement.change, _distance(own, previous)),
                    max([movement.gap, *(_distance(own, other) for other in theirs)]),
                )
            mixed = self._views[index]
            for other in theirs:
                mixed += other
            mixed *= step
            if momentum:
                mixed += momentum * (own - previous)
            if self._remember:
                self._previous[index] = own
            part = self._projection.sums(block, mixed)
            if not math.isfinite(part.sum()):
                raise self._not_finite(theirs)
            sums[block.rows] += part
        self._shifts = self._projection.shifts(sums)
        self.round += 1
        self._node.rounds += 1
        return movement

    def block(self, index: int) -> Floats:
        """A fresh copy of one block of the current state."""
        block, values = self._blocks[index], self._views[index]
        if self._shifts is None:
            return values.copy()
        values = self._projection.shifted(block, values, self._shifts[block.rows])
        return self._perturb(values) if self._perturb else values

    async def result(self) -> Floats:
        """The current state. This ends the recursion."""
        self._previous.clear()
        for index, block in enumerate(self._blocks):
            self.values[block] = self.block(index)
            await asyncio.sleep(0)
        return self.values

    async def _send(self, index: int, step: float) -> Floats:
        """Send a block, and start its mixing while it is still in the cache."""
        neighbours = self._node.neighbours
        own = self.block(index)
        np.multiply(own, 1 / step - len(neighbours.peers), out=self._views[index])
        await neighbours.broadcast(State(self._phase, self.round, index), to_buffer(own))
        return own

    async def _receive(self, index: int, like: Floats) -> list[Floats]:
        neighbours = self._node.neighbours
        header = State(self._phase, self.round, index)
        if not neighbours.peers:
            # A lone agent waits for nobody, but its other tasks still need their turn.
            await asyncio.sleep(0)
        return [
            (await neighbours.expect_floats(peer, header, like.size)).reshape(like.shape)
            for peer in neighbours.peers
        ]

    def _not_finite(self, theirs: list[Floats]) -> RunError:
        neighbours = self._node.neighbours
        for peer, values in zip(neighbours.peers, theirs, strict=True):
            neighbours.check_finite(peer, values)
        return RunError(f"the state of {self._node.name} overflowed in round {self.round}")


def memory(plan: Plan, index: int, copies: int) -> int:
    """The bytes of an agent that holds so many states, with its tables and blocks in flight."""
    degree = len(plan.graph[index])
    state = state_bytes(plan)
    if plan.timing == "gossip" and degree:
        # Whole states travel: the old and the new, an offer and its reply, and for each neighbour
        # its offer and our reply.
        copies = max(copies, 4 + 2 * degree)
    # Four blocks are being worked on, and about three wait on each link.
    in_flight = (4 + 3 * degree) * min(state, MAX_PAYLOAD)
    # The table, the candidates and their copies, at a bit for each assignment.
    tables = 7 * plan.size // 8
    return copies * state + in_flight + tables


def traffic(plan: Plan, rounds: int) -> int:
    return rounds * 2 * len(plan.edges) * state_bytes(plan)


def state_bytes(plan: Plan) -> int:
    runs = plan.settings.runs if isinstance(plan.settings, PaperSettings) else 1
    return runs * (plan.size + WITNESSES) * FLOAT.itemsize


def _distance(a: Floats, b: Floats) -> float:
    """max |a − b|, without a second temporary array."""
    difference = a - b
    return float(max(difference.max(), -difference.min()))
