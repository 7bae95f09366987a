"""`wide --best` at real size: beside the smallest run of `secure`, and beside solvers that see all.

The peers get each system as nogoods over the declared values, and must find the same least cost.
"""

import itertools
from typing import NamedTuple

import numpy as np

from agent.equations.formula import NOT, OR, conjuncts, variables_of, weighed
from agent.equations.logic import Logic
from benchmarks.measure import (
    DATA,
    PEER_PYTHON,
    PEERS,
    ROOT,
    Row,
    medians,
    peak,
    solve,
    timed,
    versus,
)
from boolmesh import inputs

CASES = DATA.parent / "cases" / "large"
SYSTEMS = {
    "SPOT5 54": (DATA / "best" / "spot5-54.eq", None),
    "SPOT5 404": (DATA / "best" / "spot5-404.eq", None),
    "SPOT5 1502": (DATA / "best" / "spot5-1502.eq", None),
    "Fiasco": (CASES / "fiasco-wishes.eq", DATA / "best" / "fiasco.dimacs"),
    "Meetings of three firms": (CASES / "meetings-3.eq", None),
}
"""Each with its public part, where that is a file of its own."""


class Nogoods(NamedTuple):
    variables: list[int]
    forbidden: list[tuple[int, ...]]
    """Combinations of their values, each by its position."""
    weight: int
    """0 if none of them may be taken."""


def as_nogoods(source, public):
    """The number of each variable's values, and what each rule and preference forbids."""
    draft = inputs.read(source, options={"public_file": str(public)} if public else None)
    model, names = draft.model, draft.model.names(draft.variables)
    sizes = [len(model.named[name].values) if name in model.named else 2 for name in names]
    rules = [(rule.formula, 0) for rule in model.rules]
    for _, held in draft.party_inputs:
        for formula, weight in map(weighed, held.formulas):
            rules += [(formula, weight)] if weight else [(part, 0) for part in conjuncts(formula)]

    def nogoods(formula, weight):
        read = model.declared(variables_of([formula]))
        variables = [names.index(name) for name in read]
        if (falsifying := falsifier(formula)) and not model.choices:
            candidates = [tuple(falsifying[name] for name in read)]
        else:
            candidates = list(itertools.product(*(range(sizes[v]) for v in variables)))
        bits = {
            bit: codes >> digit & 1 == 1
            for name, codes in zip(read, np.array(candidates).T, strict=True)
            for digit, bit in enumerate(reversed(model.bits_of([name])))
        }
        logic = Logic(np.zeros(len(candidates), bool), np.ones(len(candidates), bool))
        holds = logic.evaluate(formula, bits.__getitem__)
        return Nogoods(variables, list(itertools.compress(candidates, ~holds)), weight)

    return sizes, [nogoods(*rule) for rule in rules]


def falsifier(formula):
    """Of a clause, the only values that can break it. A long one has too many to try them all."""
    values = {}
    for before, item in itertools.pairwise([None, *formula]):
        if isinstance(item, str):
            values[item] = 0
        elif item == NOT and isinstance(before, str):
            values[before] = 1
        elif item != OR:
            return None
    return values


def as_wcsp(sizes, rules):
    """toulbar2's own format: each function has its scope, a default cost and its other tuples."""
    top = 1 + sum(rule.weight for rule in rules)
    lines = [("system", len(sizes), max(sizes), len(rules), top), sizes]
    for variables, forbidden, weight in rules:
        lines.append((len(variables), *variables, 0, len(forbidden)))
        lines += [(*values, weight or top) for values in forbidden]
    return lines


def as_wcnf(sizes, rules):
    """The direct encoding: a Boolean for each value, of which one holds. Two values share one."""
    numbers, literals, lines = itertools.count(1), [], []
    for size in sizes:
        if size == 2:
            literals.append([-(number := next(numbers)), number])
            continue
        literals.append(own := list(itertools.islice(numbers, size)))
        lines += [("h", *own, 0), *(("h", -a, -b, 0) for a, b in itertools.combinations(own, 2))]
    for variables, forbidden, weight in rules:
        for values in forbidden:
            clause = (-literals[v][value] for v, value in zip(variables, values, strict=True))
            lines.append((weight or "h", *clause, 0))
    return lines


def words(source, public=None):
    return source, "--method", "wide", *(("--public", public) if public else ())


def beside_peers(source, public, folder):
    cost, nogoods = solve(*words(source, public))[1]["cost"], as_nogoods(source, public)
    for peer, script, path, lines in (
        ("toulbar2", "toulbar2_best.py", folder / "system.wcsp", as_wcsp(*nogoods)),
        ("RC2", "pysat_best.py", folder / "system.wcnf", as_wcnf(*nogoods)),
    ):
        path.write_text("".join(f"{' '.join(map(str, line))}\n" for line in lines))
        command = PEER_PYTHON, PEERS / script, path
        assert int(timed(*command)[1].split()[-1]) == cost
        ours, theirs = medians(
            lambda: solve(*words(source, public))[0],
            lambda command=command: timed(*command)[0],
            repeats=3,
        )
        beside = f"{peer}, with no privacy: {theirs:.2f} s"
        yield Row("The same", f"{ours:.2f} s, cost {cost:,}", beside, f"{ours / theirs:.1f}")


def run(folder):
    if not CASES.exists():
        return
    example = ROOT / "configs" / "example1.eq", "--method", "secure"
    for name, system in SYSTEMS.items():
        yield versus(name, words(*system), "Example 1 by `secure`", example)
        yield from beside_peers(*system, folder)
    two, three = (words(CASES / f"meetings-{firms}.eq") for firms in (2, 3))
    yield versus("Meetings of two firms", two, "Of three", three)
    seconds, result = solve(*words(DATA / "best" / "spot5-505.eq"))
    assert result["cost"] == 21_253
    yield Row(
        "SPOT5 505", f"{seconds:.0f} s, {result['rounds']:,} rounds, {peak(result):,.0f} MiB", ""
    )
