"""The AND of all tables, by secure multi-party computation (MPC) in a committee.

Threat model: semi-honest. Everyone follows the protocol, and not too many members pool what they
saw. Then nobody learns more than `reveal` opens. docs/security.md argues this message by message.

Tables go through in pieces of 2^21 assignments, several at a time. A piece takes ⌈log n⌉ rounds of
products, and then one opening or a fold. The plan and the answer alone decide which messages
travel, and every piece is the same work.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace

from agent.methods import committees
from agent.methods.declaration import Method
from agent.node import AgentNode, Answer
from agent.sharing import arithmetic
from agent.sharing.arithmetic import Minimum, Number, where_equal
from agent.sharing.circuits import Disjunction, Factor, Occupancy, lowest, product
from agent.sharing.committee import Committee, Shares
from agent.sharing.population_count import PopulationCount
from protocol import costs
from protocol.arrays import PIECE, pieces
from protocol.messages import Content
from protocol.plan import Plan
from protocol.settings import SharingSettings
from protocol.solutions import Solutions

IN_FLIGHT = 24 << 20
"""Bytes of the agents' inputs that are worked on at a time."""


async def run(node: AgentNode) -> Answer:
    tables = _Tables(node, await committees.convene(node))
    if node.plan.settings.max_cost:
        node.phase("finding the least cost")
        tables.cost = await _least_cost(tables)
        if tables.cost is None:
            return committees.no_solution(node.plan.settings.reveal, Solutions())
    node.phase("computing the answer")
    return replace(await _REVEAL[node.plan.settings.reveal](tables), cost=tables.cost)


class _Tables:
    """The pieces of the answer's table, still shared."""

    def __init__(self, node: AgentNode, committee: Committee) -> None:
        self.node, self.committee = node, committee
        self.pieces, self.size = pieces(node.plan.size), min(node.plan.size, PIECE)
        self.cost: int | None = None
        """Once it is known, the answer is the allowed assignments that have it."""

    async def each(self, work: Callable[[int], Awaitable[None]]) -> None:
        async def reported(index: int) -> None:
            await work(index)
            self.node.progress(index + 1, len(self.pieces))

        await self.committee.turns.each(range(len(self.pieces)), reported, _lanes(self.node.plan))

    async def answer(self, index: int) -> Shares:
        allowed, cost = await self.allowed_and_cost(index)
        if self.cost is None:
            return allowed
        return await where_equal(self.committee, allowed, cost, self.cost)

    async def allowed_and_cost(self, index: int) -> tuple[Shares, Number]:
        plan, committee = self.node.plan, self.committee
        own = await asyncio.to_thread(self.node.equation.planes, index, costs.digits(plan))
        factors: list[Factor] = []
        numbers: list[Number] = []
        agents, group = range(len(plan.agents)), _group(plan)
        for start in agents[::group]:
            lengths = dict.fromkeys(agents[start : start + group], own.size)
            for owner, shares in (await committee.share(lengths, own.ravel())).items():
                planes = shares.reshape(len(shares), *own.shape)
                factors.append(Factor(planes[:, 0], frozenset([owner])))
                numbers.append(planes[:, 1:])
            factors = [await product(committee, factors)]
            if plan.settings.max_cost:
                numbers = [await arithmetic.add(committee, numbers, costs.total_digits(plan))]
            del numbers[1:]
        return factors[0].shares, numbers[0]


async def _least_cost(tables: _Tables) -> int | None:
    minimum = Minimum(tables.committee, tables.size)

    async def add(index: int) -> None:
        await minimum.add(*await tables.allowed_and_cost(index))

    await tables.each(add)
    return await minimum.open()


async def _solutions(tables: _Tables) -> Answer:
    solutions = Solutions(tables.node.listing)

    async def add(index: int) -> None:
        bits = await tables.committee.open(await tables.answer(index))
        solutions.add(8 * tables.pieces[index].start, bits)

    await tables.each(add)
    return Answer.of(solutions)


