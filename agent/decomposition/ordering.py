"""Orders of variable elimination: minimum fill-in, along chains, a sweep, and nested dissection.

Two variables are tied if a scope has both. Eliminating a variable ties all its neighbours, and the
ties that this adds are its fill-in. NetworkX has the rule of minimum fill-in too, but it counts
every variable's fill anew at each step and cannot give up, which takes minutes on thousands.
"""

import heapq
import math
import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from agent.decomposition.tree import Tree, bags_of
from protocol import topology
from protocol.settings import Scope

MAX_BAG = 64
"""Variables of a bag from which on the search gives up, even though public rules may leave few
rows. It goes further only where that costs little."""
TRIES = 16
"""Orders by minimum fill-in. Each variable less in the widest bag halves the work, and so many
tries take a tenth of a second on a few hundred variables."""
EFFORT = 200_000
"""Ties that may be added in further tries, or to learn the width of a system that is too wide.
So many take about a second."""
SLACK = 1.5
"""In further tries each variable's fill counts up to so many times, which varies the order."""
SMOOTHING = 200
"""Steps of `sweep`. They even out what lies within about √200 scopes of each other."""


class Attempt(NamedTuple):
    entries: int
    """Of all bags, if every assignment were a row."""
    order: list[int] | None
    """None where the search gave up."""
    widest: list[int]
    """The largest bag that was met."""
    effort: int


