"""A sweep's plot: a summary of its rows, or one note against rounds."""

import io
import itertools
import logging
import math
import statistics
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from boolmesh.sweeps.csv_file import SIMULATED
from boolmesh.sweeps.grid import NAMING, PARAMETER, Grid, Point
from boolmesh.sweeps.notes import stacked
from protocol.arrays import Floats
from protocol.errors import printable

log = logging.getLogger("boolmesh")

STYLE: dict[Any, Any] = {
    # A `$` in a name is no formula.
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.titlesize": "medium",
}
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which the colour-blind can tell apart. Dashes do the same in grey."""
DASHES = ("-", "--", "-.", ":")
MAX_COLUMNS = 4
MAX_PANELS = 48
"""More fit on no page."""
LARGEST = 1e100
"""A value past this has diverged. Near 1e308 the axis's own arithmetic would overflow."""
TITLE_WIDTH = 30
"""The characters that fit over one panel."""
LOG_FROM = 100
"""The ratio of the largest value to the least from which a linear axis hides the small ones."""


class Curve(NamedTuple):
    """One run's series of a note."""

    point: Point
    values: Floats
    rounds: int


def png(draw: Callable[[], Figure], software: str) -> bytes:
    with mpl.rc_context(STYLE):
        figure, image = draw(), io.BytesIO()
        figure.savefig(image, format="png", metadata={"Software": software})
    return image.getvalue()


def summary(grid: Grid, rows: list[dict[str, Any]], rounds_column: str) -> Figure:
    """Means over the seeds: the first axis across, and a line for each setting of the others."""
    across, *others = grid.axes
    values = grid.axes[across]
    numeric = all(type(value) in (int, float) for value in values)
    values = sorted(values) if numeric else values
    time = SIMULATED if all(row.get(SIMULATED) for row in rows if row["seconds"]) else "seconds"
    panels = {
        "correct": "share of runs correct",
        rounds_column: "rounds",
        "bytes": "bytes",
        time: time.replace("_", " "),
    }
    by_setting: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in rows:
        by_setting.setdefault(tuple(row[key] for key in grid.axes), []).append(row)
    figure = Figure((9, 6), dpi=110, layout="constrained")
    for axes, (column, title) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        highest = 0.0
        for marker, setting in zip(itertools.cycle("os^vD"), _settings(grid, others)):
            means = [_mean(by_setting[value, *setting.values()], column) for value in values]
            axes.plot(
                values if numeric else range(len(values)),
                means,
                marker=marker,
                linestyle="-" if numeric else "",
                alpha=0.8,
                label=_label(grid, setting),
            )
            highest = max([highest, *filter(math.isfinite, means)])
        axes.set(xlabel=printable(across), ylabel=title)
        top = 1 if column == "correct" else highest or 1
        axes.set_ylim(-0.05 * top, 1.05 * top)
        if numeric:
            _scale_across(axes, values)
        else:
            axes.set_xticks(range(len(values)), [_short(grid, across, v) for v in values])
    if others:
        _legend(figure)
    return figure


def note(grid: Grid, name: str, curves: list[Curve]) -> Figure:
    """The median over the seeds, in a band from the least to the greatest.

    There is a line for each value of the last axis, and a panel for each setting of the others.
    """
    *outer, last = [key for key, values in grid.axes.items() if values[1:]] or [*grid.axes][-1:]
    # The first axis varies fastest, and so runs along a row.
    panels = [dict(reversed(each.items())) for each in _settings(grid, outer[::-1])]
    if panels[MAX_PANELS:]:
        log.warning("the plot shows the first %d of its %d panels", MAX_PANELS, len(panels))
        panels = panels[:MAX_PANELS]
    columns = min(len(grid.axes[outer[0]]), MAX_COLUMNS) if outer else 1
    rows = math.ceil(len(panels) / columns)
    size = max(5, 0.6 + 2.7 * columns), max(3.5, 0.8 + 2.1 * rows)
    figure = Figure(size, dpi=200, layout="constrained")
    places = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    # A series counts rounds if it has a value after each, and perhaps one from before the first.
    by_round = all(len(curve.values) - curve.rounds in (0, 1) and curve.rounds for curve in curves)
    everything = _unbounded(np.concatenate([curve.values for curve in curves]))
    finite = everything[np.isfinite(everything)]
    counts = set()
    for axes, panel in zip(places, panels, strict=False):
        styles = zip(itertools.cycle(COLOURS), itertools.cycle(DASHES))
        for value, (colour, dashes) in zip(grid.axes[last], styles, strict=False):
            setting = panel | {last: value}
            seeds = [curve for curve in curves if setting.items() <= curve.point.items()]
            steps, values = _aligned(seeds, by_round)
            counts.add(len(seeds))
            least, median, greatest = _spread(values, finite)
            axes.plot(
                steps,
                median,
                color=colour,
                linestyle=dashes,
                marker="o" if len(steps) == 1 else "",
                label=_label(grid, {last: value}),
            )
            axes.fill_between(steps, least, greatest, color=colour, alpha=0.2, linewidth=0)
        axes.set_title(_title(grid, panel))
        axes.margins(x=0)
    for axes in places[len(panels) :]:
        axes.set_visible(False)
    places[0].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    _scale_up(places[0], finite)
    fewest, most = min(counts - {0}, default=0), max(counts)
    drawn = f"{fewest} to {most}" if fewest < most else most
    spread = f" (median and range of {drawn} seeds)" if most > 1 else ""
    figure.supylabel(printable(name) + spread, fontsize="medium")
    figure.supxlabel("round" if by_round else "times noted", fontsize="medium")
    _legend(figure)
    return figure


