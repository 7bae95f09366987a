"""`boolmesh.Node`. All that it has without an underscore is a promise to users."""

import asyncio
import json
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agent.consensus.projection import Projection
from agent.node import AgentNode
from agent.own.inbox import NAMES, Inbox, Senders, Values
from agent.own.names import SharedNames
from agent.own.outbox import Outbox
from agent.own.settings import OwnSettings
from protocol.arrays import Bits
from protocol.messages import MAX_AXES
from protocol.plan import MAX_AGENTS


class _Turn(NamedTuple):
    """An agent's links in one of the graphs that exchanges take in turn."""

    senders: Senders
    weights: dict[str, float]
    hearers: Sequence[int]


class Node:
    """One agent, as your own method sees it: `async def run(node: boolmesh.Node)`.

    The method returns a Boolean array of `size` entries that marks its solutions, or None.
    """

    name: str
    """This agent's."""
    size: int
    """The number of assignments. The first variable is the top bit of an assignment's index."""

    def __init__(self, node: AgentNode, inbox: Inbox, outbox: Outbox, table: Bits) -> None:
        self.name = node.name
        self.size = node.plan.size
        self._node = node
        self._inbox = inbox
        self._outbox = outbox
        self._table = table
        self._turns = _turns(node)
        self._clock = asyncio.get_running_loop().time
        self._started = self._clock()

    # What follows is made when first asked for, since a simulation has thousands of nodes.
    @cached_property
    def agents(self) -> list[str]:
        """Everyone's names. Beyond 1,024 agents all share one list, which cannot be changed."""
        names = self._node.plan.agents
        return list(names) if len(names) <= MAX_AGENTS else SharedNames.of(names)

    @cached_property
    def variables(self) -> list[str]:
        """The public variables, in order."""
        return list(self._node.plan.variables)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """From `--set NAME=VALUE` or `parameters=`. They are public, and the same for all."""
        return dict(json.loads(self._node.plan.settings_as(OwnSettings).parameters))

    @cached_property
    def random(self) -> "np.random.Generator":
        """This agent's own stream, which `--seed` repeats."""
        # The stream of the paper's methods, so that a seed gives both the same starts.
        return self._node.random("starts")

    @cached_property
    def table(self) -> NDArray[np.bool_]:
        """For each assignment, whether it satisfies this agent's equation."""
        return np.unpackbits(self._table, count=self.size).view(np.bool_)

    @property
    def neighbours(self) -> dict[str, float]:
        """Whom the next `exchange` hears from, each with its link's weight."""
        return dict(self._turns[self._node.rounds % len(self._turns)].weights)

    @property
    def hearers(self) -> list[str]:
        """Whom the next `exchange` sends to. On an undirected graph, the neighbours."""
        hearers = self._turns[self._node.rounds % len(self._turns)].hearers
        return [self._node.plan.agents[peer] for peer in hearers]

    @property
    def time(self) -> float:
        """Seconds since the method began at this agent, on the run's clock: real or virtual."""
        return self._clock() - self._started

    def project(self, x: ArrayLike) -> NDArray[np.float64]:
        """The paper's projection of a state, or of each along the last axis, as a new array."""
        state = np.array(x, float, order="C")
        if state.shape[-1:] != (self.size,):
            raise ValueError(
                f"a state has {self.size:,} entries, and this has the shape {state.shape}"
            )
        return self._projection(state.reshape(-1, self.size)).reshape(state.shape)

    async def exchange(self, x: ArrayLike | Mapping[str, ArrayLike]) -> dict[str, NDArray[Any]]:
        """One round: send `x` to the hearers, and return each neighbour's array by its name.

        `x` is one array for all, or a dict with an array for each hearer. The result lacks the
        neighbours whose array was lost under `--drop`, and those who are faulty and silent.
        """
        node, outbox = self._node, self._outbox
        round = node.rounds
        senders, _, hearers = self._turns[round % len(self._turns)]
        parts: Sequence[tuple[Sequence[int], Values]]
        if isinstance(x, np.ndarray) or not isinstance(x, Mapping):
            parts = ((hearers, _numbers(x)),)
        else:
            parts = self._by_hearer(hearers, x)
        node.rounds = round + 1
        node.progress(round + 1, None)
        for peers, values in parts:
            if not outbox.offer(peers, round, values):
                await outbox.send(peers, round, values)
        return await self._inbox.of_round(round, senders)

    async def send(self, name: str, x: ArrayLike) -> None:
        """Send the array `x` to `name`, who must hear from this agent, outside any round."""
        if name not in self._reachable:
            known = ", ".join(self._reachable) or "nobody"
            raise ValueError(f"{name!r} is no neighbour that {self.name} can send to: {known}")
        peers, values = (self._reachable[name],), _numbers(x)
        if not self._outbox.offer(peers, None, values):
            await self._outbox.send(peers, None, values)
        await self._inbox.give_way()

    @overload
    async def receive(self, timeout: None = None) -> tuple[str, NDArray[Any]]: ...
    @overload
    async def receive(self, timeout: float) -> tuple[str, NDArray[Any]] | None: ...
    async def receive(self, timeout: float | None = None) -> tuple[str, NDArray[Any]] | None:
        """The next array that any neighbour gave to `send`, after its sender's name.

        Returns None if none comes within `timeout` seconds of the run's clock.
        """
        arrived = await self._inbox.next_loose(None if timeout is None else _seconds(timeout))
        return arrived and (self._node.plan.agents[arrived[0]], arrived[1])

    async def sleep(self, seconds: float) -> None:
        """Let `seconds` pass on the run's clock. Arrays that come meanwhile are kept."""
        duration = _seconds(seconds)
        if duration is None:
            await asyncio.Event().wait()
            return
        self._inbox.alarms += 1
        try:
            await asyncio.sleep(duration)
        finally:
            self._inbox.alarms -= 1

    def note(self, **values: float) -> None:
        """Add numbers to the lists in `result.agents[name]["notes"]`."""
        for key, value in values.items():
            number = np.asarray(value)
            if number.ndim or number.dtype.kind not in "biuf":
                raise TypeError(f"a note is one number, and {key!r} is not")
            self._node.notes.setdefault(key, []).append(
                number.item() if number.itemsize < 16 else float(number)
            )

    def _by_hearer(
        self, hearers: Sequence[int], arrays: Mapping[str, ArrayLike]
    ) -> list[tuple[Sequence[int], Values]]:
        names = self.hearers
        if arrays.keys() != set(names):
            listed = ", ".join(names) or "none"
            raise ValueError(f"exchange needs an array for each hearer and no other: {listed}")
        return [
            ((peer,), _numbers(arrays[name])) for peer, name in zip(hearers, names, strict=True)
        ]

    @cached_property
    def _reachable(self) -> dict[str, int]:
        names = self._node.plan.agents
        return {names[peer]: peer for turn in self._turns for peer in turn.hearers}

    @cached_property
    def _projection(self) -> Projection:
        return Projection.of(self._table, self.size)


