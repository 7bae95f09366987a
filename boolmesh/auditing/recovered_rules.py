"""What the attacks got, written as rules."""

from collections.abc import Iterator, Sequence

import numpy as np

from boolmesh.auditing import value_formulas
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.public_rules import PublicRules
from boolmesh.results.audit import ScopeTable
from protocol.arrays import Bits
from protocol.settings import Scope
from protocol.tables import apart

MAX_COSTS = 16
"""Different costs in one scope that are spelled out, a line each."""
MAX_COST_BITS = 22
"""Of a scope whose costs are spelled out. They take 8 bytes an entry."""


def of_table(view: View, public: PublicRules, table: Bits) -> str | None:
    """For a table over all variables."""
    return value_formulas.short(table, view.plan.variables, public.model, view.allowed)


def of_scopes(public: PublicRules, scopes: Sequence[Scope], joined: Bits) -> Iterator[ScopeTable]:
    for scope, table in apart(joined, scopes):
        bits = public.bits(scope)
        rule = value_formulas.short(table, bits, public.model, public.allowed(bits))
        yield ScopeTable(bits, table, rule)


def of_costs(public: PublicRules, scopes: Sequence[Scope], digits: Sequence[Bits]) -> Iterator[str]:
    """Preferences that cost the same: for each cost c, prefer(c, the cost is not c).

    The owner may have written others, which add up to these.
    """
    for scope, planes in zip(scopes, digits, strict=True):
        if len(scope) > MAX_COST_BITS or not planes.any():
            continue
        bits = public.bits(scope)
        allowed = public.allowed(bits)
        costs = np.zeros(1 << len(scope), np.int64)
        for digit, plane in enumerate(planes):
            costs |= np.unpackbits(plane, count=len(costs)).astype(np.int64) << digit
        if allowed is not None:
            costs *= np.unpackbits(allowed, count=len(costs))
        levels = np.unique(costs[costs > 0])
        for cost in levels if len(levels) <= MAX_COSTS else ():
            rule = value_formulas.short(np.packbits(costs != cost), bits, public.model, allowed)
            if rule not in (None, "1"):
                yield f"prefer({cost}, {rule})"
