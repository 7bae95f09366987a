"""Placing agents on the nodes of a graph, or of several that are taken in turn."""

import re
from collections.abc import Sequence, Set

from boolmesh.inputs import graphs
from boolmesh.inputs.graphs.maps import Map, check_links, check_nodes
from protocol import topology
from protocol.errors import InputError, Place

Wiring = tuple[tuple[int, int, float], ...]
"""A graph's sorted arcs: sender, receiver and weight. An undirected link is two arcs."""
GraphSeries = Sequence[str | Map]


def nodes(turns: GraphSeries) -> Map | None:
    """The nodes of all the maps, among which one label is one node."""
    maps = [graph for graph in turns if isinstance(graph, Map)]
    if not maps[1:]:
        return maps[0] if maps else None
    ids: dict[str, str] = {}
    for graph in maps:
        for label, id in zip(graph.labels, graph.ids, strict=True):
            ids.setdefault(label, id)
    check_nodes(len(ids), place := Place("the graphs"))
    distinct = len(set(ids.values())) == len(ids)
    return Map(list(ids.values() if distinct else ids), list(ids), [], place)


def check_names(owners: Sequence[str | None], graph: Map) -> None:
    """A graph names all the agents that have names, or none, and then has room for all."""
    named = [owner for owner in owners if owner is not None]
    known = max(set(graph.labels), set(graph.ids), key=lambda n: len(n.intersection(named)))
    if known.isdisjoint(named) or _only_counts(known, set(named)):
        return
    found = next(name for name in named if name in known)
    if lacking := [name for name in named if name not in known]:
        more = f" and {len(lacking) - 1:,} more" if lacking[1:] else ""
        cause = f"the graph names the agent {found!r}, but has no node for {lacking[0]!r}{more}"
        raise InputError(cause, graph.place)
    if len(known) < len(owners):
        cause = (
            f"the graph names the agent {found!r}, but has too few nodes for those without names"
        )
        raise InputError(cause, graph.place)


def _only_counts(nodes: Set[str], names: Set[str]) -> bool:
    """Whether the nodes are just numbered, and in another way than the agents: 0, 1, 2 for 1, 2, 3.

    Numbers after a word, as in GraphML's n0, n1, n2, must be the agents' own but for one.
    """

    def shifted(name: str, by: int) -> str:
        return re.sub("[0-9]+$", lambda number: str(int(number[0]) + by), name)

    if nodes <= names or names <= nodes:
        return False
    return all(node.isdecimal() for node in nodes) or any(
        {shifted(name, by) for name in names} == nodes for by in (1, -1)
    )


def check_readings(turns: GraphSeries, agents: int | None, uses_weights: bool) -> list[str]:
    """Refuse a graph that may be misread. `agents` is how many the input has, if it says.

    A table that may be an edge list is one if that gives a node for each agent, with a note.
    """
    notes = []
    for graph in (graph for graph in turns if isinstance(graph, Map)):
        if graph.doubt:
            if len(graph.labels) != agents or agents == 1:
                raise graph.doubt
            notes.append(
                f"{graph.place}: it is read as an edge list, which has a node for each agent, "
                f"though {graph.doubt.cause}"
            )
        if graph.bad_weight and uses_weights:
            raise graph.bad_weight
    return notes


def place_agents(
    owners: Sequence[str | None], graph: Map | None, notes: list[str], parties: bool
) -> tuple[list[str], dict[str, int]]:
    """The agents' names, and the agent at each label: by name, or else in order.

    Names that are not of `parties`, such as genes', may match a few nodes by chance.
    """
    if graph is None:
        return _names(owners, []), {}
    named = {owner for owner in owners if owner is not None}
    matching = max(named & set(graph.labels), named & set(graph.ids), key=len)
    if parties or 2 * len(matching) >= len(named):
        check_names(owners, graph)
    if matching and matching != named:
        notes.append(
            f"the graph has a node {min(matching)!r} but no node {min(named - matching)!r}, "
            "so the agents take the nodes in order"
        )
    for keys in (graph.labels, graph.ids):
        if named and named <= set(keys):
            spare = (key for key in keys if key not in named)
            names = [next(spare) if owner is None else owner for owner in owners]
            index = {name: position for position, name in enumerate(names)}
            return names, dict(zip(graph.labels, (index[key] for key in keys), strict=True))
    folded = {name.casefold() for name in named}
    if near := [n for n in graph.labels if n.casefold() in folded and n not in named]:
        notes.append(
            f"the node {near[0]!r} differs from an agent's name in letter case, "
            "so the agents take the nodes in order"
        )
    return _names(owners, graph.labels), {label: i for i, label in enumerate(graph.labels)}


def wire(
    turns: GraphSeries,
    names: Sequence[str],
    agent_at: dict[str, int],
    seed: int | None,
    notes: list[str],
) -> tuple[tuple[tuple[int, int], ...], tuple[Wiring, ...]]:
    """The links that any of the graphs has, and the wirings if those say more."""
    all_arcs = []
    total = 0
    place = None
    for turn, graph in enumerate(turns):
        if isinstance(graph, Map):
            own, left_out = graph.arcs()
            place = graph.place
            notes += (f"{place or 'the graph'}: {note}" for note in left_out)
            agent = [agent_at[label] for label in graph.labels]
            arcs = {(agent[a], agent[b]): weight for (a, b), weight in own.items()}
        else:
            pairs = graphs.named(graph, len(names), None if seed is None else seed + turn)
            arcs = {arc: 1.0 for a, b in pairs if a != b for arc in ((a, b), (b, a))}
        all_arcs.append(arcs)
        check_links(total := total + len(arcs), None)
    edges = sorted({(a, b) if a < b else (b, a) for arcs in all_arcs for a, b in arcs})
    reachable = topology.parents(topology.adjacency(len(names), edges), 0)
    for index, name in enumerate(names):
        if index not in reachable:
            subject = "even together, the graphs are" if turns[1:] else "the graph is"
            cause = f"{subject} not connected: no path leads from {names[0]!r} to {name!r}"
            raise InputError(cause, None if turns[1:] else place)
    # One graph whose links all go both ways at weight 1 is no more than its edges.
    if not turns[1:] and total == 2 * len(edges) and set(all_arcs[0].values()) <= {1.0}:
        return tuple(edges), ()
    wirings = (sorted((a, b, weight) for (a, b), weight in arcs.items()) for arcs in all_arcs)
    return tuple(edges), tuple(map(tuple, wirings))


def _names(owners: Sequence[str | None], labels: Sequence[str]) -> list[str]:
    """An agent without a name gets its node's label, or else its number."""
    names = []
    taken = set(owners)
    for index, name in enumerate(owners):
        if name is None:
            name = labels[index] if labels else f"agent{index + 1}"
            while name in taken:
                name += "'"
            taken.add(name)
        names.append(name)
    return names
