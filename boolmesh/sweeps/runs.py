"""One run of a sweep, as a worker does it: a function from picklable values to others."""

import contextlib
import sys
from dataclasses import dataclass, field

from boolmesh.inputs.problem import Problem
from boolmesh.reports.run_json import agents
from boolmesh.results.run import RunRecord
from boolmesh.running import clocks, local
from boolmesh.running.portable import PortableProblem
from boolmesh.sweeps import notes
from boolmesh.sweeps.csv_file import NOTE, SIMULATED
from protocol.errors import InputError, RunError
from protocol.tasks import runner

SAMPLE = 100
"""The solutions of a list that are looked up in the reference. The count covers the rest."""


@dataclass(frozen=True)
class Claim:
    """What a run's sound agents say of the solutions."""

    cost: int | None
    digests: frozenset[str] | None = None
    """Of each agent's set of solutions, where all have a whole table. That then says it all."""
    solutions: tuple[str, ...] = ()
    """Some of them, as strings of 0 and 1."""
    status: str | None = None
    """None where each agent only picks an assignment."""
    count: int | None = None


@dataclass(frozen=True)
class Run:
    measures: dict[str, object]
    """By their columns."""
    claim: Claim | None = None
    """None where there is nothing to judge."""
    series: notes.MeanNotes = field(default_factory=dict)


def measure(portable: PortableProblem) -> Run:
    try:
        # Under the virtual clock a user's method prints in this process.
        with portable.unpacked() as problem, contextlib.redirect_stdout(sys.stderr):
            result = solve(problem)
    except InputError as error:
        return refused(error)
    except RunError as error:
        return Run({"status": "failed", "correct": False, "error": str(error)})
    faulty = set(result.faulty)
    series = notes.averaged(
        agent.get("notes", {}) for name, agent in agents(result).items() if name not in faulty
    )
    columns = "status", "rounds", "bytes", "resent", "seconds", SIMULATED
    measures = {column: getattr(result, column) for column in columns}
    measures |= {NOTE + name: values[-1] for name, values in series.items()}
    return Run(measures, _claim(result), series)


def refused(error: InputError) -> Run:
    return Run({"status": "refused", "error": error.discreet()})


def solve(problem: Problem) -> RunRecord:
    plan = local.prepare(problem)
    with runner() as run:
        result: RunRecord = run(clocks.run(problem, plan))
    return result


def _claim(result: RunRecord) -> Claim | None:
    settings = result.plan.settings
    sound = [each for index, each in result.returns.items() if index not in settings.faulty]
    digests = frozenset(report.digest for report, _ in sound)
    if settings.code and not any(digests):
        return None
    if result.method.guesses:
        picks = tuple(agent["solutions"][0] for agent in agents(result).values())
        return Claim(result.cost, solutions=picks)
    if settings.reveal == "solutions" and result.width is None:
        return Claim(result.cost, digests, status=result.status, count=result.count)
    return Claim(result.cost, None, tuple(result.first(SAMPLE)), result.status, result.count)
