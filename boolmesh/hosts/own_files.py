"""A party's own files, and what a solution means for them. None of it leaves the party."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from agent.equations import formats
from agent.equations.formula import weighed, written_names
from agent.equations.logic import Logic
from agent.equations.model import Choice, Value
from agent.equations.statements import model_of
from agent.equations.system import natural_order
from agent.job import PartyInput
from boolmesh.results.run import BrokenPreference, RunRecord
from protocol.errors import Place
from protocol.plan import Plan
from protocol.stored import text

_LOGIC = Logic[np.bool_](np.False_, np.True_)


class OwnFiles:
    def __init__(self, files: Sequence[str], plan: Plan) -> None:
        """Each is read once, since it may be a pipe."""
        self._plan, self._model = plan, model_of(plan)
        sources = [text.load(file) for file in files]
        systems = [formats.read(source, plan.variables, public=self._model) for source in sources]
        self._formulas = [formula for system in systems for _, formula in system.equations]
        self.equation = PartyInput(self._formulas).for_plan(plan)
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
        values = self._assignment(bits)
        private = self.equation.witness(values)
        run = replace(run, private=as_written(private, self._choices))
        return run if run.cost is None else replace(run, broken=self._broken(values | private))

    def _assignment(self, bits: str) -> dict[str, bool]:
        """Of the plan's variables, and of the bits of each sum."""
        values = {name: bit == "1" for name, bit in zip(self._plan.variables, bits, strict=True)}
        for named in self._model.sums:
            digits = _LOGIC.number(self._model.over_sum_bits(named.formula), _reader(values)).planes
            values |= dict.fromkeys(named.bits, False)
            values |= zip(reversed(named.bits), map(bool, digits), strict=False)
        return values

    def _broken(self, values: Mapping[str, bool]) -> tuple[BrokenPreference, ...]:
        """The terms of a `minimize` share its place, and so count as one."""
        costs: Counter[Place] = Counter()
        for formula, place in zip(self._formulas, self._places, strict=True):
            wish, weight = weighed(formula, self._plan.settings.relax)
            if weight and not _LOGIC.evaluate(self._model.over_sum_bits(wish), _reader(values)):
                costs[place] += weight
        return tuple(BrokenPreference(*each) for each in costs.items())


def as_written(private: Mapping[str, bool], choices: Sequence[Choice] = ()) -> dict[str, Value]:
    """Private variables by their owner's names for them, with each choice in place of its bits."""
    values: dict[str, Value] = dict(private)
    for choice in choices:
        if all(bit in private for bit in choice.bits):
            values[choice.name] = choice.decode(private)
            for bit in choice.bits:
                values.pop(bit, None)
    written = {name: values[own] for own, name in written_names([[*values]]).items()}
    return {name: written[name] for name in natural_order([[*written]])}


def _reader(values: Mapping[str, bool]) -> Callable[[str], np.bool_]:
    return lambda name: np.bool_(values[name])
