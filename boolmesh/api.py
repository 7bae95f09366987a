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
from boolmesh.inputs.options import Options, check, path_of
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
    """Find the assignments that satisfy every agent, with one local process for each.

    Args:
        system: A path, or a list or a dict by agent name of formulas or NumPy truth tables.
        variables: The variables and their order. By default, those that the system names.
        options: Any of the following, which are the flags of `boolmesh solve`.

    The problem:
        public: Lines with `var`, `let` and `public`, which every party knows; or a file, as below.
        public_file: A file in any input format, whose equations all become public rules.
        agents: Deal the equations round-robin to this many agents.
        graph: Who talks to whom: "ring" (default), "path", "star", "complete", "grid",
            "hypercube", "random", a file, a NetworkX graph or a list of edges.
        best: Find the assignments that break the least weight of preferences.
        relax: As `best`, with each plain equation as a preference of weight 1.
        max_cost: The public bound on one agent's total weight.
        max_solutions: List at most so many: 1,000 by default, and all for 0.

    The method:
        method: "probe" (default), "exact", "approximate", "sat", "laplace", "secure" or "wide";
            or your own, as a `.py` file or a coroutine function. Only "secure" and "wide" keep
            the equations secret.
        reveal: What those two open: "solutions" (default), "first", "count" or "verdict".
        trust: Whom they trust: "majority" (default from three agents on) or "self".
        committee: The names of the agents who compute for them.
        schedule: How states are averaged: "rounds" (default), "gossip" or "tree".
        epsilon: The differential-privacy budget of "probe" or "laplace".
        sigma: The scale of the noise of "laplace"; 0.01 by default.
        runs: The paper's number of runs; 2^m + 1 by default.
        rounds: The paper's number of rounds.
        step: The paper's constant step.
        parameters: A dict that your own method gets as `node.parameters`.
        seed: Fixes the random draws, which are then no secret, except for keys and shares.

    The links:
        transport: "ipc" (default), or "tcp", which is encrypted.
        plaintext: Do not encrypt or authenticate TCP links.
        timeout: Fail after so many seconds.
        silence: Fail when an agent is silent for so many seconds; 30 by default.

    Simulation:
        clock: "real" (default), or "virtual": all agents in this process, on simulated time.
        delay: Milliseconds that every link adds.
        jitter: Milliseconds by which that delay varies.
        loss: The probability that a packet is lost, and so sent again.
        bandwidth: Of every link, in Mbit/s.
        drop: With your own method, the probability that a message is lost for good.
        faulty: With your own method, agents who send nothing: their names, or a number to draw.
        faulty_method: What the faulty agents run instead.

    What is kept:
        record: A new folder in which to keep every message, for `audit` and `read_recording`.
        record_secrets: Also keep what each agent knew, its equation's table included.
        record_rounds: Keep only so many rounds.
        report: An HTML page to write.

    Raises:
        InputError: The input or an option is wrong, or the run is too large for the machine.
        RunError: The run began and could not finish.
    """
    with runner() as run:
        result: Result = run(solve_async(system, variables=variables, **options))
    return result


async def solve_async(
    system: Input, *, variables: Sequence[str] | None = None, **options: Unpack[Options]
) -> Result:
    """`solve` as a coroutine. Cancelling it ends the agents.

    Args:
        system: As in `solve`.
        variables: As in `solve`.
        options: See `help(boolmesh.solve)`.
    """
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

    target = None if report is None else Path(path_of(report, "report"))
    if target:
        page.check_target(target)
    record = auditor.audit(Path(path_of(recording, "recording")), observer, truth, redact)
    if target:
        try:
            audit_page.write(record, target)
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
    """Run two systems many times, and try to tell from the observer's view which of them ran.

    The result has a lower bound on the method's true ε.

    Args:
        first: A system, as in `solve`.
        second: Another, with the same agents and variables.
        observer: Agents who pool what they saw. By default the wire, who reads every link.
        trials: The runs of each system.
        jobs: The processes that do those runs. By default, one for each core.
        scheduler: The address of a Dask scheduler whose workers do them, and see every equation.
        variables: As in `solve`.
        options: See `help(boolmesh.solve)`.

    Raises:
        InputError: The input is wrong, or the observer may rightly tell this pair apart.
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
    """Solve for every combination of settings, once for each seed. Returns a row for each run.

    Args:
        system: As in `solve`; None if the grid varies `input`. Without a grid, a sweep's config.
        grid: For each option that varies, the list of its values.
        seeds: The runs of each combination; 3 by default.
        out: A CSV file to write or resume. Its plot is written beside it.
        plot: A note of your own method, to draw against rounds.
        jobs: The runs that are done at once; one by default.
        scheduler: The address of a Dask scheduler whose workers do them, and see every equation.
        options: Those that stay fixed. See `help(boolmesh.solve)`.

    Raises:
        InputError: The input is wrong, or `out` holds the results of another sweep.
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
        chosen.overridden(plot, jobs, scheduler), None if out is None else Path(path_of(out, "out"))
    )
    return rows


def read_recording(folder: str | os.PathLike[str]) -> "Recording":
    """Open a recorded run, for its `states(name)` and `messages()`.

    Args:
        folder: What was given to `solve` as `record`.

    Raises:
        InputError: It is no recording, or one from a newer release.
    """
    from boolmesh.recording import Recording

    return Recording(Path(path_of(folder, "folder")))
