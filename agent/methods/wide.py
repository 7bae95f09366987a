"""The exact answer by MPC, with tables only as large as the bags of a tree decomposition.

Each owner shares a table for each of its scopes. The committee runs bucket elimination on them,
over the rows that the public rules leave, and opens the least cost and what `reveal` names.
`agent.decomposition` has the public part of this, and `agent.sharing.bucket_elimination` the rest.

Threat model: that of `secure`, but the scopes are public. Rounds: a few for each level of the tree.
"""

import asyncio
import hashlib
from dataclasses import replace
from functools import lru_cache

import numpy as np

from agent.decomposition import model_counting, planning
from agent.decomposition.estimates import Estimate, estimate
from agent.decomposition.rows import MAX_WIDTH, Rows, TooLargeError
from agent.decomposition.variables import TooWideError, Variables
from agent.equations.statements import model_of
from agent.methods import committees
from agent.methods.declaration import Fields, GivenOptions, Method
from agent.methods.refusal import Refusal, Remedy, by_method
from agent.node import AgentNode, Answer
from agent.sharing.bucket_elimination import BucketElimination, CostTable
from agent.sharing.committee import Committee, cut, join
from protocol import costs, tables
from protocol.arrays import Bits, pieces, to_buffer
from protocol.errors import InputError
from protocol.messages import Content
from protocol.plan import MAX_VARIABLES, Plan
from protocol.settings import Scope, SharingSettings, WideSettings
from protocol.solutions import MAX_DIGITS, Listing

LOCAL_ROUND = 1e-3
"""Seconds that a round takes without any delay."""


async def run(node: AgentNode) -> Answer:
    settings = node.plan.settings_as(WideSettings)
    node.phase("finding the rows")
    variables, rows = await asyncio.to_thread(_decomposition, node.plan)
    own = await asyncio.to_thread(_own_tables, node, variables, rows)
    committee = await committees.convene(node)
    node.phase("eliminating")
    elimination = BucketElimination(committee, rows, settings.max_cost, node.progress)
    least = await elimination.upwards(await _share(node.plan, committee, variables, rows, own))
    if least is None:
        return committees.no_solution(settings.reveal, Listing())
    node.phase("opening")
    if settings.reveal == "verdict":
        answer = Answer(True)
    elif settings.reveal == "first":
        [bits] = variables.solutions(rows.tree.order, (await elimination.first())[:, None])
        answer = Answer.of_one(np.unpackbits(bits, count=len(node.plan.variables)).tolist())
    else:
        answer = await asyncio.to_thread(
            _read, node, variables, rows, await elimination.downwards()
        )
    return replace(answer, cost=least if settings.max_cost else None)


def _own_tables(node: AgentNode, variables: Variables, rows: Rows) -> Bits:
    """For each of the agent's scopes, its table and then each digit of its costs.

    A table has all codes of the scope's variables, and has these in the order of elimination.
    """
    scopes, digits = node.plan.settings.scopes[node.index], costs.digits(node.plan)
    planes = [np.empty(0, np.uint8)]
    for scope, equation in zip(scopes, node.equation.split(scopes), strict=True):
        whole = join([equation.planes(i, digits) for i in range(len(pieces(1 << len(scope))))])
        order = variables.bits_of(_in_order(variables, rows, scope))
        planes += (tables.rearranged(plane, scope, order) for plane in whole)
    return join(planes)


async def _share(
    plan: Plan, committee: Committee, variables: Variables, rows: Rows, own: Bits
) -> dict[int, list[CostTable]]:
    """Every owner's tables, cut down to the values that the public rules leave."""
    planes = 1 + costs.digits(plan)
    lengths = {
        owner: [planes * tables.length(scope) for scope in scopes]
        for owner, scopes in enumerate(plan.settings.scopes)
        if scopes
    }
    inputs: dict[int, list[CostTable]] = {owner: [] for owner in lengths}
    shared = await committee.share({owner: sum(lengths[owner]) for owner in lengths}, own)
    for owner, shares in shared.items():
        parts = cut(shares, lengths[owner])
        for scope, part in zip(plan.settings.scopes[owner], parts, strict=True):
            table = part.reshape(len(part), planes, tables.length(scope))
            table = variables.narrowed(table, _in_order(variables, rows, scope))
            cost = table[:, 1:] if planes > 1 else None
            inputs[owner].append(CostTable(table[:, 0], cost, frozenset([owner])))
    return inputs


def _in_order(variables: Variables, rows: Rows, scope: Scope) -> list[int]:
    return sorted(variables.of_bits(scope), key=rows.tree.place_of.__getitem__)


def _read(node: AgentNode, variables: Variables, rows: Rows, opened: dict[int, Bits]) -> Answer:
    digest = hashlib.sha256()
    for place in sorted(opened):
        digest.update(to_buffer(opened[place]))
    count, listing = model_counting.count(rows, opened), Listing(digest.hexdigest())
    if node.listing is not None:
        wanted = min(count, _listed(variables, node.listing))
        values = model_counting.listing(rows, opened, wanted, max(variables.sizes, default=1))
        listing.add(variables.solutions(rows.tree.order, values))
    return Answer(True, count, listing)


