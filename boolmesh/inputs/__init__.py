"""From whatever the user gave to a Problem: agents with their inputs, on a graph."""

import os
from collections.abc import Sequence
from dataclasses import replace

from agent.equations import formats
from agent.equations.lines import NO_PUBLIC_PART
from agent.equations.model import Model
from agent.equations.scopes import groups
from agent.job import PartyInput
from boolmesh.inputs import config, objects, public, slips
from boolmesh.inputs.objects import Equations
from boolmesh.inputs.options import Options, merged
from boolmesh.inputs.problem import Draft, Problem, deal
from protocol.stored import text

Input = str | os.PathLike[str] | Equations


def load(system: Input, options: Options, variables: Sequence[str] | None = None) -> Problem:
    """`options` override those of a TOML file."""
    draft = read(system, variables, options)
    return deal(replace(draft, options=merged(draft.options, options)))


def read(
    system: Input,
    variables: Sequence[str] | None = None,
    options: Options | None = None,
    agreed: Model | None = None,
) -> Draft:
    """Of the options, only the public part counts here. A string of several lines is no path.

    `agreed` is the public part of a past run, which the input may repeat and cannot add to.
    """
    draft = _read(system, variables, options or Options(), agreed)
    slips.warn(draft)
    return draft


def _read(
    system: Input, variables: Sequence[str] | None, options: Options, agreed: Model | None
) -> Draft:
    if not isinstance(system, str | os.PathLike):
        return objects.read(system, variables, agreed or public.read(options))
    if isinstance(system, str) and "\n" in system and not os.path.exists(system):
        source = text.from_text("the system", system)
    else:
        source = text.load(os.fspath(system))
    if config.is_config(source):
        return config.read(source, options, agreed)
    given = agreed or public.read(options)
    declared = variables and objects.declared(variables)
    parsed = formats.read(source, declared, named=given != NO_PUBLIC_PART, public=given)
    formulas = [formula for _, formula in parsed.equations]
    # One input holds the equations that share private variables, so that no dealing parts them.
    party_inputs = [
        (parsed.equations[group[0]][0], PartyInput([formulas[position] for position in group]))
        for group in groups(formulas)
    ]
    return Draft(parsed.variables, party_inputs, parsed.owned, model=parsed.model)
