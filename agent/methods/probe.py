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
from agent.methods.refusal import Refusal, Remedy, by_method
from agent.node import AgentNode, Answer
from protocol import costs, schedule, topology
from protocol.arrays import BLOCK, WITNESSES, Bits, Floats, count_bits, to_buffer
from protocol.errors import InputError, RunError
from protocol.messages import Content
from protocol.plan import Plan
from protocol.settings import ProbeSettings

CANCELLED = 1e-9
"""The most spread of the witnesses, relative to their scale, that rounding can explain."""
SPREADS = 16
"""How many spreads a solution may lie from the witnesses. They are only 64 samples of the error,
and a solution that is missed is lost, whereas a false candidate drops out in the intersection."""
LAST_DIGITS = 1e-15
"""A few rounding errors, relative to the scale, for when the witnesses are exactly equal."""
PRECISION = 1e-12
"""About how exact an average is: see `protocol.schedule`."""
GIB = 1 << 30
WORTH_A_TREE = 10
"""A run of over a GiB earns a warning if it moves this many times more than the tree would."""


async def run(node: AgentNode) -> Answer:
    plan = node.plan
    if plan.settings.max_cost:
        return await least_cost.solve(node)
    table = await node.table()
    if epsilon := plan.settings.epsilon:
        entropy = node.entropy("flips")
        table = await asyncio.to_thread(noise.flip, table, plan.size, epsilon, entropy)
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
    tolerance = SPREADS * spread + LAST_DIGITS * scale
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
    settings = plan.settings_as(ProbeSettings)
    if settings.root not in range(len(plan.agents)):
        raise InputError("the root is no agent")
    if not settings.max_cost:
        return
    if settings.epsilon:
        raise InputError("--epsilon flips the entries of a table, and cannot hide costs")
    # A total is the mean times n / unit, and so is its error.
    if PRECISION * len(plan.agents) / costs.unit(plan) > least_cost.ROUNDING:
        raise Refusal(
            f"probe cannot add up weights of {costs.digits(plan)} binary digits exactly",
            [*by_method(["secure"]), Remedy("probe without --max-cost", {"max_cost": None})],
            "{} can",
        )


def _memory(plan: Plan, index: int) -> int:
    states = 1 if plan.edges or plan.settings.max_cost else 0
    if masked.has_momentum(plan):
        states += 1
    return recursion.memory(plan, index, states)


def _traffic(plan: Plan) -> int | None:
    if plan.timing == "tree":
        return _tree_traffic(plan)
    if plan.timing == "rounds":
        return recursion.traffic(plan, len(plan.settings_as(ProbeSettings).schedule))
    return None


def _tree_traffic(plan: Plan) -> int:
    return 2 * (len(plan.agents) - 1) * recursion.state_bytes(plan)


def _cautions(plan: Plan) -> list[str]:
    traffic, by_tree = _traffic(plan) or 0, _tree_traffic(plan)
    if traffic <= max(GIB, WORTH_A_TREE * by_tree):
        return []
    return [
        f"this run will move {traffic / GIB:,.1f} GiB; "
        f"--schedule tree would move {by_tree / GIB:,.2f} GiB"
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
    leaner=("secure", "wide"),
    certain=lambda plan: not plan.settings.epsilon,
    distance="spread of the witnesses",
    privacy=_privacy,
    content=lambda plan: (
        Content.COSTS if plan.settings.max_cost else Content.PROJECTIONS | Content.MASKS
    ),
)
