"""Public rules that no assignment satisfies. Anyone can find that out, so it takes no run."""

import logging
from collections import defaultdict
from itertools import count
from typing import Any

from agent.equations.logic import BitSliced, Logic
from agent.equations.model import Model, Rule
from protocol.errors import InputError, printable

log = logging.getLogger("boolmesh")

MAX_CONFLICTS = 50_000
"""The SAT solver's budget, which takes a second or two. Feature models need next to none."""
SHRINKING_CONFLICTS = 2_000
"""Its budget for each try at leaving a rule out of a clash."""
MAX_SHRUNK = 200
"""Rules of a clash up to which each is tried, so that all tries take seconds at most."""
MAX_SHOWN = 12
_TRUE = 1


class _Tseitin(Logic[int]):
    """Gates as clauses. A value is a literal: a variable's number, or its negative."""

    def __init__(self, solver: Any) -> None:
        super().__init__(-_TRUE, _TRUE)
        self.fresh, self._add = count(_TRUE + 1).__next__, solver.add_clause
        self._add([_TRUE])

    def not_(self, a: int) -> int:
        return -a

    def gate(self, symbol: str, a: int, b: int, spent: bool) -> int:
        if symbol == "|":
            return -self.gate("&", -a, -b, spent)
        out = self.fresh()
        if symbol == "&":
            clauses = [[-out, a], [-out, b], [out, -a, -b]]
        else:
            clauses = [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]]
        for clause in clauses:
            self._add(clause)
        return out


def check(model: Model) -> None:
    """Raises InputError, which names the rules of one clash."""
    if model.rules and (clash := _clash(model)):
        lines = {rule.text: rule for rule in model.rules}
        shown = "".join(f"\n  {_cited(lines[text])}" for text in clash[:MAX_SHOWN])
        if clash[MAX_SHOWN:]:
            shown += f"\n  and {len(clash) - MAX_SHOWN:,} more"
        which = "these together" if clash[1:] else "this one"
        raise InputError(
            "the public rules clash among themselves, whatever the agents' equations are; "
            f"no assignment satisfies {which}:{shown}"
        )


def _clash(model: Model) -> list[str]:
    """The texts of some rules that clash. Each line is switched on by an assumption of its own."""
    from pysat.solvers import Glucose4

    with Glucose4() as solver:
        switches = _encode(model, solver)

        def satisfiable(assumed: list[int], conflicts: int) -> bool | None:
            solver.conf_budget(conflicts)
            verdict: bool | None = solver.solve_limited(assumed, expect_interrupt=True)
            return verdict

        verdict = satisfiable(list(switches.values()), MAX_CONFLICTS)
        if verdict is None:
            log.warning("the public rules may clash among themselves; a quick check cannot tell")
        if verdict is not False:
            return []
        core = set(solver.get_core())
        for switch in sorted(core) if 1 < len(core) <= MAX_SHRUNK else ():
            if satisfiable(sorted(core - {switch}), SHRINKING_CONFLICTS) is False:
                core.remove(switch)
    return [text for text, switch in switches.items() if switch in core]


def _encode(model: Model, solver: Any) -> dict[str, int]:
    logic = _Tseitin(solver)
    values = defaultdict[str, int | BitSliced[int]](logic.fresh)
    for named in model.sums:
        values[named.name] = logic.number(named.formula, values.__getitem__)
    for formula in model.valid_codes():
        solver.add_clause(logic.number(formula, values.__getitem__).planes)
    switches = defaultdict[str, int](logic.fresh)
    for rule in model.rules:
        [holds] = logic.number(rule.formula, values.__getitem__).planes
        solver.add_clause([-switches[rule.text], holds])
    return switches


def _cited(rule: Rule) -> str:
    text = rule.text if len(rule.text) <= 100 else f"{rule.text[:99]}…"
    return f"{rule.place}: {printable(text)}"
