"""Estimates through noise: what they find, and that they claim no more than they get."""

import numpy as np
import pytest

import boolmesh
from agent.consensus import search
from tests.support import audits
from tests.support.systems import EXAMPLE1, EXAMPLE1_TABLES, System, random_system


def short_formulas(count, **changes):
    names = [f"x{i}" for i in range(1, count + 1)]
    texts = {"a": f"x1 | x2 | !x{count}", "b": "x2 ^ x3 ^ x4", "c": f"x1 & x4 | !x3 & x{count}"}
    return System(names, texts | changes, {})


def audit(folder, system, observer=None, **options):
    audits.record(folder, system, **options)
    return boolmesh.audit(folder, observer=observer, truth=getattr(system, "equations", system))


def outcomes(audit):
    return [(a["attack"], a["recovered"], a["accuracy"]) for a in audit.agents.values()]


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 0.5},
        {"epsilon": 0.5, "schedule": "gossip"},
        {"method": "laplace", "sigma": 3, "rounds": 20},
    ],
)
def test_a_seed_takes_the_noise_off(tmp_path, options):
    assert outcomes(audit(tmp_path, EXAMPLE1, seed=7, **options)) == [("seed", True, 1)] * 3


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 0.5},
        {"method": "exact", "runs": 1, "rounds": 2},
        {"method": "laplace", "runs": 2, "rounds": 2},
    ],
)
def test_with_a_seed_one_link_is_enough(tmp_path, options):
    system = short_formulas(7)
    system.graph = "path"
    assert outcomes(audit(tmp_path, system, "a", seed=7, **options))[1] == ("seed", True, 1)


def test_a_seed_that_the_agents_did_not_use_recovers_nothing(tmp_path):
    found = audit(tmp_path, EXAMPLE1, seed=7, luck=8, epsilon=1)
    assert not any(agent["recovered"] for agent in found.agents.values())


def test_a_vote_undoes_the_flips_of_short_formulas(tmp_path):
    found = audit(tmp_path, short_formulas(16), luck=1, epsilon=0.8)
    assert outcomes(found) == [("vote", False, 1)] * 3
    assert found.agents["a"]["formula"] == "x1 | x2 | !x16"


@pytest.mark.parametrize("changes", [{}, {"a": "1", "b": "0"}])
def test_averaging_reads_a_large_table(tmp_path, monkeypatch, changes):
    # The agents' last step takes a minute at this size, and sends nothing.
    monkeypatch.setattr(search, "nearest_boolean_vector", lambda *_: 0)
    options = {"method": "laplace", "sigma": 1e-6, "runs": 2, "rounds": 2, "luck": 1}
    found = audit(tmp_path, short_formulas(12, **changes), **options)
    assert (found.leak, outcomes(found)) == (True, [("averaging", False, 1)] * 3)


@pytest.mark.parametrize("options", [{"method": "laplace", "rounds": 50}, {"epsilon": 30}])
def test_noisy_traffic_gives_estimates_that_say_so(tmp_path, options):
    found = audit(tmp_path, EXAMPLE1, luck=1, **options)
    assert found.leak
    for name, agent in found.agents.items():
        assert (agent["recovered"], agent["estimate"]) == (False, True)
        assert (agent["table"], agent["accuracy"]) == (EXAMPLE1_TABLES[name], 1)


@pytest.mark.parametrize(
    "options", [{"method": "laplace", "sigma": 10, "rounds": 20}, {"epsilon": 0.5}]
)
def test_heavy_noise_raises_no_alarm_and_is_no_pass(tmp_path, options):
    for luck in range(8):
        found = audit(tmp_path / str(luck), EXAMPLE1, luck=luck, **options)
        assert found.verdict == "inconclusive"
        assert {agent["table"] for agent in found.agents.values()} == {None}


@pytest.mark.parametrize(
    ("count", "runs", "options"),
    [
        (3, 30, {"method": "laplace", "sigma": 3, "rounds": 20}),
        (5, 6, {"method": "laplace", "sigma": 1, "rounds": 10}),
        (10, 10, {"epsilon": 0.8}),
    ],
)
@pytest.mark.slow
def test_the_claimed_share_is_the_true_one(tmp_path, count, runs, options):
    scores = []
    for luck in range(runs):
        system = random_system(luck, (count, count), (3, 3))
        found = audit(tmp_path / str(luck), system, luck=luck, **options)
        scores += [(agent["confidence"], agent["accuracy"]) for agent in found.agents.values()]
    claimed, true = np.mean(scores, axis=0)
    assert 0.6 < true < 0.97
    assert abs(claimed - true) < 0.05
