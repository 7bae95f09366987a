"""Dealing equations to the agents of a graph."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from agent.equations.model import NO_MODEL, Model
from agent.job import PartyInput
from boolmesh.inputs import graphs, placement
from boolmesh.inputs.graphs.maps import limited_to
from boolmesh.inputs.options import Options, own_code
from protocol.errors import InputError, Place
from protocol.plan import AGENT_LIMITS, MAX_AGENTS, MAX_SIMULATED_AGENTS
from protocol.stored.network import Contact

log = logging.getLogger("boolmesh")

OwnedInputs = list[tuple[str | None, PartyInput]]
"""Each with its owner's name, if it has one."""
DEFAULT_AGENTS = 8
"""The most agents that a file without owners gets unasked."""


@dataclass(frozen=True)
class Extras:
    """What only a TOML file can say, by agent name."""

    links: list[tuple[str, str, dict[str, object], Place]] = field(default_factory=list)
    slow: dict[str, float] = field(default_factory=dict)
    crashes: dict[str, float] = field(default_factory=dict)
    contacts: dict[str, Contact] = field(default_factory=dict)
    coordinator: Contact | None = None
    without_equation: dict[str, Place] = field(default_factory=dict)

    def require_equations(self) -> None:
        if self.without_equation:
            name, place = next(iter(self.without_equation.items()))
            raise InputError(f"agent {name!r} needs either 'equation' or 'file'", place)


@dataclass(frozen=True)
class Draft:
    """An input as it was read."""

    variables: tuple[str, ...]
    party_inputs: OwnedInputs
    owned: bool
    """Whether each input is an agent unless the user says otherwise."""
    options: Options = field(default_factory=lambda: Options())
    extras: Extras = field(default_factory=Extras)
    model: Model = NO_MODEL


@dataclass(frozen=True)
class Problem:
    variables: tuple[str, ...]
    party_inputs: dict[str, PartyInput]
    edges: tuple[tuple[int, int], ...]
    options: Options
    extras: Extras
    wirings: tuple[placement.Wiring, ...] = ()
    """One for each graph in turn; none where `edges`, their undirected union, says it all."""
    model: Model = NO_MODEL


def deal(draft: Draft, *, quiet: bool = False) -> Problem:
    """`quiet` keeps back the warnings, for a deal that is not the user's own."""
    options = draft.options
    party_inputs = _by_owner(draft.party_inputs)
    simulated = own_code(options) and options.get("clock") == "virtual"
    limit = MAX_SIMULATED_AGENTS if simulated else MAX_AGENTS
    with limited_to(limit):
        turns = graphs.in_turn(options.get("graph", "ring"))
        nodes = placement.nodes(turns)
    agents = options.get("agents", len(party_inputs) if draft.owned else None)
    notes = placement.check_readings(turns, agents, uses_weights=own_code(options) is not None)
    count = _agent_count(draft, party_inputs, nodes, limit)

    owners = [name for name, _ in party_inputs]
    placed = owners + [None] * (count - len(owners))
    if count < len(party_inputs):
        if nodes and draft.owned:
            placement.check_names(owners, nodes)
        _check_apart(party_inputs, draft.extras, count, nodes)
        # An agent that holds several owners' equations has the name of none.
        placed = [None] * count
    names, agent_at = placement.place_agents(placed, nodes, notes, draft.owned)
    edges, wirings = placement.wire(turns, names, agent_at, options.get("seed"), notes)
    if count < len(party_inputs) and draft.owned and (nodes or any(owners)):
        notes.append(_sharing(owners, names, "the graph has" if nodes else "--agents leaves"))
    for note in () if quiet else notes:
        log.warning("%s", note)
    dealt = {
        name: PartyInput.merged(h for _, h in party_inputs[index::count])
        for index, name in enumerate(names)
    }
    return Problem(draft.variables, dealt, edges, options, draft.extras, wirings, draft.model)


def _agent_count(
    draft: Draft, party_inputs: OwnedInputs, nodes: graphs.Map | None, limit: int
) -> int:
    """What the graph has, or else what was asked for, or else what the input suggests."""
    natural = len(party_inputs) if draft.owned else min(len(party_inputs), DEFAULT_AGENTS)
    asked = draft.options.get("agents")
    count = len(nodes.labels) if nodes else asked or max(natural, 1)
    if asked not in (None, count):
        raise InputError(f"the graph has {count} nodes, but {asked} agents were asked for")
    if count > limit:
        cause = f"that makes {count:,} agents, and the limit is {AGENT_LIMITS}"
        if len(party_inputs) <= limit or _secretive(party_inputs, draft.extras) is None:
            cause += "; use --agents"
        raise InputError(cause)
    return count


def _by_owner(
    party_inputs: OwnedInputs,
) -> OwnedInputs:
    """All inputs of one name as one. Each without a name stays by itself."""
    groups: dict[str | int, list[PartyInput]] = {}
    for index, (name, held) in enumerate(party_inputs):
        groups.setdefault(index if name is None else name, []).append(held)
    return [
        (key if isinstance(key, str) else None, PartyInput.merged(group) if group[1:] else group[0])
        for key, group in groups.items()
    ]


def _secretive(party_inputs: OwnedInputs, extras: Extras) -> str | None:
    """The first agent whose equation the config does not show, and which so stays with it."""
    names = (name for name, held in party_inputs if held.files or name in extras.without_equation)
    return next(names, None)


def _check_apart(
    party_inputs: OwnedInputs, extras: Extras, count: int, nodes: graphs.Map | None
) -> None:
    if name := _secretive(party_inputs, extras):
        limit = f"the graph has only {count} nodes" if nodes else f"--agents is {count}"
        raise InputError(
            f"{limit}, but there are {len(party_inputs)} agents, and they cannot share processes: "
            f"{name!r} keeps its equation in a file of its own",
            nodes.place if nodes else None,
        )


def _sharing(owners: Sequence[str | None], names: Sequence[str], cause: str) -> str:
    """Who shares a process with whom."""
    called = [owner or f"equation {number}" for number, owner in enumerate(owners, 1)]
    groups = [
        f"{_some(called[index :: len(names)], ', ')} in {name}"
        for index, name in enumerate(names[: len(owners) - len(names)])
    ]
    return (
        f"{cause} room for {len(names)} of {len(owners)} agents, so these share a process, "
        f"which sees all their equations: {_some(groups, '; ')}"
    )


def _some(items: Sequence[str], separator: str, most: int = 12) -> str:
    more = f" and {len(items) - most:,} more" if items[most:] else ""
    return separator.join(items[:most]) + more
