"""Running a sweep's points, and judging each answer."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from agent import methods
from boolmesh.inputs.options import Options
from boolmesh.inputs.problem import Draft, Extras, Problem, deal
from boolmesh.results.result import Result, first
from boolmesh.running import local
from boolmesh.sweeps.grid import Grid, Point
from boolmesh.sweeps.ledger import Ledger
from coordinator.cluster import Cluster
from protocol.errors import InputError, RunError
from protocol.plan import TABLE_VARIABLES
from protocol.solutions import Solutions
from protocol.stored.files import check_replaceable
from protocol.stored.files import replace as replace_file


def picture_beside(table: Path) -> Path:
    return Path(f"{str(table).removesuffix('.csv')}.png")


async def run(
    grid: Grid, table: Path | None, on_progress: Callable[[int, int], None] = lambda *_: None
) -> tuple[list[dict[str, Any]], int]:
    """Run what the CSV file lacks, and draw its plot. Returns all rows, and how many are new."""
    from boolmesh.sweeps import plot

    if table:
        check_replaceable(picture_beside(table), plot.MARK)
    ledger, points, truths = Ledger(table, grid), list(grid.points()), dict[object, Result]()
    missing = [point for point in points if ledger.get(point) is None]
    for done, point in enumerate(missing, len(points) - len(missing) + 1):
        reference = _reference(grid.draft_at(point))
        if (key := (point.get("input"), *reference.options.items())) not in truths:
            truths[key] = await _solve(deal(reference, quiet=True))
        ledger.add(point, await _measure(grid, point, truths[key]))
        on_progress(done, len(points))
    if table:
        picture = await asyncio.to_thread(plot.draw, grid, ledger)
        replace_file(picture_beside(table), picture, plot.MARK)
    return list(map(ledger.typed, points)), len(missing)


def _reference(draft: Draft) -> Draft:
    """One agent evaluates the whole system, unless some of it is in files that must stay apart."""
    draft.extras.require_equations()
    options, given = Options(max_solutions=0), draft.options
    if len(draft.variables) > TABLE_VARIABLES:
        options = Options(method=methods.WIDEST)
    elif (
        given.get("best")
        or given.get("relax")
        or any(held.prefers for _, held in draft.party_inputs)
    ):
        options |= Options(best=True, relax=given.get("relax", False))
        options |= Options(max_cost=given["max_cost"]) if "max_cost" in given else {}
    if not ("max_cost" in options or any(held.files for _, held in draft.party_inputs)):
        options["agents"] = 1
    return replace(draft, options=options, extras=Extras())


async def _solve(problem: Problem) -> Result:
    plan = local.prepare(problem)
    with Cluster() as cluster:
        return await local.run(cluster, problem, plan)


async def _measure(grid: Grid, point: Point, truth: Result) -> dict[str, object]:
    try:
        result = await _solve(grid.problem(point))
    except InputError as error:
        return {"status": "refused", "error": error.discreet()}
    except RunError as error:
        return {"status": "failed", "correct": False, "error": error}
    costs = {
        key: getattr(result, key) for key in ("status", "rounds", "bytes", "resent", "seconds")
    }
    return {**costs, "correct": _is_correct(result, truth)}


def _is_correct(result: Result, truth: Result) -> bool:
    """Whether every agent has the right answer. Where each picks one, any solution will do."""
    right, returns = truth._solutions, result._returns.values()
    picks = result._method.guesses
    if result.cost != truth.cost:
        return False
    if result._plan.settings.reveal == "solutions" and result.width is None and not picks:
        return all(report.digest == right.digest for report, _ in returns)
    listed = (
        [agent["solutions"][0] for agent in result.agents.values()] if picks else first(result, 100)
    )
    if isinstance(right, Solutions) and not all(int(bits or "0", 2) in right for bits in listed):
        return False
    return picks or (result.status == truth.status and result.count in (None, truth.count))
