"""What the methods on shares have in common: who computes, and what that promises."""

import itertools
from collections.abc import Set

from agent.methods.declaration import Fields, GivenOptions, Guarantee, Privacy
from agent.node import AgentNode
from agent.sharing.committee import Committee
from agent.sharing.replicated import ReplicatedSharing
from protocol import topology
from protocol.errors import InputError
from protocol.plan import Plan
from protocol.settings import SharingSettings

OPTIONS = ("reveal", "committee", "trust")
TRANSFERS_A_SECOND = 5e6
TRANSFER_BYTES = 16
SET_UP = 200_000
"""The base transfers from one member to another take as long as this many others."""
LONG = 120
"""Seconds from which a run is worth a word."""
TRANSFER_MEMORY = 96 << 20

_REVEALED = {
    "solutions": "the {}s",
    "first": "one {}",
    "count": "the number of {}s",
    "verdict": "whether there is a {}",
}


async def convene(node: AgentNode) -> Committee:
    if node.plan.settings_as(SharingSettings).trust == "majority":
        return await ReplicatedSharing.convene(node)
    from agent.sharing.gmw import GMW

    return await GMW.convene(node)


def complete(plan: Plan, options: GivenOptions) -> Fields:
    names = plan.agents
    trust = options.get("trust", "majority" if len(names) > 2 else "self")
    if trust == "majority" and len(names) < 3:
        raise InputError(f"--trust majority needs three agents, not {len(names)}; try --trust self")
    if "committee" in options:
        for stranger in set(options["committee"]) - set(names):
            raise InputError("this member of the committee is none of the agents", None, stranger)
        committee = tuple(map(names.index, options["committee"]))
    else:
        committee = _central_three(plan) if trust == "majority" else tuple(range(len(names)))
    given = {key: options[key] for key in ("reveal", "max_cost", "relax") if key in options}
    return given | {"trust": trust, "committee": committee}


def _central_three(plan: Plan) -> tuple[int, ...]:
    """Products cross the committee's links most often, so take the centre and two neighbours."""
    graph = plan.graph
    remoteness = [sum(topology.distances(graph, node).values()) for node in range(len(graph))]
    centre = min((n for n in range(len(graph)) if len(graph[n]) > 1), key=remoteness.__getitem__)
    pair = min(
        itertools.combinations(sorted(graph[centre], key=remoteness.__getitem__)[:32], 2),
        key=lambda pair: pair[1] not in graph[pair[0]],
    )
    return (centre, *pair)


def check(plan: Plan) -> None:
    size = len(plan.settings.committee)
    distinct = len(set(plan.settings.committee) & set(range(len(plan.agents)))) == size
    if plan.settings_as(SharingSettings).trust == "majority" and not (distinct and size == 3):
        raise InputError("the committee must be three of the agents, unless with --trust self")
    if not (distinct and size >= min(2, len(plan.agents))):
        raise InputError("the committee must be two or more of the agents")


def covers(plan: Plan, observers: Set[int]) -> bool:
    members = len(observers & set(plan.settings.committee))
    return members < (
        2
        if plan.settings_as(SharingSettings).trust == "majority"
        else max(2, len(plan.settings.committee))
    )


def privacy(plan: Plan, guarantee: Guarantee, public: str = "") -> Privacy:
    """`public` starts the sentence with what the method makes known besides."""
    *others, last = committee = [plan.agents[member] for member in plan.settings.committee]
    learnt = _REVEALED[plan.settings.reveal].format(
        "best assignment" if plan.settings.max_cost else "solution"
    )
    if plan.settings.max_cost:
        learnt = "the least cost" + ("" if plan.settings.reveal == "verdict" else f" and {learnt}")
    members = f"({', '.join(others)} and {last})"
    if len(plan.agents) == 2:
        condition = "however closely either studies what it saw"
    elif plan.settings_as(SharingSettings).trust == "self":
        condition = f"unless all of the committee {members} pool what they saw"
    else:
        condition = f"unless two of the committee {members} pool what they saw"
    summary = (
        f"{public + 'beyond that, p' if public else 'P'}arties who follow the protocol learn only "
        f"{learnt}, {condition}; this is not proof against cheating, and not independently reviewed"
    )
    if plan.seed is not None:
        summary += "; --seed does not touch its secrets"
    if not others:
        summary = "A lone agent answers by itself, and sends nothing to another"
    return Privacy(
        guarantee,
        None,
        f"{summary}.",
        committee=committee,
        trust=plan.settings_as(SharingSettings).trust,
    )


def transfers(plan: Plan, gates: int) -> int:
    """At most, for so many gates."""
    members = len(plan.settings.committee)
    return (
        gates * members * (members - 1) if plan.settings_as(SharingSettings).trust == "self" else 0
    )


def cautions(plan: Plan, count: int) -> list[str]:
    """For a run of `count` transfers."""
    seconds = (count + transfers(plan, SET_UP)) / TRANSFERS_A_SECOND
    if seconds < LONG:
        return []
    time = f"{seconds / 60:,.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
    return [
        f"this run will be long: its oblivious transfers take up to {time} of processor time "
        f"and {count * TRANSFER_BYTES / 2**30:,.0f} GiB of traffic; "
        "--trust majority, with three agents or more, is far quicker"
    ]


def memory(plan: Plan, gates: int) -> int:
    """What the transfers for so many gates at a time add to an agent's own needs."""
    return min(TRANSFER_MEMORY, 8 * TRANSFER_BYTES * transfers(plan, gates))
