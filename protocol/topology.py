"""Paths in the public graph. Ties go to the lowest index, so every agent finds the same ones."""

from collections.abc import Iterable, Sequence

Adjacency = Sequence[Sequence[int]]


def adjacency(size: int, edges: Iterable[tuple[int, int]]) -> tuple[tuple[int, ...], ...]:
    """Each node's neighbours, in ascending order."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for a, b in edges:
        neighbours[a].append(b)
        neighbours[b].append(a)
    return tuple(tuple(sorted(row)) for row in neighbours)


def parents(graph: Adjacency, root: int) -> dict[int, int]:
    """A breadth-first tree: each reachable node's next hop to `root`, which is its own.

    The nodes come in the order of their distance.
    """
    towards = {root: root}
    frontier = [root]
    for node in frontier:
        if len(towards) == len(graph):
            break
        for neighbour in graph[node]:
            if neighbour not in towards:
                towards[neighbour] = node
                frontier.append(neighbour)
    return towards


def distances(graph: Adjacency, root: int) -> dict[int, int]:
    """The number of hops from each reachable node to `root`."""
    hops: dict[int, int] = {}
    for node, parent in parents(graph, root).items():
        hops[node] = 0 if node == root else hops[parent] + 1
    return hops


def diameter(graph: Adjacency) -> int:
    """The most hops between two nodes of a connected graph."""
    return max(max(distances(graph, node).values()) for node in range(len(graph)))


def centre(graph: Adjacency) -> int:
    """The node of a connected graph whose farthest node is nearest."""
    return min(range(len(graph)), key=lambda node: max(distances(graph, node).values()))
