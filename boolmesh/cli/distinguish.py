"""`boolmesh distinguish`."""

from typing import Any

import click

from boolmesh.cli import display, flags
from boolmesh.cli.audit import LEAK, observer_option


@click.command()
@click.argument("first")
@click.argument("second")
@observer_option
@click.option("--trials", metavar="N", default=1200, help="Runs of each system (default 1200).")
@flags.planning(one_machine=True)
@flags.parallelism
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def distinguish(
    first: str,
    second: str,
    observer: str | None,
    trials: int,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    **given: Any,
) -> int:
    """Run two systems many times, and try to tell from an observer's view which of them ran.

    FIRST and SECOND have the same variables, agents and answer, and the same equations for the
    observer. Under a method with an ε they may differ by one swapped entry instead. The result is
    a lower bound on ε, and the exit status is 1 if that is more than the method claims.

    \b
    Examples:
      printf 'ann: a | b\\nben: a\\ncat: b\\n' > first.eq
      printf 'ann: a | b\\nben: a & b\\ncat: b\\n' > second.eq
      boolmesh distinguish first.eq second.eq --observer ann
      boolmesh distinguish first.eq second.eq --observer ann --method secure
    """
    from boolmesh.auditing.distinguishing import experiment
    from boolmesh.distinction import Distinction

    with display.progress("Trials") as on_progress:
        found = experiment.run(
            (first, second), observer, trials, given, None, jobs, scheduler, on_progress
        )
    outcome = Distinction(**vars(found))
    print(outcome.to_json() if as_json else outcome)
    return LEAK if outcome.leak else 0
