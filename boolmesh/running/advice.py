"""Advice that leads somewhere: a remedy is named only if the same input can be planned with it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, cast

from agent import methods
from agent.methods.refusal import Refusal, Remedy
from boolmesh.inputs.options import MethodOptions, Options
from boolmesh.inputs.problem import Draft, Problem, deal
from protocol.errors import InputError
from protocol.plan import Plan

Planner = Callable[[Problem], Plan]
"""Raises InputError for what it would not run, and says nothing otherwise."""

_QUESTION = ("best", "relax")
"""Options without which a run would answer another question."""


class ScopesMissing(InputError):
    """Only the party can say what its file reads, so nobody here knows whether that will fit."""


def advised(problem: Problem, planner: Planner) -> Plan:
    try:
        return planner(problem)
    except Refusal as refusal:
        working = list(_working(problem, refusal, planner))
        if working[1:]:
            working[-1] = f"or {working[-1]}"
        advice = refusal.advice.format(", ".join(working)) if working else ""
        parts = (refusal.reason, advice, refusal.hint)
        raise InputError("; ".join(filter(None, parts))) from None


def flag(option: str) -> str:
    return "--set" if option == "parameters" else f"--{option.replace('_', '-')}"


def _working(problem: Problem, refusal: Refusal, planner: Planner) -> Iterator[str]:
    worked: list[Remedy] = []
    for remedy in refusal.remedies:
        if any(simpler.changes.items() <= remedy.changes.items() for simpler in worked):
            continue
        options = {k: v for k, v in {**problem.options, **remedy.changes}.items() if v is not None}
        if all(problem.options.get(key) == value for key, value in remedy.changes.items()):
            continue
        text = remedy.text
        if dropped := _unfit(options, remedy):
            text += f" without {' and '.join(map(flag, dropped))}"
        if "method" in remedy.changes and methods.load(options["method"]).scoped:
            text += " (if it may be public which variables each equation reads)"
        try:
            planner(_changed(problem, {k: v for k, v in options.items() if k not in dropped}))
        except ScopesMissing:
            yield f"perhaps {text} once the config has the 'scopes' that `boolmesh scopes` prints"
        except InputError:
            continue
        else:
            worked.append(remedy)
            yield text


def _unfit(options: dict[str, Any], remedy: Remedy) -> list[str]:
    """The given options that the remedy's method does not take."""
    if "method" not in remedy.changes:
        return []
    method = methods.load(options["method"])
    unfit = set(MethodOptions.__annotations__) - {*method.options, *_QUESTION}
    if options.get("schedule", "rounds") not in method.schedules:
        unfit.add("schedule")
    return [k for k, v in options.items() if k in unfit - set(remedy.changes) and v is not False]


def _changed(problem: Problem, options: dict[str, Any]) -> Problem:
    changed = cast(Options, options)
    if changed.get("agents") == problem.options.get("agents"):
        return replace(problem, options=changed)
    held = [*problem.party_inputs.items()]
    draft = Draft(problem.variables, [*held], True, changed, problem.extras, model=problem.model)
    return deal(draft, quiet=True)
