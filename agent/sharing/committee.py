"""What circuits are built on: a committee that shares, multiplies and opens packed bits.

XOR is local, and so is anything that only moves or clears bits. Every agent runs the same code,
since any may have to relay. Outside the committee `Shares` has no rows, so the same arithmetic is
done on nothing.

Keys never come from the plan's seed: a secret that can be repeated is none.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from agent.node import AgentNode
from agent.sharing.routing import Delivery, Router
from protocol.arrays import Bits, to_buffer

Shares = Bits
"""A member's shares of a packed vector, a row each."""
Owners = frozenset[int]
ANYONE: Owners = frozenset({-1})


class Gate(NamedTuple):
    """x AND y. Where each comes from a few owners' inputs alone, a committee may save work."""

    x: Shares
    y: Shares
    x_owners: Owners = ANYONE
    y_owners: Owners = ANYONE


class Evaluator(ABC):
    """All that a circuit needs beyond XOR."""

    narrow: int
    """Bytes of a vector up to which a round costs more than several gates on it."""

    @abstractmethod
    async def multiply(self, gates: Sequence[Gate]) -> list[Shares]:
        """The outputs of AND gates of one depth, which travel together."""

    @abstractmethod
    def invert(self, shares: Shares, owners: Owners = ANYONE) -> Shares:
        """NOT, which is local. The result still comes from those owners' inputs alone."""


class Committee(Evaluator):
    ROWS: int
    """The shares that a member holds of each value."""

    def __init__(self, node: AgentNode, router: Router) -> None:
        self._node, self._router, self.members = node, router, node.plan.settings.committee
        self._position = self.members.index(node.index) if node.index in self.members else None
        self._rows = 0 if self._position is None else self.ROWS
        self._informants = {
            agent: min(self.members, key=lambda member: len(router.route(agent, member)))
            for agent in range(len(node.plan.agents))
            if agent not in self.members
        }
        """For each agent outside the committee, the member who tells it what was opened."""
        self.turns = router.turns

    @classmethod
    async def convene(cls, node: AgentNode) -> Self:
        router = Router(node)
        await router.agree_on_keys()
        committee = cls(node, router)
        await committee._prepare()
        return committee

    @abstractmethod
    async def share(self, lengths: Mapping[int, int], own: Bits) -> dict[int, Shares]:
        """These owners' inputs of so many bytes. `own` counts only where this agent is one."""

    async def open(self, shares: Shares) -> Bits:
        """Show a value to every agent."""
        value, own, length = await self._reconstruct(shares), self._node.index, shares.shape[1]
        self._node.rounds += 1
        data = to_buffer(value) if own in self._informants.values() else b""
        deliveries = [
            Delivery(member, agent, length, data) for agent, member in self._informants.items()
        ]
        return next(iter((await self._router.carry("answer", deliveries)).values()), value)

    def _zeros(self, length: int) -> Shares:
        return np.zeros((self._rows, length), np.uint8)

    @abstractmethod
    async def _prepare(self) -> None:
        """Hand out the keys that later steps draw on."""

    @abstractmethod
    async def _reconstruct(self, shares: Shares) -> Bits:
        """The value, at the members."""


def join(vectors: Sequence[Bits]) -> Bits:
    """One after the other, along the last axis."""
    return vectors[0] if len(vectors) == 1 else np.concatenate(vectors, axis=-1)


def cut(joined: Bits, lengths: Sequence[int]) -> list[Bits]:
    """What `join` joined."""
    parts, start = [], 0
    for length in lengths:
        parts.append(joined[..., start : start + length])
        start += length
    return parts
