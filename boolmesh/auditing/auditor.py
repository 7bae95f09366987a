"""One audit, from a recording or a capture to its record."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from agent import methods
from boolmesh.auditing import answer, caveats, formulas, observers, recovered_rules, traffic, truth
from boolmesh.auditing.attacks import ATTACKS
from boolmesh.auditing.attacks.findings import Limit, RecoveredCosts, RecoveredTable, Sighting
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.capture import encrypted
from boolmesh.auditing.observers import Observer
from boolmesh.auditing.public_rules import PublicRules
from boolmesh.inputs import Input
from boolmesh.results.audit import (
    AttackRun,
    AuditRecord,
    Caveat,
    EncryptedLink,
    Exposure,
    Giveaway,
    Remark,
    redact,
)
from coordinator.cluster import raise_file_limit
from protocol.arrays import Bits, to_bits
from protocol.errors import InputError, Place, ProtocolError
from protocol.stored.files import file_error
from protocol.tables import length

ENCRYPTION = "Encrypted links hide the messages from outsiders, and not from those who take part."


def audit(source: Path, observer: Observer, system: Input | None, redacted: bool) -> AuditRecord:
    """`system` is the one that was solved, by which the attacks are scored."""
    name = str(source)
    try:
        if source.is_dir():
            record = _of_links(source, name, observer, system)
        else:
            record = _of_capture(source, observer, system)
    except OSError as error:
        raise file_error(error, error.filename or source) from None
    except ProtocolError as error:
        raise InputError(str(error), Place(name)) from None
    return redact(record) if redacted else record


def _of_capture(source: Path, observer: Observer, system: Input | None) -> AuditRecord:
    from boolmesh.auditing.capture import reader

    raise_file_limit()
    name = str(source)
    with tempfile.TemporaryDirectory(prefix="boolmesh-") as folder:
        readable, flows, gaps = reader.unpack(source, Path(folder))
        if readable:
            record = _of_links(Path(folder), name, observer, system, gaps)
        elif observer in (None, observers.WIRE):
            record = AuditRecord(
                source=name,
                time=datetime.now(UTC),
                promise=ENCRYPTION,
                caveats=tuple(gaps),
                answer=Giveaway(answer.IN_GENERAL),
            )
        else:
            raise InputError("its links are encrypted, so they name no agent", Place(name))
    links = tuple(
        EncryptedLink(f.source, f.destination, f.start, f.end, f.sizes.total(), f.bytes)
        for f in flows
    )
    return replace(record, encrypted=links, variables_by_size=encrypted.variables(flows))


def _of_links(
    folder: Path, name: str, observer: Observer, system: Input | None, gaps: Sequence[Caveat] = ()
) -> AuditRecord:
    view, missing = traffic.observed(folder, name, observer)
    plan, method = view.plan, methods.load(view.plan.method)
    public = PublicRules(plan)
    true_tables = None if system is None else truth.tables(system, plan)
    # A damaged recording can hold any number. Every attack checks what it concludes.
    with np.errstate(all="ignore"):
        findings = _attack(view, public)
    known = _known_tables(view, findings)
    told = answer.giveaway(view, known)
    # The verdict rests on the view alone, so this must not depend on --truth.
    implied = bool(view.observers) and method.certain(plan) and told.entries == view.secret_entries
    exposures = []
    for index in range(len(plan.agents)):
        exposure = replace(_exposure(view, public, findings, index), implied=implied)
        if true_tables and index not in view.observers:
            found = findings.tables.get(index)
            guess = found.bits if found else None
            accuracy, blind = truth.scores(view, public, index, true_tables[index], guess)
            exposure = replace(exposure, accuracy=accuracy, blind_accuracy=blind)
        exposures.append(exposure)
    if true_tables:
        told = answer.giveaway(view, true_tables)
    record = AuditRecord(
        source=name,
        time=datetime.now(UTC),
        plan=plan,
        promise=method.privacy(plan).summary,
        covered=method.covers(plan, view.observers),
        attacks=tuple(findings.attacks),
        exposures=tuple(exposures),
        remarks=tuple(findings.remarks),
        answer=told,
        warnings=tuple(answer.warnings(view, public, exposures, true_tables or known, told)),
    )
    doubts = [] if record.leak else caveats.of_guarantee(view)
    return replace(record, caveats=(*doubts, *gaps, *missing, *findings.limits))


@dataclass
class _Findings:
    attacks: list[AttackRun] = field(default_factory=list)
    tables: dict[int, RecoveredTable] = field(default_factory=dict)
    found_by: dict[int, str] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    limits: list[Caveat] = field(default_factory=list)


def _attack(view: View, public: PublicRules) -> _Findings:
    """Run every attack that applies, each on the agents that no earlier one has got at."""
    findings = _Findings()
    rivals = [index for index in range(len(view.plan.agents)) if index not in view.observers]
    for name, attack in ATTACKS.items():
        if not attack.applies(view):
            continue
        results = list(attack.run(view, [i for i in rivals if i not in findings.tables]))
        for result in results:
            if isinstance(result, Limit):
                caveat = Caveat(f"the attack '{name}' {result.text}", result.remedy)
                if caveat not in findings.limits:
                    findings.limits.append(caveat)
            elif isinstance(result, Sighting):
                texts = (recovered_rules.of_table(view, public, table) for table in result.tables)
                findings.remarks.append(Remark(name, result.text, tuple(filter(None, texts))))
            elif isinstance(result, RecoveredCosts):
                scopes = view.plan.settings.scopes[result.agent]
                rules = recovered_rules.of_costs(public, scopes, result.digits)
                text = f"{view.plan.agents[result.agent]}'s cost is known for every assignment"
                findings.remarks.append(Remark(name, text, tuple(rules)))
            else:
                findings.tables[result.agent] = result
                findings.found_by[result.agent] = name
        worked = not results or not all(isinstance(result, Limit) for result in results)
        findings.attacks.append(AttackRun(name, attack.idea, worked))
    return findings


def _known_tables(view: View, findings: _Findings) -> list[Bits | None]:
    """Those that the observer has for sure: its own, and the recovered ones."""
    known: list[Bits | None] = [None] * len(view.plan.agents)
    scopes = view.plan.settings.scopes
    for index in view.observers:
        size = sum(map(length, scopes[index])) if scopes else (view.plan.size + 7) // 8
        if data := view.secret(index, "table", size):
            known[index] = to_bits(data)
    for index, found in findings.tables.items():
        if found.confidence is None:
            known[index] = found.bits
    return known


def _exposure(view: View, public: PublicRules, findings: _Findings, index: int) -> Exposure:
    plan, found = view.plan, findings.tables.get(index)
    scopes = plan.settings.scopes[index] if plan.settings.scopes else ()
    exposure = Exposure(
        plan.agents[index],
        "observer" if index in view.observers else "hidden",
        public_scopes=tuple(
            tuple(public.model.declared(public.bits(scope))) for scope in scopes if scope
        ),
    )
    if found is None:
        return exposure
    exposure = replace(
        exposure, attack=findings.found_by[index], round=found.round, confidence=found.confidence
    )
    if not found.significant:
        # A guess that is no better than chance is not shown.
        return exposure
    exposure = replace(exposure, standing="recovered" if found.confidence is None else "estimated")
    if not plan.settings.scopes:
        return replace(
            exposure, table=found.bits, formula=recovered_rules.of_table(view, public, found.bits)
        )
    parts = tuple(recovered_rules.of_scopes(public, scopes, found.bits))
    formula = formulas.conjunction(part.formula for part in parts)
    return replace(exposure, scope_tables=parts, formula=formula)
