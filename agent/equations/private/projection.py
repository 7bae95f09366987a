"""Equations that share private variables, as the public variables see them."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from agent.equations.formula import Formula, is_private, variables_of
from agent.equations.private.diagram import Diagram
from agent.equations.private.order import close_knit
from protocol.errors import InputError

if TYPE_CHECKING:
    from agent.equations.private.elimination import Diagrams, Elimination

T = TypeVar("T")
Rules = Sequence[tuple[Formula, int]]
"""Formulas with their weights."""

MAX_NODES = 2_000_000
MAX_LINKED = 10_000
"""Private variables in one diagram. OxiDD takes a frame of the caller's stack for each."""


class LinkedGroup(NamedTuple):
    rules: Rules
    scope: list[str]
    holds: Diagram
    """Where some values of the private variables satisfy the plain equations."""
    cost: list[Diagram]
    """The digits of the least weight that such values break, from the lowest."""


class Projector:
    """Tries two orders of the equations in a small manager, and then both in a large one."""

    def __init__(self) -> None:
        self._managers: dict[int, Diagrams] = {}

    def project(self, rules: Rules, index_of: Mapping[str, int]) -> LinkedGroup:
        names = variables_of(formula for formula, _ in rules)
        scope = sorted((name for name in names if not is_private(name)), key=index_of.__getitem__)
        if len(names) - len(scope) > MAX_LINKED:
            raise InputError(f"equations may link at most {MAX_LINKED:,} private variables")
        holds, *cost = self._solve(rules, {}, lambda elimination: elimination.diagrams(scope))
        return LinkedGroup(rules, scope, holds, cost)

    def witness(self, linked: LinkedGroup, values: Mapping[str, bool]) -> dict[str, bool]:
        fixed = {name: values[name] for name in linked.scope}
        return self._solve(linked.rules, fixed, lambda elimination: elimination.witness())

    def _solve(
        self, rules: Rules, fixed: Mapping[str, bool], task: Callable[["Elimination"], T]
    ) -> T:
        # OxiDD reserves 1 GiB for the stack of a worker, which has no work with one thread.
        os.environ.setdefault("OXIDD_STACK_SIZE", str(16 << 20))
        from oxidd.util import DDMemoryError

        from agent.equations.private.elimination import Diagrams, Elimination

        knit = [rules[i] for i in close_knit([variables_of([formula]) for formula, _ in rules])]
        for nodes in (MAX_NODES // 16, MAX_NODES):
            if nodes not in self._managers:
                self._managers[nodes] = Diagrams(nodes)
            for order in [knit] if knit == rules else [knit, rules]:
                try:
                    return task(Elimination(self._managers[nodes], order, fixed))
                except DDMemoryError:
                    continue
        raise InputError(
            f"the private variables need a decision diagram of more than {MAX_NODES:,} nodes, "
            "which is the limit; put equations that share variables next to each other, "
            "or link fewer of them"
        )
