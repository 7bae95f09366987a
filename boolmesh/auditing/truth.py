"""Scoring an audit against the system that was really solved. No attack ever sees this."""

from dataclasses import replace

import numpy as np

from boolmesh import inputs
from boolmesh.inputs.problem import deal
from protocol.arrays import Bits, count_bits
from protocol.errors import InputError
from protocol.plan import Plan


def tables(truth: inputs.Input, plan: Plan) -> list[Bits]:
    """Every agent's table, with the equations dealt as they were in the run."""
    draft = inputs.read(truth, plan.variables)
    if not set(draft.variables) <= set(plan.variables):
        raise InputError("--truth is not the recorded system: it has other variables")
    problem = deal(replace(draft, options={"agents": len(plan.agents)}), quiet=True)
    problem.extras.require_equations()
    names = list(problem.party_inputs)
    if set(names) == set(plan.agents):
        names = list(plan.agents)
    owners = {name for name, _ in draft.party_inputs}
    for name, recorded in zip(names, plan.agents, strict=True):
        if name != recorded and name in owners:
            raise InputError("--truth is not the recorded system: it has another agent", None, name)
    equations = [problem.party_inputs[name].equation(plan.variables) for name in names]
    if not plan.settings.scopes:
        return [equation.table() for equation in equations]
    return [
        np.concatenate([np.empty(0, np.uint8), *(part.table() for part in equation.split(scopes))])
        for equation, scopes in zip(equations, plan.settings.scopes, strict=True)
    ]


def scores(plan: Plan, agent: int, table: Bits, guess: Bits | None) -> tuple[float | None, float]:
    """The share of entries that a guess has right, and the share that a blind guess has.

    A blind guess is the better of "always true" and "always false".
    """
    size = plan.size
    if plan.settings.scopes:
        size = max(1, sum(1 << len(scope) for scope in plan.settings.scopes[agent]))
    true = count_bits(table) / size
    return None if guess is None else 1 - count_bits(guess ^ table) / size, max(true, 1 - true)
