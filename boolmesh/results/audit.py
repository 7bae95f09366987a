"""What an audit found, as plain frozen records."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, NamedTuple

from protocol.arrays import Bits
from protocol.plan import Plan

Verdict = Literal["leak", "none", "inconclusive"]
Standing = Literal["observer", "recovered", "estimated", "hidden"]


class Caveat(NamedTuple):
    """A reason why attacks that failed are no pass, and what would settle it."""

    fact: str
    remedy: str


class ScopeTable(NamedTuple):
    """The recovered table of one scope."""

    variables: tuple[str, ...]
    table: Bits
    formula: str | None


@dataclass(frozen=True)
class Exposure:
    """What the observer got of one agent's equation."""

    name: str
    standing: Standing = "hidden"
    attack: str | None = None
    """Also set where its estimate was no better than chance."""
    round: int | None = None
    confidence: float | None = None
    """For an estimate, the share of entries that the attack expects to have right."""
    implied: bool = False
    """Whether the answer and the observer's own equations give the whole table anyway."""
    table: Bits | None = None
    formula: str | None = None
    scope_tables: tuple[ScopeTable, ...] = ()
    """These stand in place of `table` where scopes are public."""
    public_scopes: tuple[tuple[str, ...], ...] = ()
    accuracy: float | None = None
    """With --truth, the share of entries that are right."""
    blind_accuracy: float | None = None

    @property
    def exposed(self) -> bool:
        return self.standing in ("recovered", "estimated")


@dataclass(frozen=True)
class Remark:
    """A leak that is not one known agent's table."""

    attack: str
    text: str
    formulas: tuple[str, ...] = ()


@dataclass(frozen=True)
class Giveaway:
    """What the answer itself tells of the tables."""

    text: str
    solutions: int | None = None
    entries: int | None = None
    """Of each other agent's table, how many follow from the answer and the observers' own."""


class AttackRun(NamedTuple):
    name: str
    idea: str
    worked: bool
    """False if it applies, but had only its limits to report."""


class EncryptedLink(NamedTuple):
    source: str
    destination: str
    start: float
    end: float
    frames: int
    bytes: int


@dataclass(frozen=True, kw_only=True)
class AuditRecord:
    source: str
    time: datetime
    plan: Plan | None = None
    """None where all links are encrypted."""
    promise: str
    """The run's privacy sentence."""
    covered: bool = False
    """Whether the run's guarantee hides whole equations from this observer."""
    attacks: tuple[AttackRun, ...] = ()
    exposures: tuple[Exposure, ...] = ()
    """One for each agent, in the plan's order."""
    remarks: tuple[Remark, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    answer: Giveaway
    warnings: tuple[str, ...] = ()
    """Where the answer or the plan gives an equation away. That is no leak of the method."""
    encrypted: tuple[EncryptedLink, ...] = ()
    variables_by_size: int | None = None
    """The number of variables, where the sizes of encrypted frames show it."""
    redacted: bool = False

    @property
    def observers(self) -> list[str]:
        """Empty for a reader of the wire."""
        return [each.name for each in self.exposures if each.standing == "observer"]

    @property
    def leak(self) -> bool:
        return bool(self.remarks) or any(e.exposed and not e.implied for e in self.exposures)

    @property
    def verdict(self) -> Verdict:
        if self.leak:
            return "leak"
        return "inconclusive" if self.caveats else "none"


def redact(audit: AuditRecord) -> AuditRecord:
    """The same findings without any rule, so that nothing which draws them can show one.

    Scopes go too, since they can all but spell a rule out. So does the score of a blind guess,
    which is the share of a table that is true, or false.
    """
    exposures = (
        replace(e, table=None, formula=None, scope_tables=(), public_scopes=(), blind_accuracy=None)
        for e in audit.exposures
    )
    remarks = (replace(remark, formulas=()) for remark in audit.remarks)
    return replace(audit, exposures=tuple(exposures), remarks=tuple(remarks), redacted=True)
