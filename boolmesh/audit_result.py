"""The `Audit` that users hold."""

from functools import cached_property
from typing import Any

from boolmesh.reports import audit_json, audit_page, audit_text, json_text
from boolmesh.results.audit import AuditRecord, Verdict


class Audit:
    """What `boolmesh.audit` found. The attributes are the keys of the JSON; see docs/privacy.md.

    Attributes:
        verdict: "leak", "none" or "inconclusive".
        leak: Whether the verdict is "leak".
        observer: The observers' names with commas between them, or "wire".
        observers: The same as a list, which is empty for the wire.
        warnings: Where the answer or the public plan gives an equation away, whatever the verdict.
        caveats: What limits the audit, each with what would settle it.
        attacks: The names of the attacks that ran.
        answer: What the answer gives away: its `text`, `solutions` and `entries`.
        remarks: Leaks that are not one agent's table.
        encrypted: What the encrypted links of a capture show, or None.
        redacted: Whether tables, formulas and scopes were left out.
    """

    def __init__(self, record: AuditRecord) -> None:
        self._record = record
        self.verdict: Verdict = record.verdict
        self.leak = record.leak
        self.observer = audit_json.observer(record)
        self.observers = record.observers
        self.warnings = list(record.warnings)
        self.caveats = audit_text.caveats(record)
        self.attacks = audit_text.attacks_that_ran(record)
        self.answer = audit_json.answer(record)
        self.remarks = audit_json.remarks(record)
        self.encrypted = audit_json.encrypted(record)
        self.redacted = record.redacted

    @cached_property
    def agents(self) -> dict[str, dict[str, Any]]:
        """By name, what was got of each agent's equation.

        Above 16 variables, reading this writes the tables to a new private folder.
        """
        return audit_json.agents(self._record)

    def to_json(self) -> str:
        """What `boolmesh audit --json` prints."""
        return json_text.dumps(audit_json.document(self._record, self.agents))

    def __repr__(self) -> str:
        return f"<Audit observer={self.observer!r}, verdict={self.verdict!r}>"

    def __str__(self) -> str:
        """What `boolmesh audit` prints."""
        return audit_text.readable(self._record)

    def _repr_html_(self) -> str:
        return audit_page.summary(self._record)
