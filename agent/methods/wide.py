"""The exact answer on secret shares, with tables only as large as the bags of a decomposition.

Upwards, a bag's table is the AND of its equations and of its children's messages, and its own
message ORs its variable out. Nothing is opened. Downwards, a bag's table is cleared of what its
parent's opened table rules out, and then opened: it is now the solution set as the bag sees it.

Threat model: that of `secure`, but the scopes are public. Rounds: a few for each level of the tree.
"""

import asyncio
import hashlib
from collections import Counter
from collections.abc import Sequence

import numpy as np
from msgspec import structs

from agent.methods import committees
from agent.methods.declaration import Fields, GivenOptions, Method
from agent.node import AgentNode, Answer
from agent.sharing import ordering, tally
from agent.sharing.bags import Tree
from agent.sharing.circuits import Factor, either, open_bits, products
from agent.sharing.committee import Committee, Gate, Shares, cut, join
from protocol import tables
from protocol.arrays import Bits, pieces, to_buffer
from protocol.errors import InputError
from protocol.messages import Content
from protocol.plan import MAX_VARIABLES, Plan
from protocol.settings import WideSettings
from protocol.solutions import MAX_DIGITS, Listing

MAX_WIDTH = 28
BLAMED = 5


async def run(node: AgentNode) -> Answer:
    plan, tree = node.plan, Tree.of(node.plan)
    own = await asyncio.to_thread(_own_tables, node, tree)
    committee = await committees.convene(node)
    shared = await _upwards(node, committee, tree, await _share(plan, committee, tree, own))
    [satisfiable] = await open_bits(committee, np.right_shift(shared[tree.root], 7))
    if plan.settings.reveal == "verdict":
        return Answer(satisfiable)
    if plan.settings.reveal == "first":
        return Answer.of_one(await _first(committee, tree, shared) if satisfiable else None)
    if not satisfiable:
        return Answer(False, 0, Listing())
    return await asyncio.to_thread(_read, node, tree, await _downwards(committee, tree, shared))


def _own_tables(node: AgentNode, tree: Tree) -> Bits:
    """The agent's table for each of its scopes, one after the other."""
    scopes, parts = node.plan.settings.scopes[node.index], [np.empty(0, np.uint8)]
    for scope, equation in zip(scopes, node.equation.split(scopes), strict=True):
        indices = range(len(pieces(1 << len(scope))))
        table = join([equation.piece(index, uniform=True) for index in indices])
        parts.append(tables.rearranged(table, scope, [tree.order[a] for a in tree.axes(scope)]))
    return join(parts)


async def _share(plan: Plan, committee: Committee, tree: Tree, own: Bits) -> list[list[Factor]]:
    """Every bag's equations."""
    axes = {
        owner: list(map(tree.axes, own)) for owner, own in enumerate(plan.settings.scopes) if own
    }
    factors: list[list[Factor]] = [[] for _ in tree.bags]
    inputs = await committee.share(
        {owner: sum(map(tables.length, axes[owner])) for owner in axes}, own
    )
    for owner, shares in inputs.items():
        for scope, table in tables.apart(shares, axes[owner]):
            factors[tree.home(scope)].append(Factor(table, frozenset([owner]), scope))
    return factors


async def _upwards(
    node: AgentNode, committee: Committee, tree: Tree, factors: list[list[Factor]]
) -> dict[int, Shares]:
    """Every bag's table: where all the equations at and below it can be satisfied."""
    shared, levels = {}, tree.levels()
    for bag, own in zip(tree.bags, factors, strict=True):
        if not (own or bag.children):
            always = committee.constant(tables.ones(bag.axes))
            own.append(Factor(always, frozenset(committee.members[:1]), bag.axes))
    for done, level in enumerate(levels, 1):
        gates = {}
        for place, table in zip(
            level, await products(committee, [factors[p] for p in level]), strict=True
        ):
            shared[place], factors[place] = table.shares, []
            if place != tree.root:
                gates[place] = Gate(
                    *tables.halves(table.shares, table.axes), table.owners, table.owners
                )
        messages = await either(committee, list(gates.values())) if gates else []
        for (place, gate), message in zip(gates.items(), messages, strict=True):
            bag = tree.bags[place]
            factors[bag.parent].append(Factor(message, gate.x_owners, bag.separator))
        node.progress(done, len(levels))
    return shared


async def _downwards(committee: Committee, tree: Tree, shared: dict[int, Shares]) -> list[Bits]:
    opened = [tables.ones(())] * len(tree.bags)
    for level in reversed(tree.levels()[:-1]):
        cleared = [shared.pop(place) & _left_by_parent(tree, opened, place) for place in level]
        values = cut(await committee.open(join(cleared)), [table.shape[1] for table in cleared])
        for place, table in zip(level, values, strict=True):
            opened[place] = table
    return opened


def _left_by_parent(tree: Tree, opened: Sequence[Bits], place: int) -> Bits:
    bag = tree.bags[place]
    seen = tables.project(opened[bag.parent], tree.bags[bag.parent].axes, bag.separator)
    return tables.spread(seen, bag.separator, bag.axes)


