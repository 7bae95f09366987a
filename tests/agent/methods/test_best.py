"""Every committee, every `reveal`, and the best assignments, against brute force."""

import sys

import pytest

from agent.sharing.committee import Committee
from boolmesh.running.trials import Trial
from protocol import arrays
from protocol.errors import InputError
from tests.support.rules import listed, random_rules
from tests.support.running import in_memory
from tests.support.systems import System

TRUSTS = {"majority": (3, 5), "self": (1, 3)}
EACH_TRUST = ["majority", pytest.param("self", marks=pytest.mark.slow)]
REVEALS = ("solutions", "first", "count", "verdict")
WEIGHTS = (0, 0, 1, 1, 2, 5)


def check(system, cost, expected, reveal="solutions", **options):
    if options["method"] == "secure":
        options["reveal"] = reveal
    for answer in in_memory(system, **options):
        assert (answer.satisfiable, answer.cost) == (bool(expected), cost), (system, options)
        assert answer.count == (len(expected) if reveal in ("solutions", "count") else None)
        shown = {"solutions": expected, "first": expected[:1]}.get(reveal)
        assert (answer.solutions and listed(answer, len(system.variables))) == shown


@pytest.mark.parametrize("trust", EACH_TRUST)
@pytest.mark.parametrize("reveal", REVEALS)
@pytest.mark.parametrize("goal", ["plain", "best", "relax"])
def test_random_systems_on_shares(trust, reveal, goal):
    for seed in range(12 if trust == "majority" else 6):
        weights = (0,) if goal == "plain" else WEIGHTS
        rules = random_rules(f"{seed}{reveal}", (0, 6), TRUSTS[trust], weights, private=1)
        cost, expected = rules.best(relax=goal == "relax")
        options = {} if goal == "plain" else {goal: True}
        check(
            rules,
            cost if options else None,
            expected,
            reveal,
            method="secure",
            trust=trust,
            **options,
        )


@pytest.mark.parametrize("members", [["p3", "p0"], ["p1", "p4", "p2"]])
def test_agents_outside_a_committee_that_trusts_nobody(members):
    for seed in range(3):
        rules = random_rules(seed, (3, 6), (5, 5), WEIGHTS)
        check(rules, *rules.best(), method="secure", trust="self", committee=members, best=True)


@pytest.mark.parametrize("schedule", ["rounds", "gossip", "tree"])
@pytest.mark.parametrize("relax", [False, True])
def test_random_systems_by_consensus(schedule, relax):
    for seed in range(6 if schedule == "gossip" else 40):
        rules = random_rules(seed, (0, 6), (1, 7), WEIGHTS, private=1)
        check(rules, *rules.best(relax), method="probe", schedule=schedule, best=True, relax=relax)


@pytest.fixture
def small_pieces(monkeypatch):
    """Ten variables then make four pieces."""
    piece = arrays.PIECE
    in_memory(System(["x"], {"a": "x"}, {}), method="secure")
    for name, module in list(sys.modules.items()):
        if name.startswith(("agent", "protocol")) and getattr(module, "PIECE", 0) == piece:
            monkeypatch.setattr(module, "PIECE", 256)


def system(*equations):
    return System(
        [f"x{i}" for i in range(1, 11)], dict(zip("abc", equations, strict=True)), {}, "path"
    )


LAST = [f"11{middle:06b}11" for middle in range(64)]


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("trust", EACH_TRUST)
@pytest.mark.parametrize("reveal", REVEALS)
def test_an_answer_in_the_last_piece(trust, reveal):
    options = {"reveal": reveal, "method": "secure", "trust": trust}
    check(system("x1 & x9", "x2", "x10"), None, LAST, **options)
    check(system("x1 & x9", "x2", "!x9"), None, [], **options)
    tied = system("prefer(3, x1)\nx9", "prefer(2, x2)\nprefer(x3)", "x10\nprefer(!x3)")
    check(tied, 1, LAST, **options)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("trust", EACH_TRUST)
@pytest.mark.parametrize("reveal", REVEALS)
@pytest.mark.parametrize(
    "pair",
    [
        [("x1 & x9", "x2", "x10"), ("x1 & x2 | x5", "x1 & x2 & x9 | !x10", "x10 & x9")],
        [
            ("prefer(3, x1)\nx9", "prefer(2, x2)\nprefer(x3)", "x10\nprefer(!x3)"),
            ("prefer(7, x1 & x2)", "prefer(0)", "prefer(4, x9 & x10)"),
        ],
        [("x1\nprefer(3, x2)", "!x1", "1"), ("prefer(7, 0)", "x4 ^ x5", "x4 <-> x5")],
    ],
    ids=["plain", "best", "clash"],
)
def test_equal_answers_open_equal_values(monkeypatch, trust, reveal, pair):
    opened, real = [], Committee.open

    async def spy(self, shares):
        value = await real(self, shares)
        opened[-1] += [value.tobytes()] * (self._node.index == 0)
        return value

    monkeypatch.setattr(Committee, "open", spy)
    for equations in pair:
        opened.append([])
        options = {"max_cost": 7} if "prefer" in equations[0] else {}
        in_memory(system(*equations), method="secure", trust=trust, reveal=reveal, **options)
    assert opened[0] == opened[1] != []


@pytest.mark.parametrize(
    ("equations", "options", "cause"),
    [
        (["prefer(9, a)"], {"max_cost": 7}, "agent1 weigh 9, and --max-cost is 7"),
        (["prefer(a)"], {"method": "exact"}, "exact cannot weigh; .* probe, secure"),
        (["a"], {"method": "exact", "relax": True}, "--relax does not apply"),
        (["a"], {"max_cost": 3}, "needs --best"),
        (["a"], {"best": True, "epsilon": 1}, "cannot hide costs"),
        (["prefer(999999999, a)"] * 20, {}, "cannot add up .* --method secure can"),
        (["a", "b"], {"method": "secure", "trust": "majority"}, "needs three agents"),
        (["a"] * 3, {"method": "secure", "committee": ["agent1", "agent2"]}, "--trust self"),
        (["a"] * 2, {"method": "secure", "committee": ["agent1"]}, "two or more"),
    ],
)
def test_refusals(equations, options, cause):
    with pytest.raises(InputError, match=cause):
        Trial(equations, options)


def test_the_default_bound_is_all_ones():
    assert Trial(["prefer(5, a)", "prefer(3, b)\nprefer(6, a)"], {}).plan.settings.max_cost == 15


def test_a_very_long_run_says_so(caplog):
    names = [f"x{i}" for i in range(32)]
    Trial(["x1", "x2"], {"method": "secure"}, names[:24])
    assert not caplog.text
    Trial(["x1", "x2"], {"method": "secure"}, names)
    assert "will be long" in caplog.text
