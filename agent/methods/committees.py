"""What the MPC methods have in common: who computes, and what that promises."""

import itertools
from collections.abc import Set

from agent.methods.declaration import Fields, GivenOptions, Guarantee, Privacy
from agent.methods.refusal import Refusal, Remedy
from agent.node import AgentNode, Answer
from agent.rates import GATES_A_SECOND, LONG, TRANSFERS_A_SECOND, duration
from agent.sharing.committee import Committee
from agent.sharing.replicated import ReplicatedSharing
from protocol import topology
from protocol.errors import InputError
from protocol.plan import Plan
from protocol.settings import Reveal, SharingSettings
from protocol.solutions import Listing, Solutions

OPTIONS = ("reveal", "committee", "trust", "best", "relax", "max_cost")
TRANSFER_BYTES = 16
SET_UP = 200_000
"""The base transfers from one member to another take as long as this many others."""
TRANSFER_MEMORY = 96 << 20
"""What the transfers in flight take at most."""
NEIGHBOURS_TRIED = 32
"""Of the centre, for the default committee. It bounds the pairs that are looked at."""

_TRUST_SELF = Remedy("--trust self", {"trust": "self"})
_REVEALED = {
    "solutions": "the {}s",
    "first": "the lowest {}",
    "count": "the number of {}s",
    "verdict": "whether there is a {}",
}


async def convene(node: AgentNode) -> Committee:
    node.phase("agreeing on keys")
    if node.plan.settings_as(SharingSettings).trust == "majority":
        return await ReplicatedSharing.convene(node)
    from agent.sharing.gmw import GMW

    return await GMW.convene(node)


def no_solution(reveal: Reveal, empty: Solutions | Listing) -> Answer:
    """As `reveal` has it."""
    return {
        "solutions": Answer(False, 0, empty),
        "first": Answer.of_one(None),
        "count": Answer(False, 0),
        "verdict": Answer(False),
    }[reveal]


def complete(plan: Plan, options: GivenOptions) -> Fields:
    names = plan.agents
    trust = options.get("trust", "majority" if len(names) > 2 else "self")
    if trust == "majority" and len(names) < 3:
        raise Refusal(f"--trust majority needs three agents, not {len(names)}", [_TRUST_SELF])
    if "committee" in options:
        if unknown := [name for name in options["committee"] if name not in names]:
            raise InputError("this member of the committee is none of the agents", None, unknown[0])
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
        itertools.combinations(
            sorted(graph[centre], key=remoteness.__getitem__)[:NEIGHBOURS_TRIED], 2
        ),
        key=lambda pair: pair[1] not in graph[pair[0]],
    )
    return (centre, *pair)


def check(plan: Plan) -> None:
    settings = plan.settings_as(SharingSettings)
    size = len(settings.committee)
    distinct = len(set(settings.committee) & set(range(len(plan.agents)))) == size
    if settings.trust == "majority" and not (distinct and size == 3):
        raise Refusal("the committee must be three of the agents", [_TRUST_SELF])
    if not (distinct and size >= min(2, len(plan.agents))):
        raise InputError("the committee must be two or more of the agents")


def covers(plan: Plan, observers: Set[int]) -> bool:
    settings = plan.settings_as(SharingSettings)
    enough = 2 if settings.trust == "majority" else max(2, len(settings.committee))
    return len(observers & set(settings.committee)) < enough


def privacy(plan: Plan, guarantee: Guarantee, public: str = "") -> Privacy:
    """`public` starts the sentence with what the method makes known besides."""
    settings = plan.settings_as(SharingSettings)
    *others, last = committee = [plan.agents[member] for member in settings.committee]
    learnt = _learnt(settings)
    if len(plan.agents) > 2:
        pooling = "all" if settings.trust == "self" else "two"
        members = f"{', '.join(others)} and {last}"
        learnt += f", unless {pooling} of the committee ({members}) pool what they saw"
    parties = f"{public}beyond that, parties" if public else "Parties"
    summary = (
        f"{parties} who follow the protocol learn only {learnt}; timing can show how long a "
        "formula is; this is not proof against cheating, and not independently reviewed"
    )
    if plan.seed is not None:
        summary += "; --seed does not touch its secrets"
    if not others:
        summary = "A lone agent answers by itself, and sends nothing to another"
    return Privacy(guarantee, None, f"{summary}.", committee=committee, trust=settings.trust)


def _learnt(settings: SharingSettings) -> str:
    if settings.max_cost and settings.reveal == "verdict":
        return "the least cost"
    learnt = _REVEALED[settings.reveal].format(
        "best assignment" if settings.max_cost else "solution"
    )
    if settings.reveal == "first":
        learnt += " in the plan's order, and so that there is no lower one"
    return f"the least cost and {learnt}" if settings.max_cost else learnt


def transfers(plan: Plan, gates: int) -> int:
    """At most, for so many gates: one for each ordered pair of members."""
    settings = plan.settings_as(SharingSettings)
    members = len(settings.committee)
    return gates * members * (members - 1) if settings.trust == "self" else 0


def cautions(plan: Plan, gates: int, transfer_count: int) -> list[str]:
    transferring = (transfer_count + transfers(plan, SET_UP)) / TRANSFERS_A_SECOND
    if transferring >= LONG:
        third = "" if len(plan.agents) > 2 else ", which needs a third agent,"
        return [
            f"this run will be long: its oblivious transfers take up to {duration(transferring)} "
            f"of processor time and {transfer_count * TRANSFER_BYTES / 2**30:,.0f} GiB of traffic; "
            f"--trust majority{third} is far quicker"
        ]
    if (computing := gates / GATES_A_SECOND) >= LONG:
        return [
            f"this run will be long: its {gates / 1e9:,.0f} billion AND gates take about "
            f"{duration(computing)} of processor time, and {3 * gates / 2**33:,.0f} GiB of traffic"
        ]
    return []


def memory(transfer_count: int) -> int:
    """What so many transfers add to an agent's own needs: about eight copies of their bytes."""
    return min(TRANSFER_MEMORY, 8 * TRANSFER_BYTES * transfer_count)
