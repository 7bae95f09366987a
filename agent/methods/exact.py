"""Algorithm 2: d + 1 runs to convergence, then the Boolean vectors in the hull of their limits.

Guarantee: local.
"""

import asyncio
import math

import numpy as np

from agent.consensus import search
from agent.consensus.convergence import Convergence, StopReason, agreement, converge
from agent.consensus.flooding import all_equal
from agent.consensus.gossip import gossip
from agent.consensus.projection import Projection
from agent.consensus.recursion import Recursion
from agent.methods import paper, probe
from agent.methods.declaration import Fields, GivenOptions, Method, local_privacy
from agent.node import AgentNode, Answer
from protocol.arrays import Bits, Floats
from protocol.errors import RunError
from protocol.messages import Content
from protocol.plan import Plan
from protocol.schedule import GOSSIP_SHARE
from protocol.settings import PaperSettings

CLEAR = 1e-3
"""Residuals should be 0 or at least 1. One that is further off than this fails a certain run."""
ERROR_MARGIN = 3
"""The error that is left is only an estimate. Too small a tolerance would take it for a direction
of the hull."""


async def run(node: AgentNode) -> Answer:
    return await solve(node, await node.table())


async def solve(node: AgentNode, table: Bits, stop_early: bool = True) -> Answer:
    plan = node.plan
    projection = Projection.of(table, plan.size)
    # Gossip never comes to rest on an unsatisfiable system, so one masked run rules that out.
    if plan.timing == "gossip" and not (await probe.solve(node, table)).satisfiable:
        return node.answer(np.zeros_like(table))
    starts = node.random("starts").random((plan.settings_as(PaperSettings).runs, plan.size))
    if plan.timing == "gossip":
        rule = _GapRule(node.neighbours.peers, agreement(plan.size))
        points = await gossip(node, "solve", projection(starts), projection, rule)
        limit = Convergence(StopReason.AGREED, 0.0)
    else:
        recursion = Recursion(node, "solve", starts, projection, remember=True)
        limit = await converge(node, recursion, stop_early)
        points = await recursion.result()
    if limit.ending == StopReason.APART:
        return node.answer(np.zeros_like(table))
    answer = node.answer(await asyncio.to_thread(_read, node, points, limit) & table)
    assert answer.solutions
    if _certain(plan) and not await all_equal(node, answer.solutions.digest):
        raise RunError("the agents cannot decide: their hulls differ; try `--method probe`")
    return answer


def _read(node: AgentNode, points: Floats, limit: Convergence) -> Bits:
    """The table of the Boolean vectors in the hull of the runs' last states."""
    plan = node.plan
    if limit.ending == StopReason.CUT_SHORT:
        # An error of e in each of N entries moves a singular value by at most √N · e.
        tolerance = ERROR_MARGIN * math.sqrt(points.size) * limit.error
        # H has rank n + 1 at most, so the hull has dimension d − n − 1 at least.
        points = search.flattest_fit(points, tolerance, plan.size - len(plan.agents) - 1)
    if not _certain(plan):
        return np.packbits(search.boolean_vector_search(points))
    residuals = search.hull_residuals(points)
    if ((residuals > CLEAR) & (residuals < 1 - CLEAR)).any():
        raise RunError(f"{node.name} cannot decide: its hull is blurred; try `--method probe`")
    return np.packbits(residuals < search.MEMBER)


class _GapRule:
    """An agent is quiet once it has agreed with each neighbour since it last moved."""

    def __init__(self, peers: tuple[int, ...], agreed: float) -> None:
        self._peers = peers
        self._agreed = agreed
        self._unsettled = list(peers)

    def update(self, state: Floats, peer: int, amount: Floats) -> float:
        gap = float(np.abs(amount).max()) / GOSSIP_SHARE
        if gap >= self._agreed:
            self._unsettled = list(self._peers)
        elif peer in self._unsettled:
            self._unsettled.remove(peer)
        return gap

    def unsettled(self) -> list[int]:
        return self._unsettled


def _complete(plan: Plan, options: GivenOptions) -> Fields:
    return paper.parameters(plan, options) | paper.pace(plan, options.get("step"))


def _certain(plan: Plan) -> bool:
    """No agent knows rank(H), so fewer runs or rounds can miss solutions unnoticed."""
    settings = plan.settings_as(PaperSettings)
    return settings.rounds is None and settings.runs >= plan.size


METHOD = Method(
    run=run,
    libraries=("numpy.random", "scipy.linalg", *probe.METHOD.libraries),
    options=paper.OPTIONS,
    settings=PaperSettings,
    complete=_complete,
    schedules=("rounds", "gossip"),
    memory=lambda plan, index: paper.memory(plan, index, _certain(plan)),
    traffic=paper.traffic,
    advice=paper.advice,
    leaner=paper.LEANER,
    certain=_certain,
    privacy=local_privacy,
    content=lambda plan: Content.PROJECTIONS | Content.RUNS,
)