async def _first(committee: Committee, tree: Tree, shared: dict[int, Shares]) -> list[int]:
    """Each variable is 0 if that fits the values above it. That bit is all that is opened."""
    values = [0] * tree.root
    for level in reversed(tree.levels()[:-1]):
        bits = []
        for place in level:
            separator = reversed(tree.bags[place].separator)
            entry = sum(values[axis] << digit for digit, axis in enumerate(separator))
            bits.append(np.right_shift(shared[place][:, entry // 8, None], 7 - entry % 8))
        for place, fits in zip(level, await open_bits(committee, join(bits)), strict=True):
            values[place] = int(not fits)
    return [values[place] for place in np.argsort(tree.order)]


def _read(node: AgentNode, tree: Tree, opened: list[Bits]) -> Answer:
    digest = hashlib.sha256()
    for table in opened:
        digest.update(to_buffer(table))
    count, listing = tally.count(tree, opened), Listing(digest.hexdigest())
    if node.listing is not None:
        listing.add(tally.listing(tree, opened, min(count, _listed(node.plan, node.listing))))
    return Answer(True, count, listing)


def _listed(plan: Plan, wanted: int) -> int:
    return min(wanted or MAX_DIGITS, MAX_DIGITS // max(32, len(plan.variables)))


def _complete(plan: Plan, options: GivenOptions) -> Fields:
    plan = structs.replace(plan, settings=WideSettings(scopes=options["scopes"]))
    scopes = sorted({scope for own in plan.settings.scopes for scope in own})
    found = ordering.search(len(plan.variables), scopes, MAX_WIDTH)
    if found.order is None or len(found.widest) > MAX_WIDTH:
        width = f"{len(found.widest):,}" + (" or more" if found.order is None else "")
        raise InputError(
            f"the system is too wide: its {len(plan.variables):,} variables give a width of "
            f"{width}, and the limit is {MAX_WIDTH}; {_blame(plan, found.widest)}"
        )
    return committees.complete(plan, options) | {
        "scopes": options["scopes"],
        "order": tuple(found.order),
    }


def _blame(plan: Plan, widest: Sequence[int]) -> str:
    """Of the largest bag: its most tied variables, and the scope that has the most of it."""
    bag, scopes = (
        set(widest),
        [(s, agent) for agent, own in enumerate(plan.settings.scopes) for s in own],
    )
    ties = Counter[int]()
    for scope, _ in scopes:
        ties.update(dict.fromkeys(bag.intersection(scope), len(scope) - 1))
    names = ", ".join(plan.variables[variable] for variable, _ in ties.most_common(BLAMED))
    scope, agent = max(scopes, key=lambda entry: len(bag.intersection(entry[0])))
    shown = ", ".join(plan.variables[v] for v in scope[:BLAMED]) + ", …" * (len(scope) > BLAMED)
    return (
        f"most to blame are the variables {names}, and an equation of {plan.agents[agent]} "
        f"that reads {len(scope):,} ({shown})"
    )


def _check(plan: Plan) -> None:
    committees.check(plan)
    if plan.settings.reveal == "count":
        raise InputError(
            "wide cannot open the count alone, which needs arithmetic on shares; "
            "--reveal solutions gives it too"
        )
    variables = range(len(plan.variables))
    if sorted(plan.settings_as(WideSettings).order) != list(variables):
        raise InputError("the order must have each variable once")
    if len(plan.settings.scopes) != len(plan.agents) or not all(
        list(scope) == sorted({v for v in scope if v in variables}) and len(scope) <= MAX_WIDTH
        for own in plan.settings.scopes
        for scope in own
    ):
        raise InputError("each agent needs a list of scopes, each of ascending variables")
    if (width := Tree.of(plan).width) > MAX_WIDTH:
        raise InputError(f"its order gives a width of {width:,}, and the limit is {MAX_WIDTH}")


def _gates(plan: Plan) -> int:
    """At most."""
    tree = Tree.of(plan)
    homes = Counter(tree.home(tree.axes(scope)) for own in plan.settings.scopes for scope in own)
    return sum(
        (2 * (homes[place] + len(bag.children)) - 1 << len(bag.axes)) // 2
        for place, bag in enumerate(tree.bags)
        if homes[place] or bag.children
    )


def _memory(plan: Plan, index: int) -> int:
    tree = Tree.of(plan)
    reading = tally.memory(tree) + 2 * _listed(plan, plan.listed) * len(plan.variables)
    computing = (3 * tree.entries + 4 * _gates(plan)) // 8 + committees.memory(plan, tree.entries)
    return computing + reading * (plan.settings.reveal == "solutions")


def _traffic(plan: Plan) -> int:
    gates, opened = _gates(plan), len(plan.agents) * Tree.of(plan).entries
    return (3 * gates + opened) // 8 + committees.TRANSFER_BYTES * committees.transfers(plan, gates)


def _advice(plan: Plan) -> str:
    widest = max((bag.axes for bag in Tree.of(plan).bags), key=len)
    blame = (
        f"; {_blame(plan, [plan.settings_as(WideSettings).order[axis] for axis in widest])}"
        if any(plan.settings.scopes)
        else ""
    )
    return f"fewer --agents, or narrower equations: the width is {len(widest)}{blame}"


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
    cautions=lambda plan: committees.cautions(plan, committees.transfers(plan, _gates(plan))),
    advice=_advice,
    width=lambda plan: Tree.of(plan).width,
    privacy=lambda plan: committees.privacy(
        plan, "scoped", "It is public which variables each equation reads; "
    ),
    covers=committees.covers,
    content=lambda plan: Content.SHARES,
)
