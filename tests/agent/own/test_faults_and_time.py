"""Dropped messages, faulty agents, timeouts and an array for each hearer, under both clocks."""

import json

import networkx as nx
import numpy as np
import pytest

import boolmesh as api
from boolmesh.hosts.network_file import describe
from boolmesh.inputs.options import check
from tests.support.hosts import EQUATIONS, Hosts, answer
from tests.support.running import boolmesh
from tests.support.systems import CONFIGS, EXAMPLE1

TRIO = {"a": "x", "b": "x | y", "c": "1"}
VIRTUAL = [{"clock": "virtual", **links} for links in ({}, {"delay": 5}, {"loss": 0.2})]
everywhere = pytest.mark.parametrize("clock", [{"clock": "real"}, *VIRTUAL], ids=str)


def notes(result, key):
    return {name: agent["notes"].get(key) for name, agent in result.agents.items()}


async def listen(node):
    """Notes whom it heard in each round, and the sum of what they said."""
    for _ in range(node.parameters.get("rounds", 3)):
        theirs = await node.exchange(1)
        node.note(total=sum(theirs.values()), **{name: name in theirs for name in node.neighbours})
    return np.ones(node.size, bool)


def test_the_same_messages_are_dropped_under_both_clocks():
    async def run(node):
        for number in range(200):
            await node.send(node.hearers[0], number)
            node.note(heard=len(await node.exchange(0)))
        # This round is behind all that was sent, so nothing more can come.
        await node.exchange(0)
        while message := await node.receive(timeout=0):
            node.note(number=message[1])

    clocks = [{}, *VIRTUAL]
    real, *others = (api.solve(["x", "x"], method=run, drop=0.3, seed=2, **c) for c in clocks)
    for key in ("heard", "number"):
        assert [notes(other, key) for other in others] == [notes(real, key)] * 3
    first, second = notes(real, "heard").values()
    assert first != second
    assert 120 < sum(first) < 160
    assert all(120 < len(numbers) < 160 for numbers in notes(real, "number").values())


def test_a_links_luck_depends_on_the_seed_and_on_nobody_else():
    def luck(system, seed, drop=0.5):
        options = {"parameters": {"rounds": 64}, "graph": "complete", "seed": seed, "drop": drop}
        return notes(api.solve(system, method=listen, clock="virtual", **options), "a")["b"]

    assert luck(TRIO, 1) == luck({"new": "x", **TRIO}, 1) != luck(TRIO, 2)
    assert luck(TRIO, None) != luck(TRIO, None)
    assert (luck(TRIO, 1, 0), luck(TRIO, 1, 1)) == ([True] * 64, [False] * 64)


@everywhere
def test_a_faulty_agent_is_silent_and_its_answer_does_not_count(clock):
    result = api.solve(TRIO, method=listen, faulty="a", **clock)
    assert notes(result, "total") == {"a": None, "b": [1, 1, 1], "c": [1, 1, 1]}
    assert (result.faulty, result.agreed, result.count) == (["a"], True, 4)
    assert json.loads(result.to_json())["faulty"] == ["a"]


@everywhere
def test_a_faulty_method_that_returns_is_silent_from_then_on(clock):
    async def twice(node):
        for _ in range(2):
            await node.exchange({"b": 10, "c": 20})
        return np.zeros(node.size, bool)

    result = api.solve(TRIO, method=listen, faulty=["a"], faulty_method=twice, **clock)
    assert notes(result, "total") == {"a": None, "b": [11, 11, 1], "c": [21, 21, 1]}
    assert (result.agreed, result.count) == (True, 4)


@everywhere
@pytest.mark.parametrize(
    ("graph", "totals"),
    [("path", [7] * 3), ("ring", [14] * 3), (nx.DiGraph(["ab", "bc"]), [7] * 3)],
    ids=["path", "ring", "one way"],
)
def test_liars_who_never_stop_are_stopped_with_the_last_sound_agent(clock, graph, totals):
    async def liar(node):
        while True:
            node.note(lies=1)
            await node.exchange(7)

    result = api.solve(TRIO, method=listen, faulty="a,b", faulty_method=liar, graph=graph, **clock)
    assert (notes(result, "total")["c"], result.rounds, result.count) == (totals, 3, 4)
    assert len(notes(result, "lies")["b"]) >= 3


