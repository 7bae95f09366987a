"""From a problem and its options to the public plan, with every default filled in."""

import hashlib
import logging
import math
import secrets
from collections.abc import Callable, Iterator
from typing import cast

import msgspec

from agent import methods
from agent.methods.declaration import Fields, Method
from agent.methods.refusal import Refusal, Remedy
from agent.own.settings import OwnSettings
from agent.rates import LONG, duration
from agent.user_code import Code
from boolmesh.inputs.options import MethodOptions, Options, own_code
from boolmesh.inputs.problem import Problem
from boolmesh.quantities import amount
from boolmesh.running import advice, clashes, telling_scopes
from protocol import topology, wire
from protocol.arrays import MAX_PAYLOAD
from protocol.errors import InputError
from protocol.plan import Conditions, Plan, Simulation
from protocol.settings import MAX_COST, Scope

log = logging.getLogger("boolmesh")

UNSEEN_MAX_COST = 255
"""The default bound on an agent's weight, where its equations are not at hand."""
HOST_LATENCY = 0.01
"""Seconds from one firm to another, within a continent."""
GREETING_OVERHEAD = 1024
"""Bytes that an envelope and an agent's name add to the plan, at most."""
DEFAULT_SILENCE = 30.0
FAULTS = ("drop", "faulty", "faulty_method")


def make_plan(problem: Problem, check: Callable[[Plan], None] = lambda plan: None) -> Plan:
    """`check` raises InputError for a plan that the caller cannot carry out."""

    def planner(tried: Problem) -> Plan:
        plan = _plan(tried)
        check(plan)
        return plan

    plan = advice.advised(problem, planner)
    cautions = methods.load(plan.method).cautions(plan)
    for warning in (*_unused(problem, plan), *cautions, *_narrow_links(plan)):
        log.warning("%s", warning)
    telling_scopes.warn(plan, problem.party_inputs)
    return plan


def _plan(problem: Problem) -> Plan:
    options = problem.options
    agents = tuple(problem.party_inputs)
    name = methods.OWN if own_code(options) else options.get("method", methods.DEFAULT)
    method = methods.load(name)
    simulation = _simulation(problem)
    _check_options(options, name, method)
    clock = options.get("clock", "real")
    if clock == "virtual":
        _check_virtual(problem)
    graph = topology.adjacency(len(agents), problem.edges)
    if clock == "virtual" and own_code(options):
        # The exact diameter takes a search from every agent. No two are further apart than this.
        diameter = 2 * max(topology.distances(graph, 0).values())
    else:
        diameter = topology.diameter(graph)
    common = Plan(
        run=secrets.token_hex(8),
        method=name,
        variables=problem.variables,
        agents=agents,
        edges=problem.edges,
        diameter=diameter,
        timing=options.get("schedule", "rounds"),
        public=problem.model.text,
        seed=options.get("seed"),
        max_solutions=options.get("max_solutions"),
        silence=options.get("silence", _silence(simulation)),
        clock=clock,
    )
    method.check_size(common)
    clashes.check(problem.model)
    fields = method.complete(
        common, {**options, **_disclosures(problem, name, method), "latency": _latency(problem)}
    )
    settings = method.settings(**fields, **_wirings(problem, name, method))
    plan = msgspec.structs.replace(common, settings=settings)
    if simulation != Simulation():
        plan = msgspec.structs.replace(plan, simulation=simulation)
    if clock == "virtual" and plan.seed is not None:
        plan = _named_by_content(plan)
    method.verify(plan)
    if clock == "real":
        _check_greeting(plan, problem)
    return plan


def _check_greeting(plan: Plan, problem: Problem) -> None:
    """Agents greet each other with the whole plan, in one envelope."""
    size = len(wire.hello("", plan).plan)
    limit = wire.MAX_ENVELOPE - GREETING_OVERHEAD
    if size > limit:
        sizes = {key: len(msgspec.msgpack.encode(part)) for key, part in plan.flat().items()}
        largest = max(sizes, key=sizes.__getitem__)
        what = {
            "wirings": f"the links of its {len(problem.wirings):,} graphs",
            "edges": "its links",
            "public": "its public rules",
        }.get(largest, f"its {largest}")
        raise Refusal(
            f"the run's public plan takes {amount(size)}, mostly for {what}, and agents can "
            f"send each other one of {amount(limit)}",
            [Remedy("--clock virtual", {"clock": "virtual"})],
        )


