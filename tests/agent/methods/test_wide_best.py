"""`wide` with preferences and public rules, against brute force and published optima."""

import asyncio
import itertools
import math
from collections import Counter, defaultdict

import pytest

from agent.decomposition import model_counting, planning, relations
from agent.equations.statements import model_of
from agent.sharing.gmw import GMW
from agent.sharing.replicated import ReplicatedSharing
from boolmesh.running.trials import Trial
from protocol.errors import InputError
from tests.support.models import random_model
from tests.support.rules import listed, random_rules
from tests.support.running import in_memory
from tests.support.systems import ROOT

DATA = ROOT.parent / "shared" / "data" / "best"


@pytest.fixture
def trial(tmp_path):
    def make(text, tap=None, **options):
        (tmp_path / "system.eq").write_text(text)
        return Trial(tmp_path / "system.eq", {"method": "wide", **options}, tap=tap)

    return make


@pytest.fixture
def solve(trial):
    def run(text, listing=10, **options):
        made = trial(text, **options)
        for node in made.nodes:
            node.listing = listing
        return made.plan, asyncio.run(made.run())[-1], made.nodes[0].rounds

    return run


def values(plan, answer):
    rows = model_of(plan).values(plan.variables, listed(answer, len(plan.variables)))
    return sorted(tuple(sorted(row.items())) for row in rows)


@pytest.mark.parametrize(
    ("trust", "agents", "seeds"), [("majority", (3, 5), 40), ("self", (1, 3), 8)]
)
def test_random_preferences(trust, agents, seeds):
    """With ties, separate components, private variables, and weights that fill their digits."""
    outcomes = set()
    for seed in range(seeds):
        weights = [(0, 1, 1), (0, 5, 21), (0, 2**40, 2**41 - 1)][seed % 3]
        rules, relax = random_rules(seed, (0, 8), agents, weights, seed % 2 * 2), seed % 5 == 0
        cost, expected = rules.best(relax)
        options = {"method": "wide", "trust": trust, "best": True, "relax": relax}
        outcomes.add((cost is None, len(expected) > 1))
        for answer in in_memory(rules, **options):
            found = answer.cost, answer.count, listed(answer, len(rules.variables))
            assert found == (cost, len(expected), expected), rules
        if seed % 4 == 0:
            [first, *_] = in_memory(rules, reveal="first", **options)
            assert first.cost == cost and set(listed(first, len(rules.variables))) <= set(expected)
            [verdict, *_] = in_memory(rules, reveal="verdict", **options)
            assert (verdict.cost, verdict.solutions) == (cost, None)
    assert trust == "self" or {(True, False), (False, True)} <= outcomes


