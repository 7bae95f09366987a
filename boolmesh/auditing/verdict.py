"""The result of an audit."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from boolmesh.auditing.answer import IN_GENERAL, Giveaway
from boolmesh.auditing.attacks.findings import RecoveredTable
from boolmesh.auditing.capture import encrypted
from boolmesh.auditing.caveats import Caveat
from boolmesh.auditing.formulas import Part
from boolmesh.auditing.observers import WIRE
from protocol.arrays import Bits
from protocol.plan import Plan
from protocol.stored.files import create

FORMAT = 1
MAX_INLINE = 1 << 16
"""Entries of a table that the JSON holds itself."""


@dataclass
class Exposure:
    """What an observer got of one agent's table."""

    name: str
    is_observer: bool = False
    found: RecoveredTable | None = None
    attack: str | None = None
    formula: str | None = None
    accuracy: float | None = None
    blind: float | None = None
    scopes: list[Part] = field(default_factory=list)
    """Where scopes are public, the table's parts."""
    implied: bool = False
    """Whether the answer and the observer's own equations give the whole table anyway."""

    @property
    def recovered(self) -> bool:
        return self.found is not None and self.found.confidence is None

    @property
    def estimated(self) -> bool:
        return self.found is not None and self.found.significant and not self.recovered

    @property
    def table(self) -> Bits | None:
        """A guess that is no better than chance is not shown."""
        return self.found.bits if self.found and (self.recovered or self.estimated) else None


@dataclass(frozen=True)
class Remark:
    """A leak that is not one known agent's table."""

    attack: str
    text: str
    formulas: list[str] = field(default_factory=list)


def leaks(exposures: Sequence[Exposure], remarks: Sequence[Remark]) -> bool:
    return bool(remarks) or any(e.table is not None and not e.implied for e in exposures)


class Audit:
    """The attributes are the keys of the JSON that docs/privacy.md describes."""

    observer: str
    observers: list[str]
    verdict: Literal["leak", "none", "inconclusive"]
    leak: bool
    caveats: list[str]
    attacks: list[str]
    answer: dict[str, Any]

    def __init__(
        self,
        source: str,
        *,
        caveats: Sequence[Caveat],
        flows: Sequence[encrypted.Flow],
        plan: Plan | None = None,
        attacks: Mapping[str, bool] | None = None,
        exposures: Sequence[Exposure] = (),
        remarks: Sequence[Remark] = (),
        answer: Giveaway | None = None,
    ) -> None:
        """`attacks` says of each that applies whether it did any work. Without a plan, all is
        encrypted. With no leak, only a caveat stands between the audit and a pass."""
        self._source, self._time = source, datetime.now(UTC)
        self._plan, self._exposures, self._remarks, self._flows = plan, exposures, remarks, flows
        self._applied = dict(attacks or {})
        self.observers = [e.name for e in exposures if e.is_observer]
        self.observer = ",".join(self.observers) or WIRE
        self.attacks = [name for name, ran in self._applied.items() if ran]
        self.leak = leaks(exposures, remarks)
        self.caveats = list(map(str, caveats))
        self.verdict = "leak" if self.leak else "inconclusive" if caveats else "none"
        self.answer = asdict(answer or Giveaway(IN_GENERAL))

    @cached_property
    def agents(self) -> dict[str, dict[str, Any]]:
        """Above 16 variables, reading this writes the tables to a new private folder."""
        return {
            e.name: {
                "recovered": e.recovered,
                **self._tables(index, e),
                "formula": e.formula,
                "attack": e.attack,
                "round": e.found and e.found.round,
                "accuracy": e.accuracy,
                "blind_accuracy": e.blind,
                "estimate": e.estimated,
                "confidence": e.found and e.found.confidence,
            }
            for index, e in enumerate(self._exposures)
        }

    @property
    def remarks(self) -> list[dict[str, Any]]:
        return [asdict(remark) for remark in self._remarks]

    @cached_property
    def encrypted(self) -> dict[str, Any] | None:
        if not self._flows:
            return None
        links = [
            {
                "from": flow.source,
                "to": flow.destination,
                "start": flow.start,
                "end": flow.end,
                "frames": flow.sizes.total(),
                "bytes": sum(size * count for size, count in flow.sizes.items()),
            }
            for flow in self._flows
        ]
        return {"variables": encrypted.variables(self._flows), "links": links}

    def to_json(self) -> str:
        """What `boolmesh audit --json` prints."""
        keys = ["observer", "observers", "verdict", "leak", "caveats", "answer"]
        keys += ["agents", "attacks", "remarks", "encrypted"]
        return json.dumps({"format": FORMAT, **{key: getattr(self, key) for key in keys}})

    def __repr__(self) -> str:
        return f"<Audit observer={self.observer!r}, verdict={self.verdict!r}>"

    def __str__(self) -> str:
        """What `boolmesh audit` prints."""
        from boolmesh.auditing import wording

        return "".join(wording.readable(self)).rstrip("\n")

    def _repr_html_(self) -> str:
        from boolmesh.reports import audit_page

        return audit_page.summary(self)

    @cached_property
    def _folder(self) -> Path:
        return Path(tempfile.mkdtemp(prefix="boolmesh-tables-"))

    def _tables(self, index: int, exposure: Exposure) -> dict[str, Any]:
        plan, table = self._plan, exposure.table
        assert plan
        if not plan.settings.scopes:
            return {"table": self._spelled(f"agent-{index}", table, plan.size)}
        parts = [
            {
                "variables": names,
                "table": self._spelled(f"agent-{index}-{n}", bits, 1 << len(names)),
                "formula": formula,
            }
            for n, (names, bits, formula) in enumerate(exposure.scopes)
        ]
        return {"table": None, "scopes": parts}

    def _spelled(self, name: str, table: Bits | None, size: int) -> str | None:
        if table is None:
            return None
        if size <= MAX_INLINE:
            return (np.unpackbits(table, count=size) | ord("0")).tobytes().decode()
        path = self._folder / f"{name}.txt"
        with create(path) as file:
            for start in range(0, len(table), MAX_INLINE):
                file.write((np.unpackbits(table[start : start + MAX_INLINE]) | ord("0")).tobytes())
        return str(path)
