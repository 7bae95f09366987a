"""Two systems that an observer should be unable to tell apart, or the reason why it may."""

import logging
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from msgspec import structs

from boolmesh import inputs
from boolmesh.auditing import observers
from boolmesh.inputs import Input
from boolmesh.inputs.options import Options
from boolmesh.inputs.problem import Problem, deal
from boolmesh.running import sizing
from boolmesh.running.planning import make_plan
from boolmesh.running.trials import InMemoryAgents
from protocol import virtual_time
from protocol.arrays import Bits, count_bits
from protocol.errors import InputError
from protocol.plan import Plan, Simulation

log = logging.getLogger("boolmesh")

UNUSED = (
    "record",
    "record_secrets",
    "record_rounds",
    "report",
    "timeout",
    "transport",
    "plaintext",
)
"""Options of a run that mean nothing for trials in memory."""


@dataclass(frozen=True)
class Pair:
    problems: tuple[Problem, Problem]
    plan: Plan
    observers: frozenset[int]
    swapped: int | None
    """The agent whose table differs by one swapped entry, where the method's ε is about that."""


def load(
    systems: tuple[Input, Input],
    observer: observers.Observer,
    options: Options,
    variables: Sequence[str] | None,
) -> Pair:
    # Both systems must get the same random graph.
    shared = Options(seed=secrets.randbits(32))
    drafts = (inputs.read(system, variables, options) for system in systems)
    first, second = (deal(replace(d, options=shared | d.options | options)) for d in drafts)
    plan = _common_plan(first, second)
    who = observers.chosen(observer, plan)
    in_memory = InMemoryAgents(first, plan), InMemoryAgents(second, plan)
    party_inputs = zip(first.party_inputs.values(), second.party_inputs.values(), strict=True)
    differing = [index for index, (a, b) in enumerate(party_inputs) if a != b]
    for index in who.intersection(differing):
        # Where one table does not say it all, the equations must be written alike.
        if (
            plan.settings.scopes
            or plan.settings.max_cost
            or not np.array_equal(*_tables(in_memory, index))
        ):
            raise InputError(
                f"the observer {plan.agents[index]} has another equation in each system, and so "
                "tells them apart by that"
            )
    differential = in_memory[0].method.privacy(plan).guarantee == "differential"
    swapped = _swapped(in_memory, differing) if differential else None
    if swapped is None and not same_answer(*in_memory):
        cause = "the two systems have different answers, which tell them apart"
        if differential:
            cause += ", and they do not differ by just one swapped entry of one table"
        raise InputError(cause)
    if differential and swapped is None and differing:
        log.warning("the systems differ by more than the one swapped entry that ε is about")
    return Pair((first, second), plan, who, swapped)


def same_answer(first: InMemoryAgents, second: InMemoryAgents) -> bool:
    """Where a method is certain, that is what it opens. Otherwise it is the set of solutions."""

    def answer(agents: InMemoryAgents) -> object:
        if not agents.method.certain(agents.plan):
            return reduce(np.bitwise_and, (e.table() for e in agents.equations)).tobytes()
        [opened, *_] = virtual_time.run(agents.run(agents.nodes()))
        digest = opened.solutions and opened.solutions.digest
        return opened.satisfiable, opened.count, opened.cost, digest

    return answer(first) == answer(second)


def _common_plan(first: Problem, second: Problem) -> Plan:
    """Without the seed, which would put every trial's secrets in the view."""
    for problem in (first, second):
        problem.extras.require_equations()
    if first.model.text != second.model.text:
        raise InputError(
            "the two systems' `var`, `let` and `public` lines differ, and all see them"
        )
    plans = [make_plan(first), make_plan(second)]
    bounds = [plan.settings.max_cost for plan in plans if plan.settings.max_cost]
    if len(set(bounds)) > 1 and "max_cost" not in first.options | second.options:
        log.warning(
            "the trials use --max-cost %d for both systems; give it in real runs too, since its "
            "default is public and follows from the weights",
            max(bounds),
        )
        bound = Options(max_cost=max(bounds))
        plans = [make_plan(replace(p, options=p.options | bound)) for p in (first, second)]
    plan, other = (structs.replace(each, run="trial", seed=None) for each in plans)
    if fields := _differing_fields(plan, other):
        hint = "; declare the same `variables:` in both" if "variables" in fields else ""
        raise InputError(f"the two systems' public plans differ in {', '.join(fields)}{hint}")
    unused = [name for name in UNUSED if name in first.options or name in second.options]
    if plan.simulation != Simulation() and plan.clock == "real":
        unused.append("simulated conditions, unless with --clock virtual")
    if unused:
        log.warning("trials run in memory, and so do not use: %s", ", ".join(unused))
    sizing.check_memory(plan, range(len(plan.agents)))
    return plan


def _differing_fields(plan: Plan, other: Plan) -> list[str]:
    ours, theirs = (structs.asdict(each) | structs.asdict(each.settings) for each in (plan, other))
    return [name for name in ours if name != "settings" and ours[name] != theirs.get(name)]


def _tables(in_memory: tuple[InMemoryAgents, InMemoryAgents], index: int) -> tuple[Bits, Bits]:
    return in_memory[0].equations[index].table(), in_memory[1].equations[index].table()


def _swapped(in_memory: tuple[InMemoryAgents, InMemoryAgents], differing: list[int]) -> int | None:
    changes = {}
    for index in differing:
        a, b = _tables(in_memory, index)
        if (a != b).any():
            changes[index] = count_bits(a & ~b), count_bits(b & ~a)
    return next(iter(changes)) if list(changes.values()) == [(1, 1)] else None
