"""The graphs that have a name, at any size."""

import itertools
import math
from collections.abc import Callable, Iterable

from boolmesh.inputs.graphs.maps import MAX_LINKS

Edges = Iterable[tuple[int, int]]


def _grid(size: int, _: int | None) -> Edges:
    """The squarest full grid, or for a prime size one with a short last row."""
    rows = max(r for r in range(1, math.isqrt(size) + 1) if size % r == 0)
    width = size // rows if rows > 1 else math.isqrt(size - 1) + 1
    across = ((i, i + 1) for i in range(size - 1) if (i + 1) % width)
    return itertools.chain(across, ((i, i + width) for i in range(size - width)))


DEGREE = 4
"""Of a random graph: few links, and yet nearly always connected, with a logarithmic diameter."""
LINK_CHANCE = 0.6
"""For so few nodes that the only graph of that degree is the complete one, or there is none."""


def _random(size: int, seed: int | None) -> Edges:
    """Connected, with every degree 4, or as near as a few nodes allow."""
    import random

    import networkx as nx

    source = random.Random(seed)
    while True:
        if size > DEGREE + 1:
            graph = nx.random_regular_graph(DEGREE, size, source)
        else:
            graph = nx.gnp_random_graph(size, LINK_CHANCE, source)
        if nx.is_connected(graph):
            return list(graph.edges)


# Importing NetworkX takes as long as the rest of a small run, so the plain shapes do without it.
NAMED: dict[str, Callable[[int, int | None], Edges]] = {
    "ring": lambda size, _: ((i, (i + 1) % size) for i in range(size)),
    "path": lambda size, _: itertools.pairwise(range(size)),
    "star": lambda size, _: ((0, i) for i in range(1, size)),
    "complete": lambda size, _: itertools.combinations(range(size), 2),
    "grid": _grid,
    "hypercube": lambda size, _: (
        (i ^ 1 << bit, i) for i in range(size) for bit in range(i.bit_length()) if i >> bit & 1
    ),
    "random": _random,
}
UNKNOWN = f"the graph is no file and none of {', '.join(NAMED)}"


def named(name: str, size: int, seed: int | None) -> list[tuple[int, int]]:
    """A graph of too many links is cut just past the limit, at which the caller refuses it."""
    return list(itertools.islice(NAMED[name](size, seed), MAX_LINKS // 2 + 1))
