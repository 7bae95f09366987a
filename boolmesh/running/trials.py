"""All agents in one process, on simulated time: `--clock virtual`, `distinguish` and the tests.

The methods are the ones that real agents run. Nothing here keeps their equations apart.
"""

import logging
from collections.abc import Sequence

from agent import methods
from agent.node import AgentNode, Answer, make_node
from boolmesh import inputs
from boolmesh.inputs import Input
from boolmesh.inputs.options import Options, check
from boolmesh.inputs.problem import Problem
from boolmesh.running import local
from boolmesh.running.planning import code_of, make_plan
from boolmesh.running.supervisor import Ending, Supervisor
from protocol import virtual_time, wire
from protocol.links import lossy, memory
from protocol.log import event, log
from protocol.messages import Hello, Message
from protocol.plan import Plan
from protocol.stored import keys
from protocol.stored.recording import Recorder


class InMemoryAgents:
    """A problem's agents with their equations and long-term keys, ready for any number of runs."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.plan = plan
        self.method = methods.load(plan.method)
        self.equations = [
            held.for_plan(plan, index) for index, held in enumerate(problem.party_inputs.values())
        ]
        for index, equation in enumerate(self.equations):
            self.method.admit(plan, index, equation)
        self._codes = [code_of(problem.options, plan, index) for index in range(len(plan.agents))]
        self._pairs = [keys.generate() if self.method.needs_keys else None for _ in plan.agents]

    def nodes(
        self, tap: memory.Tap | None = None, recorders: Sequence[Recorder] = ()
    ) -> list[AgentNode]:
        """Fresh ones, on fresh links. Those have the plan's conditions if its clock is virtual."""
        plan = self.plan
        links: Sequence[memory.MemoryLinks]
        if _is_direct(plan):
            links = memory.connect(plan, tap, plan.simulation if plan.clock == "virtual" else None)
        else:
            links = lossy.connect(plan, tap)
        public_keys = [pair.public_key for pair in self._pairs if pair]
        own: list[Recorder | None] = [*recorders] or [None] * len(links)
        return [
            make_node(links[i], i, equation, self._pairs[i], public_keys, own[i], self._codes[i])
            for i, equation in enumerate(self.equations)
        ]

    async def run(self, nodes: Sequence[AgentNode]) -> list[Answer]:
        """Every agent's answer. Await it on a loop of `protocol.virtual_time`."""
        return answers_of(await Supervisor(nodes).run())


class InMemoryRun:
    """One run. `tap` sees every message, and `record` and `record_secrets` work as in `solve`."""

    def __init__(self, problem: Problem, plan: Plan, tap: memory.Tap | None = None) -> None:
        self.plan = plan
        self._tap = tap
        self._loop: virtual_time.VirtualLoop | None = None
        # Lossy links log their messages themselves.
        self._logs = log.isEnabledFor(logging.DEBUG) and _is_direct(plan)
        agents = InMemoryAgents(problem, plan)
        self._recorders: list[Recorder] = []
        if settings := local.recording_settings(problem.options):
            encoded = wire.hello("", plan).plan
            for index, name in enumerate(plan.agents):
                self._recorders.append(recorder := Recorder(settings, plan, index, self._time))
                for peer in plan.graph[index]:
                    recorder.sent(peer, Message(Hello(name, encoded)))
        watched = tap or settings or self._logs
        self.nodes = agents.nodes(self._carry if watched else None, self._recorders)

    async def run(self) -> list[Answer]:
        """Every agent's answer, for a caller on any loop."""
        return answers_of(await virtual_time.run_aside(self.simulate()))

    async def simulate(self, to_the_end: bool = False) -> list[Ending]:
        """As `Supervisor.run`, on a loop of `protocol.virtual_time`."""
        self._loop, whole = virtual_time.current(), False
        try:
            endings = await Supervisor(self.nodes, to_the_end).run()
            whole = True
        finally:
            for recorder in self._recorders:
                recorder.close(whole)
        return endings

    def _time(self) -> float:
        return self._loop.now if self._loop else 0.0

    def _carry(self, sender: int, receiver: int, message: Message) -> Message:
        if self._recorders:
            self._recorders[sender].sent(receiver, message)
        if self._logs:
            what = f"{type(message.header).__name__} of {len(message.data):,} bytes"
            whom = f"to {self.plan.agents[receiver]} at {self._time():g} simulated seconds"
            event(self.plan.agents[sender], f"sent {what} {whom}", logging.DEBUG)
        return self._tap(sender, receiver, message) if self._tap else message


class Trial(InMemoryRun):
    """One run of a system that is given as to `solve`."""

    def __init__(
        self,
        system: Input,
        options: Options,
        variables: list[str] | None = None,
        tap: memory.Tap | None = None,
    ) -> None:
        problem = inputs.load(system, check(options), variables)
        super().__init__(problem, make_plan(problem), tap)


def _is_direct(plan: Plan) -> bool:
    return plan.clock == "real" or memory.suffices(plan.simulation)


def answers_of(endings: Sequence[Ending]) -> list[Answer]:
    """Of a run that had no failure."""
    return [ending.outcome for ending in endings if isinstance(ending.outcome, Answer)]
