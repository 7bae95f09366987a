"""Quantifying private variables away, on OxiDD's binary decision diagrams."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from agent.equations.formula import Formula, is_private, variables_of
from agent.equations.logic import BitSliced, Logic
from agent.equations.private.diagram import IN_WORD, Diagram
from agent.equations.private.order import users


class Diagrams(Logic[BDDFunction]):
    """A manager with room for so many nodes. What needs more raises DDMemoryError.

    Past the `deadline`, in this thread's processor time, the next operation raises TimeoutError.
    """

    def __init__(self, nodes: int, deadline: float) -> None:
        self.nodes = nodes
        self._deadline = deadline
        self.manager = BDDManager(nodes, apply_cache_capacity=nodes // 4, threads=1)
        super().__init__(self.manager.false(), self.manager.true())

    def attempt(self, operation: Callable[[], BDDFunction]) -> BDDFunction:
        """OxiDD collects its garbage in the background, and may be late."""
        if time.thread_time() > self._deadline:
            raise TimeoutError
        try:
            return operation()
        except DDMemoryError:
            self.manager.gc()
            return operation()

    def gate(self, symbol: str, a: BDDFunction, b: BDDFunction, spent: bool) -> BDDFunction:
        return self.attempt(partial(super().gate, symbol, a, b, spent))

    def not_(self, a: BDDFunction) -> BDDFunction:
        return self.attempt(partial(super().not_, a))

    def all(self, values: Iterable[BDDFunction]) -> BDDFunction:
        result = self.one
        for value in values:
            result = self.and_(result, value)
        return result

    def exists(self, variables: BDDFunction, a: BDDFunction) -> BDDFunction:
        return self.attempt(partial(a.exists, variables))


class Elimination:
    """Joins weighed formulas in order, and quantifies each private variable after its last."""

    def __init__(
        self, logic: Diagrams, rules: Sequence[tuple[Formula, int]], fixed: Mapping[str, bool]
    ) -> None:
        """`fixed` has values for public variables."""
        self._logic = logic
        self._rules = rules
        self._uses = [variables_of([formula]) for formula, _ in rules]
        self._users = users(self._uses)
        # Later variables lie nearer the root, where adding to a diagram is cheap.
        self._level = {name: level for level, name in enumerate(reversed(self._users))}
        manager = logic.manager
        manager.add_vars(max(0, len(self._level) + IN_WORD - manager.num_vars()))
        self._value = {name: self._at(level) for name, level in self._level.items()}
        self._value |= {name: logic.one if value else logic.zero for name, value in fixed.items()}
        self._free = set(filter(is_private, self._level))
        self._define()

    def diagrams(self, scope: Sequence[str]) -> list[Diagram]:
        """Where the plain equations can hold, and then each digit of the least cost."""
        holds, cost = self._run(None)
        # `Diagram` wants the variables that change within a word at the bottom, on spare levels.
        last = {name: len(self._level) + i for i, name in enumerate(scope[-IN_WORD:])}
        down = BDDFunction.make_substitution(
            [(self._level[name], self._at(level)) for name, level in last.items()]
        )
        levels = sorted((last.get(name, self._level[name]), name) for name in scope)
        return [
            self._export(self._logic.attempt(partial(root.substitute, down)), levels)
            for root in (holds, *cost.planes)
        ]

    def witness(self) -> dict[str, bool]:
        """Values of least cost, once all public variables are fixed. Empty if there are none."""
        logic = self._logic
        trail: list[tuple[BDDFunction, list[str], list[str]]] = []
        if not self._run(trail)[0].satisfiable():
            return {}
        defined = filter(is_private, self._level.keys() - self._free)
        values = {name: self._value[name].valid() for name in defined}
        # Back-substitution: each step chooses its variables, given those that later steps chose.
        for best, done, live in reversed(trail):
            chosen = (self._value[n] if values[n] else logic.not_(self._value[n]) for n in live)
            cube = logic.and_(best, logic.all(chosen)).pick_cube()
            assert cube
            values |= {name: bool(cube[self._level[name]]) for name in done}
        return values

    def _at(self, level: int) -> BDDFunction:
        return self._logic.attempt(partial(self._logic.manager.var, level))

    def _evaluate(self, position: int) -> BDDFunction:
        return self._logic.evaluate(self._rules[position][0], self._value.__getitem__)

    def _define(self) -> None:
        """Replace each private variable that the public ones determine, as in a circuit."""
        logic = self._logic
        unknown = [self._free.intersection(names) for names in self._uses]
        ready = [position for position, names in enumerate(unknown) if len(names) == 1]
        demands: dict[str, BDDFunction] = {}
        for position in ready:
            if self._rules[position][1] or not unknown[position]:
                continue
            (name,) = unknown[position]
            demand = logic.and_(demands.get(name, logic.one), self._evaluate(position))
            demands[name], variable = demand, self._value[name]
            may_be_true = logic.exists(variable, logic.and_(demand, variable))
            may_be_false = logic.exists(variable, logic.and_(demand, logic.not_(variable)))
            # Where no assignment allows both values, the variable is the function `may_be_true`.
            if not logic.and_(may_be_true, may_be_false).satisfiable():
                self._value[name] = may_be_true
                self._free.remove(name)
                del demands[name]
                for user in self._users[name]:
                    unknown[user].remove(name)
                    if len(unknown[user]) == 1:
                        ready.append(user)

    def _run(
        self, trail: list[tuple[BDDFunction, list[str], list[str]]] | None
    ) -> tuple[BDDFunction, BitSliced[BDDFunction]]:
        """`trail` gets each step's best choices, the variables it ends, and those still in use."""
        logic = self._logic
        holds = logic.one
        cost: BitSliced[BDDFunction] = BitSliced([], 0)
        live: dict[str, None] = {}
        for position, (_, weight) in enumerate(self._rules):
            if weight:
                cost = logic.add(cost, logic.penalty(self._evaluate(position), weight))
            else:
                holds = logic.and_(holds, self._evaluate(position))
            free = [name for name in self._uses[position] if name in self._free]
            live |= dict.fromkeys(free)
            if done := [name for name in free if self._users[name][-1] == position]:
                for name in done:
                    del live[name]
                variables = logic.all(self._value[name] for name in done)
                best, cost = self._least(variables, holds, cost)
                holds = logic.exists(variables, holds)
                if trail is not None:
                    trail.append((best, done, list(live)))
        return holds, BitSliced([logic.and_(holds, plane) for plane in cost.planes], cost.most)

    def _least(
        self, variables: BDDFunction, best: BDDFunction, cost: BitSliced[BDDFunction]
    ) -> tuple[BDDFunction, BitSliced[BDDFunction]]:
        """From the highest digit down, keep the choices with a 0 there, where there are any."""
        logic = self._logic
        planes = []
        for plane in reversed(cost.planes):
            cheaper = logic.and_(best, logic.not_(plane))
            planes.append(logic.not_(logic.exists(variables, cheaper)))
            best = logic.or_(cheaper, logic.and_(best, planes[-1]))
        return best, BitSliced(planes[::-1], cost.most)

    def _export(self, root: BDDFunction, levels: Sequence[tuple[int, str]]) -> Diagram:
        """Level by level from the root. A node that skips a level is its own two children there."""
        nodes = [root]
        exported = []
        room = self._logic.nodes
        for level, name in levels:
            below: dict[BDDFunction, int] = {}
            children: list[int] = []
            for node in nodes:
                true, false = (node.node_level() == level and node.cofactors()) or (node, node)
                children += below.setdefault(false, len(below)), below.setdefault(true, len(below))
            exported.append((name, np.array(children, np.intp).reshape(-1, 2)))
            nodes = list(below)
            room -= len(below)
            if room < 0:
                raise DDMemoryError
        return Diagram(exported, np.array([node.valid() for node in nodes]))
