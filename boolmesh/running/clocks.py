"""Running a problem by its plan's clock: a process for each agent, or all on simulated time."""

import asyncio
import contextlib

from boolmesh.inputs.problem import Problem
from boolmesh.results.run import RunRecord
from boolmesh.running import local
from coordinator.cluster import Cluster
from coordinator.collector import OnProgress
from protocol.errors import BoolmeshError, RunError, printable
from protocol.plan import Plan


async def run(
    problem: Problem,
    plan: Plan,
    on_progress: OnProgress = lambda *_: None,
    cluster: Cluster | None = None,
) -> RunRecord:
    """`plan` is from `local.prepare`. The real clock starts a cluster unless it is given one."""
    if plan.clock == "real":
        with contextlib.nullcontext(cluster) if cluster else Cluster() as started:
            return await local.run(started, problem, plan, on_progress)
    # Imported here, so that a run on processes does not wait for it.
    from boolmesh.running import virtual
    from protocol import virtual_time

    try:
        async with asyncio.timeout(problem.options.get("timeout")):
            return await virtual_time.run_aside(virtual.simulate(problem, plan, on_progress))
    except TimeoutError:
        raise local.timed_out(problem.options["timeout"]) from None
    except BoolmeshError:
        raise
    except Exception as error:
        if not plan.settings.code:
            raise
        # A method's own errors are caught at its agent, but not those of what it gave to the loop.
        cause = printable(f"{type(error).__name__}: {error}"[:500])
        raise RunError(f"the simulation of {plan.title} failed: {cause}") from error