async def _first(tables: _Tables) -> Answer:
    """Find the first piece that has a solution, and compute that piece again."""
    committee, occupancy = tables.committee, Occupancy(tables.committee)

    async def add(index: int) -> None:
        await occupancy.add(index, await tables.answer(index))

    piece: int | None = 0
    if tables.pieces[1:]:
        await tables.each(add)
        piece = await lowest(committee, await occupancy.result(), len(tables.pieces))
    entry = (
        None if piece is None else await lowest(committee, await tables.answer(piece), tables.size)
    )
    if piece is None or entry is None:
        return Answer.of_one(None)
    index, width = piece * tables.size + entry, len(tables.node.plan.variables)
    return Answer.of_one([index >> bit & 1 for bit in reversed(range(width))])


async def _count(tables: _Tables) -> Answer:
    ones = PopulationCount(
        tables.committee, len(tables.node.plan.variables) + 1, tables.pieces[0].stop
    )

    async def add(index: int) -> None:
        await ones.add(await tables.answer(index))

    await tables.each(add)
    count = await ones.open()
    return Answer(count > 0, count)


async def _verdict(tables: _Tables) -> Answer:
    disjunction = Disjunction(tables.committee)

    async def add(index: int) -> None:
        await disjunction.add(await tables.answer(index))

    if tables.cost is not None:
        return Answer(True)
    await tables.each(add)
    return Answer(await disjunction.open())


_REVEAL = {"solutions": _solutions, "first": _first, "count": _count, "verdict": _verdict}


def _input_bytes(plan: Plan) -> int:
    """Of one agent and one piece."""
    return (1 + costs.digits(plan)) * ((min(plan.size, PIECE) + 7) // 8)


def _group(plan: Plan) -> int:
    """The agents who share a piece at a time."""
    return min(len(plan.agents), max(2, IN_FLIGHT // _input_bytes(plan)))


def _lanes(plan: Plan) -> int:
    """The pieces in flight. The transfers of a single one fill the links."""
    fitting = (
        IN_FLIGHT // (_group(plan) * _input_bytes(plan))
        if plan.settings_as(SharingSettings).trust == "majority"
        else 1
    )
    return max(1, min(fitting, plan.size // PIECE))


def _memory(plan: Plan, index: int) -> int:
    working = 6 * _lanes(plan) * _group(plan) * _input_bytes(plan)
    return (
        working
        + 20 * min(plan.size, PIECE)
        + committees.memory(committees.transfers(plan, plan.size))
    )


def _gates(plan: Plan) -> int:
    """For each assignment, beyond the product of the tables."""
    adding = (len(plan.agents) - 1) * costs.digits(plan)
    return 2 * adding + 3 * costs.total_digits(plan) + (plan.settings.reveal != "solutions")


def _transfers(plan: Plan) -> int:
    everyone = len(plan.settings.committee) == len(plan.agents)
    # Among members, the product of all tables takes one transfer for each two of them.
    product = plan.size // 2 if everyone else plan.size * (len(plan.agents) - 1)
    return committees.transfers(plan, product + plan.size * _gates(plan))


def _traffic(plan: Plan) -> int:
    agents = len(plan.agents)
    bits = 2 * agents * (1 + costs.digits(plan)) + 3 * (agents + _gates(plan))
    return bits * plan.size // 8 + committees.TRANSFER_BYTES * _transfers(plan)


METHOD = Method(
    run=run,
    options=committees.OPTIONS,
    settings=SharingSettings,
    complete=committees.complete,
    check=committees.check,
    needs_keys=True,
    memory=_memory,
    traffic=_traffic,
    cautions=lambda plan: committees.cautions(
        plan, plan.size * (len(plan.agents) + _gates(plan)), _transfers(plan)
    ),
    advice=lambda plan: "a sparser graph",
    privacy=lambda plan: committees.privacy(plan, "secure"),
    covers=committees.covers,
    content=lambda plan: Content.SHARES,
)
