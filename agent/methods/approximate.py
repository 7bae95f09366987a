"""Algorithm 3: Algorithm 2 for exactly T rounds, read within the error that they leave.

The paper needs bounds on the rate of convergence in advance. Here the agents take the rate from the
decay that they observe. Guarantee: local. The answer is never certain.
"""

from agent.methods import exact
from agent.node import Answer, Node


async def run(node: Node) -> Answer:
    return await exact.solve(node, await node.table(), stop_early=False)
