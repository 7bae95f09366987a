"""All agents in one process, over in-memory links: for tests and experiments with many trials.

The methods are the ones that real agents run. Nothing here keeps their equations apart.
"""

import contextlib
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from agent import methods
from agent.node import AgentNode, Answer, make_node
from boolmesh import inputs
from boolmesh.inputs import Input
from boolmesh.inputs.options import Options, check, own_code
from boolmesh.inputs.problem import Problem
from boolmesh.running import local
from boolmesh.running.planning import make_plan
from protocol import tasks, wire
from protocol.links import memory
from protocol.messages import Message
from protocol.plan import Plan
from protocol.stored import keys
from protocol.stored.recording import Recorder
from protocol.tasks import together

T = TypeVar("T")


class Cast:
    """A problem's agents with their equations and long-term keys, ready for any number of runs."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.plan, self.method = plan, methods.load(plan.method)
        self.equations = [
            h.equation(plan.variables, plan.settings.relax) for h in problem.party_inputs.values()
        ]
        for index, equation in enumerate(self.equations):
            self.method.admit(plan, index, equation)
        self._code = own_code(problem.options)
        self._pairs = [keys.generate() if self.method.needs_keys else None for _ in plan.agents]

    def nodes(
        self, tap: memory.Tap | None = None, recorders: Sequence[Recorder] = ()
    ) -> list[AgentNode]:
        """Fresh ones, on fresh links."""
        links = memory.connect(self.plan, tap)
        public_keys = [pair.public_key for pair in self._pairs if pair]
        own: list[Recorder | None] = [*recorders] or [None] * len(links)
        return [
            make_node(links[i], i, equation, self._pairs[i], public_keys, own[i], self._code)
            for i, equation in enumerate(self.equations)
        ]

    async def run(self, nodes: Sequence[AgentNode]) -> list[Answer]:
        return await together(*map(self.method.run, nodes))


class _Inline(ThreadPoolExecutor):
    """Agents hand long work to threads to keep their heartbeats going. Trials have none."""

    def submit(self, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future = Future[T]()
        future.set_result(function(*args, **kwargs))
        return future


def runner() -> contextlib.AbstractContextManager[Callable[[Coroutine[Any, Any, Any]], Any]]:
    """Runs one trial after another."""
    return tasks.runner(_Inline())


class Trial:
    """One run. `tap` sees every message, and `record` and `record_secrets` work as in `solve`."""

    def __init__(
        self,
        system: Input,
        options: Options,
        variables: list[str] | None = None,
        tap: memory.Tap | None = None,
    ) -> None:
        problem = inputs.load(system, check(options), variables)
        self.plan = plan = make_plan(problem)
        self._cast, self._tap = Cast(problem, plan), tap
        settings = local.recording_settings(problem.options)
        indices = range(len(plan.agents))
        self._recorders = [Recorder(settings, plan, i) for i in indices] if settings else []
        for index, recorder in enumerate(self._recorders):
            for peer in plan.graph[index]:
                recorder.sent(peer, Message(wire.hello(plan.agents[index], plan)))
        self.nodes = self._cast.nodes(self._carry, self._recorders)

    async def run(self) -> list[Answer]:
        """Every agent's answer."""
        try:
            return await self._cast.run(self.nodes)
        finally:
            for recorder in self._recorders:
                recorder.close(whole=True)

    def _carry(self, sender: int, receiver: int, message: Message) -> Message:
        if self._recorders:
            self._recorders[sender].sent(receiver, message)
        return self._tap(sender, receiver, message) if self._tap else message