def _aligned(seeds: list[Curve], by_round: bool) -> tuple[Sequence[int], Floats]:
    """The steps across, and a row of values for each seed."""
    if not seeds:
        return [], np.empty((1, 0))
    values = _unbounded(stacked([curve.values for curve in seeds]))
    start = 0 if by_round and len(seeds[0].values) > seeds[0].rounds else 1
    return range(start, start + values.shape[1]), values


def _unbounded(values: Floats) -> Floats:
    """A value that has diverged is infinite. The notes file keeps no sign for NaN or infinity."""
    return np.where(np.abs(values) <= LARGEST, values, np.where(values < 0, -np.inf, np.inf))


def _spread(values: Floats, finite: Floats) -> tuple[Floats, Floats, Floats]:
    """The least, the median and the greatest over the seeds. What is not finite is not drawn.

    A seed that has diverged still counts, and takes the band to the end of all `finite` values.
    """
    with np.errstate(invalid="ignore"):
        median = np.median(values, axis=0)
    if len(finite):
        some_finite = np.isfinite(values).any(axis=0)
        values = np.where(some_finite, values.clip(finite.min(), finite.max()), np.nan)
    return values.min(axis=0), median, values.max(axis=0)


def _scale_up(axes: Axes, values: Floats) -> None:
    """Logarithmic for a note that spans orders of magnitude. A 0 then lies below the frame."""
    positive = values[values > 0]
    if len(positive) and not (values < 0).any() and positive.max() >= LOG_FROM * positive.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(lambda value, _: _power_of_ten(value))
        axes.minorticks_off()


def _power_of_ten(value: float) -> str:
    """Matplotlib's own labels are formulas, which STYLE turns off."""
    exponent = str(round(math.log10(value)))
    return "10" + exponent.translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _scale_across(axes: Axes, values: list[float]) -> None:
    """Logarithmic where a linear axis would crowd the small values together."""
    positive = [value for value in values if value > 0]
    steps = [b - a for a, b in itertools.pairwise(positive)]
    if not steps or values[0] < 0:
        return
    # Such as 1, 4, 16: over a decade, in growing steps. Not 1, 2, 3, …, 20, whose steps are even.
    if positive[-1] < 15 * positive[0] or steps[-1] < 3 * steps[0]:
        return
    if values[0]:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=positive[0], linscale=0.5)
        axes.set_xlim(left=-positive[0] / 5)
    # More than eight labels would run into each other.
    ticks = values[:: math.ceil(len(values) / 8)]
    axes.set_xticks(ticks, [f"{value:g}" for value in ticks])
    axes.minorticks_off()


def _settings(grid: Grid, keys: list[str]) -> list[Point]:
    combinations = itertools.product(*(grid.axes[key] for key in keys))
    return [dict(zip(keys, values, strict=True)) for values in combinations]


def _label(grid: Grid, setting: Point) -> str:
    return ", ".join(
        f"{printable(key.removeprefix(PARAMETER))} = {_short(grid, key, value)}"
        for key, value in setting.items()
    )


def _title(grid: Grid, setting: Point) -> str:
    """The label, with a line for each key if it would run into the next panel's."""
    label = _label(grid, setting)
    if len(label) <= TITLE_WIDTH:
        return label
    parts = (_label(grid, {key: value}) for key, value in setting.items())
    return "\n".join(textwrap.fill(part, TITLE_WIDTH) for part in parts)


def _short(grid: Grid, key: str, value: object) -> str:
    """A file without its folder, where that tells it from the others."""
    names = {Path(str(each)).name for each in grid.axes[key]}
    is_enough = key in NAMING and len(names) == len(grid.axes[key])
    return printable(Path(str(value)).name if is_enough else str(value))


def _legend(figure: Figure) -> None:
    handles = figure.axes[0].get_legend_handles_labels()
    columns = 3 if figure.get_figwidth() > 6 else 2
    figure.legend(*handles, loc="outside upper center", ncols=columns, frameon=False)


def _mean(rows: list[dict[str, Any]], column: str) -> float:
    """Without the runs that have no such figure."""
    numbers = [row[column] for row in rows if row.get(column) is not None]
    return statistics.fmean(numbers) if numbers else math.nan
