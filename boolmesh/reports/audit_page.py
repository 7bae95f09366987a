"""The page of `audit --report`."""

from pathlib import Path

from boolmesh.auditing import wording
from boolmesh.auditing.verdict import Audit, Exposure
from boolmesh.reports import page, pictures


def write(audit: Audit, path: Path) -> None:
    plan, exposures = audit._plan, audit._exposures
    wire = not any(exposure.is_observer for exposure in exposures)
    page.write(
        path,
        "audit.html",
        audit=audit,
        wording=wording,
        canvas=pictures.CANVAS,
        places=pictures.positions(plan) if plan else [],
        nodes=[(exposure.name, _standing(exposure)) for exposure in exposures],
        edges=[
            (a, b, "", 4 if wire or exposures[a].is_observer or exposures[b].is_observer else 1)
            for a, b in (plan.edges if plan else ())
        ],
        agents=[
            (e, _standing(e), plan and e.table is not None and pictures.table(e.table, plan.size))
            for e in exposures
        ],
    )


def _standing(exposure: Exposure) -> str:
    if exposure.is_observer:
        return "observer"
    return "recovered" if exposure.recovered else "estimated" if exposure.estimated else "hidden"
