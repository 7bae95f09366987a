"""What the commands show: a result on standard output, and progress on a terminal."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from rich.progress import Progress

    from boolmesh.results.run import RunRecord

PATIENCE = 0.5
"""Seconds before a run is long enough for a progress bar."""


def check_style(as_json: bool, dimacs: bool) -> None:
    if as_json and dimacs:
        raise click.UsageError("give --json or --dimacs, not both")


def show(result: "RunRecord", as_json: bool, dimacs: bool) -> int:
    """Print a result, and return the exit status that goes with it."""
    from boolmesh.reports import run_dimacs, run_json, run_text

    style = run_json.chunks if as_json else run_dimacs.lines if dimacs else run_text.lines
    sys.stdout.writelines(style(result))
    print(end="\n" if as_json else "", flush=True)
    return run_dimacs.verdict(result)[1] if dimacs else 0


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[int, int | None], None]]:
    """A function to call with the steps done and, if known, the steps in all."""
    due = time.monotonic() + PATIENCE
    bar: Progress | None = None

    def update(done: int, total: int | None) -> None:
        nonlocal bar
        if bar is None and sys.stderr.isatty() and time.monotonic() > due:
            bar = stack.enter_context(_bar())
            bar.add_task(label, total=total)
        if bar:
            bar.update(bar.task_ids[0], completed=done, total=total)

    with contextlib.ExitStack() as stack:
        yield update


def _bar() -> "Progress":
    from rich import progress as columns
    from rich.console import Console

    return columns.Progress(
        "{task.description}",
        columns.BarColumn(),
        columns.MofNCompleteColumn(),
        columns.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    )
