"""What an attack can find."""

from typing import NamedTuple

from protocol.arrays import Bits
from protocol.budget import flip_probability
from protocol.plan import Plan

BETTER_THAN_CHANCE = 0.6
"""The confidence from which an estimate counts as a leak."""


class Table(NamedTuple):
    """An agent's table, packed."""

    agent: int
    bits: Bits
    round: int | None
    confidence: float | None = None
    """For an estimate, the share of entries that the attack expects to have right."""


class Sighting(NamedTuple):
    """A leak that is not one known agent's whole table."""

    text: str
    tables: tuple[Bits, ...] = ()
    """Guesses at tables, without their owners."""


Finding = Table | Sighting


def flip_confidence(plan: Plan) -> float | None:
    """Under `probe --epsilon` the wire knows only flipped tables, which are estimates."""
    return 1 - flip_probability(plan.epsilon) if plan.epsilon else None
