"""Flooding: after as many exchanges as the graph's diameter, all have heard from all."""

from collections.abc import Sequence

import numpy as np

from agent.node import AgentNode
from protocol.arrays import Bits, pieces, to_bits, to_buffer
from protocol.messages import Candidates, Maxima


async def maxima(node: AgentNode, values: Sequence[float]) -> list[float]:
    """Each value's maximum over all agents."""
    neighbours, best = node.neighbours, np.array(values, float)
    for exchange in range(node.plan.diameter):
        await neighbours.broadcast(Maxima(exchange), to_buffer(best))
        for peer in neighbours.peers:
            theirs = await neighbours.expect_floats(peer, Maxima(exchange), len(best))
            neighbours.check_finite(peer, theirs)
            best = np.maximum(best, theirs)
    return [float(value) for value in best]


async def all_equal(node: AgentNode, digest: str) -> bool:
    """Whether every agent has this hexadecimal digest."""
    # The first 144 bits, as three numbers of 48 bits, which floats hold exactly.
    parts = [float(int(digest[start : start + 12], 16)) for start in (0, 12, 24)]
    # min(x) = −max(−x), so one flood finds both.
    bounds = await maxima(node, [*parts, *(-part for part in parts)])
    greatest, least = bounds[:3], [-bound for bound in bounds[3:]]
    return greatest == least


async def intersection(node: AgentNode, table: Bits) -> Bits:
    """The AND of all agents' tables."""
    neighbours = node.neighbours
    for exchange in range(node.plan.diameter):
        # A link keeps what it sent until that is acknowledged, so we change only a copy.
        sent = table
        table = sent.copy()
        for index, piece in enumerate(pieces(node.plan.size)):
            header = Candidates(exchange, index)
            await neighbours.broadcast(header, to_buffer(sent[piece]))
            for peer in neighbours.peers:
                table[piece] &= to_bits(await neighbours.expect(peer, header, len(sent[piece])))
    return table
