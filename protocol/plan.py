"""The plan: everything public about a run. Every agent holds the same one, or the run stops."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from protocol import topology
from protocol.settings import MethodSettings, Positive, ProbeSettings

S = TypeVar("S", bound=MethodSettings)
SettingsOf = Callable[[str], type[MethodSettings] | None]
"""The record of the method that has this name, if there is such a method."""

MAX_VARIABLES = 10_000
"""Keeps the names and scopes of a plan within one greeting."""
TABLE_VARIABLES = 32
"""The most variables of one truth table, which then has 512 MiB."""
MAX_AGENTS = 1024
"""With a process each. It is the largest run that has been measured."""
MAX_SIMULATED_AGENTS = 16_384
"""Of a user's own method under the virtual clock, where an agent costs no process."""
AGENT_LIMITS = (
    f"{MAX_AGENTS:,}, or {MAX_SIMULATED_AGENTS:,} for your own method with --clock virtual"
)
COORDINATOR = -1
"""The coordinator's index, where agents have theirs."""

DEFAULT_LISTED = 1000
"""Solutions that are listed unasked. There can be billions."""
START_UP_PER_AGENT = 0.25
"""Seconds. Many times what starting one takes, since all start at once on a few cores."""

Timing = Literal["rounds", "gossip", "tree"]
Clock = Literal["real", "virtual"]
Count = Annotated[int, Meta(ge=0, le=2**62)]
Amount = Annotated[float, Meta(ge=0, le=1e9)]
Probability = Annotated[float, Meta(ge=0, lt=1)]


class Conditions(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Simulated conditions of a link, the same in both directions."""

    delay: Amount = 0.0
    jitter: Amount = 0.0
    loss: Probability = 0.0
    bandwidth: Positive | None = None
    outages: tuple[tuple[Amount, Amount], ...] = ()


class Simulation(Struct, frozen=True, dict=True, forbid_unknown_fields=True, omit_defaults=True):
    """Simulated trouble, by agent index. Times are seconds since an agent's start."""

    everywhere: Conditions = Conditions()
    links: tuple[tuple[int, int, Conditions], ...] = ()
    slow: tuple[tuple[int, Positive], ...] = ()
    crashes: tuple[tuple[int, Amount], ...] = ()

    def between(self, a: int, b: int) -> Conditions:
        return self._by_ends.get(frozenset((a, b)), self.everywhere)

    @cached_property
    def _by_ends(self) -> dict[frozenset[int], Conditions]:
        return {frozenset((a, b)): conditions for a, b, conditions in reversed(self.links)}


class Plan(
    Struct, frozen=True, kw_only=True, dict=True, forbid_unknown_fields=True, omit_defaults=True
):
    """Agents are known by their index in `agents`."""

    run: str
    method: str
    variables: Annotated[tuple[str, ...], Meta(max_length=MAX_VARIABLES)]
    agents: Annotated[tuple[str, ...], Meta(min_length=1, max_length=MAX_SIMULATED_AGENTS)]
    edges: tuple[tuple[int, int], ...]
    diameter: Count
    """For a user's own method under the virtual clock, which never uses it, only an upper bound."""
    timing: Timing = "rounds"
    settings: MethodSettings = MethodSettings()
    """The method's own record. In files and greetings its fields stand among the others."""
    public: str = ""
    """The `var`, `let` and `public` lines. `variables` has the bits of their choices."""
    seed: int | None = None
    max_solutions: Count | None = None
    """None unless the user asked."""
    silence: Positive = 30.0
    simulation: Simulation = Simulation()
    clock: Clock = "real"

    def __post_init__(self) -> None:
        """What holds for every method. Plans come from files and from peers too."""
        indices = range(len(self.agents))
        if len(self.agents) > MAX_AGENTS and self.clock == "real":
            raise ValueError(f"there are more than {MAX_AGENTS:,} agents")
        if len(set(self.agents)) < len(self.agents):
            raise ValueError("two agents have the same name")
        if len(set(self.variables)) < len(self.variables):
            raise ValueError("two variables have the same name")
        if len(set(self.edges)) < len(self.edges) or not all(
            a in indices and b in indices and a < b for a, b in self.edges
        ):
            raise ValueError("each edge must stand once, as two agents' indices in ascending order")
        if len(topology.parents(self.graph, 0)) < len(self.agents):
            raise ValueError("the graph is not connected")

    def settings_as(self, kind: type[S]) -> S:
        """The method's record, for code that serves only methods with this kind of record."""
        assert isinstance(self.settings, kind)
        return self.settings

    def flat(self) -> dict[str, Any]:
        """The plan as files and greetings have it."""
        fields: dict[str, Any] = msgspec.to_builtins(self)
        settings = fields.pop("settings", {})
        return fields | dict(settings)

    @property
    def title(self) -> str:
        """What people call the method."""
        return self.settings.title or self.method

    @cached_property
    def graph(self) -> tuple[tuple[int, ...], ...]:
        return topology.adjacency(len(self.agents), self.edges)

    @property
    def size(self) -> int:
        """d, the number of assignments."""
        return 1 << len(self.variables)

    @property
    def listed(self) -> int:
        """The most solutions that are listed, or 0 for all."""
        return DEFAULT_LISTED if self.max_solutions is None else self.max_solutions

    @property
    def start_up(self) -> float:
        """Seconds within which the agents of a local cluster must all have appeared."""
        return self.silence + START_UP_PER_AGENT * len(self.agents)

    def in_tree(self, index: int) -> tuple[int | None, list[int]]:
        """An agent's parent, unless it is the root, and its children."""
        children = [peer for peer in self.graph[index] if self._parents[peer] == index]
        parent = self._parents[index]
        return (None if parent == index else parent), children

    def masked(self, index: int) -> list[int]:
        """The neighbours with which an agent shares a mask."""
        if self.timing != "tree":
            return list(self.graph[index])
        parent, children = self.in_tree(index)
        return [peer for peer in self.graph[index] if peer == parent or peer in children]

    @cached_property
    def _parents(self) -> dict[int, int]:
        return topology.parents(self.graph, self.settings_as(ProbeSettings).root)

    def name(self, index: int) -> str:
        return "the coordinator" if index == COORDINATOR else self.agents[index]


def parse_plan(flat: object, settings_of: SettingsOf) -> Plan:
    """The inverse of `Plan.flat`. Raises msgspec.ValidationError."""
    fields = msgspec.convert(flat, dict[str, Any])
    common = [key for key in Plan.__struct_fields__ if key in fields and key != "settings"]
    plan = msgspec.convert({key: fields.pop(key) for key in common}, Plan)
    kind = settings_of(plan.method)
    if kind is None:
        raise msgspec.ValidationError(f"unknown method {plan.method!r}")
    if foreign := sorted(fields.keys() - set(kind.__struct_fields__)):
        raise msgspec.ValidationError(f"it sets {foreign[0]!r}, which {plan.method} does not use")
    return msgspec.structs.replace(plan, settings=msgspec.convert(fields, kind))
