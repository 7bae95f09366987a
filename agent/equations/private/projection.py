"""Equations that share private variables, as the public variables see them."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from agent.equations.formula import Formula, is_private, variables_of
from agent.equations.private.diagram import Diagram
from agent.equations.private.order import close_knit
from agent.equations.private.symmetry import tied
from protocol.errors import InputError

if TYPE_CHECKING:
    from agent.equations.private.elimination import Diagrams, Elimination

T = TypeVar("T")
Rules = Sequence[tuple[Formula, int]]
"""Formulas with their weights."""

MAX_NODES = 2_000_000
"""Of a diagram. It bounds the memory that each agent of a cluster may ask for at once."""
MAX_LINKED = 10_000
"""Private variables in one diagram. OxiDD takes a frame of the caller's stack for each."""
MAX_SECONDS = 15
"""Of processor time for all of an agent's diagrams. One within MAX_NODES may still take hours."""
_ADVICE = "it takes fewer private variables that are linked with each other, or shorter counts"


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
        self._deadline = time.thread_time() + MAX_SECONDS

    def project(self, rules: Rules, index_of: Mapping[str, int]) -> LinkedGroup:
        names = variables_of(formula for formula, _ in rules)
        scope = sorted((name for name in names if not is_private(name)), key=index_of.__getitem__)
        if len(names) - len(scope) > MAX_LINKED:
            raise InputError(f"equations may link at most {MAX_LINKED:,} private variables")
        holds, *cost = self._solve(
            _tied(rules)[0], {}, lambda elimination: elimination.diagrams(scope)
        )
        return LinkedGroup(rules, scope, holds, cost)

    def witness(self, linked: LinkedGroup, values: Mapping[str, bool]) -> dict[str, bool]:
        fixed = {name: values[name] for name in linked.scope}
        rules, leaders = _tied(linked.rules)
        found = self._solve(rules, fixed, lambda elimination: elimination.witness())
        return found | {name: found[first] for name, first in leaders.items() if found}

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
                self._managers[nodes] = Diagrams(nodes, self._deadline)
            for order in [knit] if knit == rules else [knit, rules]:
                try:
                    return task(Elimination(self._managers[nodes], order, fixed))
                except DDMemoryError:
                    continue
                except TimeoutError:
                    raise InputError(
                        f"the private variables take more than {MAX_SECONDS} s of processor time "
                        f"to work out, which is the limit; {_ADVICE}"
                    ) from None
        raise InputError(
            f"the private variables need a decision diagram of more than {MAX_NODES:,} nodes, "
            f"which is the limit; {_ADVICE}"
        )


def _tied(rules: Rules) -> tuple[Rules, dict[str, str]]:
    formulas, leaders = tied([formula for formula, _ in rules])
    return list(zip(formulas, (weight for _, weight in rules), strict=True)), leaders
