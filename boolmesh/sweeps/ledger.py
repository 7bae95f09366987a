"""A sweep's CSV file: one row per run, appended as each ends. See docs/formats.md."""

import csv
import io
import logging
from pathlib import Path
from typing import Any

from boolmesh.sweeps.grid import Grid, Point
from protocol.errors import InputError, Place, printable
from protocol.stored import text
from protocol.stored.files import check_format, file_error

log = logging.getLogger("boolmesh")

FORMAT = 1
MEASURES = ("status", "correct", "rounds", "bytes", "resent", "seconds", "error")
CsvRow = dict[str, str]


def cell(value: object) -> str:
    """A value as the file has it, the same after a spreadsheet has saved it."""
    spelled = printable(text.from_text("", str(value)).text.strip())
    try:
        return f"{float(spelled):.15g}"
    except ValueError:
        if spelled.lower() in ("true", "false"):
            return spelled.lower()
        return "'" + spelled if spelled.startswith(("=", "+", "-", "@", "#")) else spelled


class Ledger:
    def __init__(self, path: Path | None, grid: Grid) -> None:
        """Without a path, the rows are kept in memory alone."""
        self._path, self._keys, self._grid = path, [*grid.axes, "seed"], grid
        # The format comes last, so that a row which was cut off lacks it.
        self._columns = [*self._keys, *MEASURES, "sweep", "format"]
        if "rounds" in grid.axes:
            self._columns[len(self._keys) + MEASURES.index("rounds")] = "rounds_taken"
        self.rounds_column = self._columns[len(self._keys) + MEASURES.index("rounds")]
        self._rows: dict[tuple[str, ...], CsvRow] = {}
        self._pending = ",".join(self._columns) + "\n"
        """What must be written before the next row."""
        if path and path.exists() and path.stat().st_size:
            self._resume(path)

    def get(self, point: Point) -> CsvRow | None:
        return self._rows.get(tuple(cell(point[key]) for key in self._keys))

    def typed(self, point: Point) -> dict[str, Any]:
        """The row of a point that has run, with None for an empty cell."""
        row, columns = self.get(point) or {}, self._columns[len(self._keys) : -2]
        kinds: tuple[Any, ...] = (str, "true".__eq__, _whole, _whole, _whole, float, str)
        return point | {
            c: kind(row[c]) if row[c] else None for c, kind in zip(columns, kinds, strict=True)
        }

    def add(self, point: Point, measures: dict[str, object]) -> None:
        values = [
            *point.values(),
            *(measures.get(key, "") for key in MEASURES),
            self._grid.fingerprint(point),
            FORMAT,
        ]
        cells, line = list(map(cell, values)), io.StringIO()
        self._keep(cells)
        if not self._path:
            return
        csv.writer(line, lineterminator="\n").writerow(cells)
        try:
            with self._path.open("a", encoding="utf-8", newline="") as file:
                file.write(self._pending + line.getvalue())
        except OSError as error:
            raise file_error(error, self._path) from None
        self._pending = ""

    def _keep(self, cells: list[str]) -> None:
        self._rows[tuple(cells[: len(self._keys)])] = dict(zip(self._columns, cells, strict=True))

    def _resume(self, path: Path) -> None:
        advice = "so its rows cannot be added to; give another --out"
        source = text.load(path)
        lines = list(source.lines())
        with path.open("rb") as file:
            is_utf8 = b"\0" not in file.read(64)
        if not (is_utf8 and lines and _cells(lines[0]) == self._columns):
            raise InputError(f"it is not this sweep's CSV file, {advice}", Place(source.name))
        shared = self._grid.fingerprint(next(self._grid.points())).partition("-")[0]
        for line in lines[1:]:
            cells = _cells(line)
            if len(cells) == len(self._columns) and cells[-1].isdigit():
                check_format({"format": int(cells[-1])}, FORMAT, line)
                if cells[-2].partition("-")[0] != shared:
                    raise InputError(f"the input or a fixed option has changed, {advice}", line)
                self._keep(cells)
        self._check_files(Place(source.name), advice)
        # A row that was cut off stays, on a line of its own, and its run is done again.
        self._pending = (
            "" if source.text.endswith("\n") else '"' * (lines[-1].text.count('"') % 2) + "\n"
        )

    def _check_files(self, place: Place, advice: str) -> None:
        unchecked = 0
        for point in self._grid.points():
            if (row := self.get(point)) and row["sweep"] != self._grid.fingerprint(point):
                if "-" in row["sweep"]:
                    raise InputError(f"a file that the sweep reads has changed, {advice}", place)
                if any(held.files for _, held in self._grid.draft_at(point).party_inputs):
                    cause = "it does not say what the equations' files had in them"
                    raise InputError(f"{cause}, {advice}", place)
                unchecked += 1
        if unchecked:
            log.warning(
                "%s: %d rows are kept, though they cannot show that their graph is the same",
                place,
                unchecked,
            )


def _whole(text: str) -> int:
    return round(float(text))


def _cells(line: Place) -> list[str]:
    try:
        return [cell(value) for value in next(csv.reader([line.text]))]
    except csv.Error as error:
        raise InputError(f"not CSV: {error}", line) from None