@pytest.mark.parametrize(("parties", "seeds"), [(3, range(60)), (2, range(60, 66))])
def test_random_models(parties, seeds, solve, monkeypatch):
    """Short rules are cut too, both kinds of adder and of count run, and orders are dissected."""
    helped, stages = 0, planning.STAGES
    for seed in seeds:
        monkeypatch.setattr(relations, "WHOLE", [4, 1 << 10][seed % 2])
        monkeypatch.setattr(model_counting, "SPARSE", [0, 1, 32][seed // 2 % 3])
        for committee in (ReplicatedSharing, GMW):
            monkeypatch.setattr(committee, "narrow", 0 if seed % 7 == 0 else 64)
        system = random_model(seed, parties, (0,) if seed % 4 == 0 else (0, 1, 2, 3))
        monkeypatch.setattr(planning, "STAGES", stages[seed % 3 :])
        options = {"relax": seed % 5 == 0, "delay": 1000 * (seed % 3), "clock": "virtual"}
        cost, expected = system.best(options["relax"])
        plan, answer, _ = solve(system.text, 0, **options)
        assert (answer.count, values(plan, answer)) == (len(expected), expected), system.text
        assert answer.cost == (cost if plan.settings.max_cost else None)
        helped += len(plan.settings.order) > len(model_of(plan).scoped_bits(plan.variables))
        if seed % 3 == 0:
            plan, first, _ = solve(system.text, reveal="first", **options)
            found = values(plan, first)
            assert len(found) == bool(expected) and set(found) <= set(expected)
    assert helped > len(seeds) // 5


def test_every_party_at_its_bound(solve):
    text = "".join(f"p{i}: prefer(255, a)\np{i}: !a\n" for i in range(5))
    assert solve(text, max_cost=255)[1].cost == 5 * 255


def test_first_is_the_lowest_value_that_fits(solve):
    plan, answer, _ = solve("var n in 3..40\na: n > 17\nb: n != 18\nc: n < 30", reveal="first")
    assert values(plan, answer) == [(("n", 19),)]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("let on = sum(p1..p40)\na: on <= 2\nb: p1 | p40\nc: on != 0", 79),
        ("public atleast(1, x1..x100)\na: !x1\nb: x2 -> x3\nc: 1", 3 * 2**97 - 1),
        ("public atmost(2, x1..x400)\na: x1\nb: !x2\nc: 1", 399),
        ("public sum(x1..x30) in {2, 29}\na: 1\nb: 1\nc: 1", math.comb(30, 2) + 30),
        (f"public {' ^ '.join(f'x{i}' for i in range(80))}\na: x1\nb: 1\nc: 1", 2**78),
        # More variables in a bag than one machine word has bits.
        (
            "".join(f"public !x{i} | !x{j}\n" for i, j in itertools.combinations(range(70), 2))
            + "a: !x1\nb: !x69\nc: 1",
            69,
        ),
    ],
)
def test_long_public_rules_keep_the_count(solve, text, count):
    assert solve(text)[1].count == count


def test_a_budget_over_sixty_options_is_a_knapsack(solve):
    items = [(7 + 13 * i % 41, 1 + 5 * i % 17) for i in range(60)]
    text = "let price = " + " + ".join(f"{p}*x{i}" for i, (p, _) in enumerate(items))
    text += "\nann: price <= 500\ncy: 1\nben: maximize "
    text += " + ".join(f"{worth}*x{i}" for i, (_, worth) in enumerate(items))
    most = [0] * 501
    for price, worth in items:
        most = [max(m, most[b - price] + worth if b >= price else 0) for b, m in enumerate(most)]
    assert solve(text)[1].cost == sum(worth for _, worth in items) - most[500]


@pytest.mark.parametrize("count", [24, 36])
def test_two_budgets_with_rules_between_their_options(solve, monkeypatch, count):
    """Only the order along the sums fits so little room."""
    monkeypatch.setattr(planning, "STAGES", [planning.SearchStage(1 << 12, 64 << 20, 4)])
    items = [(1 + 5 * i % 7, 1 + 3 * i % 11, 1 + 5 * i % 17) for i in range(count)]
    price, weight, worth = (
        " + ".join(f"{item[k]}*x{i}" for i, item in enumerate(items)) for k in range(3)
    )
    text = f"let price = {price}\nlet weight = {weight}\nann: price <= 30\nben: weight <= 40\n"
    text += f"cy: x2 -> x21\ncy: x9 -> x17\ncy: maximize {worth}"
    most = {(0, 0, False, False): 0}
    for i, (p, w, v) in enumerate(items):
        before = most
        most = {k: m for k, m in before.items() if not ((i == 21 and k[2]) or (i == 17 and k[3]))}
        for (paid, carried, x2, x9), m in before.items():
            if paid + p <= 30 and carried + w <= 40:
                key = paid + p, carried + w, x2 or i == 2, x9 or i == 9
                most[key] = max(most.get(key, 0), m + v)
    assert solve(text)[1].cost == sum(item[2] for item in items) - max(most.values())


