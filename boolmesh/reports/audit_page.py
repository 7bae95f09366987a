"""The page of `audit --report`, and an audit's table in a notebook."""

from importlib import metadata
from pathlib import Path

from boolmesh.auditing import observers, wording
from boolmesh.auditing.attacks import ATTACKS
from boolmesh.auditing.verdict import Audit, Exposure
from boolmesh.reports import page
from boolmesh.results.output import counted
from protocol.errors import printable


def write(audit: Audit, path: Path) -> None:
    from boolmesh.reports import pictures

    plan, exposures = audit._plan, audit._exposures
    seen = {index for index, exposure in enumerate(exposures) if exposure.is_observer}
    page.write(
        path,
        "audit.html",
        audit=audit,
        wording=wording,
        facts=_facts(audit),
        attacks=[(name, ATTACKS[name].idea, _yield_of(audit, name)) for name in audit._applied],
        canvas=pictures.CANVAS,
        places=pictures.positions(plan) if plan else [],
        nodes=[(exposure.name, _standing(exposure)) for exposure in exposures],
        edges=[
            (*ends, "", 4 if observers.sees(seen, ends) else 1, None)
            for ends in (plan.edges if plan else ())
        ],
        agents=[
            (
                e,
                _standing(e),
                plan
                and not plan.settings.scopes
                and e.table is not None
                and pictures.table(e.table, plan.size),
            )
            for e in exposures
        ],
    )


def summary(audit: Audit) -> str:
    return page.render("audit_summary.html", audit=audit, wording=wording)


def _facts(audit: Audit) -> dict[str, str]:
    """What was audited, for whom, when and by what."""
    plan, who = audit._plan, observers.described(audit.observers)
    facts = {"Traffic": printable(audit._source)}
    if plan:
        facts["Run"] = (
            f"{plan.run}: {plan.title}, {counted(len(plan.agents), 'agent')}, "
            f"{counted(len(plan.variables), 'variable')}"
        )
    if audit.observers:
        who += ", who took part in the run"
    elif plan:
        who += ": sees every link, beneath any encryption of the link"
    return facts | {
        "Promised": wording.privacy(audit),
        "Observer": who,
        "Audited": f"{audit._time:%Y-%m-%d %H:%M} UTC, by boolmesh {metadata.version('boolmesh')}",
    }


def _yield_of(audit: Audit, attack: str) -> str:
    mine = [exposure for exposure in audit._exposures if exposure.attack == attack]
    counts = {
        "recovered": sum(e.recovered for e in mine),
        "estimated": sum(e.estimated for e in mine),
    }
    if found := [f"{counted(count, 'equation')} {verb}" for verb, count in counts.items() if count]:
        return ", ".join(found)
    if any(remark.attack == attack for remark in audit._remarks):
        return "Found a leak"
    if attack not in audit.attacks:
        return "Did not run"
    left = any(not e.is_observer and e.table is None for e in audit._exposures)
    return "Found nothing" if left or not audit.leak else "Nothing more to find"


def _standing(exposure: Exposure) -> str:
    if exposure.is_observer:
        return "observer"
    return "recovered" if exposure.recovered else "estimated" if exposure.estimated else "hidden"
