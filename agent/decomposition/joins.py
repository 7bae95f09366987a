"""Relational algebra on public tables, and the upward pass that tells each bag what lies below it.

A table is a column of values for each of its variables, which are known by their places.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from agent.decomposition.layouts import Indices, compact, ranges
from agent.decomposition.relations import Relation
from agent.decomposition.tree import Places, Tree

Columns = dict[int, Indices]

KEY_BITS = 62
DENSE = 1 << 22
"""Entries up to which a relation is looked up in a table of all combinations."""
FULL = 3
"""Relations that a table had no room for, after which it is offered no new variable. Otherwise a
group of n features that exclude each other in pairs would take some n³ attempts to join."""


class Algebra:
    """`sizes` has the number of values at each place."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = sizes

    def product(self, places: Sequence[int]) -> int:
        return math.prod(self.sizes[place] for place in places)

    def keys(self, columns: Columns, places: Sequence[int], rows: int) -> Indices:
        """The values as the digits of one number, from the highest. Narrow types are quicker."""
        bound = self.product(places)
        keys = np.zeros(rows, np.min_scalar_type(bound) if bound < 1 << 32 else np.int64)
        for place in places:
            keys *= self.sizes[place]
            keys += columns[place].astype(keys.dtype, copy=False)
        return keys

    def digits(self, keys: Indices, places: Places) -> Columns:
        """The inverse of `keys`."""
        columns = {}
        for place in reversed(places):
            keys, values = np.divmod(keys, self.sizes[place])
            columns[place] = compact(values, self.sizes[place])
        return columns

    def distinct(self, columns: Columns, places: Places, rows: int) -> tuple[Indices, Indices]:
        """A row for each distinct assignment of these variables, ascending, and each row's own."""
        keys, bound = np.zeros(rows, np.int64), 1
        for place in places:
            if bound * self.sizes[place] >> KEY_BITS:
                # Ranks keep the keys' order, and leave room for more digits.
                keys, bound = np.unique(keys, return_inverse=True)[1], rows
            keys *= self.sizes[place]
            keys += columns[place]
            bound *= self.sizes[place]
        if bound > 8 * rows:
            return np.unique(keys, return_index=True, return_inverse=True)[1:]
        # So few possible keys need no sorting.
        examples = np.full(bound, -1, np.int32)
        examples[keys] = np.arange(rows)
        return examples[examples >= 0], (np.cumsum(examples >= 0, dtype=np.int32) - 1)[keys]

    def among(self, columns: Columns, rows: int, relation: Columns) -> NDArray[np.bool_]:
        """Which rows a relation over some of their variables allows."""
        places = list(relation)
        wanted = self.keys(columns, places, rows)
        allowed = self.keys(relation, places, length(relation))
        if self.product(places) > DENSE:
            return np.isin(wanted, allowed)
        marks = np.zeros(self.product(places), bool)
        marks[allowed] = True
        return marks.take(wanted)

    def matches(
        self, columns: Columns, rows: int, relation: Columns, limit: int
    ) -> tuple[Indices, Indices] | None:
        """The pairs of a row and a tuple that agree, by rising row. None if more than `limit`."""
        common = [place for place in relation if place in columns]
        theirs, ours = (
            self.keys(relation, common, length(relation)),
            self.keys(columns, common, rows),
        )
        # Tuples that agree with the same row come by their rising values.
        order = np.lexsort([*(relation[p] for p in relation if p not in columns), theirs])
        starts, stops = (np.searchsorted(theirs[order], ours, side) for side in ("left", "right"))
        if (stops - starts).sum() > limit:
            return None
        found, row = ranges(starts, stops)
        return row, order[found]


def length(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def relations_by_bag(
    algebra: Algebra, tree: Tree, relations: Sequence[Relation], limit: int
) -> dict[int, list[Columns]]:
    """What each bag's own variable must satisfy: its rules, and what follows from those below.

    This is mini-bucket elimination (Dechter and Rish, JACM 2003). From the leaves up, a bag's
    relations are joined as far as no table passes `limit` rows. What each result says of its other
    variables goes to the bag of the next of them. Nothing depends on how far that gets, except
    that the search for rows then meets fewer that lead nowhere.
    """
    buckets: dict[int, list[Columns]] = defaultdict(list)
    for variables, lines in relations:
        places = [tree.place_of[variable] for variable in variables]
        columns = {
            p: compact(line, algebra.sizes[p]) for p, line in zip(places, lines, strict=True)
        }
        buckets[min(places)].append(columns)
    for place in range(tree.root):
        buckets[place] = _mini_buckets(algebra, buckets[place], limit)
        for table in buckets[place]:
            if rest := tuple(sorted(table.keys() - {place})):
                examples = algebra.distinct(table, rest, length(table))[0]
                if len(examples) < algebra.product(rest):
                    buckets[rest[0]].append({other: table[other][examples] for other in rest})
    return buckets


def _mini_buckets(algebra: Algebra, relations: list[Columns], limit: int) -> list[Columns]:
    """Each relation is joined to the first table that has room for it."""
    tables: list[Columns] = []
    misfits = Counter[int]()
    for relation in sorted(relations, key=len, reverse=True):
        for position, table in enumerate(tables):
            if misfits[position] >= FULL and not relation.keys() <= table.keys():
                continue
            if joined := _join(algebra, table, relation, limit):
                tables[position] = joined
                break
            misfits[position] += 1
        else:
            tables.append(relation)
    return tables


def _join(algebra: Algebra, table: Columns, relation: Columns, limit: int) -> Columns | None:
    rows = length(table)
    if relation.keys() <= table.keys():
        allowed = algebra.among(table, rows, relation)
        return {place: column[allowed] for place, column in table.items()}
    if rows > limit or algebra.product([*(table | relation)]) >> KEY_BITS:
        return None
    if not (pairs := algebra.matches(table, rows, relation, limit)):
        return None
    added = {place: column[pairs[1]] for place, column in relation.items() if place not in table}
    return {place: column[pairs[0]] for place, column in table.items()} | added
