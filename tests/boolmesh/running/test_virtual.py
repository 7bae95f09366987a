"""`--clock virtual`: the same answers as on processes, the right time, and runs that repeat."""

import asyncio
import copy
import dataclasses
import json
import os

import networkx as nx
import numpy as np
import pytest

import boolmesh as api
from agent import methods
from tests.support.running import boolmesh
from tests.support.systems import CONFIGS, EXAMPLE1, EXAMPLE1_SOLUTIONS

METHODS = CONFIGS / "methods"
ROUGH = {"delay": 40, "jitter": 30, "loss": 0.2, "bandwidth": 5}
TRIO = {"a": "x", "b": "x | y", "c": "1"}


def simulate(system=EXAMPLE1, **options):
    return api.solve(system, clock="virtual", **options)


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("links", [{}, {"delay": 1000}, ROUGH])
@pytest.mark.parametrize(
    "options",
    [{"method": name} for name in ("probe", "exact", "sat", "secure", "wide")]
    + [{"schedule": "gossip"}, {"schedule": "tree"}, {"method": METHODS / "rumour.py"}],
)
def test_the_methods_find_the_solutions(options, links):
    result = json.loads(simulate(graph="path", seed=1, **options, **links).to_json())
    assert (result["solutions"], result["agreed"]) == (EXAMPLE1_SOLUTIONS, True)
    assert (result["resent"] > 0) == ("loss" in links)
    assert result["simulated_seconds"] >= 2 * links.get("delay", 0) / 4000
    assert result["privacy"]["summary"].endswith("their equations were not kept apart.")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "probe"},
        {"method": "laplace", "rounds": 6},
        {"method": METHODS / "recursion.py", "parameters": {"rounds": 20}},
        {"method": METHODS / "recursion.py", "parameters": {"rounds": 20}, "drop": 0.3},
    ],
)
def test_both_clocks_send_the_same_states(tmp_path, options):
    runs = {"real": {}, "direct": {"clock": "virtual"}, "lossy": {"clock": "virtual", **ROUGH}}
    for folder, links in runs.items():
        api.solve(EXAMPLE1, graph="path", seed=7, record=tmp_path / folder, **options, **links)
    for name in ("alice", "bob", "carol"):
        real, *simulated = (api.read_recording(tmp_path / run).states(name) for run in runs)
        assert len(real) > 1
        assert [states.tobytes() for states in simulated] == [real.tobytes()] * 2


@pytest.mark.parametrize(
    "words",
    [
        ["--schedule", "gossip", "--loss", 0.05, "--jitter", 1],
        ["--method", METHODS / "rumour.py", "--agents", 12, "--graph", "random", "--jitter", 9],
        ["--method", METHODS / "recursion.py", "--agents", 6, "--drop", 0.2, "--faulty", 2],
    ],
)
@pytest.mark.slow
def test_a_seed_repeats_a_run_in_another_process_with_another_hash_seed(tmp_path, words):
    def run(seed, hash_seed):
        folder = tmp_path / f"{seed}-{hash_seed}"
        options = ["--clock", "virtual", "--delay", 5, "--seed", seed, "--record", folder, "--json"]
        environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
        result = json.loads(boolmesh("solve", EXAMPLE1, *words, *options, env=environment).stdout)
        return result | {"seconds": None}, files(folder)

    first, again, other = run(3, 1), run(3, 2), run(4, 1)
    assert first == again
    assert first[0] != other[0]


@pytest.mark.parametrize("method", ["secure", "wide"])
def test_of_a_secure_computation_all_repeats_but_the_secrets(tmp_path, method):
    results = [simulate(method=method, seed=1, record=tmp_path / run, **ROUGH) for run in "ab"]
    first, second = (json.loads(result.to_json()) | {"seconds": None} for result in results)
    assert first == second
    a, b = (files(tmp_path / run) for run in "ab")
    links = [path for path in a if path.suffix == ".link"]
    assert links
    assert all(len(a[path]) == len(b[path]) and a[path] != b[path] for path in links)


async def rounds(node):
    for _ in range(node.parameters["rounds"]):
        await node.exchange(np.zeros(node.parameters.get("entries", 1)))
    node.note(time=node.time)