def _unused(problem: Problem, plan: Plan) -> Iterator[str]:
    """What of the input the method does not use."""
    method = methods.load(plan.method)
    if not method.scoped and any(held.scopes for held in problem.party_inputs.values()):
        yield f"{plan.method} does not use the agents' 'scopes', and does not make them public"
    if problem.wirings and "wirings" not in method.settings.__struct_fields__:
        [arcs] = problem.wirings
        dropped = []
        if any(weight != 1 for _, _, weight in arcs):
            dropped.append("weights")
        if len(arcs) < 2 * len(problem.edges):
            dropped.append("directions")
        yield (
            f"{plan.method} does not use the graph's {' and '.join(dropped)}: "
            "every link counts alike, both ways"
        )


def _narrow_links(plan: Plan) -> Iterator[str]:
    """At best all links carry the traffic at once, in both directions."""
    if plan.clock == "virtual" or plan.simulation == Simulation() or not plan.edges:
        return
    capacity = 2 * sum(_bytes_a_second(plan.simulation.between(*edge)) for edge in plan.edges)
    traffic = methods.load(plan.method).traffic(plan) or 0
    if traffic / capacity >= LONG:
        yield (
            f"this run will be long: about {amount(traffic)} must cross the simulated links, which "
            f"takes {duration(traffic / capacity)} or more; --clock virtual does not wait for them"
        )


def code_of(options: Options, plan: Plan, index: int) -> Code | None:
    """The user's own code that this agent runs."""
    if "faulty_method" in options and index in plan.settings_as(OwnSettings).faulty_set:
        return cast(Code, options["faulty_method"])
    return own_code(options)


def _named_by_content(plan: Plan) -> Plan:
    """A recording holds the run's name, and under the virtual clock a recording repeats."""
    content = msgspec.msgpack.encode(msgspec.structs.replace(plan, run="").flat())
    return msgspec.structs.replace(plan, run=hashlib.sha256(content).hexdigest()[:16])


def _check_virtual(problem: Problem) -> None:
    for option in ("transport", "plaintext"):
        if problem.options.get(option):
            raise InputError(
                f"--{option} cannot go with --clock virtual, whose agents share one process "
                "and use no sockets"
            )
    if problem.extras.slow:
        cause = "'slow' cannot go with --clock virtual, under which computing takes no time"
        raise InputError(cause, None, next(iter(problem.extras.slow)))


def _check_options(options: Options, name: str, method: Method) -> None:
    given = {option for option, value in options.items() if value is not False}
    if faults := sorted(given.intersection(FAULTS) - set(method.options)):
        raise InputError(
            f"--{faults[0].replace('_', '-')} does not apply to the method {name}, only to your "
            f"own methods: {name} needs every message of every agent. --loss loses packets, "
            "which are sent again"
        )
    if unfit := sorted((MethodOptions.__annotations__.keys() & given) - set(method.options)):
        option = unfit[0]
        cause = f"{advice.flag(option)} does not apply to the method {name}"
        if not _takers(option):
            raise InputError(f"{cause}, only to your own methods")
        changes = {option: options.get(option)}
        takers = (Remedy(other, {"method": other, **changes}) for other in _takers(option))
        raise Refusal(cause, takers, "here it applies only to {}")
    is_gossip = options.get("schedule") == "gossip" and "gossip" in method.schedules
    if is_gossip and (of_rounds := sorted({"rounds", "step"} & given)):
        raise InputError(f"--{of_rounds[0]} cannot go with gossip, which has no rounds")


def _wirings(problem: Problem, name: str, method: Method) -> Fields:
    if not problem.wirings:
        return {}
    if "wirings" in method.settings.__struct_fields__:
        return {"wirings": problem.wirings}
    if problem.wirings[1:]:
        raise InputError(f"{name} takes one graph; a list of graphs is for your own methods")
    return {}


def _takers(option: str) -> list[str]:
    return [name for name in methods.NAMES if option in methods.load(name).options]


