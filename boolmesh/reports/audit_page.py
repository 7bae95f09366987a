"""The page of `audit --report`, and an audit's table in a notebook."""

from collections import Counter
from importlib import metadata
from pathlib import Path

from boolmesh.auditing import observers
from boolmesh.quantities import counted
from boolmesh.reports import audit_text, page
from boolmesh.results.audit import AttackRun, AuditRecord
from protocol.errors import printable


def write(audit: AuditRecord, path: Path) -> None:
    from boolmesh.reports import pictures

    plan, exposures = audit.plan, audit.exposures
    seen = {index for index, exposure in enumerate(exposures) if exposure.standing == "observer"}
    page.write(
        path,
        "audit.html",
        audit=audit,
        wording=audit_text,
        facts=_facts(audit),
        attacks=[(attack.name, attack.idea, _gain(audit, attack)) for attack in audit.attacks],
        canvas=pictures.CANVAS,
        places=pictures.positions(plan) if plan else [],
        nodes=[(exposure.name, exposure.standing) for exposure in exposures],
        edges=[
            (*ends, "", 4 if observers.sees(seen, ends) else 1, None)
            for ends in (plan.edges if plan else ())
        ],
        pictures={
            exposure.name: pictures.table(exposure.table, plan.size)
            for exposure in exposures
            if plan and exposure.table is not None
        },
    )


def summary(audit: AuditRecord) -> str:
    return page.render("audit_summary.html", audit=audit, wording=audit_text)


def _facts(audit: AuditRecord) -> dict[str, str]:
    """What was audited, for whom, when and by what."""
    plan, who = audit.plan, observers.described(audit.observers)
    facts = {"Traffic": printable(audit.source)}
    if plan:
        facts["Run"] = (
            f"{plan.run}: {plan.title}, {counted(len(plan.agents), 'agent')}, "
            f"{counted(len(plan.variables), 'binary variable' if plan.public else 'variable')}"
        )
    if audit.observers:
        who += ", who took part in the run"
    elif plan:
        who += ": sees every link, beneath any encryption of the link"
    return facts | {
        "Promised": audit.promise,
        "Observer": who,
        "Audited": f"{audit.time:%Y-%m-%d %H:%M} UTC, by boolmesh {metadata.version('boolmesh')}",
    }


def _gain(audit: AuditRecord, attack: AttackRun) -> str:
    counts = Counter(e.standing for e in audit.exposures if e.exposed and e.attack == attack.name)
    if counts:
        gains = (f"{verb} the equations of {counted(n, 'agent')}" for verb, n in counts.items())
        return ", and ".join(gains).capitalize()
    if any(remark.attack == attack.name for remark in audit.remarks):
        return "Found a leak"
    if not attack.worked:
        return "Did not run"
    left = any(exposure.standing == "hidden" for exposure in audit.exposures)
    return "Found nothing" if left or not audit.leak else "Nothing more to find"
