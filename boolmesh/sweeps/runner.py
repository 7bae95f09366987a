"""Running the points that a sweep's CSV file lacks. Only the caller writes files."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from boolmesh.running.portable import PortableProblem
from boolmesh.running.workers import Workers
from boolmesh.sweeps import runs
from boolmesh.sweeps.csv_file import NOTE, CsvFile, cell, setting
from boolmesh.sweeps.grid import Point
from boolmesh.sweeps.judging import References
from boolmesh.sweeps.notes import NotesFile
from boolmesh.sweeps.settings import Sweep
from protocol.errors import InputError, Place, RunError
from protocol.stored import files

log = logging.getLogger("boolmesh")

SOFTWARE = "boolmesh sweep"
PNG_MARK = f"Software\0{SOFTWARE}".encode()
"""What tells our own PNG files from the user's."""


def picture_beside(table: Path) -> Path:
    return Path(f"{str(table).removesuffix('.csv')}.png")


def run(
    sweep: Sweep, path: Path | None, on_progress: Callable[[int, int], None] = lambda *_: None
) -> tuple[list[dict[str, Any]], int]:
    """Run what the CSV file lacks, and draw its plot. Returns all rows, and how many are new."""
    if path:
        files.check_replaceable(picture_beside(path), PNG_MARK)
    elif sweep.plot is not None:
        raise InputError("'plot' needs 'out', the CSV file beside which the plot goes")
    table = CsvFile(path, sweep.grid)
    notes = NotesFile(path, resumed=not table.is_new) if path else None
    points = list(sweep.grid.points())
    missing = [point for point in points if point not in table]
    kept = len(points) - len(missing)

    def keep(point: Point, done: runs.Run) -> None:
        nonlocal kept
        if notes:
            notes.add(point, done.series)
        table.add(point, done.measures)
        kept += 1
        log.info("run %d of %d, %s: %s", kept, len(points), point, done.measures["status"])
        on_progress(kept, len(points))

    try:
        if missing:
            _run_all(sweep, missing, keep)
    except RunError as error:
        if not path:
            raise
        progress = f"{kept:,} of {len(points):,} runs are kept, and the same command resumes"
        raise RunError(f"{error}. {progress}") from None
    finally:
        table.sort_added()
        if notes:
            notes.sort(points)
    rows = list(map(table.row, points))
    if path and notes:
        picture = _picture(sweep, rows, table.rounds_column, notes)
        files.replace(picture_beside(path), picture, PNG_MARK)
    return rows, len(missing)


def _run_all(sweep: Sweep, points: list[Point], keep: Callable[[Point, runs.Run], None]) -> None:
    grid, references = sweep.grid, References(sweep.grid)
    parallelism = replace(sweep.parallelism, jobs=min(sweep.parallelism.jobs, len(points)))

    def tasks() -> Iterator[tuple[Point, PortableProblem]]:
        for point in points:
            try:
                task = PortableProblem.of(grid.problem(point), remote=bool(parallelism.scheduler))
            except InputError as error:
                keep(point, runs.refused(error))
            else:
                yield point, task

    with Workers(runs.measure, parallelism) as workers:
        # All references come first, so that no finished run waits for one before it is written.
        for point in points:
            references.at(point)
        for point, done in workers.run(tasks()):
            if done.claim:
                done.measures["correct"] = references.judge(point, done.claim)
            keep(point, done)


def _picture(sweep: Sweep, rows: list[dict[str, Any]], rounds: str, notes: NotesFile) -> bytes:
    from boolmesh.sweeps import plot

    if (name := sweep.plot) is None:
        return plot.png(lambda: plot.summary(sweep.grid, rows, rounds), SOFTWARE)
    series, curves, lacking = notes.series(name), [], 0
    for point, row in zip(sweep.grid.points(), rows, strict=True):
        if row.get(cell(NOTE + name)) is None:
            continue
        if (values := series.get(setting(point))) is None:
            lacking += 1
        else:
            curves.append(plot.Curve(point, values, row[rounds]))
    if lacking:
        cause = f"it lacks the series of {lacking:,} runs; give another --out to do them again"
        if not curves:
            raise InputError(cause, Place(str(notes.path)))
        log.warning("%s: %s", notes.path, cause)
    if not curves:
        raise InputError(f"the runs are kept, but none has the note {name!r} to plot; {_why(rows)}")
    if without := len(rows) - len(curves) - lacking:
        cause = f"they failed or did not note {name!r}"
        log.warning("the plot leaves out %s of %s runs: %s", without, len(rows), cause)
    return plot.png(lambda: plot.note(sweep.grid, name, curves), SOFTWARE)


def _why(rows: list[dict[str, Any]]) -> str:
    if noted := [column.removeprefix(NOTE) for column in rows[0] if column.startswith(NOTE)]:
        return f"there are {', '.join(noted)}"
    if all(row["error"] for row in rows):
        return f"none finished, and the first says: {rows[0]['error']}"
    return "only your own method has notes, and earlier releases kept none"
