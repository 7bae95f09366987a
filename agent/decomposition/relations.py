"""The public rules as relations: tables of the values that some variables may take together.

A variable's values are known here by their rank, from 0. A long rule or sum would need too large a
table, so it is cut into a chain: a helper variable stands for the part so far, such as a partial
sum, and has only the values that this part can reach. A helper's relation makes it a function of
the other variables, so it changes no count, and a table that holds it follows from the answer.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.decomposition.layouts import Indices
from agent.equations.formula import AND, BINDING, FALSE, IFF, NOT, OR, PLUS, TRUE, XOR, Formula, Op
from protocol.settings import Scope

WHOLE = 1 << 6
"""Entries up to which a rule is not cut, since each helper costs a bag. A longer one is cut at
every step, which leaves the order free to interleave it with others."""
MAX_ENTRIES = 1 << 24
"""Of all relations together. So many take a few seconds to tabulate."""

_BINARY = {AND: np.minimum, OR: np.maximum, XOR: np.not_equal, IFF: np.equal, PLUS: np.add}
_NO_CEILING = 2**63 - 1


class TooLongError(Exception):
    """The relations would have more than MAX_ENTRIES."""


class Relation(NamedTuple):
    variables: Scope
    columns: Indices
    """A line for each variable, and a column for each allowed combination."""


class Tabulated(NamedTuple):
    """A truth or a number, for each combination of some variables' values."""

    variables: Scope
    values: NDArray[np.int64]
    """With an axis for each variable."""


class Tabulator:
    """Turns formulas into relations, and adds helper variables to `sizes` as it goes."""

    def __init__(self, sizes: list[int], operands: dict[str, Tabulated]) -> None:
        """`operands` has what each name in a formula stands for."""
        self._sizes, self._operands = sizes, operands
        self._helpers: dict[tuple[Scope, bytes], Tabulated] = {}
        self._entries = 0
        self.relations: list[Relation] = []
        self.derived: dict[int, Scope] = {}
        """The arguments of each sum and helper, which comes after any that are among them."""

    def require(self, rule: Formula) -> None:
        variables, holds = self._tabulate(rule)
        self.relations.append(Relation(variables, np.argwhere(holds).T))

    def define(self, name: str, variable: int, formula: Formula) -> NDArray[np.int64]:
        """Make a variable, and a name, stand for a sum. Returns the values that it can reach."""
        self._operands[name] = self._stand_for(variable, self._tabulate(formula))
        return self._operands[name].values

    def _tabulate(self, formula: Formula) -> Tabulated:
        read = {v for item in formula if isinstance(item, str) for v in self._operands[item][0]}
        is_long = self._product(tuple(read)) > WHOLE
        stack: list[tuple[Tabulated, int]] = []
        for item, ceiling in zip(formula, _ceilings(formula), strict=True):
            if isinstance(item, str):
                value = self._operands[item]
            elif item in (FALSE, TRUE):
                value = Tabulated((), np.array(item == TRUE, np.int64))
            elif item in BINDING:
                operands = [stack.pop(), stack.pop()]
                a, b = self._shortened(operands) if is_long else (f for f, _ in operands)
                value = self._combined(item, a, b)
            else:
                variables, values = stack.pop()[0]
                value = Tabulated(variables, np.asarray(_unary(item, values), np.int64))
            stack.append((value, ceiling))
        return stack[0][0]

    def _shortened(self, operands: list[tuple[Tabulated, int]]) -> list[Tabulated]:
        """Two operands, with a helper in place of one or both, unless one has all the variables."""
        functions = [function for function, _ in operands]
        for side in sorted((0, 1), key=lambda side: -functions[side].values.size):
            both = {variable for function in functions for variable in function.variables}
            grows = all(len(function.variables) < len(both) for function in functions)
            variables, values = functions[side]
            if grows and len(variables) > 1:
                functions[side] = self._helper(variables, np.minimum(values, operands[side][1]))
        return functions

    def _helper(self, variables: Scope, values: NDArray[np.int64]) -> Tabulated:
        """Rules that have a part in common share its helpers."""
        key = variables, values.tobytes()
        if key not in self._helpers:
            self._sizes.append(0)
            self._helpers[key] = self._stand_for(len(self._sizes) - 1, Tabulated(variables, values))
        return self._helpers[key]

    def _stand_for(self, variable: int, function: Tabulated) -> Tabulated:
        reached, ranks = np.unique(function.values.ravel(), return_inverse=True)
        self._sizes[variable] = len(reached)
        self.derived[variable] = function.variables
        arguments = np.indices(function.values.shape, np.int32).reshape(-1, len(ranks))
        columns = np.vstack([arguments, ranks.astype(np.int32)])
        self.relations.append(Relation((*function.variables, variable), columns))
        return Tabulated((variable,), reached)

    def _combined(self, op: Op, a: Tabulated, b: Tabulated) -> Tabulated:
        variables, x, y = a.variables, a.values, b.values
        if b.variables != variables:
            variables = tuple(sorted({*a.variables, *b.variables}))
            self._entries += self._product(variables)
            if self._entries > MAX_ENTRIES:
                raise TooLongError
            x, y = (
                f.values.reshape([self._sizes[v] if v in f.variables else 1 for v in variables])
                for f in (a, b)
            )
        return Tabulated(variables, np.asarray(_BINARY[op](x, y), np.int64))

    def _product(self, variables: Scope) -> int:
        return math.prod(self._sizes[variable] for variable in variables)


