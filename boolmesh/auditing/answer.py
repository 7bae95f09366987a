"""What the answer itself tells of the tables. No method can hide that, so it is no leak."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from agent import methods
from boolmesh.auditing.attacks.view import View
from boolmesh.quantities import counted
from boolmesh.results.audit import Exposure, Giveaway
from boolmesh.running import telling_scopes
from protocol.arrays import Bits, count_bits, pieces
from protocol.plan import Plan
from protocol.settings import Scope
from protocol.tables import apart

IN_GENERAL = "Whoever is told the solutions knows that every equation holds on each of them."
MOST = 0.5
"""An answer that gives more than this share of a table's entries earns a warning."""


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


def warnings(
    view: View, exposures: Sequence[Exposure], tables: Sequence[Bits | None], told: Giveaway
) -> Iterator[str]:
    """Where the answer or the plan gives away an equation that the verdict says nothing of."""
    plan = view.plan
    rivals = [
        index
        for index, exposure in enumerate(exposures)
        if index not in view.observers and (exposure.implied or not exposure.exposed)
    ]
    opens_all = plan.settings.reveal == "solutions" and not plan.settings.max_cost
    if opens_all and plan.edges and methods.load(plan.method).certain(plan):
        fact = _by_scopes(plan, rivals, tables) or _by_tables(plan, rivals, tables, told)
        if fact:
            method = "" if plan.settings.committee else "--method secure and "
            yield f"{fact} To open less, solve with {method}--reveal first or --reveal verdict."
    if narrow := sorted(telling_scopes.in_plan(plan).intersection(rivals)):
        yield (
            f"The public plan all but gives away rules of {_named(plan, narrow)}: a scope of one "
            "variable hides no more than which value is wanted. Wider scopes hide more."
        )


def _by_tables(
    plan: Plan, rivals: Sequence[int], tables: Sequence[Bits | None], told: Giveaway
) -> str | None:
    if not (rivals and told.entries):
        return None
    if told.entries == plan.size:
        return f"The answer itself gives away the whole equation of {_named(plan, rivals)}."
    # The solutions lie in every table, so a table with no more entries true is the answer.
    equal = [i for i in rivals if (t := tables[i]) is not None and count_bits(t) == told.solutions]
    if equal and told.solutions:
        return (
            f"The answer is the whole table of {_named(plan, equal)}, as the other equations rule "
            "out nothing more."
        )
    if told.entries > MOST * plan.size:
        return (
            f"The answer itself gives away most of the equation of {_named(plan, rivals)}: "
            f"{told.entries:,} of the {plan.size:,} entries of the table."
        )
    return None


def _by_scopes(plan: Plan, rivals: Sequence[int], tables: Sequence[Bits | None]) -> str | None:
    """Where nobody else restricts an agent's variables, the solutions spell out its equation."""
    if not plan.settings.scopes:
        return None
    restricted = [
        _restricted(scopes, table)
        for scopes, table in zip(plan.settings.scopes, tables, strict=True)
    ]
    readers = Counter(variable for variables in restricted for variable in variables)
    alone = [i for i in rivals if restricted[i] and all(readers[v] == 1 for v in restricted[i])]
    if not alone:
        return None
    return (
        f"If there are solutions, they give away the whole equation of {_named(plan, alone)}, "
        "whose variables nobody else restricts."
    )


def _restricted(scopes: Sequence[Scope], joined: Bits | None) -> set[int]:
    """The variables of an agent's scopes, but for scopes whose table is known to be all true."""
    if joined is not None:
        scopes = [s for s, table in apart(joined, scopes) if count_bits(table) < 1 << len(s)]
    return {variable for scope in scopes for variable in scope}


def _named(plan: Plan, agents: Sequence[int]) -> str:
    return telling_scopes.some([plan.agents[index] for index in agents])


def _count(view: View, tables: Sequence[Bits | None]) -> int | None:
    known = [table for table in tables if table is not None]
    if len(known) == len(tables):
        return count_bits(reduce(np.bitwise_and, known))
    exact = view.answer and methods.load(view.plan.method).certain(view.plan)
    if exact and len(view.answer) == len(pieces(view.plan.size)):
        return sum(map(count_bits, view.answer.values()))
    return None
