"""Bucket elimination on secret shares. Distributed constraint optimisation knows it as DPOP.

Upwards, a bag ANDs what its inputs and its children's messages allow, and adds up their costs. Its
own message says for each group whether any row is allowed, and the least cost of those that are.
The bag keeps one shared bit a row: the row is allowed, and has that least cost. Nothing is opened,
since a message would give away the rules and the weights of the owners below it.

An assignment is a best solution just when every bag's kept bit is set for it. So downwards, a bag's
kept bits are cleared of what its parent's opened table rules out, and then opened. What is left is
the set of best solutions as that bag sees it, which follows from the answer.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from agent.decomposition.layouts import ByAxes, Embedding, Indices, all_true, bits_at
from agent.decomposition.rows import Rows
from agent.sharing import arithmetic
from agent.sharing.arithmetic import Number
from agent.sharing.batching import CircuitBatch
from agent.sharing.circuits import Factor, either, open_bits, product, running_or
from agent.sharing.committee import Committee, Evaluator, Owners, Shares, cut, join
from protocol import tables
from protocol.arrays import Bits


@dataclass(frozen=True)
class CostTable:
    """An owner's input over one scope, a bag's table, or a bag's message."""

    allowed: Shares
    cost: Number | None
    """None where no best is sought."""
    owners: Owners
    """Whose inputs it comes from."""


class BucketElimination:
    def __init__(
        self,
        committee: Committee,
        rows: Rows,
        max_cost: int | None,
        progress: Callable[[int, int], None],
    ) -> None:
        self._committee, self._rows, self._tree = committee, rows, rows.tree
        self._max_cost, self._progress = max_cost, progress
        self._batch = CircuitBatch(committee)
        self._messages: dict[int, CostTable] = {}
        """A bag with no input at or below it has none: all its rows are allowed, at no cost."""
        self._kept: dict[int, Shares] = {}
        """A bag that has none has nothing to decide: it keeps every row of a group in question."""
        self._unfinished_children = [len(bag.children) for bag in self._tree.bags]
        self._finished = 0

    async def upwards(self, inputs: Mapping[int, Sequence[CostTable]]) -> int | None:
        """Open the least cost, which is 0 without preferences, or that nothing is allowed."""
        self._inputs = inputs
        for place, bag in enumerate(self._tree.bags):
            if not bag.children:
                self._batch.start(self._eliminate(place))
        await self._batch.run()
        root = self._messages.get(self._tree.root)
        if root is None:
            return 0
        if root.cost is None:
            [allowed] = await open_bits(self._committee, np.right_shift(root.allowed, 7))
            return 0 if allowed else None
        rank = arithmetic.ranked(self._committee, root.allowed, root.cost)
        return await arithmetic.open_cost(self._committee, rank)

    async def downwards(self) -> dict[int, Bits]:
        """Open every bag's table."""
        tree, opened = self._tree, {self._tree.root: all_true(1)}
        for level in tree.levels():
            for place in level:
                opened[place] = self._rows.left_by_parent(place, opened[tree.bags[place].parent])
            if secret := [place for place in level if place in self._kept]:
                cleared = [self._kept.pop(place) & opened[place] for place in secret]
                values = await self._committee.open(join(cleared))
                opened.update(zip(secret, cut(values, [c.shape[1] for c in cleared]), strict=True))
        return opened

    async def first(self) -> Indices:
        """Open one solution: by place, the lowest value that fits the values above it.

        All that is opened of a group is whether each of its rows comes before the first kept one.
        """
        tree, bags = self._tree, self._rows.bags
        chosen: dict[int, Indices] = {tree.root: np.zeros(1, np.int64)}
        reached: dict[int, Shares] = {}

        async def find(place: int) -> None:
            # Some row is kept, so the last one needs no look.
            kept = bits_at(self._kept[place], chosen[place][:-1])
            reached[place] = await running_or(self._batch.evaluator(), kept)

        for level in tree.levels():
            for place in level:
                group = bags[place].in_parent.at(chosen[tree.bags[place].parent])
                chosen[place] = bags[place].layout.members(group)[0]
                if place in self._kept and len(chosen[place]) > 1:
                    self._batch.start(find(place))
            await self._batch.run()
            if reached:
                bits = iter(await open_bits(self._committee, join(list(reached.values()))))
                for place, shares in reached.items():
                    skipped = sum(not next(bits) for _ in range(shares.shape[1]))
                    chosen[place] = chosen[place][skipped:]
                reached.clear()
            chosen.update({place: chosen[place][:1] for place in level})
        return np.array([bags[p].layout.values(chosen[p])[0] for p in range(tree.root)], np.int64)

    async def _eliminate(self, place: int) -> None:
        """Work out a bag's message. Its parent starts as soon as the last child has ended."""
        bag, own = self._tree.bags[place], self._rows.bags[place]
        parts = [(self._inputs[owner][number], lies) for owner, number, lies in own.inputs]
        parts += [
            (self._messages.pop(child), self._rows.bags[child].in_parent)
            for child in bag.children
            if child in self._messages
        ]
        if parts:
            owners = frozenset[int]().union(*(table.owners for table, _ in parts))
            evaluator = self._batch.evaluator(owners)
            table = await self._combine(evaluator, parts, owners)
            del parts
            self._messages[place] = await self._message(evaluator, place, table)
        self._finished += 1
        self._progress(self._finished, len(self._tree.bags))
        if place != self._tree.root:
            self._unfinished_children[bag.parent] -= 1
            if not self._unfinished_children[bag.parent]:
                self._batch.start(self._eliminate(bag.parent))

    async def _combine(
        self, evaluator: Evaluator, parts: Sequence[tuple[CostTable, Embedding]], owners: Owners
    ) -> CostTable:
        """The bag's table: the AND of what its parts allow, and the sum of their costs."""
        # Packed tables are multiplied over their own axes, which may be far fewer than the bag's.
        factors = [
            Factor(table.allowed, table.owners, lies.axes)
            if isinstance(lies, ByAxes)
            else Factor(lies.spread(table.allowed), table.owners)
            for table, lies in parts
        ]
        allowed, _, axes = await product(evaluator, factors)
        if isinstance(lies := parts[0][1], ByAxes):
            allowed = tables.spread(allowed, axes, lies.wider)
        if not self._max_cost:
            return CostTable(allowed, None, owners)
        # All of an owner's preferences together weigh at most max_cost.
        digits = (self._max_cost * len(owners)).bit_length()
        costs = [lies.spread(table.cost) for table, lies in parts if table.cost is not None]
        return CostTable(allowed, await arithmetic.add(evaluator, costs, digits), owners)

    async def _message(self, evaluator: Evaluator, place: int, table: CostTable) -> CostTable:
        layout = self._rows.bags[place].layout
        if layout.rows == layout.groups:
            return table
        if table.cost is None:
            self._kept[place] = table.allowed
            allowed = await layout.fold(table.allowed, partial(either, evaluator))
            return CostTable(allowed, None, table.owners)
        rank = arithmetic.ranked(evaluator, table.allowed, table.cost)
        rank = await layout.fold(rank, partial(arithmetic.lesser, evaluator))
        least = rank[:, :-1]
        # The parent does not wait for the kept bits.
        self._batch.start(self._keep(place, table, table.cost ^ layout.spread(least)))
        return CostTable(evaluator.invert(rank[:, -1]), least, table.owners)

    async def _keep(self, place: int, table: CostTable, difference: Number) -> None:
        evaluator = self._batch.evaluator(table.owners)
        self._kept[place] = await arithmetic.where_zero(evaluator, table.allowed, difference)
