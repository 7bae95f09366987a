"""A sweep's CSV file: one row per run, appended as each ends. See docs/formats.md."""

import csv
import io
import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from boolmesh.sweeps.fingerprints import Fingerprints
from boolmesh.sweeps.grid import Grid, Point
from protocol.errors import InputError, Place, printable
from protocol.stored import files, text

log = logging.getLogger("boolmesh")

FORMAT = 2
"""Only a row with an optional column is of version 2, so that earlier releases read the rest."""
NOTE = "note."
SIMULATED = "simulated_seconds"
_LAST = ["sweep", "format"]
"""The format comes last, so that a row which was cut off lacks it."""
_ADVICE = "so its rows cannot be added to; give another --out"

CsvRow = dict[str, str]
Setting = tuple[str, ...]
"""A point as the cells that start its row."""


def cell(value: object) -> str:
    """A value as the file has it, the same after a spreadsheet has saved it."""
    spelled = printable(text.from_text("", str(value)).text.strip())
    try:
        # Spreadsheets keep 15 digits.
        return f"{float(spelled):.15g}"
    except ValueError:
        if spelled.lower() in ("true", "false"):
            return spelled.lower()
        # Without the quote, a spreadsheet would run these as formulas, and we would skip a comment.
        return "'" + spelled if spelled.startswith(("=", "+", "-", "@", "#")) else spelled


def setting(point: Point) -> Setting:
    return tuple(map(cell, point.values()))


