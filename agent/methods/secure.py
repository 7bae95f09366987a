"""The AND of all tables, computed on secret shares by a committee of three.

Threat model: everyone follows the protocol, and no two committee members pool what they saw. Then
nobody learns more than what `reveal` opens. docs/security.md argues this message by message.

Rounds: for each piece of 2^21 assignments, n − 1 products and one opening or one fold. Which
messages travel, and their sizes, depend on the plan alone.
"""

import asyncio
from collections.abc import AsyncIterator

from agent.node import Answer, Node
from agent.sharing.circuits import Counter, Disjunction
from agent.sharing.committee import Committee, Shares
from protocol.arrays import pieces
from protocol.solutions import Solutions


async def run(node: Node) -> Answer:
    committee = await Committee.convene(node)
    if node.plan.reveal == "solutions":
        solutions = Solutions(node.listing)
        async for start, shares in _conjunction(node, committee):
            solutions.add(start, await committee.open(shares))
        return Answer.of(solutions)
    counting = node.plan.reveal == "count"
    fold = Counter(committee, len(node.plan.variables) + 1) if counting else Disjunction(committee)
    async for _, shares in _conjunction(node, committee):
        await fold.add(shares)
    bits = await committee.open(await fold.result())
    number = sum(int(bit) << position for position, bit in enumerate(bits))
    return Answer(number > 0, number if counting else None)


async def _conjunction(node: Node, committee: Committee) -> AsyncIterator[tuple[int, Shares]]:
    """Each piece of the answer's table, still shared, with its first assignment."""
    layout = pieces(node.plan.size)
    for index, piece in enumerate(layout):
        own = await asyncio.to_thread(node.equation.piece, index)
        product = await committee.share(0, index, own)
        for owner in range(1, len(node.plan.agents)):
            product = await committee.multiply(product, await committee.share(owner, index, own))
        node.progress(index + 1, len(layout))
        yield piece.start * 8, product
