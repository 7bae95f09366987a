"""A run's record as the JSON that docs/commands.md describes."""

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

from boolmesh.reports.json_text import Json, dumps
from boolmesh.results.run import RunRecord, as_strings

FORMAT = 1


def chunks(run: RunRecord) -> Iterator[str]:
    """On one line, without ever holding all the solutions."""
    head: dict[str, Json] = {
        "format": FORMAT,
        "status": run.status,
        "certain": run.certain,
        "variables": run.plan.variables,
        "count": run.count,
    }
    if run.plan.settings.max_cost:
        head["cost"] = run.cost
    yield dumps(head).removesuffix("}")
    yield from _list(run, "solutions", ('"' + '", "'.join(some) + '"' for some in run.chunks()))
    if run.model.has_values:
        yield from _list(run, "values", map(dumps, run.values()))
    yield ", " + dumps(_tail(run)).removeprefix("{")


def agents(run: RunRecord) -> dict[str, dict[str, Any]]:
    plan, entries = run.plan, {}
    for index, (report, solutions) in run.returns.items():
        entries[plan.agents[index]] = entry = {
            "pid": report.pid,
            "neighbours": [plan.agents[peer] for peer in plan.graph[index]],
            "bytes_sent": sum(report.sent.values()),
            "peak_memory": report.peak_memory,
            "false_candidates": report.false_candidates,
            "resent": report.resent,
            "waiting": round(report.waiting, 4),
        }
        if not run.certain:
            entry["solutions"] = [bits for some in as_strings(plan, solutions) for bits in some]
        if plan.settings.code:
            entry["notes"] = report.notes
    return entries


def _list(run: RunRecord, key: str, parts: Iterable[str]) -> Iterator[str]:
    if run.solutions is None:
        yield f', "{key}": null'
        return
    yield f', "{key}": ['
    for position, part in enumerate(parts):
        yield f", {part}" if position else part
    yield "]"


def _tail(run: RunRecord) -> dict[str, Json]:
    optional: dict[str, Json] = {
        "simulated_seconds": run.simulated_seconds,
        "width": run.width,
        "decided_at": run.decided_at,
        "faulty": run.faulty or None,
        "private": run.private or None,
        "broken": None if run.broken is None else [str(each.place) for each in run.broken],
    }
    promise = dataclasses.asdict(run.privacy)
    return {
        "method": run.plan.title,
        "agreed": run.agreed,
        "rounds": run.rounds,
        "bytes": run.bytes,
        "resent": run.resent,
        "seconds": run.seconds,
        **{key: value for key, value in optional.items() if value is not None},
        "privacy": {k: v for k, v in promise.items() if v is not None or k == "epsilon"},
        "agents": agents(run),
    }