def test_a_rota_is_swept_day_by_day(solve):
    """Five people and fourteen days, with a rule for every day and for every person."""
    text = "".join(f"public exactly(2, n1_{day}..n5_{day})\n" for day in range(1, 15))
    text += "".join(f"public atmost(6, n{n}_1..n{n}_14)\n" for n in range(1, 6))
    ways = Counter({(0,) * 5: 1})
    for _ in range(14):
        before, ways = ways, Counter()
        for (shifts, count), pair in itertools.product(
            before.items(), itertools.combinations(range(5), 2)
        ):
            if all(shifts[n] < 6 for n in pair):
                ways[tuple(s + (n in pair) for n, s in enumerate(shifts))] += count
    assert solve(text + "a: 1\nb: 1\nc: 1")[1].count == ways.total()


def test_a_long_chain_takes_few_rounds(solve):
    text = "".join(f"!x{i} | !x{i + 1}\n" for i in range(1, 2000))
    _, answer, rounds = solve(text, agents=3)
    assert answer.count == sum(math.comb(2001 - k, k) for k in range(1001))
    assert rounds <= 200


@pytest.mark.skipif(not DATA.exists(), reason="needs ../shared")
@pytest.mark.parametrize(("name", "cost"), [("54", 37), ("404", 114)])
def test_satellite_schedules(solve, name, cost):
    assert solve((DATA / f"spot5-{name}.eq").read_text(), reveal="first")[1].cost == cost


@pytest.mark.parametrize("trust", ["majority", "self"])
@pytest.mark.parametrize("reveal", ["solutions", "first", "verdict"])
def test_weights_do_not_show_in_the_messages(trial, trust, reveal):
    def shapes(*weights):
        seen = defaultdict(list)

        def tap(sender, receiver, message):
            seen[sender, receiver].append((message.header, len(message.data)))
            return message

        text = "var m, n in 1..3\npublic m != n\np: prefer({}, m == 1)\n"
        text += "q: prefer({}, n == 2)\nr: m < 3"
        made = trial(text.format(*weights), tap, trust=trust, reveal=reveal, max_cost=63)
        asyncio.run(made.run())
        return made.plan.settings, seen

    assert shapes(1, 2) == shapes(63, 40)


def test_a_partys_long_rule_is_refused_with_advice_that_works(trial, solve):
    with pytest.raises(InputError, match=r"of ann that reads 40 .* `let` .* `public`"):
        trial("ann: exactly(1, x1..x40)\nben: !x1")
    assert solve("let n = sum(x1..x40)\nann: n == 1\nben: !x1")[1].count == 39
    assert solve("public exactly(1, x1..x40)\nann: 1\nben: !x1")[1].count == 39


def test_too_many_rows_are_refused_with_the_rule_to_blame(trial, monkeypatch):
    monkeypatch.setattr(planning, "STAGES", planning.STAGES[:1])
    with pytest.raises(
        InputError, match=r"more rows .*to blame .*'public alldifferent\(m1\.\.m12\)'"
    ):
        trial("var m1..m12 in 1..14\npublic m1 != 5 | k\npublic alldifferent(m1..m12)\na: k\nb: 1")


@pytest.mark.parametrize("count", [17, 34])
def test_secure_is_advised_where_it_takes_what_is_too_wide(trial, monkeypatch, count):
    monkeypatch.setattr(relations, "MAX_ENTRIES", 1 << 16)
    terms = " + ".join(f"{2 ** (i % 17)}*x{i}" for i in range(count))
    with pytest.raises(InputError, match="too large for wide") as refusal:
        trial(f"let price = {terms}\na: price < 9\nb: 1\nc: 1")
    assert ("it runs with --method secure" in str(refusal.value)) == (count == 17)


def test_a_sum_of_too_many_values_is_refused_by_name(trial, monkeypatch):
    monkeypatch.setattr(relations, "MAX_ENTRIES", 1 << 16)
    terms = " + ".join(f"{3**i}*x{i}" for i in range(17))
    with pytest.raises(InputError, match=r"too large for wide: with 'let price = .*fewer values"):
        trial(f"let price = {terms}\na: price < 9\nb: 1")
