"""What a user's method noted in each run, as series, and the file that keeps them for the plot.

The CSV file has only each series' last value. See docs/formats.md.
"""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from boolmesh.sweeps import csv_file
from boolmesh.sweeps.grid import Point
from protocol.arrays import Floats
from protocol.errors import Place
from protocol.stored import files

FORMAT = 1
MARK = b'"sweep_notes"'
"""What tells our own files from the user's."""

MeanNotes = dict[str, Floats]
"""For each name, the agents' mean of the first value that they noted, of the second, and so on."""


class _Line(msgspec.Struct, tag_field="kind", tag="sweep_notes"):
    format: int
    setting: dict[str, Any]
    notes: dict[str, list[float | None]]
    """JSON has null for a number that is not finite."""


def stacked(series: Sequence[Sequence[float] | Floats]) -> Floats:
    """A row for each. One that ends early keeps its last value, as an agent that has finished."""
    rows = np.empty((len(series), max(map(len, series))))
    for row, values in zip(rows, series, strict=True):
        row[: len(values)] = values
        row[len(values) :] = values[-1]
    return rows


def averaged(agents: Iterable[Mapping[str, Sequence[float]]]) -> MeanNotes:
    """Each name's mean is over the agents that noted it."""
    by_name: dict[str, list[Sequence[float]]] = {}
    for notes in agents:
        for name, values in notes.items():
            by_name.setdefault(name, []).append(values)
    with np.errstate(all="ignore"):
        return {name: stacked(by_name[name]).mean(axis=0) for name in sorted(by_name)}


class NotesFile:
    """JSON Lines beside the CSV file, a line for each run that noted something."""

    def __init__(self, table: Path, resumed: bool) -> None:
        self.path = Path(f"{str(table).removesuffix('.csv')}.notes.jsonl")
        self._stale = not resumed
        """Whether what the file has belongs to a CSV file that is gone."""
        self._added = False

    def add(self, point: Point, notes: MeanNotes) -> None:
        """Comes before the run's row, so that no row lacks its series."""
        if not notes:
            return
        if not self._added:
            files.check_replaceable(self.path, MARK)
        line = _Line(FORMAT, point, {name: values.tolist() for name, values in notes.items()})
        if self._stale:
            self.path.unlink(missing_ok=True)
        # The last line may have been cut off. `sort` drops it, and the empty line.
        start = "\n" if not self._added and self.path.exists() else ""
        csv_file.append(self.path, f"{start}{msgspec.json.encode(line).decode()}\n")
        self._stale, self._added = False, True

    def sort(self, points: Iterable[Point]) -> None:
        """Leave one whole line for each run, in the order of `points`."""
        if self._added:
            lines = self._lines()
            wanted = [lines.pop(key) for key in map(csv_file.setting, points) if key in lines]
            csv_file.rewrite(self.path, b"".join([*lines.values(), *wanted]))

    def series(self, name: str) -> dict[csv_file.Setting, Floats]:
        """Of every run that noted this name."""
        found = {}
        for setting, line in self._lines().items():
            if values := msgspec.json.decode(line, type=_Line).notes.get(name):
                found[setting] = np.array([math.nan if v is None else v for v in values])
        return found

    def _lines(self) -> dict[csv_file.Setting, bytes]:
        """A run that was done again counts with its last line."""
        lines = {}
        if not self._stale and self.path.is_file():
            with self.path.open("rb") as file:
                for written in file:
                    with contextlib.suppress(msgspec.DecodeError):
                        line = msgspec.json.decode(written, type=_Line)
                        files.check_format({"format": line.format}, FORMAT, Place(str(self.path)))
                        lines[csv_file.setting(line.setting)] = written.strip() + b"\n"
        return lines