@pytest.mark.parametrize("links", [{}, {"bandwidth": 1e9}])
def test_time_is_delay_times_rounds(links):
    result = simulate(agents=9, method=rounds, parameters={"rounds": 300}, delay=100, **links)
    assert result.simulated_seconds == pytest.approx(30, abs=1e-6)
    assert result.agents["alice"]["notes"]["time"] == [pytest.approx(30, abs=1e-6)]


@pytest.mark.parametrize("entries", [125_000, 2_500_000])
def test_time_is_size_over_bandwidth(entries):
    parameters = {"rounds": 1, "entries": entries}
    result = simulate(["x", "x"], method=rounds, parameters=parameters, bandwidth=8)
    assert 1 <= result.simulated_seconds / (entries * 8 / 1e6) < 1.001


def test_a_config_gives_each_link_its_own_time_and_an_outage_costs_its_length(tmp_path):
    config = "clock = 'virtual'\ngraph = 'path'\ndelay = 10\n"
    config += "".join(f"agents.{name}.equation = 'x'\n" for name in "abc")
    config += "[[links]]\nbetween = ['b', 'c']\n"

    def times(link):
        (tmp_path / "in.toml").write_text(config + link)
        agents = api.solve(tmp_path / "in.toml", method=rounds, parameters={"rounds": 1}).agents
        return [agent["notes"]["time"][0] for agent in agents.values()]

    assert times("delay = 700") == [0.01, 0.7, 0.7]
    a, b, c = times("outages = [[0, 20]]")
    assert a == 0.01
    assert 20 < min(b, c) <= max(b, c) < 21.5
    with pytest.raises(api.RunError, match=r"the link between . and . never came up"):
        times("outages = [[0, 100]]")


def test_a_silence_that_the_simulated_loss_causes_points_to_it():
    options = {"clock": "virtual", "seed": 1, "loss": 0.8}
    with pytest.raises(api.RunError, match=r"simulated loss of 0\.8.*raise --silence"):
        api.solve({"a": "x", "b": "y"}, silence=0.5, **options)
    assert api.solve({"a": "x", "b": "y"}, silence=300, **options).count == 1


def test_a_crash_is_named(tmp_path):
    config = "delay = 100\nagents.a.equation = 'x'\nagents.b = {equation = 'x', crash = 0.05}"
    (tmp_path / "in.toml").write_text(config)
    with pytest.raises(api.RunError, match=r"agent b died \(its crash was set for 0.05 s\)"):
        simulate(tmp_path / "in.toml")


@pytest.mark.parametrize("links", [{}, {"delay": 50}, ROUGH])
def test_a_deadlock_says_who_waits_for_whom(links):
    async def run(node):
        await node.sleep(500)
        await (node.receive() if node.name == "b" else node.exchange(1))

    message = (
        r"stuck.*a waits in exchange number 1; b waits in receive\(\).*"
        "a waits for b; b waits for a or c; c waits for b"
    )
    with pytest.raises(api.RunError, match=message):
        simulate(TRIO, method=run, graph="path", silence=1e6 if not links else 30, **links)


def test_a_sleep_that_ends_just_as_the_links_are_looked_at_is_no_deadlock():
    async def run(node):
        for _ in range(6):
            await node.sleep(0.5)

    assert simulate(method=run, jitter=1).simulated_seconds == 3


@pytest.mark.parametrize("links", [{}, ROUGH])
def test_a_deadlock_of_one_of_our_methods_would_be_reported(monkeypatch, links):
    async def run(node):
        await node.neighbours.receive(node.neighbours.peers[0])

    broken = dataclasses.replace(methods.load("probe"), run=run)
    monkeypatch.setattr("agent.methods.probe.METHOD", broken)
    with pytest.raises(api.RunError, match="a waits for b; b waits for a; c waits for b"):
        simulate(TRIO, graph="path", **links)


@pytest.mark.parametrize("links", [{}, {"delay": 1}, {"jitter": 1}])
def test_agents_share_no_array_and_no_global(tmp_path, links):
    (tmp_path / "mine.py").write_text(
        """import numpy as np
calls = []
async def run(node):
    calls.append(1)
    node.agents.reverse()
    x = np.ones(2)
    for _ in range(2):
        for y in (await node.exchange(x)).values():
            node.note(y=y.sum())
            y += 100
        x += 1
    node.note(calls=len(calls), first=ord(node.agents[0]))
"""
    )
    agents = simulate(TRIO, method=tmp_path / "mine.py", **links).agents
    expected = {"y": [2, 2, 4, 4], "calls": [1], "first": [ord("c")]}
    assert [agent["notes"] for agent in agents.values()] == [expected] * 3


