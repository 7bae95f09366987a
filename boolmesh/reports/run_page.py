"""The page of `solve --report`."""

from pathlib import Path

from boolmesh.quantities import amount
from boolmesh.reports import labels, page, pictures, run_json, run_text, schedules, side_by_side
from boolmesh.results.run import RunRecord

MAX_ROWS = 1000
OPEN_ROWS = 20
"""The solutions that show before a click."""
MAX_COLUMNS = 30
"""Solutions that are drawn side by side."""
PAGE_WIDTH = 100
"""In digits, of which a cell's padding takes two."""
PHASES = {
    "probe": (
        "Masks cancel",
        "The agents' random masks average out. That happens with or without solutions, which are "
        "read from the states afterwards.",
    ),
    "verdict": (
        "Test run",
        "One run of the recursion. If the gap stays open, the linear system has no solution.",
    ),
    "average": (
        "Averaging",
        "The agents average their limits without projecting, to compare them. This always "
        "converges, and says nothing about solutions.",
    ),
    "solve": (
        "Search",
        "All runs side by side. A gap that closes means that the linear system has solutions, "
        "which need not be Boolean ones.",
    ),
}


def write(run: RunRecord, path: Path) -> None:
    plan, reports = run.plan, [report for report, _ in run.returns.values()]
    volumes = {(a, b): reports[a].sent[b] + reports[b].sent[a] for a, b in plan.edges}
    busiest = max(volumes.values(), default=1)
    places, texts = pictures.positions(plan), {ends: amount(n) for ends, n in volumes.items()}
    spots = labels.of_links(places, plan.agents, texts)
    chart, phases = None, [PHASES[phase] for _, phase in reports[0].phases]
    if any(report.trace for report in reports):
        chart = pictures.convergence(
            [(report.trace, [start for start, _ in report.phases]) for report in reports],
            [title for title, _ in phases],
            "offers made" if plan.timing == "gossip" else "round",
            run.method.distance,
        )
    page.write(
        path,
        "run.html",
        run=run,
        agents=run_json.agents(run),
        headline=run_text.headline(run),
        costs=run_text.costs(run),
        **_solutions(run),
        canvas=pictures.CANVAS,
        places=places,
        nodes=[
            (name, "committee" if i in plan.settings.committee else "")
            for i, name in enumerate(plan.agents)
        ],
        edges=[(*e, texts[e], 1 + 4 * size / busiest, spots.get(e)) for e, size in volumes.items()],
        phases=phases,
        remarks=list(run_text.remarks(run)),
        chart=chart,
        amount=amount,
    )


def _solutions(run: RunRecord) -> dict[str, object]:
    """A row each, with the names upright if they need that to fit, or else side by side."""
    widths = run_text.value_widths(run)
    level = sum(max(len(name), width) + 2 for name, width in widths.items()) <= PAGE_WIDTH
    as_rows = sum(width + 2 for width in widths.values()) <= PAGE_WIDTH
    fitting = PAGE_WIDTH * 2 // 3 // (max(widths.values(), default=1) + 2)
    columns = min(max(fitting, 1), side_by_side.COLUMNS)
    rows = list(side_by_side.rows(run, MAX_ROWS)) if as_rows and widths else []
    return {
        "schedules": [s for first in run.values(1) for s in schedules.of(run.model, first)],
        "names": list(widths),
        "upright": not level,
        "true_text": "yes" if run.model.has_values else "1",
        "rows": rows[:OPEN_ROWS],
        "more_rows": rows[OPEN_ROWS:],
        "blocks": [] if as_rows else list(side_by_side.blocks(run, MAX_COLUMNS, columns)),
    }
