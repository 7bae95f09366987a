"""An agent's life: meet the neighbours, run the method, report, and leave."""

import asyncio
import os
import resource
import signal
import sys
import time
from collections.abc import Callable

import numpy as np
from msgspec import structs

from agent import methods
from agent.equations.table import Equation
from agent.node import AgentNode, Answer, make_node
from agent.outcome import explain, log_failure, prints_aside, report_of
from agent.user_code import Code
from protocol.errors import RunError
from protocol.links.mesh import Mesh
from protocol.links.sockets import Endpoint
from protocol.log import event, log
from protocol.messages import Notes, Progress, Report
from protocol.plan import COORDINATOR
from protocol.solutions import Listing, Solutions
from protocol.stored import recording
from protocol.stored.files import create_folder

PROGRESS_INTERVAL = 0.2
"""Seconds between notices to the coordinator. A progress bar looks no smoother with more."""
NOTES_A_MESSAGE = 2000
"""Notes travel in the envelope, and so many take 18 kB of it."""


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
    if record:
        create_folder(record.folder_of(endpoint.index))
    reports = endpoint.network.coordinator is not None
    mesh = Mesh(plan, endpoint.index, endpoint.connect, patience, reports=reports)
    crash = dict(plan.simulation.crashes).get(endpoint.index)
    if crash is not None:
        asyncio.get_running_loop().call_later(crash, os.kill, os.getpid(), signal.SIGKILL)
    node = recorder = None
    phase = "meeting the other parties"
    try:
        event(plan.agents[endpoint.index], f"phase: {phase}")
        await mesh.meet(mesh.peers)
        # Only now, so that an agent that was stopped before can start again with the same folder.
        if record:
            recorder = recording.Recorder(record, plan, endpoint.index)
            mesh.record(recorder)
        phase = "reading its equation"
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
        node.phase("greeting the neighbours")
        await mesh.greet(mesh.peers)
        node.phase(plan.title)
        # Whatever is not finite gets an error with its sender's name, and needs no warning.
        with np.errstate(invalid="ignore", over="ignore"), prints_aside():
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
        failure = explain(plan.agents[endpoint.index], error)
        log_failure(plan, endpoint.index, node, error, failure, phase)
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
    return structs.replace(
        report_of(node, answer, mesh.sent, mesh.resent, mesh.waiting),
        pid=os.getpid(),
        peak_memory=peak if sys.platform == "darwin" else peak * 1024,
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
