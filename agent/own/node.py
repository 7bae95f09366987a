"""`boolmesh.Node`. All that it has without an underscore is a promise to users."""

import asyncio
import json
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agent.consensus.projection import Projection
from agent.node import AgentNode
from agent.own.post import Post
from agent.own.settings import OwnSettings
from protocol.arrays import Bits
from protocol.messages import MAX_AXES


class Node:
    """One agent, as your own method sees it: `async def run(node: boolmesh.Node)`.

    The method returns a Boolean array of `size` entries that marks its solutions, or None.
    """

    name: str
    """This agent's."""
    agents: list[str]
    """Everyone's names."""
    variables: list[str]
    size: int
    """The number of assignments. The first variable is the top bit of an assignment's index."""
    parameters: dict[str, Any]
    """From `--set NAME=VALUE` or `parameters=`. They are public, and the same for all."""
    random: np.random.Generator
    """This agent's own stream, which `--seed` repeats."""

    def __init__(self, node: AgentNode, table: Bits, post: Post) -> None:
        plan = node.plan
        self._node, self._table, self._post = node, table, post
        self.name, self.agents, self.variables = node.name, list(plan.agents), list(plan.variables)
        self.size, self.parameters = plan.size, json.loads(plan.settings_as(OwnSettings).parameters)
        # The stream of the paper's methods, so that a seed gives both the same starts.
        self.random = node.random("starts")
        plain = [
            (*ends, 1.0)
            for p in plan.graph[node.index]
            for ends in ((p, node.index), (node.index, p))
        ]
        wirings = plan.settings_as(OwnSettings).wirings or [plain]
        self._heard = [{a: weight for a, b, weight in arcs if b == node.index} for arcs in wirings]
        self._told = [[b for a, b, _ in arcs if a == node.index] for arcs in wirings]
        self._reachable = {plan.agents[peer]: peer for peers in self._told for peer in peers}
        self._notes: dict[str, list[bool | int | float]] = {}

    @cached_property
    def table(self) -> NDArray[np.bool_]:
        """For each assignment, whether it satisfies this agent's equation."""
        return np.unpackbits(self._table, count=self.size).view(np.bool_)

    @property
    def neighbours(self) -> dict[str, float]:
        """Whom the next `exchange` hears from, each with its link's weight."""
        heard = self._heard[self._node.rounds % len(self._heard)]
        return {self._node.plan.agents[peer]: weight for peer, weight in heard.items()}

    @property
    def hearers(self) -> list[str]:
        """Whom the next `exchange` sends to. On an undirected graph, the neighbours."""
        told = self._told[self._node.rounds % len(self._told)]
        return [self._node.plan.agents[peer] for peer in told]

    def project(self, x: ArrayLike) -> NDArray[np.float64]:
        """The paper's projection of a state, or of each along the last axis, as a new array."""
        state = np.array(x, float, order="C")
        if state.shape[-1:] != (self.size,):
            raise ValueError(
                f"a state has {self.size:,} entries, and this has the shape {state.shape}"
            )
        return self._projection(state.reshape(-1, self.size)).reshape(state.shape)

    async def exchange(self, x: ArrayLike) -> dict[str, NDArray[Any]]:
        """One round: send an array to the hearers, and return each neighbour's by its name."""
        node, post, names = self._node, self._post, self._node.plan.agents
        round, turn, values = node.rounds, node.rounds % len(self._heard), _numbers(x)
        heard, arrived = self._heard[turn], post.by_round
        node.rounds += 1
        node.progress(node.rounds, None)
        await post.send(self._told[turn], round, values)
        if not heard:
            await asyncio.sleep(0)
        await post.until(
            lambda: all((peer, round) in arrived or peer in post.finished for peer in heard),
            f"waits in exchange number {round + 1:,}",
        )
        for peer in heard:
            if (peer, round) not in arrived:
                raise RuntimeError(
                    f"this is exchange number {round + 1:,}, "
                    f"but {names[peer]} finished after {post.finished[peer]:,}"
                )
        return {names[peer]: post.taken(peer, arrived.pop((peer, round))) for peer in heard}

    async def send(self, name: str, x: ArrayLike) -> None:
        """Send an array to an agent that hears from this one, outside any round."""
        if name not in self._reachable:
            known = ", ".join(self._reachable) or "nobody"
            raise ValueError(f"{name!r} is no neighbour that {self.name} can send to: {known}")
        await self._post.send([self._reachable[name]], None, _numbers(x))
        await asyncio.sleep(0)

    async def receive(self) -> tuple[str, NDArray[Any]]:
        """The next array that any neighbour gave to `send`, after its sender's name."""
        await self._post.until(lambda: bool(self._post.direct), "waits in receive()")
        peer, values = self._post.direct.popleft()
        return self._node.plan.agents[peer], self._post.taken(peer, values)

    def note(self, **values: float) -> None:
        """Add numbers to the lists in `result.agents[name]["notes"]`."""
        for key, value in values.items():
            number = np.asarray(value)
            if number.ndim or number.dtype.kind not in "biuf":
                raise TypeError(f"a note is one number, and {key!r} is not")
            self._notes.setdefault(key, []).append(
                number.item() if number.itemsize < 16 else float(number)
            )

    @cached_property
    def _projection(self) -> Projection:
        return Projection.of(self._table, self.size)


def _numbers(x: ArrayLike) -> NDArray[Any]:
    values = np.asarray(x)
    if values.dtype.char not in "?bBhHiIlLqQefdFD" or values.ndim > MAX_AXES:
        raise TypeError(f"only arrays of numbers, with up to {MAX_AXES} axes, can be sent")
    return values.astype(values.dtype.newbyteorder("<")) if values.dtype.str[0] == ">" else values