def test_the_audit_and_the_reports_take_a_simulated_run(tmp_path):
    simulate(delay=100, record=tmp_path / "run", record_secrets=True, report=tmp_path / "run.html")
    assert "not kept apart" in (tmp_path / "run.html").read_text()
    assert api.audit(tmp_path / "run", truth=EXAMPLE1).leak
    times = {round(m.time, 6) for m in api.read_recording(tmp_path / "run").messages()}
    assert {0, 0.1} <= times <= {0, 0.1, 0.2, 0.3, 0.4}
    simulate(method="secure", record=tmp_path / "secure", record_secrets=True, **ROUGH)
    assert not api.audit(tmp_path / "secure", observer="bob").leak


def test_prints_stay_out_of_the_json(tmp_path):
    method = "import os\nasync def run(node):\n    print('noise'); os.write(1, b'noise')"
    (tmp_path / "mine.py").write_text(method)
    (tmp_path / "in.toml").write_text("clock='virtual'\nmethod='mine.py'\nagents.a.equation='x'")
    run = boolmesh("solve", tmp_path / "in.toml", "--json")
    assert (json.loads(run.stdout)["simulated_seconds"], run.stderr.count("noise")) == (0, 2)


def test_the_timeout_is_in_real_seconds():
    async def endless(node):
        while True:
            await node.sleep(1)

    assert simulate(delay=1e6, timeout=100).simulated_seconds > 1000
    with pytest.raises(api.RunError, match="timed out"):
        simulate(method=endless, timeout=0.2)


def test_an_error_in_a_methods_callback_is_a_failed_run():
    async def run(node):
        asyncio.get_running_loop().call_later(1, lambda: 1 / 0)
        await node.sleep(2)

    with pytest.raises(api.RunError, match="ZeroDivisionError"):
        simulate(method=run)


async def spread(node):
    own = node.agents.index(node.name)
    node.note(own=own, heard=sum((await node.exchange(own)).values()))


@pytest.mark.slow
@pytest.mark.parametrize("graph", ["ring", nx.cycle_graph(10_000, nx.DiGraph)])
def test_ten_thousand_agents(graph):
    result = simulate(["x"], method=spread, agents=10_000, graph=graph, delay=100)
    notes = [agent["notes"] for agent in result.agents.values()]
    steps = (-1, 1) if graph == "ring" else (-1,)
    expected = [sum((own + step) % 10_000 for step in steps) for own in range(10_000)]
    assert [each["heard"][0] for each in notes] == expected
    assert result.simulated_seconds == 0.1


def test_very_many_agents_cannot_change_their_shared_names():
    async def run(node):
        copy.copy(node.agents).reverse()
        node.agents.sort()

    with pytest.raises(api.RunError, match=r"node.agents.sort\(\).*share one list"):
        simulate(["x"], method=run, agents=1025)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transport": "ipc"}, "--transport cannot go with --clock virtual.*no sockets"),
        ({"plaintext": True}, "--plaintext cannot go with --clock virtual"),
        ({"agents": 1025}, "limit is 1,024, or 16,384 for your own method"),
        ({"agents": 16_385, "method": spread}, "limit is 1,024, or 16,384"),
        ({"agents": 10_000, "method": spread, "graph": "complete"}, "over 1,048,576 links"),
        ({"agents": 1025, "method": spread, "record": "never"}, "--record takes up to 1,024"),
    ],
)
def test_what_the_virtual_clock_refuses(options, message):
    with pytest.raises(api.InputError, match=message):
        simulate(**options)


def test_a_slow_machine_is_refused(tmp_path):
    (tmp_path / "in.toml").write_text("agents.a = {equation = 'x', slow = 2}")
    with pytest.raises(api.InputError, match="computing takes no time: 'a'"):
        simulate(tmp_path / "in.toml")


@pytest.mark.parametrize("command", ["network", "deploy"])
def test_hosts_and_deployments_refuse_it(tmp_path, command):
    run = boolmesh(command, EXAMPLE1, "--out", tmp_path / "out", "--clock", "virtual", status=2)
    assert "--clock virtual runs all agents in one process" in run.stderr
    assert not (tmp_path / "out").exists()
