"""From a problem and its options to the public plan, with every default filled in."""

import itertools
import secrets
from typing import Any

import msgspec

from boolmesh.inputs.problem import Problem
from protocol import budget, schedule, topology
from protocol.arrays import MAX_PAYLOAD, Floats
from protocol.errors import InputError
from protocol.plan import METHODS, Conditions, Plan, Simulation

DEFAULT_ROUNDS = 500
DEFAULT_SIGMA = 0.01
DEFAULT_SILENCE = 30.0
SIGMA_RANGE = (1e-8, 1e8)
"""What whole numbers of grid steps can represent."""
_SPECIFIC = {option for method in METHODS.values() for option in method.options}


def make_plan(problem: Problem) -> Plan:
    options, names = problem.options, tuple(problem.hands)
    method = options.get("method", "probe")
    _check_options(problem, method)
    graph = topology.adjacency(len(names), problem.edges)
    timing, simulation = options.get("schedule", "rounds"), _simulation(problem)
    fields: dict[str, Any] = {}
    if "step" in METHODS[method].options:
        fields = _paper_fields(problem, method, graph)
    elif method == "secure":
        fields = {
            "reveal": options.get("reveal", "solutions"),
            "committee": _committee(problem, graph),
        }
    else:
        fields = {"epsilon": options.get("epsilon")}
        if timing == "rounds":
            fields["schedule"] = schedule.averaging(graph, schedule.eigenvalues(graph))
    if simulation != Simulation():
        fields["simulation"] = simulation
    return Plan(
        run=secrets.token_hex(8),
        method=method,
        variables=problem.variables,
        agents=names,
        edges=problem.edges,
        diameter=topology.diameter(graph),
        timing=timing,
        seed=options.get("seed"),
        max_solutions=options.get("max_solutions", 1000),
        silence=options.get("silence", _silence(simulation)),
        **fields,
    )


def _check_options(problem: Problem, method: str) -> None:
    options = problem.options
    for option in sorted((_SPECIFIC & options.keys()) - set(METHODS[method].options)):
        takers = ", ".join(name for name, m in METHODS.items() if option in m.options)
        raise InputError(f"--{option} does not apply to the method {method}, only to {takers}")
    if "sigma" in options and "epsilon" in options:
        raise InputError("give --sigma or --epsilon, not both: each decides the other")
    if options.get("schedule") == "gossip":
        if reason := METHODS[method].without_gossip:
            raise InputError(f"{method} cannot run by gossip: {reason}")
        for option in sorted({"rounds", "step"} & options.keys()):
            raise InputError(f"--{option} cannot go with gossip, which has no rounds")


def _paper_fields(problem: Problem, method: str, graph: topology.Adjacency) -> dict[str, Any]:
    options, size = problem.options, 1 << len(problem.variables)
    values, degree = schedule.eigenvalues(graph), max(map(len, graph))
    runs = options.get("runs", size + 1)
    rounds = options.get("rounds", None if METHODS[method].certain else DEFAULT_ROUNDS)
    # This is below the paper's 1/n on a complete graph, and converges on every graph.
    step = options.get("step", 1 / (degree + 2))
    fields: dict[str, Any] = {"runs": runs, "rounds": rounds, "step": step}
    if method == "laplace":
        assert rounds
        if step * degree > 1:
            raise InputError(f"laplace's ε holds only for a step of at most 1/{degree} here")
        cost = budget.laplace_cost(size, runs, rounds)
        sigma = (
            cost / options["epsilon"]
            if "epsilon" in options
            else options.get("sigma", DEFAULT_SIGMA)
        )
        if not SIGMA_RANGE[0] <= sigma <= SIGMA_RANGE[1]:
            raise InputError(f"σ would be {sigma:.3g}; it must lie between 1e-8 and 1e8")
        fields |= {"sigma": sigma, "epsilon": options.get("epsilon", cost / sigma)}
    elif len(values):
        fields |= _pace(step if "step" in options or method == "approximate" else None, values)
    return fields


def _pace(step: float | None, values: Floats) -> dict[str, Any]:
    """A step of the user's is followed to the letter; without one, agents may use momentum."""
    # The tables' slowest mode lies below the graph's, so the first guess does too.
    low, high = float(values[0]) / 2, float(values[-1])
    if step is None:
        return {"spectrum": (low, high), "step": schedule.heavy_ball(low, high)[0]}
    if step * high >= 2 - 1e-9:
        raise InputError(f"a step of {step:g} diverges on this graph; keep it under {2 / high:.3g}")
    return {}


def _committee(problem: Problem, graph: topology.Adjacency) -> tuple[int, ...]:
    names = list(problem.hands)
    if len(names) < 3:
        raise InputError(
            f"secure needs three agents, not {len(names)}; add a helper agent whose equation is 1 "
            "(with --agents 3, for example)"
        )
    if "committee" in problem.options:
        chosen = problem.options["committee"]
        if not len(set(chosen) & set(names)) == len(chosen) == 3:
            raise InputError("the committee must be three of the agents", None, ", ".join(chosen))
        return tuple(map(names.index, chosen))
    # Products cross the committee's links most often, so take the centre and two of its neighbours.
    remoteness = [sum(topology.distances(graph, node).values()) for node in range(len(names))]
    centre = min((n for n in range(len(names)) if len(graph[n]) > 1), key=remoteness.__getitem__)
    pair = min(
        itertools.combinations(sorted(graph[centre], key=remoteness.__getitem__)[:32], 2),
        key=lambda pair: pair[1] not in graph[pair[0]],
    )
    return (centre, *pair)


def _simulation(problem: Problem) -> Simulation:
    options, extras = problem.options, problem.extras
    index = {name: position for position, name in enumerate(problem.hands)}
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
    links: list[tuple[int, int, Conditions]] = []
    for a, b, conditions, place in extras.links:
        ends = sorted((index.get(a, -1), index.get(b, -1)))
        if tuple(ends) not in problem.edges:
            raise InputError(f"the graph has no link between {a!r} and {b!r}", place)
        if any(ends == list(known[:2]) for known in links):
            raise InputError(f"the link between {a!r} and {b!r} is given twice", place)
        links.append((ends[0], ends[1], msgspec.structs.replace(everywhere, **conditions)))
    return Simulation(
        everywhere,
        tuple(links),
        tuple((index[name], factor) for name, factor in extras.slow.items()),
        tuple((index[name], when) for name, when in extras.crashes.items()),
    )


def _silence(simulation: Simulation) -> float:
    """The default limit, and time for the slowest simulated link to carry a block."""
    return DEFAULT_SILENCE + max(
        (c.delay + c.jitter) / 500 + (MAX_PAYLOAD * 8e-6 / c.bandwidth if c.bandwidth else 0)
        for c in (simulation.everywhere, *(conditions for _, _, conditions in simulation.links))
    )
