"""What a method is handed, and what it hands back."""

import asyncio
import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from agent.equations.statements import model_of
from agent.equations.table import Equation
from agent.user_code import Code
from agent.waits import Wait
from protocol import log
from protocol.arrays import Bits, Buffer, pieces, to_buffer
from protocol.links.neighbours import Neighbours
from protocol.messages import Phase
from protocol.plan import Plan
from protocol.solutions import Listing, Solutions
from protocol.stored.keys import KeyPair
from protocol.stored.recording import Recorder

MAX_TRACE = 256
"""Points of the convergence plot: enough for a smooth line, however many rounds there are."""


@dataclass(frozen=True)
class Answer:
    satisfiable: bool
    count: int | None = None
    solutions: Solutions | Listing | None = None
    cost: int | None = None
    """The least weight that must be broken, where that was sought and something is allowed."""
    false_candidates: int = 0
    decided_at: int | None = None
    """Under `sat`, the step of Algorithm 4 that gave the verdict."""

    @classmethod
    def of(cls, solutions: Solutions) -> "Answer":
        return cls(solutions.count > 0, solutions.count, solutions)

    @classmethod
    def of_one(cls, digits: Sequence[int] | None) -> "Answer":
        """Where one solution is opened, if there is any."""
        return cls(digits is not None, None, Listing.of_one(digits))


@dataclass
class AgentNode:
    plan: Plan
    index: int
    neighbours: Neighbours
    equation: Equation
    listing: int | None = 0
    """How many solutions to keep: see `Solutions`."""
    secret_key: bytes = b""
    public_keys: tuple[bytes, ...] = ()
    code: Code | None = None
    """A user's own method, from that user."""
    keep: Callable[[str, Buffer], None] = lambda name, data: None
    """Records one of the agent's secrets, where the user asked for that."""
    progress: Callable[[int, int | None], None] = lambda done, total: None
    wait: Callable[[], Wait | None] | None = None
    """What the method waits for, where the links alone cannot tell."""
    notes: dict[str, list[bool | int | float]] = field(default_factory=dict)
    """The numbers that a user's own method has noted."""
    rounds: int = 0
    trace: list[tuple[int, float]] = field(default_factory=list)
    """How far from agreement the agent was, in a sample of the rounds."""
    phases: list[tuple[int, Phase]] = field(default_factory=list)
    doing: str = ""
    """The phase that the log last named."""
    _trace_spacing: int = 1

    @property
    def name(self) -> str:
        return self.plan.agents[self.index]

    async def table(self) -> Bits:
        # In a thread, so that a long formula does not silence the heartbeats.
        return await asyncio.to_thread(self.equation.table)

    def random(self, purpose: str) -> "np.random.Generator":
        """A stream for starts and clocks, repeatable under `--seed`."""
        if self.plan.seed is None:
            return np.random.default_rng()
        label = f"{self.plan.seed} {self.index} {purpose}"
        return np.random.default_rng(list(hashlib.sha256(label.encode()).digest()))

    def entropy(self, purpose: str) -> Callable[[int], bytes]:
        """Random bytes for privacy noise: the operating system's, unless the run is seeded."""
        return os.urandom if self.plan.seed is None else self.random(purpose).bytes

    def phase(self, name: str) -> None:
        """Name what the agent does from now on, for `-v`. The name must be public."""
        if name != self.doing:
            self.doing = name
            log.event(self.name, f"phase: {name}")

    def begin(self, phase: Phase) -> None:
        """Begin a pass of the recursion, which the run's report shows too."""
        self.phase(f"consensus ({phase})")
        if not self.phases or self.phases[-1][1] != phase:
            self.phases.append((self.rounds, phase))

    def observe(self, distance: float) -> None:
        if self.trace and self.rounds < self.trace[-1][0] + self._trace_spacing:
            return
        if len(self.trace) == MAX_TRACE:
            self.trace = self.trace[::2]
            self._trace_spacing = 2 * self.rounds // MAX_TRACE
        self.trace.append((self.rounds, distance))

    def valid_codes(self) -> Bits:
        """The table of the assignments in which each choice has a value. It is public."""
        return Equation(self.plan.variables, *model_of(self.plan).valid_codes()).table()

    def answer(self, table: Bits) -> Answer:
        solutions = Solutions(self.listing)
        solutions.add_table(table, self.plan.size)
        return Answer.of(solutions)


def make_node(
    neighbours: Neighbours,
    index: int,
    equation: Equation,
    keys: KeyPair | None,
    public_keys: Sequence[str],
    recorder: Recorder | None,
    code: Code | None = None,
) -> AgentNode:
    """An agent's node, in a process of its own or not."""
    node = AgentNode(neighbours.plan, index, neighbours, equation, code=code)
    if keys:
        node.secret_key = bytes.fromhex(keys.secret_key)
        node.public_keys = tuple(map(bytes.fromhex, public_keys))
    if recorder and recorder.keeps_secrets:
        node.keep = recorder.keep
        scopes = node.plan.settings.scopes[index] if node.plan.settings.scopes else None
        if scopes is None:
            parts = map(equation.piece, range(len(pieces(node.plan.size))))
        else:
            parts = map(Equation.table, equation.split(scopes))
        for part in parts:
            node.keep("table", to_buffer(part))
    return node
