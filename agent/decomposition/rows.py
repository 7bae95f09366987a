"""The rows of every bag: the assignments of its variables that the public rules leave.

They are found from the root down. A bag's groups are its parent's rows as the separator sees them.
Each group is extended by the values of the bag's own variable that its relations allow. So every
relation is applied once, as soon as its variables are in. Two passes of semi-joins then drop the
rows that lead to no public solution (Yannakakis, VLDB 1981).
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from agent.decomposition.joins import Algebra, Columns, length, relations_by_bag
from agent.decomposition.layouts import (
    ByAxes,
    ByIndex,
    Embedding,
    IndexedLayout,
    Indices,
    PackedLayout,
    RowLayout,
    all_true,
    compact,
)
from agent.decomposition.relations import Relation
from agent.decomposition.tree import Places, Tree
from protocol.arrays import Bits, count_bits
from protocol.settings import Scope
from protocol.tables import Axes

MAX_WIDTH = 28
"""Bits of a packed table's variables. One of that width takes 32 MiB for each share and digit."""
ROW_BYTES = 40
"""What a row with an index takes while it is found, beside a byte for each of its variables."""


class TooLargeError(Exception):
    """The search for rows gave up at the bag of these variables."""

    def __init__(self, variables: Sequence[int], spent: int) -> None:
        self.variables, self.spent = variables, spent


class OwnedScope(NamedTuple):
    """One of an owner's scopes, in the bag that takes it in."""

    owner: int
    number: int
    """Among the owner's scopes."""
    embedding: Embedding


@dataclass
class BagRows:
    layout: RowLayout
    in_parent: Embedding
    """From the parent's rows to this bag's groups."""
    inputs: list[OwnedScope] = field(default_factory=list)


