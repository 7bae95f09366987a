"""What every reader of a graph returns, and the limits that hold while it reads."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from agent.equations.system import check_name
from protocol.errors import InputError, Place
from protocol.plan import AGENT_LIMITS, MAX_AGENTS, MAX_SIMULATED_AGENTS

MAX_LINKS = MAX_AGENTS**2
node_limit = ContextVar("node_limit", default=MAX_SIMULATED_AGENTS)
"""Of the graph that is being read. It depends on the run, and every reader stops there."""
MapLink = tuple[int, int, float, bool]
"""Its two ends, its weight, and whether it leads only from the first to the second."""
Arcs = dict[tuple[int, int], float]
"""The weight from each sender to each receiver."""
# The numbers that tell parallel links apart, and the Topology Zoo's descriptions.
_HARMLESS = re.compile(r"id|key|networkx_key|Link[A-Z]\w*")


@dataclass(frozen=True)
class Map:
    """A graph that fixes the number of agents. Its edges may repeat or be loops."""

    ids: list[str]
    labels: list[str]
    edges: list[tuple[int, int]]
    """Sweeps store a hash of these, so a file must keep giving them in the same order."""
    place: Place | None
    links: list[MapLink] = field(default_factory=list)
    """The edges as they were written. Without these, all are two-way and of weight 1."""
    unused: tuple[str, ...] = ()
    bad_weight: InputError | None = None
    """Of the first weight that is no finite number. It matters only where weights are used."""
    doubt: InputError | None = None
    """Why the table may mean another graph than this one, which is its reading as edges."""

    def arcs(self) -> tuple[Arcs, list[str]]:
        """The arcs, and a sentence on each kind of thing that they leave out."""
        links = self.links or [(a, b, 1.0, False) for a, b in self.edges]
        written = {(a, b) for a, b, _, _ in links}
        # A list that has every link both ways round spells out its arcs.
        spelled_out = all((b, a) in written for a, b in written)
        arcs: Arcs = {}
        loops, repeats = [], []
        for a, b, weight, one_way in links:
            if a == b:
                loops.append(a)
                continue
            ways = [(a, b)] if one_way or spelled_out else [(a, b), (b, a)]
            if any(way in arcs for way in ways):
                repeats.append((a, b))
            for way in ways:
                arcs.setdefault(way, weight)
        notes = [f"{what} is not used" for what in self.unused]
        if self.bad_weight:
            notes.append(f"{self.bad_weight.cause} to be used, and is {self.bad_weight.found!r}")
        if loops:
            notes.append(f"the self-loop at {self.labels[loops[0]]!r}{_more(loops)} is left out")
        if repeats:
            first, second = (self.labels[end] for end in repeats[0])
            notes.append(
                f"the link between {first!r} and {second!r}{_more(repeats)} is repeated; "
                "it counts once, with its first weight"
            )
        return arcs, notes


class AmbiguousTable(InputError):
    """The rows may be an edge list, or something else. The agents may yet tell which."""


def _more(items: list[Any]) -> str:
    return f" (and {len(items) - 1:,} more)" if items[1:] else ""


@contextlib.contextmanager
def limited_to(nodes: int) -> Iterator[None]:
    token = node_limit.set(nodes)
    try:
        yield
    finally:
        node_limit.reset(token)


def check_nodes(count: int, place: Place) -> None:
    if count > node_limit.get():
        cause = f"the graph's nodes make too many agents, and the limit is {AGENT_LIMITS}"
        raise InputError(cause, place)


def check_row(count: int, place: Place) -> None:
    """Whatever the run allows, since a table is told from a matrix by its first rows alone."""
    if count > MAX_AGENTS:
        cause = f"this row's nodes make too many agents, and the limit is {MAX_AGENTS:,} to a row"
        raise InputError(f"{cause}; a larger graph needs a line for each link", place)


def check_links(count: int, place: Place | None) -> None:
    if count > MAX_LINKS:
        cause = (
            f"there are over {MAX_LINKS:,} links, too many for the limit of {MAX_AGENTS:,} agents"
        )
        raise InputError(cause, place)


class Builder:
    """Collects a graph, and refuses it at the first node or link too many."""

    def __init__(self, place: Place) -> None:
        self.place = place
        self._index: dict[str, int] = {}
        self._labels: list[str] = []
        self._links: list[MapLink] = []
        self._unused: dict[str, None] = {}
        self._bad_weight: InputError | None = None
        self.doubt: InputError | None = None

    def node(self, id: str, label: object = "") -> int:
        if id not in self._index:
            check_nodes(len(self._index) + 1, self.place)
            self._index[id] = len(self._index)
            self._labels.append(" ".join(str(label).split()) or id)
        return self._index[id]

    def declare(self, nodes: Iterable[tuple[object, object]]) -> None:
        """Nodes with their labels, from a list that has each node once."""
        for id, label in nodes:
            if str(id) in self._index:
                raise InputError("two nodes have the same id", self.place, str(id))
            self.node(str(id), label)

    def link(
        self, a: str, b: str, weight: Any = None, one_way: bool = False, place: Place | None = None
    ) -> None:
        try:
            number = 1.0 if weight is None else float(weight)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            cause = f"the weight between {a[:40]!r} and {b[:40]!r} must be a finite number"
            error = InputError(cause, place or self.place, str(weight)[:40])
            self._bad_weight = self._bad_weight or error
            number = 1.0
        self._links.append((self.node(a), self.node(b), number, one_way))
        check_links(len(self._links), self.place)

    def weight_in(self, attributes: Mapping[Any, Any]) -> Any:
        """A link's weight, if it has one. Any other number might have been meant as one."""
        weight = None
        for key, value in attributes.items():
            if key == "weight" or (str(key).lower() == "weight" and "weight" not in attributes):
                weight = value
            elif isinstance(value, int | float) and not _HARMLESS.fullmatch(str(key)):
                self.skip(f"the links' attribute {str(key)[:40]!r}")
        return weight

    def skip(self, what: str) -> None:
        """Note a part of the input that is not used. A few such notes say enough."""
        if len(self._unused) < 10:
            self._unused[what] = None

    def build(self, regroup: bool = True) -> Map:
        """With `regroup`, the edges are in the order that an undirected NetworkX graph has."""
        if not self._index:
            raise InputError("the graph is empty", self.place)
        uses = Counter(self._labels)
        labels = [
            check_name(label if uses[label] == 1 else f"{label} ({id})", self.place)
            for id, label in zip(self._index, self._labels, strict=True)
        ]
        for label, count in Counter(labels).items():
            if count > 1:
                raise InputError("two nodes have the same label", self.place, label)
        edges = [(a, b) for a, b, _, _ in self._links]
        if regroup:
            pairs = Counter((a, b) if a < b else (b, a) for a, b in edges)
            edges = sorted(pairs.elements(), key=lambda pair: pair[0])
        ids, unused = list(self._index), tuple(self._unused)
        return Map(
            ids, labels, edges, self.place, self._links, unused, self._bad_weight, self.doubt
        )


def from_networkx(graph: Any, place: Place) -> Map:
    builder, one_way = Builder(place), graph.is_directed()
    builder.declare(graph.nodes(data="label", default=""))
    defaults = graph.graph.get("edge_default")
    default = builder.weight_in(defaults) if isinstance(defaults, dict) else None
    for a, b, attributes in graph.edges(data=True):
        weight = builder.weight_in(attributes)
        builder.link(str(a), str(b), default if weight is None else weight, one_way)
    return builder.build(regroup=False)
