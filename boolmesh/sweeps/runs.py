"""One run of a sweep, as a worker does it: a function from picklable values to others."""

from dataclasses import dataclass, field

from boolmesh.inputs.problem import Problem
from boolmesh.results.result import Result, first
from boolmesh.running import local
from boolmesh.running.portable import PortableProblem
from boolmesh.sweeps import notes
from boolmesh.sweeps.csv_file import NOTE
from coordinator.cluster import Cluster
from protocol.errors import InputError, RunError
from protocol.tasks import runner

SAMPLE = 100
"""The solutions of a list that are looked up in the reference. The count covers the rest."""


@dataclass(frozen=True)
class Claim:
    """What a run's agents say of the solutions."""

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
    series: notes.Notes = field(default_factory=dict)


def measure(portable: PortableProblem) -> Run:
    try:
        with portable.unpacked() as problem:
            result = solve(problem)
    except InputError as error:
        return refused(error)
    except RunError as error:
        return Run({"status": "failed", "correct": False, "error": str(error)})
    series = notes.averaged(agent.get("notes", {}) for agent in result.agents.values())
    measures = {
        key: getattr(result, key) for key in ("status", "rounds", "bytes", "resent", "seconds")
    }
    measures |= {NOTE + name: values[-1] for name, values in series.items()}
    return Run(measures, _claim(result), series)


def refused(error: InputError) -> Run:
    return Run({"status": "refused", "error": error.discreet()})


def solve(problem: Problem) -> Result:
    async def on_processes() -> Result:
        with Cluster() as cluster:
            return await local.run(cluster, problem, local.prepare(problem))

    with runner() as run:
        result: Result = run(on_processes())
    return result


def _claim(result: Result) -> Claim | None:
    settings = result._plan.settings
    digests = frozenset(report.digest for report, _ in result._returns.values())
    if settings.code and not any(digests):
        return None
    if result._method.guesses:
        picks = tuple(agent["solutions"][0] for agent in result.agents.values())
        return Claim(result.cost, solutions=picks)
    if settings.reveal == "solutions" and result.width is None:
        return Claim(result.cost, digests)
    return Claim(result.cost, None, tuple(first(result, SAMPLE)), result.status, result.count)
