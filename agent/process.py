"""An agent's life: meet the neighbours, run the method, report, and leave."""

import asyncio
import logging
import os
import resource
import signal
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path

import numpy as np

from agent import methods
from agent.node import Answer, Node
from agent.table import Equation
from protocol import recording
from protocol.arrays import to_buffer
from protocol.errors import BoolmeshError, RunError
from protocol.mesh import Mesh
from protocol.messages import Found, Progress, Report
from protocol.plan import COORDINATOR
from protocol.sockets import Seat

log = logging.getLogger("boolmesh")

PROGRESS_INTERVAL = 0.2


async def take_part(
    seat: Seat,
    load: Callable[[], Equation],
    *,
    patience: float,
    record: recording.Settings | None = None,
    announce: Callable[[Answer, Report], None] | None = None,
) -> None:
    """Run one agent. `announce` gets its answer before any coordinator is waited for."""
    plan = seat.network.plan
    recorder = recording.Recorder(record, plan, seat.index) if record else None
    mesh = Mesh(seat, patience, recorder)
    crash = dict(plan.simulation.crashes).get(seat.index)
    if crash is not None:
        asyncio.get_running_loop().call_later(crash, os.kill, os.getpid(), signal.SIGKILL)
    try:
        node = _node(seat, mesh, await asyncio.to_thread(load), announce is not None)
        if record and recorder and record.secrets:
            node.keep = recorder.keep
            await asyncio.to_thread(node.keep_table)
        await mesh.greet(mesh.peers)
        # Whatever is not finite gets an error with its sender's name, and needs no warning.
        with np.errstate(invalid="ignore", over="ignore"):
            answer = await methods.load(plan.method)(node)
        await mesh.finish(mesh.peers)
        if recorder:
            recorder.close(whole=True)
        report = _report(node, mesh, answer)
        if announce:
            announce(answer, report)
    except BaseException as error:
        failure = _explain(plan.agents[seat.index], error)
        await mesh.abort(failure)
        if isinstance(error, Exception):
            raise failure from None
        raise
    else:
        if seat.network.coordinator:
            await _hand_in(node, mesh, answer, report)
    finally:
        mesh.close()
        if recorder:
            recorder.close(whole=False)


def _node(seat: Seat, mesh: Mesh, equation: Equation, prints: bool) -> Node:
    network, plan = seat.network, seat.network.plan
    next_notice = time.monotonic() + PROGRESS_INTERVAL

    def progress(done: int, total: int | None) -> None:
        nonlocal next_notice
        if seat.index == 0 and time.monotonic() > next_notice:
            next_notice = time.monotonic() + PROGRESS_INTERVAL
            mesh.notify(Progress(done, total))

    listing = plan.max_solutions if prints or plan.lists(seat.index) else None
    node = Node(plan, seat.index, mesh, equation, listing, progress=progress)
    if seat.keys and plan.method == "secure":
        node.secret_key = bytes.fromhex(seat.keys.secret_key)
        node.public_keys = tuple(bytes.fromhex(network.agents[a].public_key) for a in plan.agents)
    return node


def _report(node: Node, mesh: Mesh, answer: Answer) -> Report:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Report(
        satisfiable=answer.satisfiable,
        count=answer.count,
        digest=answer.solutions.digest if answer.solutions else "",
        rounds=node.rounds,
        false_candidates=answer.false_candidates,
        decided_at=answer.decided_at,
        trace=tuple(node.trace),
        pid=os.getpid(),
        peak_memory=peak if sys.platform == "darwin" else peak * 1024,
        sent=mesh.sent,
        resent=mesh.resent,
        waiting=mesh.waiting,
    )


async def _hand_in(node: Node, mesh: Mesh, answer: Answer, report: Report) -> None:
    try:
        if answer.solutions and node.plan.lists(node.index):
            for start, bits in answer.solutions.pieces():
                await mesh.send(COORDINATOR, Found(start), to_buffer(bits))
        await mesh.send(COORDINATOR, report)
        delivered = await mesh.finish([COORDINATOR])
    except RunError:
        delivered = False
    if not delivered:
        log.warning("%s has its answer, but could not hand it to the coordinator", node.name)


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
