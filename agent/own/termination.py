"""Termination detection: agents in processes of their own find out that a method is over, or stuck.

No agent can see that alone, since one that waits may be woken by an array still on its way. So they
count messages, and report to the root of a spanning tree, agent 0:

1. An agent is idle when its method has returned, or has done nothing for a while. It sends an Idle
   up the tree when it becomes so, and another when it is busy again.
2. An Idle carries the agent's balance, Σ w(own, peer)·sent(peer) − Σ w(peer, own)·received(peer).
   Over all agents, these add up to Σ w(a, b)·(sent from a to b − received from a by b).
3. The reports are from different moments, so with w = 1, an array on its way on one link could
   cancel one on another that was sent after its sender's report. With a pseudo-random w for each
   direction of each link, the sum is 0 only if every link's counts agree (but for 1 in 2^61).
4. Once every sound agent has returned, the root floods Done, which also stops the faulty ones. If
   instead all are idle and the sum is 0, nothing can wake anyone: the root reports a deadlock.

Under the virtual clock none of this runs, because the simulation sees all agents at once.
"""

import asyncio
import hashlib
from collections import Counter
from collections.abc import Coroutine
from typing import Any, TypeVar

from agent.node import AgentNode
from agent.own.inbox import Inbox
from agent.own.outbox import Outbox
from agent.waits import FINISHED, OTHER, stuck
from protocol import topology
from protocol.arrays import BLOCK_BYTES
from protocol.messages import Array, Done, Finished, Header, Idle
from protocol.tasks import together

T = TypeVar("T")

TICK = 0.25
"""Seconds between looks at whether the method has done anything."""
WAITING_SHARE = 1 / 6
"""The part of the silence limit after which a wait for a message counts as idle: 5 s by default.

Any other wait, such as `asyncio.sleep`, may end by itself, and gets the whole limit.
"""
MODULUS = 1 << 61
"""Keeps a balance within msgpack's integers."""


class Detector:
    def __init__(self, node: AgentNode, inbox: Inbox, outbox: Outbox) -> None:
        self._node = node
        self._neighbours = node.neighbours
        self._inbox = inbox
        self._outbox = outbox
        self._received = Counter[int]()
        self._notices = asyncio.Queue[tuple[int, Header] | None]()
        self._parent = topology.parents(node.plan.graph, 0)[node.index]
        self._faulty = set(node.plan.settings.faulty)
        self._reports: dict[int, Idle] = {}
        """At the root: each agent's latest."""
        self._over = asyncio.Event()

    async def serve(self, method: Coroutine[Any, Any, T]) -> T | None:
        """The method's result, once the run is over. None for a faulty agent that was stopped."""
        self._method = asyncio.create_task(method)
        listeners = map(self._listen, self._neighbours.peers)
        try:
            await together(self._work(), self._speak(), self._watch(), *listeners)
        finally:
            self._method.cancel()
        return None if self._method.cancelled() else self._method.result()

    async def _work(self) -> None:
        await asyncio.wait([self._method])
        if self._method.cancelled():
            return
        self._method.result()
        self._inbox.closed = True
        for peer in self._neighbours.peers:
            self._notices.put_nowait((peer, Finished(self._node.rounds)))
        self._report(FINISHED)

    async def _listen(self, peer: int) -> None:
        while True:
            message = await self._neighbours.receive(peer)
            match message.header:
                case Idle() as idle if idle.agent < len(self._node.plan.agents):
                    self._pass_up(idle)
                case Done() if self._inbox.closed or self._node.index in self._faulty:
                    self._end()
                    return
                case header:
                    self._inbox.accept(peer, message)
                    # An array is received with its last block.
                    if (
                        isinstance(header, Array)
                        and header.size <= (header.block + 1) * BLOCK_BYTES
                    ):
                        self._received[peer] += 1

    async def _speak(self) -> None:
        """Notices have their own task: two listeners that both waited to send would deadlock."""
        while notice := await self._notices.get():
            await self._neighbours.send(*notice)

    async def _watch(self) -> None:
        """Time is counted in ticks, so a method that keeps the processor busy is not idle."""
        last_activity, still, reported_idle = -1, 0.0, False
        while not await self._ends_within(TICK):
            activity = self._activity()
            still = still + TICK if activity == last_activity and not self._inbox.alarms else 0.0
            last_activity = activity
            wait, silence = self._inbox.wait(), self._node.plan.silence
            if self._inbox.closed:
                patience = TICK
            elif wait:
                patience = silence * WAITING_SHARE
            else:
                patience = silence
            idle = still >= patience
            if idle == reported_idle:
                continue
            reported_idle = idle
            if idle or self._inbox.closed:
                self._report(wait.doing if wait else OTHER)
            else:
                self._report("")

    async def _ends_within(self, seconds: float) -> bool:
        try:
            await asyncio.wait_for(self._over.wait(), seconds)
        except TimeoutError:
            return False
        return True

    def _activity(self) -> int:
        """A number that grows with whatever the method does with messages."""
        arrays = self._outbox.counts.total() + self._received.total()
        return arrays + self._node.rounds + self._inbox.receptions

    def _report(self, doing: str) -> None:
        own = self._node.index
        sent = sum(_weight(own, peer) * count for peer, count in self._outbox.counts.items())
        received = sum(_weight(peer, own) * count for peer, count in self._received.items())
        self._pass_up(Idle(own, (sent - received) % MODULUS, doing, self._inbox.closed))

    def _pass_up(self, idle: Idle) -> None:
        if self._over.is_set():
            return
        if self._parent != self._node.index:
            self._notices.put_nowait((self._parent, idle))
            return
        self._reports[idle.agent] = idle
        agents, reports = self._node.plan.agents, self._reports.values()
        finished = {report.agent for report in reports if report.finished}
        if len(finished | self._faulty) == len(agents):
            self._end()
        elif (
            sum(bool(report.doing) for report in reports) == len(agents)
            and sum(report.balance for report in reports) % MODULUS == 0
        ):
            ordered = sorted(reports, key=lambda report: (report.finished, report.agent))
            raise stuck([f"{agents[report.agent]} {report.doing}" for report in ordered])

    def _end(self) -> None:
        if not self._over.is_set():
            self._over.set()
            self._method.cancel()
            for peer in self._neighbours.peers:
                self._notices.put_nowait((peer, Done()))
            self._notices.put_nowait(None)


def _weight(sender: int, receiver: int) -> int:
    return int.from_bytes(hashlib.sha256(b"%d %d" % (sender, receiver)).digest()[:8]) % MODULUS
