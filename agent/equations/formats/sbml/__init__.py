"""Logical models in SBML Level 3 with the package for qualitative models, SBML-qual."""

import logging
import re
from collections.abc import Sequence

from agent.equations.formats.rules import GeneNetwork
from agent.equations.formats.sbml import markup, mathml
from agent.equations.formats.sbml.markup import Element
from agent.equations.formula import AND, FALSE, NOT, OR, TRUE, Formula, variables_of
from agent.equations.parser import MAX_SYMBOLS
from agent.equations.system import System, check_count
from agent.equations.table import Equation
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

SIGNATURE = re.compile(r"<[?!\w]")
_SKIPPED = ("notes", "annotation", "listOfLayouts")
_QUANTITATIVE = ("listOfReactions", "listOfRules", "listOfEvents", "listOfConstraints")
_MOST_REGULATORS = 20
"""Up to so many, a table shows whether the terms of a transition contradict each other."""
_TOO_MANY_LEVELS = "this species has more than two levels; make the model Boolean first"
Species = dict[str, Element]


def read(source: Source, variables: Sequence[str] | None = None) -> System:
    species: Species = {}

    def watch(element: Element) -> None:
        if element.tag == "qualitativeSpecies":
            id = element.attributes.get("id", "").strip()
            if not id or id in species:
                raise InputError("each species needs an id of its own", element.place, id)
            species[id] = element
            check_count(len(species), element.place)

    root, network = markup.parse(source, _SKIPPED, watch), GeneNetwork(source, variables)
    if root.tag != "sbml" or not species:
        raise InputError("this XML is not SBML-qual: it has no qualitative species", root.place)
    for id, element in species.items():
        if (_level(element, "maxLevel") or _level(element, "initialLevel") or 0) > 1:
            raise InputError(_TOO_MANY_LEVELS, element.place, id)
        network.add(id, element.place)
    size = 0
    for transition in root.below("model", "listOfTransitions", "transition"):
        outputs = _outputs(transition, species)
        if rule := _rule(transition, outputs, species, network):
            if (size := size + len(rule) * len(outputs)) > MAX_SYMBOLS:
                cause = f"the rules are too long: the limit is {MAX_SYMBOLS:,} symbols"
                raise InputError(cause, transition.place)
            for id in outputs:
                network.target(id, transition.place)
                network.rules[id] = rule
    for id, element in species.items():
        if _level(element, "maxLevel") == 0 and id not in network.rules:
            network.target(id, element.place)
            network.rules[id] = [FALSE]
    _warn_of_unused(root, species)
    return network.system()


def _warn_of_unused(root: Element, species: Species) -> None:
    if started := [element for element in species.values() if "initialLevel" in element.attributes]:
        cause = "initial levels are not used; a species without a rule is a free input"
        log.warning("%s: %s", started[0].place, cause)
    for part in (part for tag in _QUANTITATIVE for part in root.below("model", tag)):
        if part.children:
            log.warning("%s: %s is not used, only the transitions are", part.place, part.tag)


def _outputs(transition: Element, species: Species) -> list[str]:
    outputs = []
    for output in transition.below("listOfOutputs", "output"):
        id = _participant(output, "assignmentLevel", species)
        if species[id].attributes.get("constant", "").strip() in ("true", "1"):
            raise InputError("a constant species cannot be an output", output.place, id)
        outputs.append(id)
    if not outputs:
        raise InputError("this transition has no output", transition.place)
    return outputs


def _participant(element: Element, effect: str, species: Species) -> str:
    id = element.attributes.get("qualitativeSpecies", "").strip()
    if id not in species:
        raise InputError("there is no such species", element.place, id)
    if element.attributes.get("transitionEffect", effect).strip() != effect:
        cause = (
            "this transition consumes or produces, as in a Petri net; only logical models are read"
        )
        raise InputError(cause, element.place)
    return id


def _rule(
    transition: Element, outputs: list[str], species: Species, network: GeneNetwork
) -> Formula:
    """Where the outputs go to level 1. Nothing for an input that has an empty transition."""
    inputs = list(transition.below("listOfInputs", "input"))
    for element in inputs:
        _participant(element, "none", species)
    terms = list(transition.below("listOfFunctionTerms", "functionTerm"))
    defaults = list(transition.below("listOfFunctionTerms", "defaultTerm"))
    if not (terms or defaults or inputs):
        return []
    if len(defaults) != 1:
        cause = "the transition of this species needs exactly one default term"
        raise InputError(cause, transition.place, outputs[0])
    # In a condition, the id of an input stands for its threshold, and not for its species.
    numbers = {e.attributes.get("id"): _level(e, "thresholdLevel") for e in inputs}
    for element in transition.below("listOfOutputs", "output"):
        numbers[element.attributes.get("id")] = _level(element, "outputLevel")

    def look_up(ci: Element) -> str | float:
        id = ci.text.strip()
        if id in species:
            return network.use(id, ci.place)
        if (number := numbers.get(id)) is None:
            raise InputError("this is no species, and no input with a threshold", ci.place, id)
        return float(number)

    def compared(id: str, number: float, place: Place) -> None:
        if number > 1 and id in species and "maxLevel" not in species[id].attributes:
            raise InputError(_TOO_MANY_LEVELS, place, id)

    lowest = min(outputs, key=lambda id: _level(species[id], "maxLevel") != 0)
    default = _result(defaults[0], lowest, species)
    where: list[Formula] = [[], []]
    for term in terms:
        level, maths = _result(term, lowest, species), list(term.below("math"))
        if len(maths) != 1:
            raise InputError("a function term needs one math element", term.place)
        formula = mathml.condition(maths[0], look_up, compared)
        where[level] += [*formula, OR] if where[level] else formula
    if all(where):
        _check_agreement([*where[0], *where[1], AND], transition.place, outputs[0])
    if not where[1 - default]:
        return [TRUE if default else FALSE]
    return [*where[0], NOT] if default else where[1]


def _result(term: Element, id: str, species: Species) -> int:
    level = _level(term, "resultLevel")
    if level is None:
        raise InputError("this term has no resultLevel", term.place)
    if level > 1:
        raise InputError(_TOO_MANY_LEVELS, term.place, id)
    if level and _level(species[id], "maxLevel") == 0:
        raise InputError("this term is above the maxLevel of its species", term.place, id)
    return level


def _check_agreement(both: Formula, place: Place, id: str) -> None:
    regulators = variables_of([both])
    if len(regulators) > _MOST_REGULATORS:
        log.warning("%s: the terms for the default level are taken to agree with the others", place)
    elif Equation(regulators, both).table().any():
        raise InputError("two terms give this species different levels at once", place, id)


def _level(element: Element, attribute: str) -> int | None:
    value = element.attributes.get(attribute)
    if value is not None and not re.fullmatch(r"\s*\+?[0-9]{1,9}\s*", value):
        raise InputError(f"{attribute} must be a whole number", element.place, value)
    return None if value is None else int(value)