class CsvFile:
    def __init__(self, path: Path | None, grid: Grid) -> None:
        """Reads the rows that the file has. Without a path, rows are kept in memory alone."""
        self._path, self._grid = path, grid
        self._fingerprints = Fingerprints(grid)
        self._keys = [*grid.axes, "seed"]
        self.rounds_column = "rounds_taken" if "rounds" in grid.axes else "rounds"
        self._measures: dict[str, Callable[[str], Any]] = {
            "status": str,
            "correct": lambda written: written == "true",
            self.rounds_column: _whole,
            "bytes": _whole,
            "resent": _whole,
            "seconds": float,
            "error": str,
        }
        self._optional: list[str] = []
        """The columns that only some runs fill: the simulated time, and the notes."""
        self._rows: dict[Setting, CsvRow] = {}
        self._added: dict[Setting, CsvRow] = {}
        self._unfinished = ""
        """What ends a last line that was cut off."""
        self.is_new = not (path and path.exists() and path.stat().st_size)
        if path and not self.is_new:
            self._resume(path)

    def __contains__(self, point: Point) -> bool:
        return setting(point) in self._rows

    def row(self, point: Point) -> dict[str, Any]:
        """That of a point which has run, with None for an empty cell."""
        cells = self._rows[setting(point)]
        kinds = self._measures | dict.fromkeys(self._optional, float)
        try:
            return point | {
                c: kind(cells[c]) if cells.get(c) else None for c, kind in kinds.items()
            }
        except (ValueError, OverflowError):
            cause = f"a row has text in place of a number, {_ADVICE}"
            raise InputError(cause, Place(str(self._path)), ",".join(setting(point))) from None

    def add(self, point: Point, measures: dict[str, object]) -> None:
        values = {self.rounds_column if k == "rounds" else k: v for k, v in measures.items()}
        row = {cell(k): cell(v) for k, v in (point | values).items() if v is not None}
        optional = set(filter(_is_optional, row.keys() - set(self._keys)))
        row |= {"sweep": self._fingerprints.of(point), "format": str(FORMAT if optional else 1)}
        if optional - set(self._optional):
            self._widen(optional)
        if self._path:
            header = _line(self._columns) if self.is_new else ""
            append(self._path, header + self._unfinished + self._written([row]))
        self.is_new, self._unfinished = False, ""
        self._rows[setting(point)] = self._added[setting(point)] = row

    def sort_added(self) -> None:
        """Put the new rows in the grid's order, which workers do not keep."""
        settings = map(setting, self._grid.points())
        ordered = self._written(self._added[each] for each in settings if each in self._added)
        appended = self._written(self._added.values())
        if self._path and ordered != appended:
            content = self._path.read_bytes()
            if content.endswith(appended.encode()):
                rewrite(self._path, content.removesuffix(appended.encode()) + ordered.encode())

    @property
    def _columns(self) -> list[str]:
        return [*map(cell, self._keys), *self._measures, *self._optional, *_LAST]

    def _written(self, rows: Iterable[CsvRow]) -> str:
        columns = self._columns
        return "".join(_line([row.get(column, "") for column in columns]) for row in rows)

    def _widen(self, optional: set[str]) -> None:
        """Add columns, which are empty in the rows so far. Other lines stay as they are."""
        before = self._columns
        self._optional = sorted({*self._optional, *optional}, key=lambda c: (c != SIMULATED, c))
        if not self._path or self.is_new:
            return
        source = text.load(self._path)
        lines = [line + "\n" for line in (source.text + self._unfinished).split("\n")[:-1]]
        header, *others = source.lines()
        lines[header.line - 1] = _line(self._columns)
        for line in others:
            if row := _whole_row(line, before):
                lines[line.line - 1] = self._written([row])
        rewrite(self._path, "".join(lines).encode())
        self._unfinished = ""

    def _resume(self, path: Path) -> None:
        source = text.load(path)
        lines = list(source.lines())
        with path.open("rb") as file:
            is_utf8 = b"\0" not in file.read(64)
        header = _cells(lines[0]) if lines else []
        after_measures = len(self._keys) + len(self._measures)
        self._optional = list(filter(_is_optional, header[after_measures:]))
        if not is_utf8 or header != self._columns:
            raise InputError(f"it is not this sweep's CSV file, {_ADVICE}", Place(source.name))
        for line in lines[1:]:
            if row := _whole_row(line, header):
                files.check_format({"format": int(row["format"])}, FORMAT, line)
                if row["sweep"].partition("-")[0] != self._fingerprints.shared:
                    raise InputError(f"the input or a fixed option has changed, {_ADVICE}", line)
                self._rows[tuple(row.values())[: len(self._keys)]] = row
        self._check_files(Place(source.name))
        # A row that was cut off stays, on a line of its own, and its run is done again.
        if not source.text.endswith("\n"):
            inside_quotes = lines[-1].text.count('"') % 2
            self._unfinished = '"\n' if inside_quotes else "\n"

    def _check_files(self, place: Place) -> None:
        unchecked = 0
        for point in self._grid.points():
            row = self._rows.get(setting(point))
            if row and row["sweep"] != self._fingerprints.of(point):
                if "-" in row["sweep"]:
                    raise InputError(f"a file that the sweep reads has changed, {_ADVICE}", place)
                # The first release did not hash the files of equations and graphs.
                unchecked += 1
        if unchecked:
            log.warning(
                "%s: %d rows are kept, though they cannot show that the files of their equations "
                "and graph are the same; if those have changed, give another --out",
                place,
                unchecked,
            )


def append(path: Path, lines: str) -> None:
    try:
        with path.open("a", encoding="utf-8", newline="") as file:
            file.write(lines)
    except OSError as error:
        raise files.file_error(error, path) from None


def rewrite(path: Path, content: bytes) -> None:
    """In one step, so that an interruption loses nothing. The file keeps its permissions."""
    path, mode = path.resolve(), path.stat().st_mode
    files.replace(path, content, mark=b"")
    path.chmod(mode)


def _is_optional(column: str) -> bool:
    return column == SIMULATED or column.startswith(NOTE)


def _whole(written: str) -> int:
    """A spreadsheet may have saved it as 1.2E+07."""
    return round(float(written))


def _whole_row(line: Place, columns: list[str]) -> CsvRow | None:
    cells = _cells(line)
    is_whole = len(cells) == len(columns) and cells[-1].isdecimal()
    return dict(zip(columns, cells, strict=True)) if is_whole else None


def _cells(line: Place) -> list[str]:
    try:
        return [cell(value) for value in next(csv.reader([line.text]))]
    except csv.Error as error:
        raise InputError(f"not CSV: {error}", line) from None


def _line(cells: list[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()
