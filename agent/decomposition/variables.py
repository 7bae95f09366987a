"""A plan's Booleans, choices and sums, as variables with finite domains under public relations.

The plan speaks of bits: its `variables`, then the bits of each `let` (see `Model.scoped_bits`), and
then one number for each helper variable. Here a variable is all bits of one name together, and it
is eliminated whole.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agent.decomposition.layouts import Indices
from agent.decomposition.relations import (
    MAX_ENTRIES,
    Relation,
    Tabulated,
    Tabulator,
    TooLongError,
    propagate,
)
from agent.equations.formula import variables_of
from agent.equations.model import Model, NamedSum, Rule
from protocol import tables
from protocol.arrays import Bits
from protocol.errors import EXCERPT_WIDTH, InputError, printable
from protocol.settings import Scope

CLASH = "the public rules clash among themselves: nothing satisfies them all"


class TooWideError(InputError):
    """The system is sound, and beyond the limits of variable elimination."""


class PublicLine(NamedTuple):
    """A line of the public part, and the variables that its relations tie together."""

    description: str
    variables: frozenset[int]


class Variables:
    def __init__(
        self, plan_variables: Sequence[str], model: Model, scopes: Sequence[Sequence[Scope]]
    ) -> None:
        self._bit_count = len(plan_variables)
        self.bit_names = model.scoped_bits(plan_variables)
        index_of = {name: index for index, name in enumerate(self.bit_names)}
        self.names = [name for name in model.names(plan_variables) if model.bits_of([name])]
        """Helpers come after these, and have no names."""
        self.bits = [tuple(index_of[bit] for bit in model.bits_of([name])) for name in self.names]
        """Each variable's, the most significant first."""
        self._variable_of = {bit: v for v, bits in enumerate(self.bits) for bit in bits}
        self.sizes = [1 << len(bits) for bits in self.bits]
        self.codes: dict[int, Indices] = {}
        """The code of each value, for the variables of which not every code is left."""
        self.relations: list[Relation] = []
        self.derived: dict[int, Scope] = {}
        """As the Tabulator has them."""
        self.sources: list[PublicLine] = []
        self.declared_scopes = [[self.of_bits(scope) for scope in own] for own in scopes]
        if model:
            self._apply(model)
        for helper in range(len(self.names), len(self.sizes)):
            self.bits.append((len(self._variable_of),))
            self._variable_of[len(self._variable_of)] = helper
        self.scopes = [
            [tuple(v for v in scope if self.sizes[v] > 1) for scope in own]
            for own in self.declared_scopes
        ]
        """Each owner's, without the variables that the public rules fix."""
        tied = {scope for own in self.scopes for scope in own}
        self.ties = sorted(tied.union(relation.variables for relation in self.relations))

    def of_bits(self, bits: Sequence[int]) -> Scope:
        """The variables that have these bits, in the order in which they come up."""
        return tuple(dict.fromkeys(self._variable_of[bit] for bit in bits))

    def bits_of(self, variables: Sequence[int]) -> tuple[int, ...]:
        return tuple(bit for variable in variables for bit in self.bits[variable])

    @property
    def all_bits(self) -> range:
        return range(len(self._variable_of))

    def narrowed(self, table: Bits, variables: Sequence[int]) -> Bits:
        """Of a table over all codes of these variables, the entries of the values that are left."""
        if self.codes.keys().isdisjoint(variables):
            return table
        entries = np.zeros(1, np.int64)
        for variable in variables:
            codes = self.codes.get(variable, np.arange(self.sizes[variable]))
            entries = ((entries[:, None] << len(self.bits[variable])) + codes).ravel()
        return tables.picked(table, entries)

    def solutions(self, order: Sequence[int], values: Indices) -> Bits:
        """From a line of values for each variable of the order, ascending rows of packed bits."""
        digits = np.zeros((self._bit_count, values.shape[1]), np.uint8)
        for variable, ranks in zip(order, values, strict=True):
            if self.bits[variable][0] < self._bit_count:
                codes = self.codes[variable][ranks] if variable in self.codes else ranks
                for digit, bit in enumerate(reversed(self.bits[variable])):
                    digits[bit] = codes >> digit & 1
        rows = np.packbits(digits, axis=0)
        return np.ascontiguousarray(rows.T[np.lexsort(rows[::-1])] if len(rows) else rows.T)

    def _apply(self, model: Model) -> None:
        """Tabulate the public part, and keep the values that it leaves."""
        operands = dict(self._operands(model))
        tabulator = Tabulator(self.sizes, operands)
        number_of = {name: variable for variable, name in enumerate(self.names)}
        lines: dict[str, set[int]] = {}
        parts: list[NamedSum | Rule] = [*self._sums_in_use(model), *model.rules]
        for part in parts:
            line = part.text if isinstance(part, NamedSum) else f"public {part.text}"
            known = len(tabulator.relations)
            try:
                if isinstance(part, NamedSum):
                    variable = number_of[part.name]
                    self.codes[variable] = tabulator.define(part.name, variable, part.formula)
                else:
                    tabulator.require(part.formula)
            except TooLongError:
                raise TooWideError(
                    f"the public part is too large for wide: with {_quoted(line)} its tables pass "
                    f"{MAX_ENTRIES:,} entries. It would take smaller ranges, or sums that reach "
                    "fewer values, such as prices in larger units"
                ) from None
            for relation in tabulator.relations[known:]:
                lines.setdefault(line, set()).update(relation.variables)
        self.derived = tabulator.derived
        self.sources = [PublicLine(_quoted(line), frozenset(read)) for line, read in lines.items()]
        if not (propagated := propagate(self.sizes, tabulator.relations)):
            raise InputError(CLASH)
        left, self.relations = propagated
        for variable, ranks in left.items():
            if len(ranks) < self.sizes[variable]:
                self.sizes[variable] = len(ranks)
                self.codes[variable] = self.codes.get(variable, np.arange(ranks[-1] + 1))[ranks]

    def _operands(self, model: Model) -> Iterator[tuple[str, Tabulated]]:
        """Each bit as a function of its variable. Spare codes are no values to begin with."""
        for variable, name in enumerate(self.names):
            named = model.named.get(name)
            if isinstance(named, NamedSum):
                # Unless something reads it and it is defined, it stays out of the way.
                self.sizes[variable] = 1
                continue
            codes = np.arange(len(named.values) if named else 2)
            if len(codes) < self.sizes[variable]:
                self.sizes[variable], self.codes[variable] = len(codes), codes
            for digit, bit in enumerate(reversed(self.bits[variable])):
                yield self.bit_names[bit], Tabulated((variable,), codes >> digit & 1)

    def _sums_in_use(self, model: Model) -> list[NamedSum]:
        read = {self.names[v] for own in self.declared_scopes for scope in own for v in scope}
        read.update(variables_of(rule.formula for rule in model.rules))
        for later in reversed(model.sums):
            if later.name in read:
                read.update(variables_of([later.formula]))
        return [each for each in model.sums if each.name in read]


def _quoted(line: str) -> str:
    shown = line if len(line) <= EXCERPT_WIDTH else line[: EXCERPT_WIDTH - 1] + "…"
    return f"'{printable(shown)}'"