def _turns(node: AgentNode) -> list[_Turn]:
    own, names = node.index, node.plan.agents
    wirings = node.plan.settings_as(OwnSettings).arcs_at
    if not wirings:
        senders = {peer: names[peer] for peer in node.plan.graph[own]}
        return [_Turn(senders, dict.fromkeys(senders.values(), 1.0), node.plan.graph[own])]
    return [
        _Turn(
            {a: names[a] for a, b, _ in arcs if b == own},
            {names[a]: weight for a, b, weight in arcs if b == own},
            [b for a, b, _ in arcs if a == own],
        )
        for arcs in (at.get(own, []) for at in wirings)
    ]


def _seconds(given: float) -> float | None:
    """None for ever. A time below 0, as from `deadline - node.time`, is over already."""
    if math.isnan(given):
        raise ValueError("a time must be a number of seconds, and this is NaN")
    return None if given == math.inf else max(float(given), 0.0)


def _numbers(x: ArrayLike) -> NDArray[Any]:
    values = np.asarray(x)
    if values.ndim <= MAX_AXES:
        if values.dtype in NAMES:
            return values
        if values.dtype.byteorder == ">" and values.dtype.newbyteorder("<") in NAMES:
            return values.astype(values.dtype.newbyteorder("<"))
    raise TypeError(f"only arrays of numbers, with up to {MAX_AXES} axes, can be sent")