@pytest.mark.parametrize("clock", VIRTUAL, ids=str)
def test_liars_who_are_left_alone_hold_up_neither_the_clock_nor_a_deadlock(clock):
    async def run(node):
        if node.name == "d":
            await node.sleep(50)
            await node.receive()

    async def liar(node):
        while True:
            await node.exchange(7)

    options = {"faulty": "a,b", "faulty_method": liar, "graph": "path", "timeout": 60, **clock}
    with pytest.raises(api.RunError, match=r"stuck.*d waits for c"):
        api.solve({**TRIO, "d": "x"}, method=run, **options)


@pytest.mark.parametrize("pause", [0, 0.001])
def test_a_liar_who_holds_the_clock_up_is_named_with_what_mends_it(caplog, monkeypatch, pause):
    async def run(node):
        await node.sleep(1)

    async def liar(node):
        for _ in range(500):
            await node.send("b", 7)
            if pause:
                await node.sleep(pause)

    monkeypatch.setattr("agent.own.inbox.MANY_AT_ONCE", 100)
    api.solve(TRIO, method=run, faulty="a", faulty_method=liar, clock="virtual")
    assert caplog.text.count("the faulty agent a sends and never waits") == (not pause)


def test_the_seed_draws_the_faulty_and_more_only_add_to_them(caplog):
    def drawn(who, seed, **options):
        options = {"agents": 12, "clock": "virtual", "seed": seed, **options}
        return api.solve(["x"], method=listen, faulty=who, **options).faulty

    assert drawn(0, 1) == []
    assert len(drawn(3, 1)) == 3
    assert drawn("3", 1) == drawn(3, 1) != drawn(3, 2)
    assert set(drawn(3, 1)) < set(drawn(4, 1))
    assert drawn("3,", 1, graph=nx.path_graph(12)) == ["3"]
    assert len(drawn("3", 1, graph=nx.path_graph(12))) == 3
    assert "for the agent of that name, write '3,'" in caplog.text


def test_a_config_names_the_faulty_method_from_its_own_folder(tmp_path):
    (tmp_path / "mine.py").write_text("async def run(node):\n    await node.exchange(0)")
    (tmp_path / "liar.py").write_text("async def run(node):\n    1 / 0")
    config = 'method = "mine.py"\nfaulty = ["q"]\nfaulty_method = "liar.py"\ndrop = 0.1\n'
    (tmp_path / "in.toml").write_text(config + 'agents.p.equation = "x"\nagents.q.equation = "x"')
    assert "q failed in liar.py, line 2" in boolmesh("solve", tmp_path / "in.toml", status=3).stderr


@everywhere
def test_sleeping_and_timeouts_keep_the_runs_clock(clock):
    async def run(node):
        if node.name == "a":
            node.note(nothing=await node.receive(timeout=0.2) is None, time=node.time)
            await node.send("b", 0)
            node.note(got=(await node.receive(timeout=1000))[1], time=node.time)
        else:
            await node.receive()
            await node.sleep(0.3)
            await node.send("a", 5)

    noted = api.solve({"a": "x", "b": "x"}, method=run, **clock).agents["a"]["notes"]
    assert (noted["nothing"], noted["got"]) == ([True], [5])
    first, second = noted["time"]
    assert first >= 0.2
    assert 0.3 - 1e-6 <= second - first < 100
    if clock == {"clock": "virtual", "delay": 5}:
        assert noted["time"] == pytest.approx([0.2, 0.51])


@pytest.mark.slow
def test_a_long_sleep_or_timeout_is_no_deadlock():
    async def run(node):
        if node.name == "a":
            await node.sleep(7)
        else:
            await node.receive(timeout=7)

    assert api.solve(TRIO, method=run, silence=6).agreed


