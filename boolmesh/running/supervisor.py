"""Runs all agents of a simulation, and sees when they have finished, failed or are deadlocked."""

import contextlib
import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agent import methods, waits
from agent.node import AgentNode, Answer
from agent.outcome import explain, log_failure
from protocol import virtual_time
from protocol.errors import BoolmeshError, RunError
from protocol.links import lossy
from protocol.links.memory import MemoryLinks
from protocol.log import event
from protocol.plan import Plan

OBJECTS_PER_AGENT = 100
"""More than an agent makes at its start, so that only garbage brings the collector in."""
LOOK = 1.0
"""Simulated seconds between looks for a deadlock, where heartbeats keep the loop from idling."""


class Ending(NamedTuple):
    """`outcome` is an error too for an agent that crashed, and `time` is simulated."""

    outcome: Answer | BoolmeshError
    time: float


class _FaultyGroup(NamedTuple):
    """Faulty agents who are connected among themselves, and their running sound neighbours."""

    members: list[int]
    watchers: set[int]


class Supervisor:
    """For one run, on a virtual loop. It is over when the last sound agent has ended.

    The first failure ends it too, unless `to_the_end` has the others find that out for themselves.
    """

    def __init__(self, nodes: Sequence[AgentNode], to_the_end: bool = False) -> None:
        self._nodes = nodes
        self._to_the_end = to_the_end
        self._plan = nodes[0].plan
        self._method = methods.load(self._plan.method)
        self._links = [links_of(node) for node in nodes]
        self._lossy = [links for links in self._links if isinstance(links, lossy.LossyLinks)]
        self._sound = set(range(len(nodes))).difference(self._plan.settings.faulty)
        """Those that are still running."""
        self._faulty_groups = _faulty_groups(self._plan)
        self._endings: dict[int, Ending] = {}
        self._crashed = False
        self._loop = virtual_time.current()
        self._over = self._loop.create_future()

    async def run(self) -> list[Ending]:
        """Each agent's ending. Raises RunError for a deadlock."""
        for links in self._links:
            links.open()
        # Whatever is not finite gets an error with its sender's name, and needs no warning.
        with np.errstate(invalid="ignore", over="ignore"):
            self._tasks = [self._loop.create_task(self._live(node)) for node in self._nodes]
        self._loop.when_idle = self._deadlock
        if self._lossy:
            self._loop.call_later(LOOK, self._look)
            for index, when in self._plan.simulation.crashes:
                self._loop.call_at(when, self._crash, index)
        with _fewer_collections(len(self._nodes)):
            await self._over
        for node, links in zip(self._nodes, self._links, strict=True):
            links.close()
            node.wait = None
        return [self._endings[index] for index in range(len(self._nodes))]

    async def _live(self, node: AgentNode) -> None:
        links, failure = self._links[node.index], None
        node.phase(self._plan.title)
        try:
            self._record(node.index, await self._method.run(node))
            event(node.name, f"has its answer at {self._loop.now:g} simulated seconds")
        except Exception as error:
            failure = explain(node.name, error)
            log_failure(self._plan, node.index, node, error, failure)
            self._record(node.index, failure)
        await links.leave(failure)
        self._gone(node.index)

    def _crash(self, index: int) -> None:
        """The agent stops without a word, like a process that is killed."""
        if self._tasks[index].done():
            return
        self._crashed = True
        self._tasks[index].cancel()
        self._lossy[index].close()
        if index not in self._endings:
            cause = f"its crash was set for {self._loop.now:g} s"
            self._record(index, RunError(f"agent {self._plan.agents[index]} died ({cause})"))
        self._gone(index)

    def _record(self, index: int, outcome: Answer | BoolmeshError) -> None:
        self._endings[index] = Ending(outcome, self._loop.now)
        if isinstance(outcome, BoolmeshError) and not (self._to_the_end or self._over.done()):
            self._over.set_exception(outcome)

    def _gone(self, index: int) -> None:
        self._sound.discard(index)
        for group in self._faulty_groups.get(index, ()):
            group.watchers.discard(index)
            if not group.watchers:
                self._stop(group.members)
        if not (self._sound or self._over.done()):
            self._over.set_result(None)

    def _stop(self, faulty: list[int]) -> None:
        """Nobody hears these any more, and their talk among themselves might never end."""
        for index in faulty:
            self._tasks[index].cancel()
            self._endings.setdefault(index, Ending(Answer(False), self._loop.now))
            if self._lossy:
                self._lossy[index].close()

    def _look(self) -> None:
        """After a crash there is no need: whoever waits for that agent gives up by itself."""
        if self._crashed:
            return
        callbacks = (c for c in self._loop.pending() if c not in (self._look, self._crash))
        if all(links.settled for links in self._lossy) and all(map(lossy.is_upkeep, callbacks)):
            self._deadlock()
        else:
            self._loop.call_later(LOOK, self._look)

    def _deadlock(self) -> None:
        if self._over.done():
            return
        names, states, finished, whom = self._plan.agents, [], [], []
        for node in self._nodes:
            if node.index in self._endings:
                finished.append(f"{node.name} {waits.FINISHED}")
                continue
            wait = _wait_of(node)
            states.append(f"{node.name} {wait.doing}")
            if wait.peers:
                peers = waits.some(
                    [names[p] for p in wait.peers], " or " if wait.any_of else " and "
                )
                whom.append(f"{node.name} waits for {peers}")
        more = f". In this deadlock, {waits.some(whom, '; ')}" if whom else ""
        self._over.set_exception(waits.stuck(states + finished, more))


def _faulty_groups(plan: Plan) -> dict[int, list[_FaultyGroup]]:
    """For each sound agent, the groups next to it."""
    faulty, placed = set(plan.settings.faulty), set[int]()
    groups = defaultdict[int, list[_FaultyGroup]](list)
    for first in plan.settings.faulty:
        if first in placed:
            continue
        placed.add(first)
        group = _FaultyGroup([first], set())
        for member in group.members:
            for peer in plan.graph[member]:
                if peer not in faulty:
                    group.watchers.add(peer)
                elif peer not in placed:
                    placed.add(peer)
                    group.members.append(peer)
        for watcher in group.watchers:
            groups[watcher].append(group)
    return groups


@contextlib.contextmanager
def _fewer_collections(agents: int) -> Iterator[None]:
    """Every round replaces some objects of each agent. At Python's usual threshold the garbage
    collector looks at them many times a round, finds nothing, and takes a third of the time."""
    usual, wanted = gc.get_threshold(), OBJECTS_PER_AGENT * agents
    if not 0 < usual[0] < wanted:
        yield
        return
    gc.set_threshold(wanted)
    try:
        yield
    finally:
        # Unless another simulation, in another thread, has changed it meanwhile.
        if gc.get_threshold()[0] == wanted:
            gc.set_threshold(*usual)


def links_of(node: AgentNode) -> MemoryLinks:
    assert isinstance(node.neighbours, MemoryLinks)
    return node.neighbours


def _wait_of(node: AgentNode) -> waits.Wait:
    if node.wait:
        return node.wait() or waits.Wait(waits.OTHER, [])
    peers = sorted(set(links_of(node).awaited))
    return waits.Wait("waits for a message" if peers else waits.OTHER, peers)
