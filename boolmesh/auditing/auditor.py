"""One audit, from a recording or a capture to its verdict."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from agent import methods
from boolmesh.auditing import answer, caveats, formulas, observers, traffic, truth
from boolmesh.auditing.attacks import ATTACKS
from boolmesh.auditing.attacks.findings import Limit, Sighting
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.capture.encrypted import Flow
from boolmesh.auditing.caveats import Caveat
from boolmesh.auditing.observers import Observer
from boolmesh.auditing.verdict import Audit, Exposure, Remark, leaks
from boolmesh.inputs import Input
from coordinator.cluster import raise_file_limit
from protocol.arrays import Bits, to_bits
from protocol.errors import InputError, Place, ProtocolError
from protocol.stored.files import file_error


def audit(source: Path, observer: Observer, system: Input | None) -> Audit:
    name = str(source)
    try:
        if source.is_dir():
            return _audit(source, name, observer, system)
        from boolmesh.auditing.capture import reader

        raise_file_limit()
        with tempfile.TemporaryDirectory(prefix="boolmesh-") as folder:
            readable, flows, gaps = reader.unpack(source, Path(folder))
            if readable:
                return _audit(Path(folder), name, observer, system, flows, gaps)
        if observer not in (None, observers.WIRE):
            raise InputError("its links are encrypted, so they name no agent", Place(name))
        return Audit(name, caveats=gaps, flows=flows)
    except OSError as error:
        raise file_error(error, error.filename or source) from None
    except ProtocolError as error:
        raise InputError(str(error), Place(name)) from None


def _audit(
    folder: Path,
    name: str,
    observer: Observer,
    system: Input | None,
    flows: Sequence[Flow] = (),
    gaps: Sequence[Caveat] = (),
) -> Audit:
    recorded = traffic.read(folder, name)
    plan = recorded.plan
    view, missing = recorded.view(observers.chosen(observer, plan))
    tables = None if system is None else truth.tables(system, plan)
    # A damaged recording can hold any number. Every attack checks what it concludes.
    with np.errstate(all="ignore"):
        assault = _Assault(view)
    exposures, remarks = assault.exposures, assault.remarks
    told = answer.giveaway(view, assault.known_tables())
    exact = bool(view.observers) and methods.load(plan.method).certain(plan)
    for index, exposure in enumerate(exposures):
        exposure.implied = exact and told.entries == plan.size
        if exposure.table is not None and plan.settings.scopes:
            exposure.scopes = formulas.by_scope(
                exposure.table, plan.settings.scopes[index], plan.variables
            )
            exposure.formula = formulas.conjunction(part.formula for part in exposure.scopes)
        elif exposure.table is not None:
            exposure.formula = formulas.short(exposure.table, plan.variables)
        if tables and not exposure.is_observer:
            size = truth.entries(plan, index)
            exposure.blind = truth.blind(tables[index], size)
            if exposure.found:
                exposure.accuracy = truth.accuracy(exposure.found.bits, tables[index], size)
    doubts = [] if leaks(exposures, remarks) else caveats.of_guarantee(view)
    return Audit(
        name,
        caveats=[*doubts, *gaps, *missing, *assault.limits],
        flows=flows,
        plan=plan,
        attacks=assault.ran,
        exposures=exposures,
        remarks=remarks,
        answer=answer.giveaway(view, tables) if tables else told,
    )


class _Assault:
    """Every attack that applies, each on the agents that no earlier one has got at."""

    def __init__(self, view: View) -> None:
        self._view = view
        self.exposures = [Exposure(n, i in view.observers) for i, n in enumerate(view.plan.agents)]
        self.remarks, self.limits = list[Remark](), list[Caveat]()
        self.ran = {name: self._mount(name) for name, a in ATTACKS.items() if a.applies(view)}

    def known_tables(self) -> list[Bits | None]:
        """Those that the observer has for sure: its own, and those that were recovered."""
        view = self._view
        if view.plan.settings.scopes:
            return [None] * len(self.exposures)
        length = (view.plan.size + 7) // 8
        own = {
            i: to_bits(data) for i in view.observers if (data := view.secret(i, "table", length))
        }
        return [e.table if e.recovered else own.get(i) for i, e in enumerate(self.exposures)]

    def _mount(self, name: str) -> bool:
        """Whether the attack did any work. One that had only limits to report did none."""
        view, exposures = self._view, self.exposures
        targets = [i for i, e in enumerate(exposures) if not (e.is_observer or e.found)]
        findings = list(ATTACKS[name].run(view, targets))
        for finding in findings:
            if isinstance(finding, Limit):
                caveat = Caveat(f"the attack '{name}' {finding.text}", finding.remedy)
                self.limits += [caveat] * (caveat not in self.limits)
            elif isinstance(finding, Sighting):
                texts = (formulas.short(table, view.plan.variables) for table in finding.tables)
                self.remarks.append(Remark(name, finding.text, list(filter(None, texts))))
            else:
                exposures[finding.agent].found, exposures[finding.agent].attack = finding, name
        return not findings or not all(isinstance(finding, Limit) for finding in findings)