def _listed(variables: Variables, wanted: int) -> int:
    return min(wanted or MAX_DIGITS, MAX_DIGITS // max(32, len(variables.all_bits)))


_latest: dict[tuple[object, ...], tuple[Variables, Rows]] = {}
"""The last decomposition, which may take seconds, and which every estimate of its plan needs."""


def _key(plan: Plan, settings: WideSettings) -> tuple[object, ...]:
    return plan.variables, plan.public, settings.scopes, settings.order, settings.lookahead


def _decomposition(plan: Plan) -> tuple[Variables, Rows]:
    """Raises InputError for a plan whose scopes or order are not sound."""
    settings = plan.settings_as(WideSettings)
    key = _key(plan, settings)
    if known := _latest.get(key):
        return known
    variables = _variables(plan, settings.scopes)
    order = variables.of_bits([bit for bit in settings.order if bit in variables.all_bits])
    if len(order) < len(variables.sizes) or variables.bits_of(order) != settings.order:
        raise InputError("the order must have each variable once")
    try:
        return _remembered(key, variables, planning.rows_of(variables, order, settings.lookahead))
    except TooLargeError as error:
        width = planning.width_of(variables, error.variables)
        raise InputError(f"its order gives a width of {width:,}, which is too large") from None


def _remembered(
    key: tuple[object, ...], variables: Variables, rows: Rows
) -> tuple[Variables, Rows]:
    _latest.clear()
    _latest[key] = variables, rows
    return variables, rows


def _variables(plan: Plan, scopes: tuple[tuple[Scope, ...], ...]) -> Variables:
    model = model_of(plan)
    bits = model.scoped_bits(plan.variables)
    if len(scopes) != len(plan.agents):
        raise InputError("each agent needs a list of scopes")
    for agent, own in zip(plan.agents, scopes, strict=True):
        for scope in own:
            names = [bits[index] for index in scope if 0 <= index < len(bits)]
            if list(scope) != sorted(set(scope)) or len(model.bits_of(names)) != len(scope):
                raise InputError("a scope must have whole variables, in ascending order")
            if len(scope) > MAX_WIDTH:
                raise _too_long(agent, model.declared(names), len(scope))
    return Variables(plan.variables, model, scopes)


def _too_long(agent: str, names: list[str], width: int) -> TooWideError:
    """Helper variables cannot shorten it: their opened values would show its signs and factors."""
    return TooWideError(
        f"the system is too wide: an equation of {agent} that reads {planning.listed(names)} has a "
        f"width of {width:,}, and the limit is {MAX_WIDTH}. Write it as several shorter equations, "
        "or name its sum with a public `let` and keep only the bound secret, or make it `public`"
    )


def _complete(plan: Plan, options: GivenOptions) -> Fields:
    fields, scopes = committees.complete(plan, options), options["scopes"]
    settings, latency = SharingSettings(**fields), LOCAL_ROUND + options["latency"]
    try:
        variables = _variables(plan, scopes)
        rows = planning.Search(variables, plan.agents, settings, latency).quickest()
    except TooWideError as error:
        raise Refusal(str(error), by_method(["secure"]), "as it is, it runs with {}") from None
    order = variables.bits_of(rows.tree.order)
    fields |= {"scopes": scopes, "order": order, "lookahead": rows.lookahead}
    _remembered(_key(plan, WideSettings(**fields)), variables, rows)
    return fields


def _check(plan: Plan) -> None:
    committees.check(plan)
    if plan.settings.reveal == "count":
        raise Refusal(
            "wide cannot open the count alone, which needs multiplication on shares",
            [Remedy("--reveal solutions", {"reveal": "solutions"}), *by_method(["secure"])],
            "it comes with {}",
        )
    _decomposition(plan)


_last_estimate = lru_cache(maxsize=1)(estimate)
"""The memory of each agent, the traffic and the cautions all follow from one."""


def _estimate(plan: Plan) -> Estimate:
    return _last_estimate(_decomposition(plan)[1], plan.settings_as(WideSettings))


def _memory(plan: Plan, index: int) -> int:
    (variables, rows), work = _decomposition(plan), _estimate(plan)
    # Two shares of each kept bit and each opened one, and about four copies of two shares of the
    # largest bag's parts. Moving them by an index unpacks them.
    computing = 3 * work.rows // 8 + work.most_bits * (2 if rows.spent else 1)
    total = rows.spent + computing + committees.memory(work.transfers)
    if plan.settings.reveal == "solutions":
        listing = 2 * _listed(variables, plan.listed) * len(variables.all_bits)
        total += model_counting.memory(rows) + listing
    return total


def _traffic(plan: Plan) -> int:
    work = _estimate(plan)
    bits = 3 * work.gates + len(plan.agents) * work.opened
    return bits // 8 + committees.TRANSFER_BYTES * work.transfers


def _cautions(plan: Plan) -> list[str]:
    work = _estimate(plan)
    return committees.cautions(plan, work.gates, work.transfers)


def _bags(plan: Plan) -> list[list[int]]:
    """Each bag's variables."""
    tree = _decomposition(plan)[1].tree
    return [[tree.order[place] for place in bag.places] for bag in tree.bags]


def _width(plan: Plan) -> int:
    variables = _decomposition(plan)[0]
    return max(planning.width_of(variables, bag) for bag in _bags(plan))


def _advice(plan: Plan) -> str:
    variables, rows = _decomposition(plan)
    largest = max(rows.bags, key=lambda place: rows.bags[place].layout.rows)
    blame = planning.blame(variables, plan.agents, _bags(plan)[largest])
    return f"narrower equations: the width is {_width(plan)}; {blame}"


METHOD = Method(
    run=run,
    options=committees.OPTIONS,
    settings=WideSettings,
    complete=_complete,
    check=_check,
    max_variables=MAX_VARIABLES,
    scoped=True,
    needs_keys=True,
    memory=_memory,
    traffic=_traffic,
    cautions=_cautions,
    advice=_advice,
    width=_width,
    privacy=lambda plan: committees.privacy(
        plan, "scoped", "It is public which variables each equation reads; "
    ),
    covers=committees.covers,
    content=lambda plan: Content.SHARES,
)
