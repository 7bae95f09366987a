"""All-reduce along a spanning tree: sums go up to the root, and the mean comes back down.

That moves 2(n − 1) states, the fewest with which everyone can learn an average. Nothing is
projected on the way, so the blocks follow each other through the tree.
"""

import numpy as np

from agent.node import AgentNode
from protocol import topology
from protocol.arrays import Floats, blocks, to_buffer
from protocol.messages import Mean, Sum
from protocol.settings import ProbeSettings
from protocol.tasks import together


async def average(node: AgentNode, state: Floats) -> Floats:
    """Replace the agent's state, of one row, by the mean of all."""
    plan, neighbours = node.plan, node.neighbours
    parent, children = plan.in_tree(node.index)
    layout = list(enumerate(blocks(1, plan.size, state.shape[1])))

    async def hear(peer: int, header: Sum | Mean) -> Floats:
        values = await neighbours.expect_floats(peer, header, state[layout[header.block][1]].size)
        neighbours.check_finite(peer, values)
        return values

    async def pass_down(index: int, mean: Floats) -> None:
        state[layout[index][1]] = mean
        for child in children:
            await neighbours.send(child, Mean(index), to_buffer(mean))
        node.progress(index + 1, len(layout))

    async def up() -> None:
        for index, block in layout:
            total = state[block].copy()
            for child in children:
                total += await hear(child, Sum(index))
            if parent is None:
                await pass_down(index, np.divide(total, len(plan.agents), out=total))
            else:
                await neighbours.send(parent, Sum(index), to_buffer(total))

    async def down(parent: int) -> None:
        for index, _ in layout:
            await pass_down(index, await hear(parent, Mean(index)))

    if parent is None:
        await up()
    else:
        await together(up(), down(parent))
    root = plan.settings_as(ProbeSettings).root
    height = max(topology.distances(plan.graph, root).values())
    node.rounds += 2 * height
    return state
