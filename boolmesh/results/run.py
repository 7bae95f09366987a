"""What a run found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Literal, NamedTuple

from agent.equations.model import Model, Value
from agent.methods.declaration import Method, Privacy
from coordinator.collector import Return
from protocol.errors import Place
from protocol.plan import Plan
from protocol.solutions import Listing, Solutions

Outcome = Literal["satisfiable", "optimal", "unsatisfiable", "unknown"]

_VALUES_AT_ONCE = 1 << 18
"""Bits that are decoded together, so that a list of any length takes some megabytes."""


class BrokenPreference(NamedTuple):
    place: Place
    cost: int


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """docs/commands.md describes the fields that the JSON has too."""

    plan: Plan
    model: Model
    method: Method
    returns: Mapping[int, Return]
    """By agent: those of all, or at `boolmesh agent` its own."""
    status: Outcome
    certain: bool
    count: int | None
    cost: int | None
    solutions: Solutions | Listing | None
    """None where the run opens none."""
    width: int | None
    agreed: bool | None
    rounds: int
    bytes: int
    resent: int
    seconds: float
    simulated_seconds: float | None
    faulty: tuple[str, ...]
    decided_at: int | None
    privacy: Privacy
    private: Mapping[str, Value] = field(default_factory=dict)
    """Only at `boolmesh agent`: its private variables' values for the first solution."""
    broken: tuple[BrokenPreference, ...] | None = None
    """Only there, and where a best solution is listed: its preferences that the first breaks."""

    def chunks(self) -> Iterator[list[str]]:
        """The listed solutions as strings of 0 and 1, a few thousand at a time."""
        return iter(()) if self.solutions is None else as_strings(self.plan, self.solutions)

    def first(self, limit: int | None) -> Iterator[str]:
        """So many of them, or all."""
        return islice(chain.from_iterable(self.chunks()), limit)

    def values(self, limit: int | None = None) -> Iterator[dict[str, Value]]:
        """The same in the public names and their values."""
        solutions, variables = self.first(limit), self.plan.variables
        step = _VALUES_AT_ONCE // (1 + len(variables) + len(self.model.named))
        while some := list(islice(solutions, step)):
            yield from self.model.values(variables, some)


def as_strings(plan: Plan, solutions: Solutions | Listing) -> Iterator[list[str]]:
    width = len(plan.variables)
    for bits in solutions.rows(width, plan.listed):
        digits = (bits + ord("0")).tobytes().decode()
        yield [digits[row * width : (row + 1) * width] for row in range(len(bits))]
