"""Algorithm 4: one run shows whether the linear system has a solution; if so, Algorithm 2 follows.

The paper's step 5 has its test the wrong way round. And one agent's limit can equal the average
while the others' differ, so all must hear of the largest difference. Guarantee: local.
"""

from dataclasses import replace

import numpy as np

from agent.consensus.convergence import APART, StopReason, converge
from agent.consensus.flooding import maxima
from agent.consensus.projection import Identity, Projection
from agent.consensus.recursion import Recursion
from agent.methods import exact
from agent.node import AgentNode, Answer
from protocol.arrays import Bits


async def run(node: AgentNode) -> Answer:
    table = await node.table()
    if node.plan.timing == "gossip":
        return await exact.solve(node, table)
    if await _limits_differ(node, table):
        return replace(node.answer(np.zeros_like(table)), decided_at=5)
    return replace(await exact.solve(node, table), decided_at=7)


async def _limits_differ(node: AgentNode, table: Bits) -> bool:
    """Steps 3 to 5. A run that was cut short has no limit, and so proves nothing."""
    projection = Projection.of(table, node.plan.size)
    start = node.random("verdict").random((1, node.plan.size))
    recursion = Recursion(node, "verdict", start, projection, remember=True)
    if (await converge(node, recursion)).ending == StopReason.CUT_SHORT:
        return False
    limit = await recursion.result()
    consensus = Recursion(node, "average", limit.copy(), Identity(node.plan.size), remember=True)
    await converge(node, consensus)
    [difference] = await maxima(node, [np.abs(limit - await consensus.result()).max()])
    # Of two limits that are APART, one is at least half that from the average. Half again is slack.
    return difference > APART / 4


METHOD = replace(exact.METHOD, run=run)
