"""What the answer itself tells of the tables. No method can hide that, so it is no leak."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from agent import methods
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.public_rules import PublicRules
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
    settings = view.plan.settings
    if settings.reveal != "solutions":
        return Giveaway(
            f"The run opens less than the solutions (--reveal {settings.reveal}). What it opens "
            "still rules out every system that would have given another answer."
        )
    if settings.max_cost:
        return Giveaway(
            "Whoever is told the best assignments knows that every hard equation holds on each of "
            "them, and what the broken preferences weigh together."
        )
    if settings.scopes:
        return Giveaway(
            f"The plan says which variables each equation reads. {IN_GENERAL} So each scope's "
            "table is known to be true wherever a solution passes through it."
        )
    return _of_whole_tables(view, tables)


def _of_whole_tables(view: View, tables: Sequence[Bits | None]) -> Giveaway:
    entries = count = _count(view, tables)
    if count is None:
        text = IN_GENERAL
    elif count == 0:
        text = "The answer says that the equations clash, and gives no entry of a table by itself."
    else:
        text = (
            f"Every equation holds on the {counted(count, 'solution')}, so the answer gives "
            f"{_of_entries(view, count)} of each table."
        )
    rivals = [name for i, name in enumerate(view.plan.agents) if i not in view.observers]
    if view.observers and rivals:
        accepted = _true_in_all([tables[index] for index in view.observers])
        some = "assignments" if accepted is None else counted(accepted, "assignment")
        where = f"the {some} that the observer allows"
        if len(rivals) == 1:
            entries = accepted
            text += f" As {rivals[0]} is the only other party, it gives that table on {where}."
        else:
            text += (
                f" Of {where}, any that is no solution fails someone else's equation. Where only "
                "one rival rules anything out, that gives its table on all of them."
            )
    if count is None and view.has_tables:
        text += " With --truth, the audit counts how many entries that is."
    return Giveaway(text, count, entries)


def _of_entries(view: View, count: int) -> str:
    kind = "entries" if view.allowed is None else "secret entries"
    return f"{count:,} of the {view.secret_entries:,} {kind}"


def warnings(
    view: View,
    public: PublicRules,
    exposures: Sequence[Exposure],
    tables: Sequence[Bits | None],
    told: Giveaway,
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
        fact = _by_scopes(plan, public, rivals, tables) or _by_tables(view, rivals, tables, told)
        if fact:
            method = "" if plan.settings.committee else "--method secure and "
            yield f"{fact} To open less, solve with {method}--reveal first or --reveal verdict."
    if narrow := sorted(telling_scopes.in_plan(plan).intersection(rivals)):
        yield (
            f"The public plan all but gives away rules of {_named(plan, narrow)}: a scope of one "
            "variable hides no more than which value is wanted. Wider scopes hide more."
        )


def _by_tables(
    view: View, rivals: Sequence[int], tables: Sequence[Bits | None], told: Giveaway
) -> str | None:
    plan = view.plan
    if not (rivals and told.entries):
        return None
    if told.entries == view.secret_entries:
        return f"The answer itself gives away the whole equation of {_named(plan, rivals)}."
    # The solutions lie in every table, so a table with no more entries true is the answer.
    equal = [i for i in rivals if (t := tables[i]) is not None and count_bits(t) == told.solutions]
    if equal and told.solutions:
        return (
            f"The answer is the whole table of {_named(plan, equal)}, as the other equations rule "
            "out nothing more."
        )
    if told.entries > MOST * view.secret_entries:
        return (
            f"The answer itself gives away most of the equation of {_named(plan, rivals)}: "
            f"{_of_entries(view, told.entries)} of the table."
        )
    return None


def _by_scopes(
    plan: Plan, public: PublicRules, rivals: Sequence[int], tables: Sequence[Bits | None]
) -> str | None:
    """Where nobody else restricts an agent's variables, the solutions spell out its equation.

    Public rules pass a restriction on, so variables that they link count as one.
    """
    if not plan.settings.scopes:
        return None
    restricted = [
        {public.component(variable) for variable in _restricted(scopes, table)}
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


def _true_in_all(tables: Sequence[Bits | None]) -> int | None:
    """How many entries are, unless a table is unknown."""
    known = [table for table in tables if table is not None]
    return count_bits(reduce(np.bitwise_and, known)) if len(known) == len(tables) else None


def _count(view: View, tables: Sequence[Bits | None]) -> int | None:
    if (count := _true_in_all(tables)) is not None:
        return count
    exact = view.answer and methods.load(view.plan.method).certain(view.plan)
    if exact and len(view.answer) == len(pieces(view.plan.size)):
        return sum(map(count_bits, view.answer.values()))
    return None
