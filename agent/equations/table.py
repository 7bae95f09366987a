"""A party's equations as tables of packed bits, a piece at a time."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from agent.equations.formula import TRUE, Formula, is_private, variables_of, weighed
from agent.equations.logic import BitSliced, shallow
from agent.equations.packed import Packed
from agent.equations.private.projection import LinkedGroup, Projector, Rules
from agent.equations.scopes import Cover, groups, numbered
from protocol.arrays import Bits, pieces
from protocol.errors import InputError


class Equation:
    """Formulas and ready-made packed tables: plain ones, which must all hold, and preferences.

    With `uniform`, every piece takes the same array operations, so its time shows nothing of it.
    """

    def __init__(
        self,
        variables: Sequence[str],
        *formulas: Formula,
        tables: Sequence[Bits] = (),
        relax: bool = False,
        linked_groups: Sequence[LinkedGroup] = (),
        public: Sequence[Formula] = (),
    ) -> None:
        """Private variables are worked out here and now, into further `linked_groups`.

        The `public` formulas hold even under `relax`. They are in the table, and in no scope.
        """
        self._public = [shallow(formula) for formula in public]
        self._variables, self._tables, self._relax = variables, tables, relax
        self._index_of = {name: index for index, name in enumerate(variables)}
        self._formulas: list[Formula] = []
        """Those without private variables."""
        self._linked_groups, projector = list(linked_groups), Projector()
        for group in groups(formulas):
            if any(map(is_private, variables_of([formulas[group[0]]]))):
                rules = [weighed(formulas[position], relax) for position in group]
                self._linked_groups.append(projector.project(rules, self._index_of))
            else:
                self._formulas.append(formulas[group[0]])
        self._rules = [weighed(shallow(formula), relax) for formula in self._formulas]
        self.weight = _weight(self._rules) + relax * len(tables)
        """Of all its preferences."""
        self.weight += sum(_weight(linked.rules) for linked in self._linked_groups)

    def table(self) -> Bits:
        layout = pieces(1 << len(self._variables))
        table = np.empty(layout[-1].stop, np.uint8)
        for index, piece in enumerate(layout):
            table[piece] = self.piece(index)
        return table

    def piece(self, index: int, uniform: bool = False) -> Bits:
        """Where the plain equations hold."""
        logic, variable = self._logic, self._reader(index, uniform)
        holds = logic.one
        for formula in self._public:
            holds = logic.and_(holds, logic.evaluate(formula, variable), spent=True)
        for formula, weight in self._rules:
            if not weight:
                holds = logic.and_(holds, logic.evaluate(formula, variable), spent=True)
        for table in () if self._relax else self._ready(index):
            holds = logic.and_(holds, table, spent=True)
        for linked in self._linked_groups:
            holds = logic.and_(holds, linked.holds.piece(logic, index), spent=True)
        piece = np.empty(logic.length, np.uint8)
        logic.write(holds, piece)
        return piece

    def costs(self, index: int, digits: int, uniform: bool = False) -> Bits:
        """The weight that each assignment of a piece breaks: a row a digit, from the lowest."""
        if self.weight >> digits:
            raise InputError("the preferences weigh more than the plan allows; raise --max-cost")
        logic, variable = self._logic, self._reader(index, uniform)
        cost: BitSliced[Bits] = BitSliced([], 0)
        for formula, weight in self._rules:
            if weight:
                cost = logic.add(cost, logic.penalty(logic.evaluate(formula, variable), weight))
        for table in self._ready(index) if self._relax else ():
            cost = logic.add(cost, logic.penalty(table, 1))
        for linked in self._linked_groups:
            least = [digit.piece(logic, index) for digit in linked.cost]
            cost = logic.add(cost, BitSliced(least, _weight(linked.rules)))
        planes = np.zeros((digits, logic.length), np.uint8)
        for plane, out in zip(cost.planes, planes, strict=False):
            logic.write(plane, out)
        return planes

    def planes(self, index: int, digits: int) -> Bits:
        """What an owner shares of a piece: its table, and then each digit of its costs."""
        table = self.piece(index, uniform=True)[None]
        return np.vstack([table, self.costs(index, digits, uniform=True)]) if digits else table

    def split(self, given: Sequence[Sequence[int]]) -> list["Equation"]:
        """For each scope, an Equation over its variables, of the equations that fit it first."""
        cover = Cover(given)

        def home(names: Sequence[str]) -> int:
            found = cover.find(numbered(names, self._index_of))
            if found is None:
                raise InputError(
                    "an equation fits none of this agent's scopes; "
                    "`boolmesh scopes FILE` prints those that it needs"
                )
            return found

        def part(position: int, scope: Sequence[int]) -> Equation:
            return Equation(
                [self._variables[index] for index in scope],
                *formulas[position],
                tables=self._tables if position == whole else (),
                relax=self._relax,
                linked_groups=linked_groups[position],
            )

        # An agent that was dealt nothing has no scope, and the equation 1 in a deployment.
        idle = not (self._tables or self._linked_groups) and all(
            f == [TRUE] for f in self._formulas
        )
        if idle and not given:
            return []
        formulas: list[list[Formula]] = [[] for _ in given]
        linked_groups: list[list[LinkedGroup]] = [[] for _ in given]
        for formula in self._formulas:
            formulas[home(variables_of([formula]))].append(formula)
        for linked in self._linked_groups:
            linked_groups[home(linked.scope)].append(linked)
        whole = home(self._variables) if self._tables else None
        return [part(position, scope) for position, scope in enumerate(given)]

    def witness(self, public: Mapping[str, bool]) -> dict[str, bool]:
        """Values for its private variables that go with those of all public ones, at least cost.

        Where those are no solution, the variables that have no such values are left out.
        """
        projector, values = Projector(), dict[str, bool]()
        for linked in self._linked_groups:
            values |= projector.witness(linked, public)
        return values

    @cached_property
    def _logic(self) -> Packed:
        return Packed(self._variables)

    def _reader(self, index: int, uniform: bool) -> Callable[[str], Bits]:
        return partial(self._logic.variable, index=index, uniform=uniform)

    def _ready(self, index: int) -> list[Bits]:
        """A piece of each ready-made table."""
        views = [table.reshape(-1, *self._logic.shape)[index] for table in self._tables]
        for view in views:
            view.flags.writeable = False
        return views


def _weight(rules: Rules) -> int:
    return sum(weight for _, weight in rules)
