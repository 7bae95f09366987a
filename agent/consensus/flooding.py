"""Agreeing on a value: after as many exchanges as the graph's diameter, all have heard from all."""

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
    parts = [float(int(digest[start : start + 12], 16)) for start in (0, 12, 24)]
    bounds = await maxima(node, [*parts, *(-part for part in parts)])
    return bounds[:3] == [-bound for bound in bounds[3:]]


async def intersection(node: AgentNode, table: Bits) -> Bits:
    """The AND of all agents' tables."""
    neighbours = node.neighbours
    for exchange in range(node.plan.diameter):
        sent, table = table, table.copy()
        for index, piece in enumerate(pieces(node.plan.size)):
            header = Candidates(exchange, index)
            await neighbours.broadcast(header, to_buffer(sent[piece]))
            for peer in neighbours.peers:
                table[piece] &= to_bits(await neighbours.expect(peer, header, len(sent[piece])))
    return table
