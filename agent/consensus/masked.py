"""Exact averaging from masked starts, by whichever schedule the plan has.

The two ends of a link share a seed. One adds the vector that it expands to and the other subtracts
it, so the masks cancel in the mean. The witnesses, which follow a state's real entries, start from
masks alone: once they are equal, the masks have cancelled.
"""

from typing import TYPE_CHECKING

import numpy as np

from agent.consensus import tree
from agent.consensus.gossip import gossip
from agent.consensus.projection import Projection
from agent.consensus.recursion import Recursion
from agent.node import AgentNode
from protocol.arrays import WITNESSES, Floats, to_buffer
from protocol.messages import Seed
from protocol.plan import Plan
from protocol.schedule import Schedule
from protocol.settings import ProbeSettings

if TYPE_CHECKING:
    from protocol.crypto.masks import Masks

QUIET = 1e-12
"""The spread of the witnesses, relative to their scale, at which gossip rests. It is as exact as a
schedule of rounds, and a thousandth of what `probe` accepts."""


async def mix(node: AgentNode, projection: Projection, values: Floats | None = None) -> Floats:
    """The agent's state once the masks have cancelled. It starts from its masks plus `values`."""
    plan = node.plan
    masks = await _cancelling_masks(node)

    def add_masks(block: Floats) -> None:
        mask = np.empty_like(block)
        masks.fill(mask)
        block += mask

    start = np.empty((1, projection.width)) if values is None else values
    mixing = Recursion(node, "probe", start, projection, remember=has_momentum(plan))
    await mixing.start_from(masks.fill if values is None else add_masks)
    node.observe(spread(mixing.values))
    steps = _schedule(plan)
    for step, momentum in steps:
        await mixing.advance(step, momentum)
        node.observe(spread(mixing.values))
        node.progress(mixing.round, len(steps))
    state = await mixing.result()
    if plan.timing == "gossip":
        state = await gossip(node, "probe", state, projection, _WitnessRule(node.neighbours.peers))
    elif plan.timing == "tree":
        node.observe(spread(await tree.average(node, state)))
    node.keep("state", to_buffer(state))
    return state


def has_momentum(plan: Plan) -> bool:
    return any(momentum for _, momentum in _schedule(plan))


def _schedule(plan: Plan) -> Schedule:
    """Empty under gossip, the only way in which the paper's methods mask their starts."""
    return plan.settings.schedule if isinstance(plan.settings, ProbeSettings) else ()


def median(state: Floats) -> float:
    """The witnesses' median."""
    return float(np.sort(state[0, -WITNESSES:])[WITNESSES // 2])


def spread(state: Floats) -> float:
    """The witnesses' largest distance from their median."""
    return float(np.abs(state[0, -WITNESSES:] - median(state)).max())


async def _cancelling_masks(node: AgentNode) -> "Masks":
    from protocol.crypto.masks import SEED_BYTES, Masks

    neighbours = node.neighbours
    entropy = node.entropy("masks")
    peers = node.plan.masked(node.index)
    seeds = {}
    for peer in peers:
        if node.index < peer:
            seeds[peer] = entropy(SEED_BYTES)
            await neighbours.send(peer, Seed(), seeds[peer])
    for peer in peers:
        if peer < node.index:
            seeds[peer] = bytes(await neighbours.expect(peer, Seed(), SEED_BYTES))
    return Masks(node.index, seeds)


class _WitnessRule:
    """An agent is quiet while its witnesses are equal."""

    def __init__(self, peers: tuple[int, ...]) -> None:
        self._peers = list(peers)
        self._quiet = False

    def update(self, state: Floats, peer: int, amount: Floats) -> float:
        distance = spread(state)
        self._quiet = distance < QUIET * (1 + abs(median(state)))
        return distance

    def unsettled(self) -> list[int]:
        return [] if self._quiet else self._peers
