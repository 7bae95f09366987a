"""What the answer itself tells of the tables. No method can hide that, so it is no leak."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from agent import methods
from boolmesh.auditing.attacks.view import View
from boolmesh.results.output import counted
from protocol.arrays import Bits, count_bits, pieces

IN_GENERAL = "Whoever is told the solutions knows that every equation holds on each of them."


@dataclass(frozen=True)
class Giveaway:
    text: str
    solutions: int | None = None
    entries: int | None = None
    """Of each other agent's table, how many follow from the answer and the observers' own."""


def giveaway(view: View, tables: Sequence[Bits | None]) -> Giveaway:
    """`tables` has each agent's where it is known for sure."""
    plan, rivals = view.plan, sorted(set(range(len(tables))) - view.observers)
    if plan.settings.reveal != "solutions":
        return Giveaway(
            f"The run opens less than the solutions (--reveal {plan.settings.reveal}). "
            "What it opens still "
            "rules out every system that would have given another answer."
        )
    if plan.settings.max_cost:
        return Giveaway(
            "Whoever is told the best assignments knows that every hard equation holds on each of "
            "them, and what the broken preferences weigh together."
        )
    if plan.settings.scopes:
        return Giveaway(
            f"The plan says which variables each equation reads. {IN_GENERAL} So each scope's "
            "table is known to be true wherever a solution passes through it."
        )
    count = _count(view, tables)
    own = [table for index in view.observers if (table := tables[index]) is not None]
    text, entries = IN_GENERAL, count
    if count == 0:
        text = "The answer says that the equations clash, and gives no entry of a table by itself."
    elif count is not None:
        text = (
            f"Every equation holds on the {counted(count, 'solution')}, so the answer gives "
            f"{count:,} of the {plan.size:,} entries of each table."
        )
    if view.observers and rivals:
        rival = plan.agents[rivals[0]]
        if len(own) == len(view.observers):
            allowed = count_bits(reduce(np.bitwise_and, own))
            where = f"the {counted(allowed, 'assignment')} that the observer allows"
            entries = entries if rivals[1:] else allowed
        else:
            where = "the assignments that the observer allows"
            entries = entries if rivals[1:] else None
        text += (
            f" Of {where}, any that is no solution fails someone else's equation. Where only "
            "one rival rules anything out, that gives its table on all of them."
            if rivals[1:]
            else f" As {rival} is the only other party, it gives that table on {where}."
        )
    if count is None and view.has_tables:
        text += " With --truth, the audit counts how many entries that is."
    return Giveaway(text, count, entries)


def _count(view: View, tables: Sequence[Bits | None]) -> int | None:
    known = [table for table in tables if table is not None]
    if len(known) == len(tables):
        return count_bits(reduce(np.bitwise_and, known))
    exact = view.answer and methods.load(view.plan.method).certain(view.plan)
    if exact and len(view.answer) == len(pieces(view.plan.size)):
        return sum(map(count_bits, view.answer.values()))
    return None
