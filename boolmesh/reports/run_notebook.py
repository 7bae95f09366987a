"""A run's record as a notebook shows it. Every name is escaped, so it stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from boolmesh.quantities import spelled
from boolmesh.reports import run_text, schedules, side_by_side
from boolmesh.results.run import RunRecord
from protocol.plan import TABLE_VARIABLES

ROWS = 20


def html(run: RunRecord) -> str:
    heading = side_by_side.names(run)
    rows: list[Sequence[str]]
    if len(heading) > TABLE_VARIABLES:
        block = next(side_by_side.blocks(run, side_by_side.COLUMNS), [])
        shown = len(block[0][0]) if block else 0
        heading = [*map(str, range(1, shown + 1)), "variables"]
        rows = [[*values, ", ".join(names)] for values, names in block]
    else:
        rows = list(side_by_side.rows(run, ROWS))
        shown = len(rows)
    left = (run.count or 0) - shown
    more = [f"… and {spelled(left)} more"] if shown and left > 0 else []
    lines = [*more, *run_text.remarks(run), run_text.costs(run)]
    # MathJax would take a name between dollar signs for a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{escape(run_text.headline(run))}</b></p>"
        + "".join(_schedules(run))
        + (_table(heading, rows) if rows else "")
        + "".join(f"<p>{escape(line)}</p>" for line in lines)
        + f"<p><b>Privacy:</b> {escape(run.privacy.summary)}</p></div>"
    )


def _schedules(run: RunRecord) -> Iterable[str]:
    for solution in run.values(1):
        for schedule in schedules.of(run.model, solution):
            values, names = zip(*schedule, strict=True)
            yield "<p>The first solution:</p>" + _table(values, [[*map(", ".join, names)]])


def _table(heading: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    return f"<table>{_row('th', heading)}{''.join(_row('td', row) for row in rows)}</table>"


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
