"""An audit as the JSON that docs/privacy.md describes."""

import functools
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from boolmesh.auditing.observers import WIRE
from boolmesh.reports import audit_text
from boolmesh.reports.json_text import Json
from boolmesh.results.audit import AuditRecord
from protocol.arrays import Bits
from protocol.stored.files import create

FORMAT = 1
MAX_INLINE = 1 << 16
"""Entries of a table that the JSON holds itself."""


def document(audit: AuditRecord, by_agent: Json) -> Json:
    """`by_agent` is what `agents` returned. That may write files, so it is worked out only once."""
    return {
        "format": FORMAT,
        "observer": observer(audit),
        "observers": audit.observers,
        "verdict": audit.verdict,
        "leak": audit.leak,
        "warnings": audit.warnings,
        "caveats": audit_text.caveats(audit),
        "answer": answer(audit),
        "agents": by_agent,
        "attacks": audit_text.attacks_that_ran(audit),
        "remarks": remarks(audit),
        "encrypted": encrypted(audit),
        "redacted": audit.redacted,
    }


def observer(audit: AuditRecord) -> str:
    return ",".join(audit.observers) or WIRE


def answer(audit: AuditRecord) -> dict[str, Any]:
    return asdict(audit.answer)


def remarks(audit: AuditRecord) -> list[dict[str, Any]]:
    return [asdict(remark) | {"formulas": list(remark.formulas)} for remark in audit.remarks]


def encrypted(audit: AuditRecord) -> dict[str, Any] | None:
    if not audit.encrypted:
        return None
    keys = ("from", "to", "start", "end", "frames", "bytes")
    links = [dict(zip(keys, link, strict=True)) for link in audit.encrypted]
    return {"variables": audit.variables_by_size, "links": links}


def agents(audit: AuditRecord) -> dict[str, dict[str, Any]]:
    """Tables that are too large for the JSON go to a new private folder."""
    if audit.plan is None:
        return {}
    folder = functools.cache(lambda: Path(tempfile.mkdtemp(prefix="boolmesh-tables-")))
    entries = {}
    for index, exposure in enumerate(audit.exposures):
        entry: dict[str, Any] = {
            "recovered": exposure.standing == "recovered",
            "table": _digits(exposure.table, audit.plan.size, folder, f"agent-{index}"),
        }
        if audit.plan.settings.scopes:
            entry["public_scopes"] = list(map(list, exposure.public_scopes))
            entry["scopes"] = [
                {
                    "variables": list(names),
                    "table": _digits(table, 1 << len(names), folder, f"agent-{index}-{number}"),
                    "formula": formula,
                }
                for number, (names, table, formula) in enumerate(exposure.scope_tables)
            ]
        entries[exposure.name] = entry | {
            "formula": exposure.formula,
            "attack": exposure.attack,
            "round": exposure.round,
            "accuracy": exposure.accuracy,
            "blind_accuracy": exposure.blind_accuracy,
            "estimate": exposure.standing == "estimated",
            "confidence": exposure.confidence,
        }
    return entries


def _digits(table: Bits | None, size: int, folder: Callable[[], Path], name: str) -> str | None:
    """A digit for each entry, or the path of a file that has them."""
    if table is None:
        return None
    if size <= MAX_INLINE:
        return (np.unpackbits(table, count=size) | ord("0")).tobytes().decode()
    path = folder() / f"{name}.txt"
    with create(path) as file:
        for start in range(0, len(table), MAX_INLINE):
            file.write((np.unpackbits(table[start : start + MAX_INLINE]) | ord("0")).tobytes())
    return str(path)
