"""Public scopes that all but give their equation away, and the warning about them.

A scope tells where its equation only fixes the values of its variables, as `!s2` and `!s2 & !s5`
do: it then lists just what its owner rules out, and hides no more than the signs. The warning names
no variable, since people pass warnings on.
"""

import logging
from collections.abc import Mapping, Sequence

from agent.equations.formula import AND, FALSE, IFF, NOT, OR, TRUE, Formula, variables_of, weighed
from agent.equations.statements import model_of
from agent.job import PartyInput
from protocol.plan import Plan

log = logging.getLogger("boolmesh")

MAX_NAMED = 5
WARNING = (
    "public scopes all but give away %s, which only fix values. Widen them by a few variables "
    "among which each can hide: %s"
)
ADD_A_RULE = "add a rule that always holds, such as atleast(0, a, b, c)"
"""Its scope contains the narrow ones, and so replaces them."""

_LITERAL = frozenset({"cube", "clause"})
_NEGATED = {"cube": "clause", "clause": "cube"}


def warn(plan: Plan, party_inputs: Mapping[str, PartyInput]) -> None:
    """One warning for all agents, where the plan has scopes."""
    if not plan.settings.scopes:
        return
    narrow, owners, declared = in_plan(plan), [], False
    bits = model_of(plan).scoped_bits(plan.variables)
    for index, (name, held) in enumerate(party_inputs.items()):
        scopes = [[bits[v] for v in scope] for scope in plan.settings.scopes[index]]
        if index in narrow or among(scopes, held.formulas, len(plan.variables)):
            owners.append(name)
            declared |= held.scopes is not None
    if owners:
        # An agent stops at a rule that fits none of its declared scopes, so adding one is no help.
        how = "give wider 'scopes'" if declared else f"{ADD_A_RULE}, or give 'scopes' in a config"
        log.warning(WARNING, f"rules of {some(owners)}", how)


def warn_owner() -> None:
    """For a party that is about to hand its scopes in."""
    log.warning(WARNING, "rules of yours", f"edit the list, or {ADD_A_RULE}")


def in_plan(plan: Plan) -> set[int]:
    """The agents of whom the plan alone shows it, by a scope of one variable."""
    if len(plan.variables) == 1:
        return set()
    return {
        agent
        for agent, scopes in enumerate(plan.settings.scopes)
        if any(len(scope) == 1 for scope in scopes)
    }


def among(scopes: Sequence[Sequence[str]], formulas: Sequence[Formula], total: int | None) -> bool:
    """Whether one of a party's scopes tells. One of all `total` variables never does."""
    cubes, others = set[frozenset[str]](), set[frozenset[str]]()
    for formula in formulas:
        kind = cubes if _is_cube(weighed(formula)[0]) else others
        kind.add(frozenset(variables_of([formula])))
    telling = cubes - others
    return any(
        len(scope) == 1 or frozenset(scope) in telling
        for scope in scopes
        if len(scope) not in (0, total)
    )


def some(names: Sequence[str]) -> str:
    *others, last = names
    if len(names) > MAX_NAMED:
        others, last = others[: MAX_NAMED - 1], f"{len(names) - MAX_NAMED + 1:,} more"
    return f"{', '.join(others)} and {last}" if others else last


def _is_cube(formula: Formula) -> bool:
    """Whether it is written as an AND of literals, or as a negated clause, which is the same."""
    stack: list[frozenset[str]] = []
    for item in formula:
        if isinstance(item, str):
            stack.append(_LITERAL)
        elif item in (TRUE, FALSE):
            stack.append(frozenset({item.name}))
        elif item == NOT:
            stack.append(_negated(stack.pop()))
        elif item in (AND, OR):
            stack.append(stack.pop() & stack.pop() & {"cube" if item == AND else "clause"})
        elif item == IFF and stack[-1] & {TRUE.name, FALSE.name}:
            if FALSE.name in stack.pop():
                stack.append(_negated(stack.pop()))
        else:
            return False
    return "cube" in stack.pop()


def _negated(forms: frozenset[str]) -> frozenset[str]:
    return frozenset(_NEGATED[form] for form in forms & _LITERAL)