@everywhere
def test_each_hearer_gets_its_own_array(clock):
    async def run(node):
        theirs = await node.exchange({name: [ord(node.name), ord(name)] for name in node.hearers})
        node.note(right=[y.tolist() for y in theirs.values()] == expected(node))

    def expected(node):
        return [[ord(name), ord(node.name)] for name in "abc" if name != node.name]

    assert notes(api.solve(TRIO, method=run, **clock), "right") == {name: [True] for name in TRIO}


@pytest.mark.parametrize("clock", VIRTUAL, ids=str)
def test_arrays_of_any_kind_and_size_arrive_whole(clock):
    async def run(node):
        kinds = [np.arange(6, dtype=kind).reshape(2, 3).T for kind in (">f8", "e", "D", "q", "B")]
        for x in (*kinds, np.array(True), np.empty((0, 3)), np.arange(1_300_000.0)):
            [y] = (await node.exchange(x)).values()
            node.note(same=np.array_equal(x, y) and y.dtype.name == x.dtype.name)

    assert notes(api.solve(["x", "x"], method=run, **clock), "same")["agent1"] == [True] * 8


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("await node.exchange({'b': 1})", "an array for each hearer and no other: b, c"),
        ("await node.exchange({'b': 1, 'c': 'text'})", "only arrays of numbers"),
        ("await node.sleep(float('nan'))", "a number of seconds"),
        ("await node.receive(timeout=float('inf'))", r"stuck.*a waits in receive"),
        ("await node.sleep(float('inf'))", "stuck.*a waits for something else"),
    ],
)
def test_a_wrong_call_is_named(tmp_path, line, message):
    (tmp_path / "mine.py").write_text(f"async def run(node):\n    {line}")
    with pytest.raises(api.RunError, match=message):
        api.solve(TRIO, method=tmp_path / "mine.py", clock="virtual")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drop": 0.1}, "--drop does not apply to the method probe.*needs every message"),
        ({"faulty": 1, "method": "secure"}, "--faulty does not apply to the method secure"),
        ({"faulty_method": listen}, "--faulty-method does not apply"),
        ({"method": listen, "faulty_method": listen}, "--faulty-method needs --faulty"),
        ({"method": listen, "faulty": 1, "faulty_method": "probe"}, "must be a .py file"),
        ({"method": listen, "faulty": "a,zed"}, "a number or agents' names.*'zed'"),
        ({"method": listen, "faulty": 3}, "must leave a sound agent"),
        ({"method": listen, "faulty": -1}, "bad value for 'faulty'"),
        ({"method": listen, "drop": 1.5}, "bad value for 'drop'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(api.InputError, match=message):
        api.solve(TRIO, clock="virtual", **options)


def test_hosts_drop_the_same_messages_and_have_the_same_silent_agent(tmp_path):
    (tmp_path / "mine.py").write_text(
        "async def run(node):\n"
        "    for _ in range(40):\n"
        "        node.note(heard=len(await node.exchange(0)))"
    )
    options = {"method": tmp_path / "mine.py", "drop": 0.5, "faulty": "carol", "seed": 1}
    hosts = Hosts(tmp_path, **check(options))
    assert "probability 0.5; faulty and silent: carol" in describe(hosts.network, True)
    started = {name: hosts.agent(name, "--method", "mine.py") for name in EQUATIONS}
    results = {name: answer(process) for name, process in started.items()}
    heard = {name: each["agents"][name]["notes"].get("heard") for name, each in results.items()}
    assert heard == notes(api.solve(EQUATIONS, graph="path", clock="virtual", **options), "heard")
    assert set(heard["bob"]) == {0, 1}
    assert [each["faulty"] for each in results.values()] == [["carol"]] * 3


def test_a_deployment_takes_drops_and_silent_agents_but_no_second_file(tmp_path):
    file = CONFIGS / "methods" / "recursion.py"
    words = ["deploy", EXAMPLE1, "--method", file, "--drop", 0.25, "--faulty", "bob", "--out"]
    run = boolmesh(*words, tmp_path / "no", "--faulty-method", file, status=2)
    assert "all parties run the one file they agreed on" in run.stderr
    boolmesh(*words, tmp_path / "yes")
    [network] = (tmp_path / "yes").rglob("network.toml")
    assert "drop = 0.25" in network.read_text()
