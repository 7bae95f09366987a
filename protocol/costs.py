"""The public sizes of a search for the best assignments, which all follow from `max_cost`."""

from protocol.plan import Plan

HIDING = 64
"""Under consensus, masks are this much wider than the highest cost, so that one start shows little
of it. Every doubling takes a binary digit from the precision of the totals."""


def digits(plan: Plan) -> int:
    """The binary digits of one agent's cost; 0 where no best is sought."""
    return (plan.settings.max_cost or 0).bit_length()


def total_digits(plan: Plan) -> int:
    """The binary digits of all agents' costs together."""
    return (price(plan) - 1).bit_length()


def price(plan: Plan) -> int:
    """More than all preferences together can cost."""
    return len(plan.agents) * (plan.settings.max_cost or 0) + 1


def unit(plan: Plan) -> float:
    """What a cost of 1 adds to an entry of a state."""
    return 1 / (HIDING * price(plan))
