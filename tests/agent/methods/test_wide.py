"""`wide` against brute force, and against counts that are known in closed form."""

import math
import random
from collections import defaultdict

import networkx as nx
import pytest

from agent.decomposition import ordering
from agent.decomposition.tree import Tree
from boolmesh.running.trials import Trial
from protocol.errors import InputError
from tests.support.rules import listed, random_rules
from tests.support.running import in_memory
from tests.support.systems import System, hard_system


@pytest.mark.parametrize(
    ("trust", "agents", "seeds"), [("majority", (3, 6), 50), ("self", (1, 3), 10)]
)
def test_random_systems(trust, agents, seeds):
    outcomes = set()
    for seed in range(seeds):
        rules = random_rules(seed, (0, 9), agents, private=seed % 3)
        expected, width = rules.solutions, len(rules.variables)
        outcomes.add(bool(expected))
        for answer in in_memory(rules, method="wide", trust=trust):
            assert (answer.count, listed(answer, width)) == (len(expected), expected), rules
        [first] = {tuple(listed(a, width)) for a in in_memory(rules, method="wide", reveal="first")}
        assert len(first) == bool(expected) and set(first) <= set(expected)
        if seed % 4 == 0:
            answers = in_memory(rules, method="wide", reveal="verdict")
            assert {(a.satisfiable, a.count, a.solutions) for a in answers} == {
                (bool(expected), None, None)
            }
    assert outcomes == {False, True}


def test_ready_made_tables():
    system = hard_system("one apart", 7)
    assert listed(in_memory(system, method="wide")[0], 7) == system.solutions


def test_an_unsatisfiable_component_hides_the_rest():
    system = System(list("abcd"), {"p": "a | b", "q": "c ^ d", "r": "c <-> d"}, {})
    purposes = []

    def tap(sender, receiver, message):
        purposes.append(message.header.purpose)
        return message

    assert {answer.count for answer in in_memory(system, tap, method="wide")} == {0}
    assert purposes.count("opening") == 3


async def test_a_count_past_any_machine_word():
    """Strings without two ones in a row are counted by Fibonacci's numbers."""
    equations = [f"!x{i} | !x{i + 1}" for i in range(1, 300)]
    trial = Trial(equations, {"method": "wide", "agents": 3}, [f"x{i}" for i in range(1, 351)])
    for node in trial.nodes:
        node.listing = 20
    [answer, *_] = await trial.run()
    assert answer.count == sum(math.comb(301 - k, k) for k in range(151)) << 50
    rows = listed(answer, 350)
    assert len(rows) == 20 and rows == sorted(set(rows))
    assert not any("11" in row[:300] for row in rows)


def test_a_full_table_of_twenty_variables():
    names = [f"x{i}" for i in range(22)]
    system = System(names, {"a": " | ".join(names[:20]), "b": "x0 ^ x20", "c": "x19 | x21"}, {})
    trial = in_memory(system, method="wide", reveal="first")
    assert trial[0].satisfiable
    assert in_memory(system, method="wide")[0].count == 2 * 2**19 + (2**19 - 1)


@pytest.mark.parametrize("trust", ["majority", "self"])
@pytest.mark.parametrize("reveal", ["solutions", "first", "verdict"])
def test_equal_scopes_and_answers_give_equal_messages(trust, reveal):
    def shapes(*equations):
        seen = defaultdict(list)

        def tap(sender, receiver, message):
            seen[sender, receiver].append((message.header, len(message.data)))
            return message

        system = System(list("abcd"), dict(zip("pqr", equations, strict=True)), {})
        in_memory(system, tap, method="wide", trust=trust, reveal=reveal)
        return seen

    assert shapes("a & b", "b & c", "c & d") == shapes("a <-> b", "b | !c", "c & d")


def test_the_order_is_about_as_good_as_networkx_finds():
    ours = theirs = 0
    for seed in range(20):
        graph = nx.gnm_random_graph(40, 60 + 2 * seed, seed)
        scopes = [tuple(sorted(edge)) for edge in graph.edges]
        found = next(ordering.minimum_fill([2] * 40, scopes, 28))
        assert max(len(bag.places) for bag in Tree(found.order, scopes).bags) == len(found.widest)
        ours += len(found.widest)
        theirs += nx.approximation.treewidth_min_fill_in(graph)[0] + 1
    assert ours <= theirs + 4


@pytest.mark.parametrize(
    ("count", "clauses", "cause"),
    [
        (90, 300, r"90 variables give a width of \d\d, "),
        (2000, 8000, r"2,000 variables .* or more"),
    ],
)
@pytest.mark.slow
def test_too_wide_a_system_is_refused_with_the_blame(count, clauses, cause):
    rng, names = random.Random(1), [f"x{i}" for i in range(count)]
    equations = [" | ".join(rng.sample(names, 3)) for _ in range(clauses)]
    with pytest.raises(InputError, match=rf"{cause}.*to blame are the variables x\d+, .* of agent"):
        Trial(equations, {"method": "wide", "agents": 3}, names)


def test_one_long_equation_gets_the_blame():
    long = " | ".join(f"x{i}" for i in range(500))
    with pytest.raises(InputError, match="an equation of ben that reads 500"):
        Trial({"ann": "x1", "ben": long}, {"method": "wide"})
