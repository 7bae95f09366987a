"""The functions that `boolmesh` exports."""

import asyncio
import contextlib
import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from boolmesh import inputs
from boolmesh.inputs import Input
from boolmesh.inputs.options import Options, check
from boolmesh.reports import page
from boolmesh.run_result import Result
from boolmesh.running import clocks, local
from coordinator.cluster import Cluster
from protocol.errors import InputError
from protocol.tasks import runner

if TYPE_CHECKING:
    from boolmesh.audit_result import Audit
    from boolmesh.distinction import Distinction
    from boolmesh.recording import Recording

log = logging.getLogger("boolmesh")


def solve(
    system: Input, *, variables: Sequence[str] | None = None, **options: Unpack[Options]
) -> Result:
    """Solve a system with one local process per agent.

    `system` is a path, or a list or a dict by agent name of formulas or NumPy truth tables.
    `variables` fixes the variables and their order. The options are those of `boolmesh solve`,
    where `graph` may also be a NetworkX graph and `method` a coroutine function.

    Raises InputError for bad input or a run too large for the machine, and RunError if it fails.
    """
    with runner() as run:
        result: Result = run(solve_async(system, variables=variables, **options))
    return result


async def solve_async(
    system: Input, *, variables: Sequence[str] | None = None, **options: Unpack[Options]
) -> Result:
    """`solve` as a coroutine. Cancelling it ends the agents."""
    checked = check(options)
    with contextlib.ExitStack() as stack:
        # The cluster comes first, so that its fork server loads while the input is read.
        cluster = None if checked.get("clock") == "virtual" else stack.enter_context(Cluster())
        problem = await asyncio.to_thread(inputs.load, system, checked, variables)
        report = Path(checked["report"]) if "report" in checked else None
        if report:
            page.check_target(report)
        plan = await asyncio.to_thread(local.prepare, problem)
        if plan.clock == "virtual":
            stack.close()
        run = await clocks.run(problem, plan, cluster=cluster)
    if report:
        from boolmesh.reports import run_page

        try:
            run_page.write(run, report)
        except InputError as error:
            log.warning("the answer stands, but its report could not be written: %s", error)
    return Result(run)


def audit(
    recording: str | os.PathLike[str],
    *,
    observer: str | Sequence[str] | None = None,
    truth: Input | None = None,
    report: str | os.PathLike[str] | None = None,
    redact: bool = False,
) -> "Audit":
    """Attack recorded traffic, and say what leaked.

    Args:
        recording: A `record` folder, or a pcap or pcapng file.
        observer: Agents who pool what they saw. By default the wire, who reads every link.
        truth: The system that was solved. It scores the attacks, and never feeds them.
        report: An HTML page to write.
        redact: Say whose rules were recovered and how, and hold none of them.

    Raises:
        InputError: The traffic cannot be read, or does not go with `observer` or `truth`.
    """
    from boolmesh.audit_result import Audit
    from boolmesh.auditing import auditor
    from boolmesh.reports import audit_page

    if report is not None:
        page.check_target(Path(report))
    record = auditor.audit(Path(recording), observer, truth, redact)
    if report is not None:
        try:
            audit_page.write(record, Path(report))
        except InputError as error:
            log.warning("the audit stands, but its report could not be written: %s", error)
    return Audit(record)


def distinguish(
    first: Input,
    second: Input,
    *,
    observer: str | Sequence[str] | None = None,
    trials: int = 1200,
    jobs: int | None = None,
    scheduler: str | None = None,
    variables: Sequence[str] | None = None,
    **options: Unpack[Options],
) -> "Distinction":
    """Run two systems `trials` times each, and try to tell from the observer's view which ran.

    The systems and the options are as in `solve`, and `observer` is as in `audit`. The result has a
    lower bound on ε. Raises InputError for a pair that the observer may rightly tell apart.

    `jobs` processes run the trials, by default one for each core. With `scheduler`, the address of
    a Dask scheduler, its workers do, and they see every equation.
    """
    from boolmesh.auditing.distinguishing import experiment
    from boolmesh.distinction import Distinction

    found = experiment.run((first, second), observer, trials, options, variables, jobs, scheduler)
    return Distinction(**vars(found))


def sweep(
    system: Input | None,
    grid: Mapping[str, Any] | None = None,
    *,
    seeds: int | None = None,
    out: str | os.PathLike[str] | None = None,
    plot: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[Options],
) -> list[dict[str, Any]]:
    """Solve for every combination of the lists in `grid`, once for each seed. Returns a row each.

    Without `grid`, `system` is the path of a sweep's config. `out` names a CSV file to write or
    resume, with a plot beside it. The options stay fixed, and `seeds` is 3 by default.

    `plot` names a note of your own method, to draw against rounds. `jobs` runs are done at once,
    one by default. With `scheduler`, the address of a Dask scheduler, its workers do the runs, and
    they see every equation.
    """
    from boolmesh.sweeps import runner as sweeper
    from boolmesh.sweeps import settings

    if grid is not None:
        chosen = settings.given(
            system, grid, settings.DEFAULT_SEEDS if seeds is None else seeds, options
        )
    elif isinstance(system, str | os.PathLike) and seeds is None and not options:
        chosen = settings.read(os.fspath(system))
    else:
        raise InputError("a sweep needs a grid, or else just the path of a sweep's config")
    rows, _ = sweeper.run(
        chosen.overridden(plot, jobs, scheduler), None if out is None else Path(out)
    )
    return rows


def read_recording(folder: str | os.PathLike[str]) -> "Recording":
    """Open a `record` folder, for its `states(name)` and `messages()`."""
    from boolmesh.recording import Recording

    return Recording(Path(folder))