def _unary(op: Op, values: NDArray[np.int64]) -> NDArray[np.int64] | NDArray[np.bool_]:
    if op == NOT:
        return 1 - values
    if op.name == "times":
        return op.k * values
    if op.name == "complement":
        return op.k - values
    return np.equal(values, op.k) if op.name == "exactly" else values >= op.k


def _ceilings(formula: Formula) -> list[int]:
    """For each position, the number from which on the exact value makes no difference.

    No term is negative, so a partial sum that has passed its comparison's bound stays past it.
    """
    ceilings, pending = [], [_NO_CEILING]
    for item in reversed(formula):
        ceilings.append(ceiling := pending.pop())
        if isinstance(item, str) or item in (FALSE, TRUE):
            continue
        if item in BINDING:
            pending += [ceiling if item == PLUS else _NO_CEILING] * 2
        else:
            pending.append({"atleast": item.k, "exactly": item.k + 1}.get(item.name, _NO_CEILING))
    return ceilings[::-1]


def propagate(
    sizes: Sequence[int], relations: Sequence[Relation]
) -> tuple[Mapping[int, Indices], list[Relation]] | None:
    """Drop the values that some relation never allows: arc consistency, or unit propagation.

    Returns the old ranks that are left of each variable in a relation, and the relations over the
    new ranks, without variables of one value. Returns None if the relations clash.
    """
    users = defaultdict(list)
    for position, relation in enumerate(relations):
        for variable in relation.variables:
            users[variable].append(position)
    alive = {variable: np.ones(sizes[variable], bool) for variable in users}
    columns = [relation.columns for relation in relations]
    pending = dict.fromkeys(range(len(relations)))
    while pending:
        position = pending.popitem()[0]
        variables, own = relations[position].variables, columns[position]
        for line, variable in enumerate(variables):
            if not alive[variable].all():
                own = own[:, alive[variable][own[line]]]
        if not own.shape[1]:
            return None
        columns[position] = own
        for variable, line_of_values in zip(variables, own, strict=True):
            supported = np.bincount(line_of_values, minlength=sizes[variable]) > 0
            if np.count_nonzero(supported) < np.count_nonzero(alive[variable]):
                alive[variable] = supported
                pending.update((user, None) for user in users[variable] if user != position)
    left = {variable: np.flatnonzero(marks) for variable, marks in alive.items()}
    new_rank = {variable: np.cumsum(marks, dtype=np.int32) - 1 for variable, marks in alive.items()}
    reduced = []
    for relation, own in zip(relations, columns, strict=True):
        lines = {
            v: line for v, line in zip(relation.variables, own, strict=True) if len(left[v]) > 1
        }
        if own.shape[1] < math.prod(len(left[variable]) for variable in lines):
            reduced.append(Relation(tuple(lines), np.array([new_rank[v][lines[v]] for v in lines])))
    return left, reduced
