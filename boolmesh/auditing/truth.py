"""Scoring an audit against the system that was really solved. No attack ever sees this."""

from dataclasses import replace

import numpy as np

from agent.equations.statements import model_of
from boolmesh import inputs
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.public_rules import PublicRules
from boolmesh.inputs.problem import deal
from protocol import tables as packed
from protocol.arrays import Bits, count_bits
from protocol.errors import InputError
from protocol.plan import Plan


def tables(truth: inputs.Input, plan: Plan) -> list[Bits]:
    """Every agent's table, with the equations dealt as they were in the run.

    The public part is the plan's. `truth` may repeat it, or leave it out.
    """
    model = model_of(plan)
    scopes = plan.settings.scopes
    draft = inputs.read(truth, plan.variables, agreed=model)
    if draft.model.text != model.text:
        raise InputError("--truth is not the recorded system: the run had no public part")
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
    held = [problem.party_inputs[name] for name in names]
    # Not relaxed, so that the tables are those of the equations as they were written.
    equations = [each.equation(plan.variables, False, model, bool(scopes)) for each in held]
    if not scopes:
        return [equation.table() for equation in equations]
    return [
        np.concatenate([np.empty(0, np.uint8), *(part.table() for part in equation.split(own))])
        for equation, own in zip(equations, scopes, strict=True)
    ]


def scores(
    view: View, public: PublicRules, agent: int, table: Bits, guess: Bits | None
) -> tuple[float | None, float]:
    """The share of secret entries that a guess has right, and the share that a blind guess has.

    A blind guess is the better of "always true" and "always false".
    """
    plan = view.plan
    secret = view.allowed
    if plan.settings.scopes:
        parts = [np.empty(0, np.uint8)]
        for scope in plan.settings.scopes[agent]:
            allowed = public.allowed(public.bits(scope))
            parts.append(packed.ones(scope) if allowed is None else allowed)
        secret = np.concatenate(parts)
    size = plan.size if secret is None else max(1, count_bits(secret))

    def share(bits: Bits) -> float:
        return count_bits(bits if secret is None else bits & secret) / size

    return None if guess is None else 1 - share(guess ^ table), max(share(table), 1 - share(table))
