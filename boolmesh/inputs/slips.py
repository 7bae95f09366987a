"""Warnings of names that are legal, and more likely a slip than meant."""

import logging
from collections.abc import Iterable

from agent.equations.formula import variables_of, written_names
from boolmesh.inputs.problem import Draft

log = logging.getLogger("boolmesh")


def warn(draft: Draft) -> None:
    formulas = [formula for _, party in draft.party_inputs for formula in party.formulas]
    # A private name in the wrong case makes a public variable, and so shows what was to be hidden.
    private = written_names(formulas).values()
    _warn_of_case("variables", [*draft.model.names(draft.variables), *private])
    if draft.owned:
        _warn_of_case("agents", (name for name, _ in draft.party_inputs if name))
    constants = [name for name in draft.variables if name.lower() in ("true", "false")]
    if constants and draft.owned and constants[0] not in variables_of(formulas):
        log.warning(
            "%s is a variable only in backticks; without them it is the constant", constants[0]
        )


def _warn_of_case(kind: str, names: Iterable[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(name.casefold(), []).append(name)
    if clashes := [group for group in spellings.values() if group[1:]]:
        shown = "; ".join(" and ".join(map(repr, group[:3])) for group in clashes[:5])
        more = f" (and {len(clashes) - 5:,} more)" if clashes[5:] else ""
        log.warning(
            "these are different %s, though only letter case differs: %s", kind, shown + more
        )