def _disclosures(problem: Problem, name: str, method: Method) -> Fields:
    """What the plan makes public of the equations: their scopes, or a bound on their weight."""
    options = problem.options
    party_inputs = problem.party_inputs
    fields = Fields()
    if method.scoped:
        fields["scopes"] = tuple(_scopes(problem, agent) for agent in party_inputs)
    relax = options.get("relax", False)
    prefers = any(held.prefers for held in party_inputs.values())
    if prefers and "best" not in method.options:
        cause = f"the input has preferences, which {name} cannot weigh"
        takers = (Remedy(other, {"method": other}) for other in _takers("best"))
        raise Refusal(cause, takers, "here these can: {}")
    if prefers or relax or options.get("best"):
        fields |= {"relax": relax, "max_cost": _max_cost(problem, relax)}
    elif "max_cost" in options:
        switches = (Remedy(f"--{key}", {key: True}) for key in ("best", "relax"))
        raise Refusal(
            "--max-cost bounds preferences, and none are asked for", switches, "it needs {}"
        )
    return fields


def _latency(problem: Problem) -> float:
    """The seconds by which a message is likely to be delayed."""
    on_hosts = HOST_LATENCY if problem.extras.contacts else 0.0
    return on_hosts + problem.options.get("delay", 0.0) / 1000


def _scopes(problem: Problem, agent: str) -> tuple[Scope, ...]:
    scopes = problem.party_inputs[agent].public_scopes(problem.variables, problem.model)
    if scopes is None or (not scopes and agent in problem.extras.without_equation):
        cause = "this agent keeps its equations, so the config must give its 'scopes'"
        raise advice.ScopesMissing(f"{cause}; `boolmesh scopes FILE` prints them", None, agent)
    return tuple(scopes)


def _max_cost(problem: Problem, relax: bool) -> int:
    weight, agent = max((held.weight(relax), name) for name, held in problem.party_inputs.items())
    extras = problem.extras
    unseen = (
        extras.contacts
        or extras.without_equation
        or any(h.files for h in problem.party_inputs.values())
    )
    enough = (1 << max(weight, UNSEEN_MAX_COST if unseen else 1).bit_length()) - 1
    bound = problem.options.get("max_cost", min(enough, MAX_COST))
    if weight > bound:
        limit = "--max-cost" if "max_cost" in problem.options else "the limit for one agent"
        raise InputError(f"the preferences of {agent} weigh {weight:,}, and {limit} is {bound:,}")
    return bound


def _simulation(problem: Problem) -> Simulation:
    options, extras = problem.options, problem.extras
    index = {name: position for position, name in enumerate(problem.party_inputs)}
    for name in (*extras.slow, *extras.crashes):
        if name not in index:
            raise InputError(
                "an agent with 'slow' or 'crash' was dealt away by --agents", None, name
            )
    everywhere = Conditions(
        options.get("delay", 0.0),
        options.get("jitter", 0.0),
        options.get("loss", 0.0),
        options.get("bandwidth"),
    )
    edges = set(problem.edges)
    links: dict[tuple[int, int], Conditions] = {}
    for a, b, conditions, place in extras.links:
        low, high = sorted((index.get(a, -1), index.get(b, -1)))
        if (low, high) not in edges:
            raise InputError(f"the graph has no link between {a!r} and {b!r}", place)
        if (low, high) in links:
            raise InputError(f"the link between {a!r} and {b!r} is given twice", place)
        links[low, high] = msgspec.structs.replace(everywhere, **conditions)
    return Simulation(
        everywhere,
        tuple((low, high, conditions) for (low, high), conditions in links.items()),
        tuple((index[name], factor) for name, factor in extras.slow.items()),
        tuple((index[name], when) for name, when in extras.crashes.items()),
    )


def _silence(simulation: Simulation) -> float:
    """The default limit, and time for the slowest simulated link to carry a block and answer."""

    def seconds(link: Conditions) -> float:
        round_trip = 2 * (link.delay + link.jitter) / 1000
        return round_trip + MAX_PAYLOAD / _bytes_a_second(link)

    links = (simulation.everywhere, *(conditions for _, _, conditions in simulation.links))
    return DEFAULT_SILENCE + max(map(seconds, links))


def _bytes_a_second(link: Conditions) -> float:
    return link.bandwidth * 1e6 / 8 if link.bandwidth else math.inf
