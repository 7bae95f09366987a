"""`boolmesh sweep`."""

from pathlib import Path

import click

from boolmesh.cli import display, flags
from protocol.errors import printable


@click.command()
@click.argument("config")
@flags.value("--out", "FILE", str, "The CSV file (default: the config's name, here, with .csv).")
@flags.value("--plot", "NAME", str, "Draw this note of your own method against rounds.")
@flags.parallelism
def sweep(
    config: str, out: str | None, plot: str | None, jobs: int | None, scheduler: str | None
) -> None:
    """Run a grid of settings for several seeds each, into a CSV file and a plot beside it.

    Run it again to resume: runs that the CSV file has are not repeated.

    \b
    Example:
      printf 'ann: a | b\\nben: !a\\n' > rules.eq
      printf 'input = "rules.eq"\\n[grid]\\nloss = [0, 0.1, 0.3]\\n' > losses.toml
      boolmesh sweep losses.toml
    """
    from collections import Counter

    from boolmesh.sweeps import runner, settings

    chosen = settings.read(config).overridden(plot, jobs, scheduler)
    table = Path(out or f"{Path(config).stem}.csv")
    with display.progress("Sweeping") as on_progress:
        rows, new = runner.run(chosen, table, on_progress)
    verdicts = {True: "correct", False: "not correct", None: "not judged"}
    tally = Counter(row["status"] if row["error"] else verdicts[row["correct"]] for row in rows)
    outcomes = ", ".join(f"{count:,} {printable(what)}" for what, count in tally.most_common())
    print(f"{tally.total():,} runs ({new:,} new): {outcomes}")
    print(printable(f"Wrote {table} and {runner.picture_beside(table)}"))
