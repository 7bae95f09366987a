"""`boolmesh solve`."""

import contextlib
from pathlib import Path
from typing import Any

import click

from boolmesh.cli import display, flags
from coordinator.cluster import Cluster


@click.command()
@click.argument("source", metavar="INPUT")
@flags.planning(one_machine=True)
@flags.value("--transport", "T", str, "ipc (default), or tcp, which is encrypted.")
@flags.recording
@flags.report
@flags.printing
def solve(source: str, as_json: bool, dimacs: bool, **given: Any) -> int:
    """Run one process per agent on this machine, or simulate them, and print the solutions.

    INPUT is a file of equations, DIMACS CNF, a gene network or a TOML config, or - for
    standard input.

    \b
    Examples:
      printf 'ann: a | b\\nben: !a\\n' > rules.eq
      boolmesh solve rules.eq
      boolmesh solve rules.eq --method secure --reveal first
      boolmesh solve rules.eq --agents 8 --graph hypercube --json
    """
    display.check_style(as_json, dimacs)
    with contextlib.ExitStack() as stack:
        # The cluster comes before the imports, so that its fork server loads while we do.
        cluster = None if given["clock"] == "virtual" else stack.enter_context(Cluster())
        import asyncio

        from boolmesh import inputs
        from boolmesh.inputs import options
        from boolmesh.reports import page
        from boolmesh.running import clocks, local

        problem = inputs.load(source, options.check(given))
        report = given["report"] and Path(given["report"])
        if report:
            page.check_target(report)
        plan = local.prepare(problem)
        if plan.clock == "virtual":
            from agent.outcome import prints_aside

            stack.close()
            stack.enter_context(prints_aside())
        with display.progress("Solving") as on_progress:
            result = asyncio.run(clocks.run(problem, plan, on_progress, cluster))
    status = display.show(result, as_json, dimacs)
    # The answer is printed first, so that a report which fails cannot lose it.
    if report:
        from boolmesh.reports import run_page

        run_page.write(result, report)
    return status
