"""Whether a run's answer is right, by a clean reference run of the same system."""

import contextlib
import logging
from collections.abc import Iterator
from dataclasses import replace

from agent import methods
from agent.methods.declaration import WIDEST
from boolmesh.inputs.options import Options
from boolmesh.inputs.problem import Draft, Extras, deal
from boolmesh.results.run import RunRecord
from boolmesh.sweeps import runs
from boolmesh.sweeps.grid import Grid, Point
from protocol.errors import BoolmeshError, InputError
from protocol.plan import Clock
from protocol.solutions import Solutions

log = logging.getLogger("boolmesh")

QUICK_VARIABLES = 24
"""Up to here a pass over all assignments takes seconds, with costs too."""


class References:
    """One for each input and each question that the grid asks of it."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._known: dict[object, RunRecord | BoolmeshError] = {}
        self._excused: set[BoolmeshError] = set()

    def at(self, point: Point) -> RunRecord | BoolmeshError:
        """The right answer, or why no method gave it."""
        draft = self._grid.draft_at(point)
        draft.extras.require_equations()
        question = _question(draft) | Options(clock=_clock(draft))
        names = _methods(draft)
        if (key := (point.get("input"), *question.items(), *names)) not in self._known:
            with _quietly():
                self._known[key] = _reference(draft, question, names)
        return self._known[key]

    def judge(self, point: Point, claim: runs.Claim) -> bool | None:
        reference = self.at(point)
        if not isinstance(reference, BoolmeshError):
            return _is_correct(claim, reference)
        if reference not in self._excused:
            self._excused.add(reference)
            cause = reference.discreet() if isinstance(reference, InputError) else reference
            log.warning("runs are kept but not judged, as their reference run failed: %s", cause)
        return None


def _question(draft: Draft) -> Options:
    """The options that decide what the right answer is."""
    given = draft.options
    prefers = any(party.prefers for _, party in draft.party_inputs)
    if not (prefers or given.get("best") or given.get("relax")):
        return Options()
    question = Options(best=True, relax=given.get("relax", False))
    # Only for weights in the agents' own files is the default bound a guess.
    if "max_cost" in given and _has_files(draft):
        question["max_cost"] = given["max_cost"]
    return question


def _clock(draft: Draft) -> Clock:
    """The virtual one starts no processes. They keep files apart, and Ctrl-C ends them at once."""
    is_light = len(draft.variables) <= QUICK_VARIABLES and not _has_files(draft)
    return "virtual" if is_light else draft.options.get("clock", "real")


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """A reference's warnings would be about methods and options that the user did not choose."""

    def is_shown(record: logging.LogRecord) -> bool:
        return record.levelno < logging.WARNING

    log.addFilter(is_shown)
    try:
        yield
    finally:
        log.removeFilter(is_shown)


def _methods(draft: Draft) -> list[str]:
    """Those to try in turn: the exact ones. Each takes something that those before it refuse."""
    swept = draft.options.get("method")
    is_wide = isinstance(swept, str) and methods.load(swept).scoped
    if is_wide and len(draft.variables) > QUICK_VARIABLES:
        return [WIDEST]
    return [name for name in methods.NAMES if "best" in methods.load(name).options]


def _attempts(draft: Draft, names: list[str]) -> Iterator[Options]:
    """A lone agent is quickest. But files stay apart, and all weights may be too much for one."""
    dealings = [Options()] if _has_files(draft) else [Options(agents=1), Options()]
    for dealing in dealings:
        for name in names:
            # A table is kept whole, to look solutions up in it.
            listing = Options() if methods.load(name).scoped else Options(max_solutions=0)
            yield Options(method=name) | dealing | listing


def _reference(draft: Draft, question: Options, names: list[str]) -> RunRecord | BoolmeshError:
    failures = []
    for options in _attempts(draft, names):
        clean = replace(draft, options=question | options, extras=Extras())
        try:
            return runs.solve(deal(clean))
        except BoolmeshError as error:
            failures.append(error)
    return failures[-1]


def _has_files(draft: Draft) -> bool:
    return any(party.files for _, party in draft.party_inputs)


def _is_correct(claim: runs.Claim, reference: RunRecord) -> bool:
    """Whether every agent has the right answer. Where each picks one, any solution will do."""
    right = reference.solutions
    if claim.cost != reference.cost:
        return False
    if isinstance(right, Solutions):
        if claim.digests is not None:
            return claim.digests == {right.digest}
        if not all(int(bits or "0", 2) in right for bits in claim.solutions):
            return False
    return claim.status in (None, reference.status) and claim.count in (None, reference.count)
