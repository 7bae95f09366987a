"""A transition of SBML-qual, as the equation that says its output is steady."""

import logging
from collections.abc import Callable, Mapping
from typing import NamedTuple

from agent.equations.formats.sbml import mathml
from agent.equations.formats.sbml.markup import Element
from agent.equations.formats.sbml.species import Species, level_of
from agent.equations.formula import AND, FALSE, IFF, NOT, OR, TRUE, Formula, Op, total, variables_of
from agent.equations.model import Model
from agent.equations.table import Equation
from protocol.errors import InputError, Place

log = logging.getLogger("boolmesh")

Use = Callable[[Species, Place], None]
_MOST_BITS = 20
"""Up to so many in the regulators, a table shows whether terms contradict each other."""


class Transition(NamedTuple):
    outputs: list[Species]
    default: int
    where: dict[int, Formula]
    """For each other level that it gives, the condition."""

    def steady(self, output: Species) -> Formula:
        """Where the output has the level that the transition gives it."""
        choice = output.choice
        if choice is None:
            if not self.where:
                return [output.id, TRUE if self.default else FALSE, IFF]
            rule = [*self.where[0], NOT] if self.default else self.where[1]
            return [output.id, *rule, IFF]
        # It has each other level just where its condition holds, and else the default.
        formula = choice.among([self.default, *self.where])
        for level, condition in self.where.items():
            formula += [*choice.among([level]), *condition, IFF, AND]
        return formula


def read(transition: Element, species: Mapping[str, Species], use: Use) -> Transition | None:
    """None for the empty transition of an input. `use` hears of each species in a condition."""
    outputs = _outputs(transition, species)
    inputs = list(transition.below("listOfInputs", "input"))
    for element in inputs:
        _participant(element, "none", species)
    terms = list(transition.below("listOfFunctionTerms", "functionTerm"))
    defaults = list(transition.below("listOfFunctionTerms", "defaultTerm"))
    if not (terms or defaults or inputs):
        return None
    if len(defaults) != 1:
        cause = "the transition of this species needs exactly one default term"
        raise InputError(cause, transition.place, outputs[0].id)
    # In a condition, the id of an input stands for its threshold, and not for its species.
    numbers = {e.attributes.get("id"): level_of(e, "thresholdLevel") for e in inputs}
    for element in transition.below("listOfOutputs", "output"):
        numbers[element.attributes.get("id")] = level_of(element, "outputLevel")
    regulators: dict[str, Species] = {}

    def look_up(ci: Element) -> Species | float:
        id = ci.text.strip()
        if id in species:
            use(species[id], ci.place)
            return regulators.setdefault(id, species[id])
        if (number := numbers.get(id)) is None:
            raise InputError("this is no species, and no input with a threshold", ci.place, id)
        return float(number)

    lowest = min(outputs, key=lambda output: output.highest)
    default = _result(defaults[0], lowest)
    where: dict[int, Formula] = {}
    for term in terms:
        level = _result(term, lowest)
        maths = list(term.below("math"))
        if len(maths) != 1:
            raise InputError("a function term needs one math element", term.place)
        formula = mathml.condition(maths[0], look_up)
        if level in where:
            where[level] += [*formula, OR]
        else:
            where[level] = formula
    if len(where) > 1:
        _check_agreement(where, list(regulators.values()), transition.place, outputs[0].id)
    where.pop(default, None)
    return Transition(outputs, default, where)


def _outputs(transition: Element, species: Mapping[str, Species]) -> list[Species]:
    outputs = []
    for element in transition.below("listOfOutputs", "output"):
        output = _participant(element, "assignmentLevel", species)
        if output.element.attributes.get("constant", "").strip() in ("true", "1"):
            raise InputError("a constant species cannot be an output", element.place, output.id)
        outputs.append(output)
    if not outputs:
        raise InputError("this transition has no output", transition.place)
    return outputs


def _participant(element: Element, effect: str, species: Mapping[str, Species]) -> Species:
    id = element.attributes.get("qualitativeSpecies", "").strip()
    if id not in species:
        raise InputError("there is no such species", element.place, id)
    if element.attributes.get("transitionEffect", effect).strip() != effect:
        cause = (
            "this transition consumes or produces, as in a Petri net; only logical models are read"
        )
        raise InputError(cause, element.place)
    return species[id]


def _result(term: Element, output: Species) -> int:
    level = level_of(term, "resultLevel")
    if level is None:
        raise InputError("this term has no resultLevel", term.place)
    if level > output.highest:
        raise InputError("this term is above the maxLevel of its species", term.place, output.id)
    return level


def _check_agreement(
    where: Mapping[int, Formula], regulators: list[Species], place: Place, id: str
) -> None:
    """SBML-qual asks that the terms for different levels never hold together."""
    two_hold = [*total((condition, 1) for condition in where.values()), Op("atleast", 2)]
    valid = Model(tuple(each.choice for each in regulators if each.choice)).valid_codes()
    bits = variables_of([two_hold, *valid])
    if len(bits) > _MOST_BITS:
        log.warning("%s: the terms for different levels are taken never to hold together", place)
    elif Equation(bits, two_hold, *valid).table().any():
        raise InputError("two terms give this species different levels at once", place, id)
