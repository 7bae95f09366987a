"""From whatever the user gave to a Problem: agents with their inputs, on a graph."""

import os
from collections.abc import Sequence
from dataclasses import replace

from agent.equations import formats
from agent.equations.scopes import groups
from agent.job import PartyInput
from boolmesh.inputs import config, objects, slips
from boolmesh.inputs.objects import Equations
from boolmesh.inputs.options import Options, merged
from boolmesh.inputs.problem import Draft, Problem, deal
from protocol.stored import text

Input = str | os.PathLike[str] | Equations


def load(system: Input, options: Options, variables: Sequence[str] | None = None) -> Problem:
    """`options` override those of a TOML file."""
    draft = read(system, variables)
    return deal(replace(draft, options=merged(draft.options, options)))


def read(system: Input, variables: Sequence[str] | None = None) -> Draft:
    draft = _read(system, variables)
    slips.warn(draft)
    return draft


def _read(system: Input, variables: Sequence[str] | None) -> Draft:
    if not isinstance(system, str | os.PathLike):
        return objects.read(system, variables)
    source = text.load(os.fspath(system))
    if config.is_config(source):
        return config.read(source)
    parsed = formats.read(source, variables and objects.declared(variables))
    formulas = [formula for _, formula in parsed.equations]
    # One input holds the equations that share private variables, so that no dealing parts them.
    party_inputs = [
        (parsed.equations[group[0]][0], PartyInput([formulas[position] for position in group]))
        for group in groups(formulas)
    ]
    return Draft(parsed.variables, party_inputs, parsed.owned)