class Rows:
    def __init__(
        self,
        tree: Tree,
        sizes: Sequence[int],
        relations: Sequence[Relation],
        scopes: Sequence[Sequence[Scope]],
        lookahead: int,
        budget: int,
    ) -> None:
        """Raises TooLargeError before it takes more than `budget` bytes for rows with an index.

        `lookahead` is the limit of `relations_by_bag`.
        """
        self.tree, self.lookahead, self._budget = tree, lookahead, budget
        self._sizes = [sizes[variable] for variable in tree.order]
        self._algebra = Algebra(self._sizes)
        self._first_axis = [0, *accumulate((size - 1).bit_length() for size in self._sizes)]
        self._columns: dict[int, Columns] = {}
        self._unbuilt = Counter(bag.parent for bag in tree.bags)
        rules = relations_by_bag(self._algebra, tree, relations, lookahead)
        self.spent = sum(length(table) * len(table) for own in rules.values() for table in own)
        root = PackedLayout((), ())
        self.bags = {tree.root: BagRows(root, root)}
        inputs = defaultdict(list)
        for owner, own in enumerate(scopes):
            for number, places in enumerate(map(tree.places, own)):
                inputs[tree.home(places)].append((owner, number, places))
        for place in (tree.root, *tree.depth_first()):
            if place != tree.root:
                self._add_bag(place, rules.pop(place, []))
            self.bags[place].inputs = [
                OwnedScope(owner, number, self._embedding(place, places))
                for owner, number, places in inputs[place]
            ]
            for done in (place, tree.bags[place].parent):
                if not self._unbuilt[done]:
                    self._columns.pop(done, None)
        self.satisfiable = not relations or self._drop_dead_rows()
        """Whether the public rules have a solution. If not, the rows mean nothing."""

    def _add_bag(self, place: int, rules: Sequence[Columns]) -> None:
        bag, entries = self.tree.bags[place], self._algebra.product(self.tree.bags[place].separator)
        self._unbuilt[bag.parent] -= 1
        in_parent, groups, columns = self._groups(place)
        layout: RowLayout
        if not rules and groups == entries and (entries * self._sizes[place]).bit_count() == 1:
            layout = PackedLayout(self._axes((place,)), self._axes(bag.separator))
            if len(layout.wider) > MAX_WIDTH:
                raise self._too_large(place)
        else:
            if columns is None:
                self._spend(place, groups * (ROW_BYTES + len(bag.places)))
                columns = self._algebra.digits(np.arange(groups), bag.separator)
            group, values = self._extend(place, columns, groups, rules)
            layout = IndexedLayout(group, groups, values)
            self._columns[place] = {p: column[group] for p, column in columns.items()}
            self._columns[place][place] = values
        self.bags[place] = BagRows(layout, in_parent)

    def _groups(self, place: int) -> tuple[Embedding, int, Columns | None]:
        """The parent's rows as the separator sees them: the map, their number and their values."""
        bag = self.tree.bags[place]
        above, entries = self.bags[bag.parent].layout, self._algebra.product(bag.separator)
        if isinstance(above, PackedLayout):
            return ByAxes(self._axes(bag.separator), above.wider), entries, None
        columns = self._columns[bag.parent]
        self._spend(bag.parent, 4 * above.rows)
        if len(bag.separator) == len(columns) and above.rows < entries:
            return ByIndex(np.arange(above.rows), above.rows), above.rows, columns
        examples, group = self._algebra.distinct(columns, bag.separator, above.rows)
        kept = {p: columns[p][examples] for p in bag.separator}
        return ByIndex(group, len(examples)), len(examples), kept

    def _extend(
        self, place: int, columns: Columns, groups: int, rules: Sequence[Columns]
    ) -> tuple[Indices, Indices]:
        """The group and the value of each row. The strictest rule proposes, and others filter."""
        algebra, size = self._algebra, self._sizes[place]
        by_strictness = sorted(rules, key=lambda rule: length(rule) / algebra.product([*rule]))
        strictest, *others = by_strictness or [{place: compact(np.arange(size), size)}]
        room = (self._budget - self.spent) // ROW_BYTES
        if not (pairs := algebra.matches(columns, groups, strictest, room)):
            raise self._too_large(place)
        group, values = pairs[0], strictest[place][pairs[1]]
        if others:
            read = {p: columns[p][group] for p in set().union(*others) - {place}} | {place: values}
            allowed = np.ones(len(values), bool)
            for rule in others:
                allowed &= algebra.among(read, len(values), rule)
            group, values = group[allowed], values[allowed]
        self.spent += len(values) * (ROW_BYTES + len(self.tree.bags[place].places))
        if self.spent > self._budget:
            raise self._too_large(place)
        return group, values

    def _embedding(self, place: int, places: Places) -> Embedding:
        layout = self.bags[place].layout
        if isinstance(layout, PackedLayout):
            return ByAxes(self._axes(places), layout.wider)
        self._spend(place, 4 * layout.rows)
        return ByIndex(
            self._algebra.keys(self._columns[place], places, layout.rows),
            self._algebra.product(places),
        )

    def _drop_dead_rows(self) -> bool:
        """Afterwards every row is part of a public solution. False if there is none."""
        tree, bags = self.tree, self.bags
        alive = {place: all_true(bag.layout.rows) for place, bag in bags.items()}
        for place in range(tree.root):
            groups = bags[place].layout.project(alive[place])
            alive[tree.bags[place].parent] &= bags[place].in_parent.spread(groups)
        if not alive[tree.root].any():
            return False
        for place in reversed(range(tree.root)):
            alive[place] &= self.left_by_parent(place, alive[tree.bags[place].parent])
        renumbered: dict[int, Indices] = {}
        for place in range(tree.root):
            self._keep(place, alive.pop(place), renumbered)
        return True

    def left_by_parent(self, place: int, parents_table: Bits) -> Bits:
        """The rows of a bag that agree with a true row of its parent."""
        bag = self.bags[place]
        return bag.layout.spread(bag.in_parent.project(parents_table))

    def _keep(self, place: int, alive: Bits, renumbered: dict[int, Indices]) -> None:
        """Keep only these rows. `renumbered` has the new number of each group of earlier bags."""
        bag, layout = self.bags[place], self.bags[place].layout
        count = count_bits(alive)
        if count == layout.rows and (layout.packed or _has_all_groups(layout)):
            return
        if layout.packed:
            self._spend(place, count * ROW_BYTES)
        rows = np.flatnonzero(np.unpackbits(alive, count=layout.rows))
        rows = rows[np.argsort(layout.at(rows), kind="stable")]
        renumbered[place] = np.cumsum(np.unpackbits(layout.project(alive)), dtype=np.int32) - 1
        group = renumbered[place][layout.at(rows)]
        values = compact(layout.values(rows), self._sizes[place])
        bag.layout = IndexedLayout(group, int(group[-1]) + 1, values)
        for position, (owner, number, embedding) in enumerate(bag.inputs):
            entries = embedding.at(rows)
            bag.inputs[position] = OwnedScope(
                owner, number, ByIndex(entries, int(entries.max()) + 1)
            )
        for child in self.tree.bags[place].children:
            entries = self.bags[child].in_parent.at(rows)
            if child in renumbered:
                entries = renumbered.pop(child)[entries]
            self.bags[child].in_parent = ByIndex(entries, self.bags[child].layout.groups)

    def _axes(self, places: Places) -> Axes:
        first = self._first_axis
        return tuple(axis for place in places for axis in range(first[place], first[place + 1]))

    def _spend(self, place: int, size: int) -> None:
        """Comes before the work. What is refused is not counted, since it takes no time."""
        if self.spent + size > self._budget:
            raise self._too_large(place)
        self.spent += size

    def _too_large(self, place: int) -> TooLargeError:
        return TooLargeError([self.tree.order[p] for p in self.tree.bags[place].places], self.spent)


def _has_all_groups(layout: RowLayout) -> bool:
    return np.array_equal(layout.project(all_true(layout.rows)), all_true(layout.groups))
