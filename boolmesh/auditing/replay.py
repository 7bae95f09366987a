"""What agents drew under `--seed`, drawn again by their own code from the public plan alone."""

from collections.abc import Callable

import numpy as np

from agent.consensus import noise
from agent.job import PartyInput
from agent.node import AgentNode, make_node
from protocol.arrays import Bits, Floats
from protocol.budget import GRID
from protocol.crypto.masks import SEED_BYTES
from protocol.links import memory
from protocol.plan import Plan
from protocol.settings import LaplaceSettings


class Replay:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._links = plan, memory.connect(plan)

    def mask_seeds(self, agent: int) -> dict[int, bytes]:
        peers = self._plan.masked(agent)
        return {peer: self._dealt(min(agent, peer))[max(agent, peer)] for peer in peers}

    def starts(self, agent: int, rows: int) -> Floats:
        return self._node(agent).random("starts").random((rows, self._plan.size))

    def flips(self, agent: int) -> Bits:
        size, epsilon = self._plan.size, self._plan.settings.epsilon
        assert epsilon
        blank = np.zeros((size + 7) // 8, np.uint8)
        return noise.flip(blank, size, epsilon, self._node(agent).entropy("flips"))

    def noise(self, agent: int) -> Callable[[int], Floats]:
        sigma = self._plan.settings_as(LaplaceSettings).sigma
        laplace = noise.Laplace(sigma, self._node(agent).entropy("noise"))
        return lambda count: laplace.draw(count).astype(float) * GRID

    def _dealt(self, agent: int) -> dict[int, bytes]:
        """The lower end of a link draws its seed."""
        entropy = self._node(agent).entropy("masks")
        return {peer: entropy(SEED_BYTES) for peer in self._plan.masked(agent) if agent < peer}

    def _node(self, agent: int) -> AgentNode:
        return make_node(self._links[agent], agent, PartyInput().equation(()), None, (), None)
