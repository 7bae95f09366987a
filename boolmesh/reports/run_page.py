"""The page of `solve --report`."""

from pathlib import Path

from boolmesh.reports import labels, page, pictures
from boolmesh.results import contrast, output
from boolmesh.results.result import Result, first
from boolmesh.running.sizing import amount

MAX_ROWS, WIDE_ROWS = 1000, 30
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


def write(result: Result, path: Path) -> None:
    plan, reports = result._plan, [report for report, _ in result._returns.values()]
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
            result._method.distance,
        )
    wide = contrast.is_wide(result)
    page.write(
        path,
        "run.html",
        result=result,
        headline=output.headline(result),
        costs=output.costs(result),
        rows=[] if wide else list(first(result, MAX_ROWS)),
        blocks=list(contrast.blocks(result, WIDE_ROWS)) if wide else [],
        canvas=pictures.CANVAS,
        places=places,
        nodes=[
            (name, "committee" * (i in plan.settings.committee))
            for i, name in enumerate(plan.agents)
        ],
        edges=[(*e, texts[e], 1 + 4 * size / busiest, spots.get(e)) for e, size in volumes.items()],
        phases=phases,
        remarks=list(output.remarks(result)),
        chart=chart,
        amount=amount,
    )
