"""The default method: one short run of the recursion, where the paper needs d + 1 long ones.

A projection only ever adds a vector that is constant on assignments which satisfy the same
equations. So once the agents' random masks have cancelled, every solution has the same value as the
witnesses: imaginary assignments that each projection treats as inside its table.

With a `max_cost` the agents average their costs instead: see `agent.consensus.least_cost`.

Guarantee: local, or differential under `--epsilon`.
"""

import asyncio
from dataclasses import replace

import numpy as np

from agent.consensus import least_cost, masked, noise, recursion
from agent.consensus.flooding import intersection
from agent.consensus.projection import Projection
from agent.methods.declaration import (
    Fields,
    GivenOptions,
    Method,
    Privacy,
    differential_privacy,
    local_privacy,
)
from agent.node import AgentNode, Answer
from protocol import costs, schedule, topology
from protocol.arrays import BLOCK, WITNESSES, Bits, Floats, count_bits, to_buffer
from protocol.errors import InputError, RunError
from protocol.messages import Content
from protocol.plan import Plan
from protocol.settings import ProbeSettings

CANCELLED = 1e-9
"""The spread of the witnesses, relative to their scale."""
PRECISION = 1e-12
"""About how exact an average is."""
HEAVY = 1 << 30
"""Bytes from which a run is worth a word about the tree."""


async def run(node: AgentNode) -> Answer:
    if node.plan.settings.max_cost:
        return await least_cost.solve(node)
    plan, table = node.plan, await node.table()
    if plan.settings.epsilon:
        entropy = node.entropy("flips")
        table = await asyncio.to_thread(
            noise.flip, table, plan.size, plan.settings.epsilon, entropy
        )
        node.keep("flipped", to_buffer(table))
    return await solve(node, table)


async def solve(node: AgentNode, table: Bits) -> Answer:
    found = table
    # A lone agent has nothing to mix, and needs no state.
    if node.plan.edges:
        projection = Projection.of(table, node.plan.size, WITNESSES)
        found = await _candidates(node, await masked.mix(node, projection), table)
    solutions = await intersection(node, found)
    return replace(node.answer(solutions), false_candidates=count_bits(found & ~solutions))


async def _candidates(node: AgentNode, state: Floats, table: Bits) -> Bits:
    """The assignments of the agent's own table that equal the witnesses."""
    middle, spread = masked.median(state), masked.spread(state)
    scale = 1 + abs(middle)
    if not spread <= CANCELLED * scale:
        # Going on would send out the agent's own table as its candidates.
        raise RunError(f"the masks did not cancel at {node.name}; they left {spread:.1e}")
    tolerance = 16 * spread + 1e-15 * scale
    found = table.copy()
    for start in range(0, node.plan.size, BLOCK):
        values = state[0, start : min(start + BLOCK, node.plan.size)]
        near = np.packbits((values >= middle - tolerance) & (values <= middle + tolerance))
        found[start // 8 : start // 8 + len(near)] &= near
        await asyncio.sleep(0)
    return found


def _complete(plan: Plan, options: GivenOptions) -> Fields:
    fields: Fields = {
        key: options[key] for key in ("epsilon", "max_cost", "relax") if key in options
    }
    if plan.timing == "rounds":
        fields["schedule"] = schedule.averaging(plan.graph, schedule.eigenvalues(plan.graph))
    elif plan.timing == "tree":
        fields["root"] = topology.centre(plan.graph)
    return fields


def _check(plan: Plan) -> None:
    if plan.settings_as(ProbeSettings).root not in range(len(plan.agents)):
        raise InputError("the root is no agent")
    if plan.settings.max_cost and plan.settings.epsilon:
        raise InputError("--epsilon flips the entries of a table, and cannot hide costs")
    if (
        plan.settings.max_cost
        and PRECISION * len(plan.agents) / costs.unit(plan) > least_cost.ROUNDING
    ):
        raise InputError(
            f"probe cannot add up weights of {plan.settings.max_cost:,} exactly; "
            "--method secure can"
        )


def _memory(plan: Plan, index: int) -> int:
    holds_state = bool(plan.edges or plan.settings.max_cost)
    return recursion.memory(plan, index, holds_state + masked.has_momentum(plan))


def _traffic(plan: Plan) -> int | None:
    if plan.timing == "tree":
        return _tree_traffic(plan)
    return (
        recursion.traffic(plan, len(plan.settings_as(ProbeSettings).schedule))
        if plan.timing == "rounds"
        else None
    )


def _tree_traffic(plan: Plan) -> int:
    return 2 * (len(plan.agents) - 1) * recursion.state_bytes(plan)


def _cautions(plan: Plan) -> list[str]:
    traffic, by_tree = _traffic(plan) or 0, _tree_traffic(plan)
    if traffic <= max(HEAVY, 10 * by_tree):
        return []
    return [
        f"this run will move {traffic / HEAVY:,.1f} GiB; "
        f"--schedule tree would move {by_tree / HEAVY:,.2f} GiB"
    ]


def _privacy(plan: Plan) -> Privacy:
    if plan.settings.epsilon:
        return differential_privacy(plan, plan.settings.epsilon)
    totals = "every agent learns the total cost of every assignment, and "
    return local_privacy(plan, totals if plan.settings.max_cost else "")


METHOD = Method(
    run=run,
    libraries=("protocol.crypto.masks",),
    options=("epsilon", "best", "relax", "max_cost"),
    settings=ProbeSettings,
    complete=_complete,
    check=_check,
    schedules=("rounds", "gossip", "tree"),
    memory=_memory,
    traffic=_traffic,
    cautions=_cautions,
    advice=lambda plan: "fewer variables or fewer --agents, or --method secure, which streams",
    certain=lambda plan: not plan.settings.epsilon,
    distance="spread of the witnesses",
    privacy=_privacy,
    content=lambda plan: (
        Content.COSTS if plan.settings.max_cost else Content.PROJECTIONS | Content.MASKS
    ),
)
