"""Weighted MaxSAT by consensus: average the agents' tables of costs, and round.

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
"""How far from a whole number a total may be: a tenth of the ½ at which it would round wrongly."""


async def solve(node: AgentNode) -> Answer:
    plan = node.plan
    state = await asyncio.to_thread(_own_costs, node)
    if plan.edges:
        state = await masked.mix(node, Identity(plan.size, WITNESSES), state)
    # The state is now the mean of all agents' costs, each times `unit`.
    totals = state[0]
    totals *= len(plan.agents) / costs.unit(plan)
    # The witnesses cost nothing, so what they hold is error alone.
    error = float(np.abs(totals[plan.size :]).max())
    for start in range(0, plan.size, BLOCK):
        block = totals[start : min(start + BLOCK, plan.size)]
        whole = np.rint(block)
        error = max(error, float(np.abs(block - whole).max()))
        block[:] = whole
        await asyncio.sleep(0)
    if not error <= ROUNDING:  # Also true of NaN.
        raise RunError(
            f"the total costs at {node.name} are {error:.2g} from whole numbers; "
            "try --method secure"
        )
    least = int(totals[: plan.size].min())
    best = np.packbits(totals[: plan.size] == least)
    if least >= costs.price(plan):
        return node.answer(np.zeros_like(best))
    return replace(node.answer(best), cost=least)


def _own_costs(node: AgentNode) -> Floats:
    """The agent's cost of each assignment, or the price where that breaks a plain equation."""
    plan, equation = node.plan, node.equation
    state = np.zeros((1, plan.size + WITNESSES))
    for index, piece in enumerate(pieces(plan.size)):
        part = state[0, 8 * piece.start : min(8 * piece.stop, plan.size)]
        for digit, plane in enumerate(equation.costs(index, costs.digits(plan))):
            part += np.unpackbits(plane, count=len(part)) * 2.0**digit
        part[np.unpackbits(equation.piece(index), count=len(part)) == 0] = costs.price(plan)
        part *= costs.unit(plan)
    return state
