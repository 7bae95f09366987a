"""Logical models in SBML Level 3 with the package for qualitative models, SBML-qual."""

import logging
import re
from collections.abc import Sequence

from agent.equations.formats.sbml import markup, transitions
from agent.equations.formats.sbml.markup import Element
from agent.equations.formats.sbml.species import Species, all_of
from agent.equations.formula import FALSE, IFF, Formula
from agent.equations.model import Model
from agent.equations.parser import MAX_SYMBOLS
from agent.equations.system import System, check_count, check_variables
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

SIGNATURE = re.compile(r"<[?!\w]")
_SKIPPED = ("notes", "annotation", "listOfLayouts")
_QUANTITATIVE = ("listOfReactions", "listOfRules", "listOfEvents", "listOfConstraints")


def read(source: Source, variables: Sequence[str] | None = None) -> System:
    """`variables` may have a species of many levels by its id, or by the bits of its code."""
    root, elements = _parse(source)
    listed = list(root.below("model", "listOfTransitions", "transition"))
    species = all_of(elements, listed)
    names = species if variables is None else variables
    bits = [bit for name in names for bit in (species[name].bits if name in species else [name])]
    declared = set(bits)

    def use(each: Species, place: Place) -> None:
        if not declared.issuperset(each.bits):
            cause = "this species is not among the declared variables"
            if each.choice:
                cause += f"; it needs the public line 'var NAME in 0..{each.highest}'"
            raise InputError(cause, place, each.id)

    rules = _rules(listed, species, use)
    if not rules:
        raise InputError("it is empty: there is no rule in it", Place(source.name))
    _warn_of_unused(root, species)
    choices = (each.choice for each in species.values() if declared.issuperset(each.bits))
    return System(
        check_variables(bits, Place(source.name)),
        [(id, formula) for id, (formula, _) in rules.items()],
        model=Model(tuple(filter(None, choices))),
        places=[place for _, place in rules.values()],
    )


def _parse(source: Source) -> tuple[Element, dict[str, Element]]:
    """The root, and each species by its id. Too many are refused while the XML is read."""
    species: dict[str, Element] = {}

    def watch(element: Element) -> None:
        if element.tag == "qualitativeSpecies":
            id = element.attributes.get("id", "").strip()
            if not id or id in species:
                raise InputError("each species needs an id of its own", element.place, id)
            species[id] = element
            check_count(len(species), element.place)

    root = markup.parse(source, _SKIPPED, watch)
    if root.tag != "sbml" or not species:
        raise InputError("this XML is not SBML-qual: it has no qualitative species", root.place)
    return root, species


def _rules(
    listed: list[Element], species: dict[str, Species], use: transitions.Use
) -> dict[str, tuple[Formula, Place]]:
    """Where each species is steady. One without a rule is a free input."""
    rules: dict[str, tuple[Formula, Place]] = {}
    size = 0
    for element in listed:
        transition = transitions.read(element, species, use)
        if transition is None:
            continue
        for output in transition.outputs:
            if output.id in rules:
                cause = f"a second rule for the target of line {rules[output.id][1].line}"
                raise InputError(cause, element.place, output.id)
            use(output, element.place)
            formula = transition.steady(output)
            rules[output.id] = formula, element.place
            size += len(formula)
            if size > MAX_SYMBOLS:
                cause = f"the rules are too long: the limit is {MAX_SYMBOLS:,} symbols"
                raise InputError(cause, element.place)
    for id, each in species.items():
        if each.highest == 0 and id not in rules:
            use(each, each.element.place)
            rules[id] = [id, FALSE, IFF], each.element.place
    return rules


def _warn_of_unused(root: Element, species: dict[str, Species]) -> None:
    elements = (each.element for each in species.values())
    if started := [element for element in elements if "initialLevel" in element.attributes]:
        cause = "initial levels are not used; a species without a rule is a free input"
        log.warning("%s: %s", started[0].place, cause)
    for part in (part for tag in _QUANTITATIVE for part in root.below("model", tag)):
        if part.children:
            log.warning("%s: %s is not used, only the transitions are", part.place, part.tag)
