"""A run under the virtual clock, from its plan to its result."""

import time
from pathlib import Path

from agent import methods
from agent.outcome import report_of
from boolmesh.inputs.problem import Problem
from boolmesh.results.run import RunRecord
from boolmesh.running import local
from boolmesh.running.answers import record_of
from boolmesh.running.supervisor import links_of
from boolmesh.running.trials import InMemoryRun, answers_of
from coordinator.collector import OnProgress, Return
from protocol.plan import Plan
from protocol.solutions import Solutions
from protocol.stored.files import create_folder

DIGITS = 9
"""Simulated time is a sum of floats. To the nanosecond, 100 delays of 0.1 s make 10 s."""


async def simulate(problem: Problem, plan: Plan, on_progress: OnProgress) -> RunRecord:
    """Await it on a loop of `protocol.virtual_time`."""
    started = time.perf_counter()
    if record := local.recording_settings(problem.options):
        create_folder(Path(record.folder))
    simulation = InMemoryRun(problem, plan)
    nodes, faulty = simulation.nodes, set(plan.settings.faulty)
    # As between processes, digests vouch for the answers of the agents that list nothing.
    certain = methods.load(plan.method).certain(plan)
    for node in nodes:
        node.listing = plan.listed if node.index == 0 or not certain else None
    next(node for node in nodes if node.index not in faulty).progress = on_progress
    endings = await simulation.simulate()
    returns = {}
    for node, answer, ending in zip(nodes, answers_of(endings), endings, strict=True):
        links = links_of(node)
        # Computing takes no time, so an agent waits from its start to its end.
        report = report_of(node, answer, links.sent, links.resent, waiting=ending.time)
        listed = answer.solutions if node.listing is not None else None
        returns[node.index] = Return(report, listed or Solutions())
    end = max(ending.time for index, ending in enumerate(endings) if index not in faulty)
    return record_of(
        plan, returns, time.perf_counter() - started, simulated_seconds=round(end, DIGITS)
    )
