import asyncio
import json
import math
import subprocess
import sys

import numpy as np
import pytest

import boolmesh
from boolmesh.auditing.distinguishing import experiment
from tests.support import breaking, running

FIRST = {"ann": "a | b", "ben": "a", "cat": "b"}
SECOND = FIRST | {"ben": "a & b"}
SWAPPED = FIRST | {"ben": "a & b | !a & !b"}
"""Of two variables, ben's table has 00 in place of 10."""


@pytest.fixture
def here(monkeypatch):
    """Trials in this process, which spares starting others and lets a test break the product."""
    monkeypatch.setattr(experiment, "cores", lambda: 1)


def test_the_command_tells_a_neighbours_equations_apart(tmp_path):
    for name, system in (("first.eq", FIRST), ("second.eq", SECOND)):
        (tmp_path / name).write_text("".join(f"{a}: {text}\n" for a, text in system.items()))
    words = ("distinguish", "first.eq", "second.eq", "--observer", "ann", "--trials", 150)
    outcome = json.loads(running.boolmesh(*words, "--json", status=1, cwd=tmp_path).stdout)
    assert outcome.items() >= {"format": 1, "observer": "ann", "trials": 150}.items()
    assert (outcome["distinguished"], outcome["epsilon_claimed"]) == (True, 0)
    assert outcome["epsilon_at_least"] > 1.5
    assert outcome["accuracy"] > 0.95


def test_a_script_without_a_guard_and_a_leak_that_no_attack_knows(tmp_path):
    (tmp_path / "script.py").write_text(
        f"""import boolmesh
async def run(node):
    print("chatter")
    await node.exchange(node.random.normal(0, 10.0 ** node.table.sum(), 20))
print(boolmesh.distinguish({FIRST}, {SECOND}, method=run, trials=60))
"""
    )
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.stdout.startswith("Leak: a reader of the wire tells"), run.stderr


def test_a_member_of_the_committee_cannot_tell(here):
    async def in_a_notebook():
        return boolmesh.distinguish(FIRST, SECOND, observer="ann", method="secure", trials=90)

    # One run in 100 may raise an alarm, and all of three hardly ever.
    outcomes = (asyncio.run(in_a_notebook()) for _ in range(3))
    outcome = next(outcome for outcome in outcomes if not outcome.distinguished)
    assert (outcome.epsilon_at_least, outcome.leak) == (0, False)
    assert "no proof of privacy" in str(outcome)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mistake", "committee"),
    [
        (breaking.no_product_mask, ["ann", "ben", "cat"]),
        (breaking.no_masks_at_all, ["ann", "ben", "cat"]),
        (breaking.one_share_mask_missing, ["ann", "cat", "ben"]),
    ],
)
def test_a_missing_mask_is_caught(here, monkeypatch, mistake, committee):
    mistake(monkeypatch)
    options = {"method": "secure", "committee": committee, "variables": list("abcdefghi")}
    first, second = ({"ann": "1", "ben": text, "cat": "0"} for text in "01")
    assert boolmesh.distinguish(first, second, observer="cat", trials=210, **options).leak


@pytest.mark.slow
def test_flips_hold_their_claim_unless_they_are_too_few(here, monkeypatch):
    options = {"epsilon": 1.5, "seed": 1, "trials": 210}
    honest = boolmesh.distinguish(FIRST, SWAPPED, **options)
    assert (honest.epsilon_claimed, honest.leak) == (1.5, False)
    breaking.too_few_flips(monkeypatch)
    assert boolmesh.distinguish(FIRST, SWAPPED, **options).leak


@pytest.mark.parametrize(
    ("second", "options", "reason"),
    [
        (FIRST | {"ben": "!a"}, {}, "different answers"),
        (FIRST | {"ben": "b", "cat": "1"}, {"epsilon": 1}, "one swapped entry"),
        (SECOND, {"observer": "ben"}, "the observer ben has another equation"),
        (FIRST | {"ben": "a & (c | !c)"}, {}, "plans differ in variables"),
        (FIRST | {"dan": "1"}, {}, "plans differ in agents"),
        (SECOND, {"trials": 5}, "from 30"),
    ],
)
def test_any_other_pair_is_refused(second, options, reason):
    with pytest.raises(boolmesh.InputError, match=reason):
        boolmesh.distinguish(FIRST, second, **options)


def test_what_is_not_opened_may_differ(here):
    second = FIRST | {"ben": "!a"}
    outcome = boolmesh.distinguish(FIRST, second, method="secure", reveal="count", trials=30)
    assert outcome.trials == 30


def test_the_bound_holds_however_many_tests_are_tried():
    rng = np.random.default_rng(0)

    def bound(chances):
        tests = [(str(i), 1.0 * (rng.random((2, 900)) < chances)) for i in range(10)]
        return experiment.measure(tests, 300)[1]

    assert sum(bound(0.5) > 0 for _ in range(100)) <= 1
    assert all(0.8 < bound([[0.8], [0.2]]) <= math.log(4) for _ in range(20))


@pytest.mark.parametrize("method", ["secure", "wide"])
@pytest.mark.slow
def test_weights_may_differ_but_the_public_part_may_not(here, caplog, tmp_path, method):
    def system(weight, rule="n != m"):
        path = tmp_path / f"{weight}.eq"
        path.write_text(
            f"var n, m in 1..3\nlet total = n + m\npublic {rule}\n"
            f"ann: total <= 4\nben: prefer({weight}, n = 1)\ncat: minimize m\n"
        )
        return path

    options = {"method": method, "observer": "ann", "trials": 30}
    assert boolmesh.distinguish(system(2), system(40), **options).trials == 30
    assert "--max-cost 63 for both" in caplog.text
    with pytest.raises(boolmesh.InputError, match="`public` lines differ"):
        boolmesh.distinguish(system(2), system(3, "n < m"), **options)
