"""What a plan's public part allows. Everyone knows the other entries of a table to be false.

So the audit leaves those entries out: of its tests, its scores and the rules that it shows.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from agent.equations.formula import variables_of
from agent.equations.statements import model_of
from agent.equations.table import Equation
from protocol.arrays import Bits, count_bits
from protocol.plan import Plan
from protocol.settings import Scope


class PublicRules:
    def __init__(self, plan: Plan) -> None:
        self.model = model_of(plan)
        self._bits = self.model.scoped_bits(plan.variables)
        self._constraints = self.model.constraints()
        self._reads = [set(variables_of([formula])) for formula in self._constraints]
        self._readers = defaultdict[str, list[int]](list)
        for number, names in enumerate(self._reads):
            for name in names:
                self._readers[name].append(number)

    def bits(self, scope: Scope) -> tuple[str, ...]:
        """The Boolean variables of a scope, which may be the bits of choices and of sums."""
        return tuple(self._bits[index] for index in scope)

    def component(self, variable: int) -> int:
        """The same number for all variables that a chain of public rules and sums links."""
        return self._components.get(self._bits[variable], -1 - variable)

    @cached_property
    def _components(self) -> dict[str, int]:
        import networkx as nx

        graph = nx.Graph()
        for names in self._reads:
            nx.add_path(graph, names)
        for each in self.model.sums:
            nx.add_path(graph, self.model.bits_of([each.name, *variables_of([each.formula])]))
        linked = enumerate(nx.connected_components(graph))
        return {name: number for number, names in linked for name in names}

    def allowed(self, variables: Sequence[str]) -> Bits | None:
        """Where every code is a value, and every rule holds that reads only these variables.

        None if that excludes nothing, or all: then no run can have taken place.
        """
        present = set(variables)
        touching = {number for name in present for number in self._readers.get(name, ())}
        within = [self._constraints[n] for n in sorted(touching) if self._reads[n] <= present]
        if not within:
            return None
        table = Equation(variables, public=within).table()
        return table if 0 < count_bits(table) < 1 << len(variables) else None
