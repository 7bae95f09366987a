"""The species of an SBML-qual model. One with more than two levels is a number from 0."""

import re
from dataclasses import dataclass

from agent.equations.formats.sbml.markup import Element
from agent.equations.model import Choice
from protocol.errors import InputError, Place

MAX_LEVEL = 255
"""Published models stay under 10, and each comparison with a number goes through all levels."""


@dataclass(frozen=True)
class Species:
    id: str
    element: Element
    highest: int
    """Its `maxLevel`, or else the highest level that its transition gives, and at least 1."""
    bounded: bool
    """Whether the model says so. An input without a `maxLevel` is only taken to have two levels."""

    @property
    def choice(self) -> Choice | None:
        """None for one that is a yes-or-no variable."""
        return Choice(self.id, range(self.highest + 1)) if self.highest > 1 else None

    @property
    def bits(self) -> tuple[str, ...]:
        return self.choice.bits if self.choice else (self.id,)

    def check_level(self, level: float, place: Place) -> None:
        """Refuse a sign that an input has more levels than it is taken to have."""
        if level > self.highest and not self.bounded:
            cause = "this species has more than two levels, so it needs a maxLevel"
            raise InputError(cause, place, self.id)


def all_of(elements: dict[str, Element], transitions: list[Element]) -> dict[str, Species]:
    reached: dict[str, int] = {}
    for transition in transitions:
        terms = (
            term for terms in transition.below("listOfFunctionTerms") for term in terms.children
        )
        if results := [level_of(term, "resultLevel") or 0 for term in terms]:
            for output in transition.below("listOfOutputs", "output"):
                reached[output.attributes.get("qualitativeSpecies", "").strip()] = max(results)
    found = {}
    for id, element in elements.items():
        stated = level_of(element, "maxLevel")
        highest = max(1, reached.get(id, 0)) if stated is None else stated
        if highest > MAX_LEVEL:
            raise InputError(f"the limit is {MAX_LEVEL} for a species' level", element.place, id)
        found[id] = Species(id, element, highest, stated is not None or id in reached)
        found[id].check_level(level_of(element, "initialLevel") or 0, element.place)
    return found


def level_of(element: Element, attribute: str) -> int | None:
    value = element.attributes.get(attribute)
    if value is not None and not re.fullmatch(r"\s*\+?[0-9]{1,9}\s*", value):
        raise InputError(f"{attribute} must be a whole number", element.place, value)
    return None if value is None else int(value)
