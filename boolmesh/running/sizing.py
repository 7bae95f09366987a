"""What a run will need, and refusing one that the machine cannot hold."""

import logging
import os
import resource
import shutil
from collections.abc import Iterable
from pathlib import Path

from agent import methods
from agent.methods.refusal import Refusal, Remedy, by_method
from boolmesh.quantities import amount
from protocol.errors import InputError
from protocol.plan import MAX_AGENTS, Plan

log = logging.getLogger("boolmesh")

PROCESS = 12 << 20
"""Private memory of a forked agent that holds nothing."""
INTERPRETER = 96 << 20
"""Memory of an agent that shares no pages with others."""
ADDRESS_SPACE = 384 << 20
"""What libraries and thread stacks map without using it."""
LINK = 96 << 10
SIMULATED_AGENT = 24 << 10
SIMULATED_LINK = 8 << 10
"""Under the virtual clock: an agent that holds nothing, and its end of a lossy link."""
FILES_PER_LINK = 4
THREADS = 4
"""Of an agent: its own, one for long work, and two of ZeroMQ."""
_FEWER_AGENTS = Remedy("fewer --agents", {"agents": 1})
"""If any smaller number fits, the smallest does."""


def agent_memory(plan: Plan, index: int) -> int:
    """An estimate of an agent's peak, beyond the process itself."""
    # A real link holds greetings, which have the plan and so the graph.
    link = LINK + 16 * (len(plan.edges) + len(plan.agents))
    if plan.clock == "virtual":
        link = SIMULATED_LINK
    return len(plan.graph[index]) * link + methods.load(plan.method).memory(plan, index)


def check_memory(plan: Plan, agents: Iterable[int]) -> None:
    """Refuse to run these agents here if they would not fit."""
    needs = [agent_memory(plan, index) for index in agents]
    virtual = plan.clock == "virtual"
    total = sum(needs) + len(needs) * (SIMULATED_AGENT if virtual else PROCESS)
    largest_process = total if virtual else max(needs)
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap != resource.RLIM_INFINITY and largest_process + ADDRESS_SPACE > cap:
        available = f"a process may map only {amount(cap)}"
    elif total > INTERPRETER and total > (free := _available()):
        available = f"{amount(free)} is available"
    else:
        return
    method = methods.load(plan.method)
    leaner = by_method(method.leaner)
    both = [
        Remedy(f"{text} with {_FEWER_AGENTS.text}", {**changes, **_FEWER_AGENTS.changes})
        for text, changes in leaner[:1]
    ]
    raise Refusal(
        f"{len(plan.variables):,} variables need about {amount(total)} of memory under "
        f"{plan.title} ({len(needs):,} × {amount(total // len(needs))}), "
        f"and {available}",
        [*leaner, *both, _FEWER_AGENTS],
        hint=f"it would need less with {method.advice(plan)}",
    )


def check_files(plan: Plan, limit: int) -> None:
    """The coordinator has a link to every agent, so no agent needs more descriptors than it."""
    needed = FILES_PER_LINK * len(plan.agents) + 64
    if needed > limit:
        raise Refusal(
            f"{len(plan.agents):,} agents need {needed:,} open files, and the limit is {limit:,}",
            [_FEWER_AGENTS],
            hint="`ulimit -n` raises the limit",
        )


def check_recording(plan: Plan, limit: int) -> None:
    """Under the virtual clock, one process writes a file for each direction of each link."""
    if len(plan.agents) > MAX_AGENTS:
        raise InputError(
            f"--record takes up to {MAX_AGENTS:,} agents, since the file of every link holds the "
            "whole graph; keep figures with `node.note` instead"
        )
    needed = 2 * len(plan.edges) + 64
    if needed > limit:
        raise InputError(
            f"recording {len(plan.edges):,} links needs {needed:,} open files, and the limit is "
            f"{limit:,}; try a --graph with fewer links, or raise `ulimit -n`"
        )


def check_threads(plan: Plan) -> None:
    needed, limit = THREADS * len(plan.agents), resource.getrlimit(resource.RLIMIT_NPROC)[0]
    if limit != resource.RLIM_INFINITY and needed > limit and os.getuid():
        raise Refusal(
            f"{len(plan.agents):,} agents need {needed:,} threads, and the limit is {limit:,}",
            [_FEWER_AGENTS],
            hint="`ulimit -u` raises the limit",
        )


def check_disk(plan: Plan, folder: Path) -> None:
    """A recording is as large as the traffic. That is only an estimate, so this only warns."""
    existing = next(path for path in (folder, *folder.parents) if os.path.isdir(path))
    traffic, free = methods.load(plan.method).traffic(plan), shutil.disk_usage(existing).free
    if traffic and traffic > free:
        log.warning(
            "the recording will take about %s, and its disk has %s free; try --record-rounds",
            *(amount(traffic), amount(free)),
        )


def _available() -> int:
    import psutil

    free = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            free = min(free, int(Path(limit).read_text()))
        except (OSError, ValueError):
            continue
    return free
