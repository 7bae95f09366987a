"""An order of the variables that keeps the bags small: minimum fill-in.

Two variables are tied if a scope has both. Eliminating a variable ties all its neighbours, so the
one that adds the fewest ties goes next. NetworkX has this rule too, but it counts every variable's
fill anew at each step and cannot give up, which takes minutes on thousands of variables.
"""

import heapq
import random
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from protocol.settings import Scope

TRIES = 16
CHEAP = 1 << 22
"""Entries of all bags below which another try would cost more than it can save."""
EFFORT = 200_000
"""Ties that may be added in further tries, or to learn the width of a system that is too wide."""


class Attempt(NamedTuple):
    entries: int
    order: list[int] | None
    """None where the search gave up."""
    widest: list[int]
    """The largest bag that was met."""
    effort: int


def search(count: int, scopes: Sequence[Scope], limit: int) -> Attempt:
    """The best of a few tries, which break ties differently."""
    widest = max([[], *map(list, scopes)], key=len)
    if len(widest) > 4 * limit:
        return Attempt(0, None, widest, 0)
    ties: list[set[int]] = [set() for _ in range(count)]
    for scope in scopes:
        for variable in scope:
            ties[variable].update(scope)
    for variable, neighbours in enumerate(ties):
        neighbours.discard(variable)
    # No graph of width w has w ties a variable.
    if sum(map(len, ties)) > 2 * limit * count and count > 10 * limit:
        return Attempt(0, None, heapq.nlargest(limit + 1, range(count), lambda v: len(ties[v])), 0)
    best = _eliminate(ties, limit, 0)
    for seed in range(1, min(TRIES, EFFORT // (best.effort + count + 1))):
        if best.order is None or best.entries < CHEAP:
            break
        attempt = _eliminate(ties, limit, seed)
        if attempt.order and attempt.entries < best.entries:
            best = attempt
    return best


def _eliminate(graph: list[set[int]], limit: int, seed: int) -> Attempt:
    ties, luck = [set(neighbours) for neighbours in graph], random.Random(seed)
    fill = [sum(len(own) - 1 - len(own & ties[other]) for other in own) // 2 for own in ties]
    heights, slack = [0] * len(ties), [luck.uniform(1, 1.5) if seed else 1 for _ in ties]

    def key(variable: int) -> tuple[float, int, int, int]:
        # Among equals the lowest goes first, since the tree's height is its number of rounds.
        return fill[variable] * slack[variable], heights[variable], len(ties[variable]), variable

    keys = {variable: key(variable) for variable in range(len(ties))}
    queue, order, widest, entries, effort, wasted = sorted(keys.values()), [], list[int](), 0, 0, 0
    while keys:
        entry = heapq.heappop(queue)
        if keys.get(variable := entry[-1]) != entry:
            continue
        del keys[variable]
        order.append(variable)
        neighbours = ties[variable]
        entries += 2 << len(neighbours)
        widest = max(widest, [variable, *neighbours], key=len)
        effort += fill[variable]
        wasted += (fill[variable] + len(neighbours)) * (len(widest) > limit)
        if wasted > EFFORT:
            return Attempt(entries, None, widest, effort)
        changed = _tie_up(ties, fill, neighbours) if fill[variable] else set()
        for other in neighbours:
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
            common = ties[a] & ties[b]
            changed |= common
            for other in common:
                fill[other] -= 1
            for one, another in ((a, b), (b, a)):
                fill[one] += len(ties[one]) - len(common)
                ties[one].add(another)
    return changed