def minimum_fill(sizes: Sequence[int], scopes: Sequence[Scope], limit: int) -> Iterator[Attempt]:
    """The plain order, and then a few that vary it. It gives up on bags far above `limit`."""
    count, widest = len(sizes), max([[], *map(list, scopes)], key=len)
    # The ties of so long a scope would alone take long to list.
    if len(widest) > 4 * limit:
        yield Attempt(0, None, widest, 0)
        return
    ties: list[set[int]] = [set() for _ in range(count)]
    for scope in scopes:
        for variable in scope:
            ties[variable].update(scope)
    for variable, neighbours in enumerate(ties):
        neighbours.discard(variable)
    # A graph with bags of w variables has under w·count ties, and each stands here twice. A small
    # graph is searched all the same, to tell the user its width.
    if sum(map(len, ties)) > 2 * limit * count and count > 10 * limit:
        yield Attempt(0, None, heapq.nlargest(limit + 1, range(count), lambda v: len(ties[v])), 0)
        return
    yield (plain := _eliminate(ties, sizes, limit, 0))
    if plain.order is not None:
        for seed in range(1, min(TRIES, EFFORT // (plain.effort + count + 1))):
            yield _eliminate(ties, sizes, limit, seed)


def along_chains(
    sizes: Sequence[int], scopes: Sequence[Scope], derived: Mapping[int, Scope], plain: list[int]
) -> Attempt:
    """Term by term through the long sums and rules, from the last, as in the knapsack recursion.

    A bag then has one partial sum of each chain, and one bit more for each rule that ties an
    earlier term to a later one. Minimum fill-in would follow such a rule, and join two partial sums
    of one chain. Variables that are in no chain go first, in the `plain` order.
    """
    # A term is numbered when a chain first reads it. A helper comes just after its last term.
    rank: dict[int, tuple[int, int]] = {}
    for variable, arguments in derived.items():
        for argument in arguments:
            rank.setdefault(argument, (len(rank), 0))
        rank[variable] = max((rank[argument][0] for argument in arguments), default=0), len(rank)
    order = [v for v in plain if v not in rank] + sorted(rank, key=rank.__getitem__, reverse=True)
    entries = 0
    for bag in bags_of(order, scopes):
        if len(bag) > MAX_BAG:
            return Attempt(entries, None, [], 0)
        entries += math.prod(sizes[order[place]] for place in bag)
    return Attempt(entries, order, [], 0)


def sweep(count: int, scopes: Sequence[Scope]) -> list[int]:
    """From one end of the system to the other, as through the days of a rota.

    Minimum fill-in starts everywhere at once, and does badly on such grids. Here the variables are
    sorted by the Fiedler vector: the slowest mode of repeatedly giving each variable the mean
    position of its scopes. It starts from the distances to a far end.
    """
    members = np.array([variable for scope in scopes for variable in scope], np.intp)
    scope_of = np.arange(len(scopes)).repeat([len(scope) for scope in scopes])
    pairs = ((v, count + int(scope)) for v, scope in zip(members.tolist(), scope_of, strict=True))
    graph = topology.adjacency(count + len(scopes), pairs)
    positions, component = np.zeros(count), np.full(count, -1)
    for start in range(count):
        if component[start] < 0:
            far_end = [*topology.distances(graph, start)][-1]
            for node, distance in topology.distances(graph, far_end).items():
                if node < count:
                    positions[node], component[node] = distance, start
    lengths, degrees = np.bincount(scope_of).clip(1), np.bincount(members, minlength=count).clip(1)
    for _ in range(SMOOTHING):
        centres = np.bincount(scope_of, positions[members]) / lengths
        positions = np.bincount(members, centres[scope_of], count) / degrees
    return list(map(int, np.lexsort([positions, component])))


def dissected(tree: Tree, sizes: Sequence[int], heaviest: int) -> list[int]:
    """An order with the same ties, in which long paths of the tree become balanced trees.

    The tree is split into paths, each of which goes on into the tallest child. A path's separators
    of at most `heaviest` entries are counted from its foot. Then the 1st, 3rd, 5th, … are
    eliminated, then the 2nd, 6th, 10th, …, and so on, as in nested dissection. A path of n bags
    thus gets a height of about log₂ n, and bags of up to three separators.
    """
    bags, root = tree.bags, tree.root
    tallest = [max(bag.children, key=lambda c: bags[c].height, default=None) for bag in bags]
    top = list(range(root + 1))
    for place in reversed(range(root)):
        if bags[place].parent != root and tallest[bags[place].parent] == place:
            top[place] = top[bags[place].parent]
    cuts, stages = Counter[int](), [0] * root
    for place, bag in enumerate(bags[:root]):
        if math.prod(sizes[tree.order[p]] for p in bag.separator) <= heaviest:
            cuts[top[place]] += 1
            # One more than the number of times that 2 divides the cut's number.
            stage = (cuts[top[place]] & -cuts[top[place]]).bit_length()
            for other in bag.separator:
                if top[other] == top[place]:
                    stages[other] = max(stages[other], stage)
    # A path ends below the one that it branches from, so it is eliminated first.
    places = sorted(range(root), key=lambda place: (bags[top[place]].height, stages[place], place))
    return [tree.order[place] for place in places]


def _eliminate(graph: list[set[int]], sizes: Sequence[int], limit: int, seed: int) -> Attempt:
    ties = [set(neighbours) for neighbours in graph]
    luck = random.Random(seed)
    # A variable's fill is the number of pairs of its neighbours that are not tied.
    fill = [sum(len(own) - 1 - len(own & ties[other]) for other in own) // 2 for own in ties]
    heights = [0] * len(ties)
    slack = [luck.uniform(1, SLACK) if seed else 1 for _ in ties]

    def key(variable: int) -> tuple[float, int, int, int]:
        # Among equals the lowest goes first, since the tree's height is its number of rounds.
        return fill[variable] * slack[variable], heights[variable], len(ties[variable]), variable

    keys = {variable: key(variable) for variable in range(len(ties))}
    queue = sorted(keys.values())
    order: list[int] = []
    widest: list[int] = []
    entries = effort = wasted = 0
    while keys:
        entry = heapq.heappop(queue)
        # The queue keeps entries whose variable has a newer key, or is gone.
        if keys.get(variable := entry[-1]) != entry:
            continue
        del keys[variable]
        order.append(variable)
        neighbours = ties[variable]
        entries += sizes[variable] * math.prod(sizes[other] for other in neighbours)
        widest = max(widest, [variable, *neighbours], key=len)
        effort += fill[variable]
        if len(widest) > limit:
            wasted += fill[variable] + len(neighbours)
        if wasted > EFFORT:
            return Attempt(entries, None, widest, effort)
        changed = _tie_up(ties, fill, neighbours) if fill[variable] else set()
        for other in neighbours:
            # It loses the untied pairs of `variable` with its neighbours outside the bag.
            fill[other] -= len(ties[other]) - len(neighbours)
            ties[other].remove(variable)
            heights[other] = max(heights[other], heights[variable] + 1)
        for other in (changed | neighbours) - {variable}:
            keys[other] = key(other)
            heapq.heappush(queue, keys[other])
    return Attempt(entries, order, widest, effort)


def _tie_up(ties: list[set[int]], fill: list[int], group: set[int]) -> set[int]:
    """Tie each two of the group, keep `fill` right, and return whose fill fell."""
    changed: set[int] = set()
    for a, b in combinations(group, 2):
        if b not in ties[a]:
            # For common neighbours the pair is now tied. For a, the new neighbour b makes an
            # untied pair with each neighbour that is not common, and likewise for b.
            common = ties[a] & ties[b]
            changed |= common
            for other in common:
                fill[other] -= 1
            for one, another in ((a, b), (b, a)):
                fill[one] += len(ties[one]) - len(common)
                ties[one].add(another)
    return changed
