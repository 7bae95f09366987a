"""The best assignments by consensus: average the agents' tables of costs, and round.

A broken plain equation has a price that no preferences together can reach. Every agent ends up
with the exact total for each assignment.
"""

import asyncio
from dataclasses import replace

import numpy as np

from agent.consensus import masked
from agent.consensus.projection import Identity
from agent.node import AgentNode, Answer
from protocol import costs
from protocol.arrays import BLOCK, WITNESSES, Floats, pieces
from protocol.errors import RunError

ROUNDING = 0.05
"""How far from a whole number a total may be."""


async def solve(node: AgentNode) -> Answer:
    plan = node.plan
    state = await asyncio.to_thread(_own_costs, node)
    if plan.edges:
        state = await masked.mix(node, Identity(plan.size, WITNESSES), state)
    totals = state[0]
    totals *= len(plan.agents) / costs.unit(plan)
    error = float(np.abs(totals[plan.size :]).max())
    for start in range(0, plan.size, BLOCK):
        block = totals[start : min(start + BLOCK, plan.size)]
        whole = np.rint(block)
        error, block[:] = max(error, float(np.abs(block - whole).max())), whole
        await asyncio.sleep(0)
    if not error <= ROUNDING:
        raise RunError(
            f"the total costs at {node.name} are {error:.2g} from whole numbers; "
            "try a smaller --max-cost, or --method secure"
        )
    least = int(totals[: plan.size].min())
    allowed = least < costs.price(plan)
    best = np.packbits(totals[: plan.size] == (least if allowed else -1))
    return replace(node.answer(best), cost=least if allowed else None)


def _own_costs(node: AgentNode) -> Floats:
    plan, equation = node.plan, node.equation
    state = np.zeros((1, plan.size + WITNESSES))
    for index, piece in enumerate(pieces(plan.size)):
        part = state[0, 8 * piece.start : min(8 * piece.stop, plan.size)]
        for weight, plane in enumerate(equation.costs(index, costs.digits(plan))):
            part += np.unpackbits(plane, count=len(part)) * 2.0**weight
        part[np.unpackbits(equation.piece(index), count=len(part)) == 0] = costs.price(plan)
        part *= costs.unit(plan)
    return state
