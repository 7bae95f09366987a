"""What an attack can find."""

import math
from typing import NamedTuple

from boolmesh.auditing.attacks.view import View
from protocol.arrays import Bits
from protocol.budget import flip_probability
from protocol.plan import Plan

LEVEL = 0.01
"""The chance, at most, that an attack takes pure noise for a leak."""


class RecoveredTable(NamedTuple):
    """An agent's table, packed. Where scopes are public, one for each, one after the other."""

    agent: int
    bits: Bits
    round: int | None
    confidence: float | None = None
    """For an estimate, the share of the secret entries that the attack expects to have right."""
    significant: bool = True
    """Whether a test at LEVEL puts the estimate beyond what pure noise would give."""


class RecoveredCosts(NamedTuple):
    """Where scopes are public: for each of an agent's, a table for each digit of its costs."""

    agent: int
    digits: list[Bits]


class Sighting(NamedTuple):
    """A leak that is not one known agent's whole table."""

    text: str
    """It must hold no part of a rule, since `--redact` keeps it."""
    tables: tuple[Bits, ...] = ()
    """Guesses at tables, without their owners."""


class Limit(NamedTuple):
    """Work that the attack left undone, as words that follow its name, and what would help."""

    text: str
    remedy: str = "Audit a smaller system with the same settings"


Finding = RecoveredTable | RecoveredCosts | Sighting | Limit


def beats_noise(log_odds: float, plan: Plan) -> bool:
    """Whether a Bayes factor against pure noise passes the test.

    Noise reaches a factor of k at most once in k tries (Markov), and each agent is a try.
    """
    return bool(log_odds > math.log(len(plan.agents) / LEVEL))


def beats_coins(confidence: float, view: View) -> bool:
    """Whether tossed coins would rarely get such a share of all agents' secret entries right."""
    from scipy.special import betainc

    entries = view.secret_entries * len(view.plan.agents)
    right = round(entries * confidence)
    # P(at least k heads in n tosses) is the incomplete beta function I_½(k, n − k + 1).
    return bool(betainc(right, entries - right + 1, 0.5) <= LEVEL)


def estimate(view: View, agent: int, round: int, fit: tuple[Bits, float, float]) -> RecoveredTable:
    """`fit` is a table, the share expected to be right, and the log-odds against pure noise."""
    bits, confidence, log_odds = fit
    significant = beats_noise(log_odds, view.plan) and beats_coins(confidence, view)
    return RecoveredTable(agent, bits, round, confidence, significant)


def as_played(view: View, agent: int, bits: Bits, round: int) -> RecoveredTable:
    """The table that an agent projected onto. Under `probe --epsilon` it has flipped entries."""
    epsilon = view.plan.settings.epsilon
    if not epsilon:
        return RecoveredTable(agent, bits, round)
    confidence = 1 - flip_probability(epsilon)
    return RecoveredTable(agent, view.within_allowed(bits), round, confidence, flips_tell(view))


def flips_tell(view: View) -> bool:
    """Whether a table, flipped as the plan says, is still better than tossed coins."""
    epsilon = view.plan.settings.epsilon
    return not epsilon or beats_coins(1 - flip_probability(epsilon), view)
