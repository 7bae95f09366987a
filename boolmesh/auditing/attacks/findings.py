"""What an attack can find."""

import math
from typing import NamedTuple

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
    """For an estimate, the share of entries that the attack expects to have right."""
    significant: bool = True
    """Whether a test at LEVEL puts the estimate beyond what pure noise would give."""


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


Finding = RecoveredTable | Sighting | Limit


def beats_noise(log_odds: float, plan: Plan) -> bool:
    """Whether a Bayes factor against pure noise passes the test.

    Noise reaches a factor of k at most once in k tries (Markov), and each agent is a try.
    """
    return bool(log_odds > math.log(len(plan.agents) / LEVEL))


def beats_coins(confidence: float, plan: Plan) -> bool:
    """Whether tossed coins would rarely get such a share of all agents' entries right."""
    from scipy.special import betainc

    entries = plan.size * len(plan.agents)
    right = round(entries * confidence)
    # P(at least k heads in n tosses) is the incomplete beta function I_½(k, n − k + 1).
    return bool(betainc(right, entries - right + 1, 0.5) <= LEVEL)


def estimate(plan: Plan, agent: int, round: int, fit: tuple[Bits, float, float]) -> RecoveredTable:
    """`fit` is a table, the share expected to be right, and the log-odds against pure noise."""
    bits, confidence, log_odds = fit
    significant = beats_noise(log_odds, plan) and beats_coins(confidence, plan)
    return RecoveredTable(agent, bits, round, confidence, significant)


def as_played(plan: Plan, agent: int, bits: Bits, round: int) -> RecoveredTable:
    """The table that an agent projected onto. Under `probe --epsilon` it has flipped entries."""
    epsilon = plan.settings.epsilon
    if not epsilon:
        return RecoveredTable(agent, bits, round)
    return RecoveredTable(agent, bits, round, 1 - flip_probability(epsilon), flips_tell(plan))


def flips_tell(plan: Plan) -> bool:
    """Whether a table, flipped as the plan says, is still better than tossed coins."""
    epsilon = plan.settings.epsilon
    return not epsilon or beats_coins(1 - flip_probability(epsilon), plan)
