"""How an agent's run ended, in a process of its own or in a simulation: a report or an error."""

import contextlib
import logging
import os
import sys
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path

from agent.node import AgentNode, Answer
from protocol.errors import BoolmeshError, RunError
from protocol.log import event, frames_of
from protocol.messages import Report
from protocol.plan import Plan


def report_of(
    node: AgentNode, answer: Answer, sent: dict[int, int], resent: int, waiting: float
) -> Report:
    """Without the figures of a process, which a simulated agent does not have."""
    return Report(
        satisfiable=answer.satisfiable,
        count=None if answer.count is None else f"{answer.count:x}",
        cost=f"{answer.cost:x}" if answer.cost and answer.cost >> 63 else answer.cost,
        digest=answer.solutions.digest if answer.solutions else "",
        rounds=node.rounds,
        false_candidates=answer.false_candidates,
        decided_at=answer.decided_at,
        trace=tuple(node.trace),
        phases=tuple(node.phases),
        pid=0,
        peak_memory=0,
        sent=sent,
        resent=resent,
        waiting=waiting,
        notes=node.notes,
    )


def explain(name: str, error: BaseException) -> BoolmeshError:
    """An error that may travel. An unexpected one might quote the equation, so its text stays."""
    if isinstance(error, BoolmeshError):
        return error
    if not isinstance(error, Exception):
        return RunError(f"{name} was stopped")
    if isinstance(error, MemoryError):
        return RunError(f"{name} ran out of memory")
    if isinstance(error, OSError) and error.errno:
        return RunError(f"{name} failed: {os.strerror(error.errno).lower()}")
    frame = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{Path(frame.filename).name}, line {frame.lineno}"
    return RunError(f"{name} hit an internal error: {type(error).__name__} in {where}")


def log_failure(
    plan: Plan,
    index: int,
    node: AgentNode | None,
    error: BaseException,
    failure: BoolmeshError,
    before: str = "reading its equation",
) -> None:
    """Tell the person who runs this agent, and nobody else, where it failed.

    `before` is its phase for as long as it has no node.
    """
    name = plan.agents[index]
    where = f"failed in phase '{node.doing if node else before}'"
    if node and node.rounds:
        where += f", round {node.rounds:,}"
    if plan.settings.code:
        # The reason may hold whatever the user's own method put into an exception.
        event(name, where, stack=frames_of(error) if error.__context__ else None)
    else:
        event(name, f"{where}: {failure.discreet()}")
    if isinstance(error, Exception) and not isinstance(
        error, BoolmeshError | MemoryError | OSError
    ):
        text = f"this is a fault in boolmesh{_keep_traceback(error)}"
        event(name, text, logging.ERROR, frames_of(error))


def _keep_traceback(error: Exception) -> str:
    """Put the whole traceback into a file that only its owner can read, and say where."""
    try:
        descriptor, path = tempfile.mkstemp(".txt", "boolmesh-traceback-")
        with open(descriptor, "w", encoding="utf-8", errors="backslashreplace") as file:
            traceback.print_exception(error, file=file)
    except OSError:
        return ""
    return f". The exception's text, which may quote the equation, is only in {path}"


@contextlib.contextmanager
def prints_aside() -> Iterator[None]:
    """Standard output is for the answer, so what a method prints goes to standard error."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)
