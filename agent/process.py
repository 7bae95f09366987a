"""An agent's life: meet the neighbours, run the method, report, and leave."""

import asyncio
import contextlib
import logging
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from msgspec import structs

from agent import methods
from agent.equations.table import Equation
from agent.node import AgentNode, Answer, make_node
from agent.own.code import Code
from protocol.errors import BoolmeshError, RunError
from protocol.links.mesh import Mesh
from protocol.links.sockets import Endpoint
from protocol.log import event, frames_of, log
from protocol.messages import Notes, Progress, Report
from protocol.plan import COORDINATOR, Plan
from protocol.solutions import Listing, Solutions
from protocol.stored import recording

PROGRESS_INTERVAL = 0.2
NOTES_A_MESSAGE = 2000


async def take_part(
    endpoint: Endpoint,
    load: Callable[[], Equation],
    *,
    patience: float,
    record: recording.Settings | None = None,
    code: Code | None = None,
    announce: Callable[[Answer, Report], None] | None = None,
) -> None:
    """Run one agent. `announce` gets its answer before any coordinator is waited for."""
    plan = endpoint.network.plan
    recorder = recording.Recorder(record, plan, endpoint.index) if record else None
    reports = endpoint.network.coordinator is not None
    mesh = Mesh(plan, endpoint.index, endpoint.connect, patience, recorder, reports=reports)
    crash = dict(plan.simulation.crashes).get(endpoint.index)
    if crash is not None:
        asyncio.get_running_loop().call_later(crash, os.kill, os.getpid(), signal.SIGKILL)
    node = None
    try:
        method = methods.load(plan.method)
        # Digests vouch for the answers of the agents that list nothing.
        lists = endpoint.index == 0 or not method.certain(plan)
        public_keys = [endpoint.network.agents[name].public_key for name in plan.agents]
        equation = await asyncio.to_thread(load)
        method.admit(plan, endpoint.index, equation)
        node = await asyncio.to_thread(
            make_node, mesh, endpoint.index, equation, endpoint.keys, public_keys, recorder, code
        )
        node.listing = plan.listed if lists or announce else None
        node.progress = _progress(mesh) if endpoint.index == 0 else node.progress
        node.phase("meeting the neighbours")
        await mesh.greet(mesh.peers)
        node.phase(plan.title)
        # Whatever is not finite gets an error with its sender's name, and needs no warning.
        with np.errstate(invalid="ignore", over="ignore"), _prints_aside():
            answer = await method.run(node)
        node.phase("closing the links")
        await mesh.finish(mesh.peers)
        if recorder:
            recorder.close(whole=True)
        report = _report(node, mesh, answer)
        event(
            node.name,
            f"has its answer; rounds: {node.rounds:,}, bytes sent: {sum(mesh.sent.values()):,}",
        )
        if announce:
            announce(answer, report)
    except BaseException as error:
        failure = _explain(plan.agents[endpoint.index], error)
        _log_failure(plan, endpoint.index, node, error, failure)
        await mesh.abort(failure)
        if isinstance(error, Exception):
            raise failure from None
        raise
    else:
        if endpoint.network.coordinator:
            await _hand_in(node, mesh, answer.solutions if lists else None, report)
    finally:
        mesh.close()
        if recorder:
            recorder.close(whole=False)


@contextlib.contextmanager
def _prints_aside() -> Iterator[None]:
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


def _progress(mesh: Mesh) -> Callable[[int, int | None], None]:
    next_notice = time.monotonic() + PROGRESS_INTERVAL

    def progress(done: int, total: int | None) -> None:
        nonlocal next_notice
        if time.monotonic() > next_notice:
            next_notice = time.monotonic() + PROGRESS_INTERVAL
            mesh.notify(Progress(done, total))

    return progress


def _report(node: AgentNode, mesh: Mesh, answer: Answer) -> Report:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Report(
        satisfiable=answer.satisfiable,
        count=None if answer.count is None else f"{answer.count:x}",
        cost=answer.cost,
        digest=answer.solutions.digest if answer.solutions else "",
        rounds=node.rounds,
        false_candidates=answer.false_candidates,
        decided_at=answer.decided_at,
        trace=tuple(node.trace),
        phases=tuple(node.phases),
        pid=os.getpid(),
        peak_memory=peak if sys.platform == "darwin" else peak * 1024,
        sent=mesh.sent,
        resent=mesh.resent,
        waiting=mesh.waiting,
        notes=dict(answer.notes),
    )


async def _hand_in(
    node: AgentNode, mesh: Mesh, solutions: Solutions | Listing | None, report: Report
) -> None:
    node.phase("reporting to the coordinator")
    try:
        for message in solutions.messages() if solutions else ():
            await mesh.send(COORDINATOR, *message)
        for key, values in report.notes.items():
            for start in range(0, len(values), NOTES_A_MESSAGE):
                await mesh.send(COORDINATOR, Notes(key, values[start : start + NOTES_A_MESSAGE]))
        await mesh.send(COORDINATOR, structs.replace(report, notes={}))
        delivered = await mesh.finish([COORDINATOR])
    except RunError:
        delivered = False
    if not delivered:
        log.warning("%s has its answer, but could not hand it to the coordinator", node.name)


def _log_failure(
    plan: Plan, index: int, node: AgentNode | None, error: BaseException, failure: BoolmeshError
) -> None:
    """Tell the person who runs this agent, and nobody else, where it failed."""
    name = plan.agents[index]
    where = f"failed in phase '{node.doing if node else 'reading its equation'}'"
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


def _explain(name: str, error: BaseException) -> BoolmeshError:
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
