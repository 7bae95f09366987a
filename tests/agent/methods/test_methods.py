"""Every certain method against brute force, at every agent."""

import networkx as nx
import numpy as np
import pytest

from boolmesh.running.trials import Trial
from protocol.errors import RunError
from protocol.messages import Candidates, Seed
from tests.support.running import in_memory, indices
from tests.support.systems import HARD, hard_system, random_system


def check(system, **options):
    for answer in in_memory(system, **options):
        assert indices(answer) == system.indices, (system, options)
        assert answer.false_candidates == 0


def test_probe_on_random_systems():
    for seed in range(200):
        check(random_system(seed, (0, 8), (1, 12)), seed=seed)


def test_probe_along_a_tree():
    for seed in range(60):
        check(random_system(seed, (0, 8), (1, 12)), schedule="tree", seed=seed)
    for kind in HARD:
        check(hard_system(kind, 19), schedule="tree")


def test_a_heavy_run_points_to_the_tree(caplog):
    names, graph = [f"x{i}" for i in range(20)], nx.lollipop_graph(6, 9)
    Trial(["x1"], {"graph": graph, "schedule": "tree"}, names)
    Trial(["x1"], {"graph": graph}, names[:10])
    assert not caplog.text
    Trial(["x1"], {"graph": graph}, names)
    assert "--schedule tree would move 0.22 GiB" in caplog.text


def test_probe_on_irregular_graphs():
    for seed in range(6):
        system = random_system(seed, (4, 8), (3, 5))
        system.graph = [nx.lollipop_graph(6, 9), nx.barabasi_albert_graph(30, 1, seed)][seed % 2]
        check(system, seed=seed)


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("count", [3, 12, 19])
def test_probe_on_hard_systems(kind, count):
    check(hard_system(kind, count), seed=1)


@pytest.mark.parametrize("method", ["exact", "sat"])
@pytest.mark.parametrize("step", [None, 0.1])
@pytest.mark.slow
def test_the_papers_methods_on_random_systems(method, step):
    for seed in range(8 if step else 40):
        check(random_system(seed, (0, 6), (1, 5)), method=method, step=step, seed=seed)


@pytest.mark.parametrize("method", ["exact", "sat"])
@pytest.mark.parametrize("kind", HARD)
def test_the_papers_methods_on_hard_systems(method, kind):
    check(hard_system(kind, 3), method=method, step=0.3, seed=1)
    check(hard_system(kind, 3), method=method, seed=1)
    check(hard_system(kind, 6), method=method, seed=1)


@pytest.mark.parametrize("method", ["probe", "exact", "sat"])
def test_gossip_on_random_systems(method):
    for seed in range(8):
        check(random_system(seed, (0, 4), (1, 5)), method=method, schedule="gossip", seed=seed)


@pytest.mark.parametrize("kind", HARD)
def test_gossip_on_hard_systems(kind):
    check(hard_system(kind, 10), schedule="gossip", seed=1)


@pytest.mark.parametrize("options", [{"runs": 3}, {"rounds": 5}, {"rounds": 60}])
def test_a_run_that_is_cut_short_lists_nothing_that_breaks_the_agents_own_equation(options):
    for seed in range(10):
        system = random_system(seed, (3, 5), (2, 4))
        answers = in_memory(system, method="exact", seed=seed, **options)
        for answer, table in zip(answers, system.tables.values(), strict=True):
            assert table[indices(answer)].all()


def test_masks_that_do_not_cancel_fail_before_any_candidate_is_sent():
    def tap(sender, receiver, message):
        assert not isinstance(message.header, Candidates)
        return message._replace(data=bytes(16)) if message.header == Seed() else message

    with pytest.raises(RunError, match="masks did not cancel"):
        in_memory(hard_system("one apart", 4), tap)


def test_a_seed_repeats_every_message():
    def traffic(**options):
        seen = {}

        def tap(sender, receiver, message):
            seen.setdefault((sender, receiver), []).append(bytes(message.data))
            return message

        in_memory(hard_system("single", 3), tap, **options)
        return seen

    for options in ({}, {"epsilon": 2}, {"method": "laplace", "rounds": 5}):
        assert traffic(seed=4, **options) == traffic(seed=4, **options)
        assert traffic(**options) != traffic(**options)


def test_laplace_sends_only_noised_and_clipped_states():
    def tap(sender, receiver, message):
        values = np.frombuffer(message.data)
        assert np.abs(values).max() <= 1
        assert message.header.round == 0 or (values * 2**30 % 1 == 0).all()
        return message

    in_memory(hard_system("single", 3), tap, method="laplace", sigma=0.5, rounds=20)
