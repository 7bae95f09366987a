"""Algorithm 5: K runs of T noisy rounds, from which each agent picks one assignment.

The start is sent as it is, and every later state is projected, noised and clipped. The answer is
read from noised states alone, so it falls under the same ε. Guarantee: differential.
"""

import asyncio

import numpy as np

from agent import search
from agent.node import Answer, Node
from agent.noise import Laplace
from agent.projection import Projection
from agent.recursion import Recursion
from protocol.arrays import Floats


async def run(node: Node) -> Answer:
    plan, points = node.plan, await noisy_runs(node)
    # The paper takes one direction of least variance, but H has up to n + 1.
    directions = min(len(plan.agents) + 1, plan.size)
    choice = await asyncio.to_thread(search.nearest_boolean_vector, points, directions)
    return node.answer(np.packbits(np.arange(plan.size) == choice))


async def noisy_runs(node: Node) -> Floats:
    """Step 3: the agent's last state of each run."""
    plan = node.plan
    assert plan.sigma and plan.step and plan.rounds
    recursion = Recursion(
        node,
        "solve",
        node.random("starts").random((plan.runs, plan.size)),
        Projection.of(await node.table(), plan.size),
        perturb=Laplace(plan.sigma, node.entropy("noise")),
    )
    for _ in range(plan.rounds):
        node.observe((await recursion.advance(plan.step, watch=True)).gap)
        node.progress(recursion.round, plan.rounds)
    return await recursion.result()
