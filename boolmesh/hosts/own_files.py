"""A party's own files, and what a solution means for them. None of it leaves the party."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from agent.equations import formats
from agent.equations.formula import is_private, variables_of, weighed, written_names
from agent.equations.logic import Logic
from agent.equations.model import Value
from agent.equations.private.projection import Projector
from agent.equations.scopes import groups
from agent.equations.statements import model_of
from agent.equations.system import natural_order
from agent.job import PartyInput
from boolmesh.results.run import BrokenPreference, RunRecord
from protocol.errors import Place
from protocol.plan import Plan
from protocol.stored import text


class OwnFiles:
    def __init__(self, files: Sequence[str], plan: Plan) -> None:
        """Each is read once, since it may be a pipe."""
        self._plan, self._model = plan, model_of(plan)
        sources = [text.load(file) for file in files]
        systems = [formats.read(source, plan.variables, public=self._model) for source in sources]
        self.party_input = PartyInput([f for system in systems for _, f in system.equations])
        self._places = [
            place
            for source, system in zip(sources, systems, strict=True)
            for place in system.located(source)
        ]
        self._choices = [choice for system in systems for choice in system.private_choices]

    def explained(self, run: RunRecord) -> RunRecord:
        """With the private values that go with its first solution, and the wishes it breaks."""
        bits = next(run.first(1), None)
        if bits is None:
            return run
        formulas = [self._model.expanded(formula) for formula in self.party_input.formulas]
        rules = [weighed(formula, self._plan.settings.relax) for formula in formulas]
        values = {name: bit == "1" for name, bit in zip(self._plan.variables, bits, strict=True)}
        private: dict[str, bool] = {}
        projector = Projector()
        for group in groups(formulas):
            if any(map(is_private, variables_of([formulas[group[0]]]))):
                private |= projector.witness(
                    projector.project(
                        [rules[p] for p in group], {n: i for i, n in enumerate(values)}
                    ),
                    values,
                )
        run = replace(run, private=self._as_written(private))
        if run.cost is None:
            return run
        logic = Logic(np.False_, np.True_)
        values |= private
        costs: Counter[Place] = Counter()
        for (formula, weight), place in zip(rules, self._places, strict=True):
            if weight and not logic.evaluate(formula, lambda name: np.bool_(values[name])):
                costs[place] += weight
        return replace(run, broken=tuple(BrokenPreference(*each) for each in costs.items()))

    def _as_written(self, private: Mapping[str, bool]) -> dict[str, Value]:
        values: dict[str, Value] = dict(private)
        for choice in self._choices:
            if all(bit in private for bit in choice.bits):
                values[choice.name] = choice.decode(private)
                for bit in choice.bits:
                    values.pop(bit, None)
        written = {name: values[own] for own, name in written_names([[*values]]).items()}
        return {name: written[name] for name in natural_order([[*written]])}
