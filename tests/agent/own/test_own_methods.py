"""Users' own methods, in real processes."""

import asyncio
import json
import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import boolmesh as api
from tests.support.running import boolmesh, solved
from tests.support.systems import CONFIGS, EXAMPLE1, EXAMPLE1_SOLUTIONS

METHODS = CONFIGS / "methods"
TRIO = {"a": "x", "b": "x | y", "c": "1"}


def method(folder, body):
    lines = "".join(f"    {line}\n" for line in body.split("\n"))
    (folder / "mine.py").write_text(f"import asyncio, os\n\nasync def run(node):\n{lines}")
    return folder / "mine.py"


def test_the_papers_recursion_sends_what_approximate_sends(tmp_path):
    shared = {"graph": "path", "seed": 5}
    settings = {"step": 0.2, "runs": 9, "rounds": 8}
    api.solve(EXAMPLE1, method="approximate", record=tmp_path / "ours", **settings, **shared)
    own = METHODS / "recursion.py"
    api.solve(EXAMPLE1, method=own, parameters=settings, record=tmp_path / "own", **shared)
    for name in ("alice", "bob", "carol"):
        ours, theirs = (api.read_recording(tmp_path / run).states(name) for run in ("ours", "own"))
        assert ours.shape == (8, 9, 8)
        np.testing.assert_allclose(theirs, ours, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("source", "file", "options", "solutions"),
    [
        (CONFIGS / "example2.eq", "recursion.py", ["--set", "rounds=400"], ["100"]),
        (EXAMPLE1, "push_sum.py", ["--graph", METHODS / "one-way.gml"], EXAMPLE1_SOLUTIONS),
        (EXAMPLE1, "rumour.py", ["--graph", "path", "--loss", 0.2], EXAMPLE1_SOLUTIONS),
    ],
)
def test_the_examples(source, file, options, solutions):
    result = solved(source, "--method", METHODS / file, *options)
    assert (result["solutions"], result["agreed"], result["certain"]) == (solutions, True, False)
    assert (result["method"], result["privacy"]["guarantee"]) == (file, "none")


def test_arrays_beyond_the_window_of_a_link():
    async def run(node):
        x = np.arange(3_000_000.0).reshape(3, -1) + node.agents.index(node.name)
        for name, y in (await node.exchange(x)).items():
            node.note(off=np.abs(y - x).max() - abs(node.agents.index(name) - x[0, 0]))
        node.note(empty=len((await node.exchange([]))[name]))

    result = api.solve(TRIO, method=run)
    assert [agent["notes"] for agent in result.agents.values()] == [
        {"off": [0, 0], "empty": [0]}
    ] * 3
    assert (result.status, result.count, result.solutions) == ("unknown", None, None)


def test_weights_directions_and_graphs_in_turn():
    async def run(node):
        for _ in range(3):
            weights, theirs = node.neighbours, await node.exchange(ord(node.name))
            node.note(heard=sum(weights[name] * value for name, value in theirs.items()))

    first = nx.DiGraph([("a", "b", {"weight": 0.5}), ("b", "c")])
    second = nx.Graph([("c", "a", {"weight": 2})])
    second.add_node("b")
    agents = api.solve(TRIO, method=run, graph=[first, second]).agents
    heard = {name: agent["notes"]["heard"] for name, agent in agents.items()}
    assert heard == {"a": [0, 198, 0], "b": [48.5, 0, 48.5], "c": [98, 194, 98]}


def test_our_methods_warn_of_weights_and_directions_and_refuse_a_list(caplog):
    api.solve(TRIO, graph=nx.DiGraph([("a", "b", {"weight": 3}), ("b", "c")]))
    assert "probe does not use the graph's weights and directions" in caplog.text
    with pytest.raises(api.InputError, match="probe takes one graph"):
        api.solve(TRIO, graph=["ring", "path"])


def test_parameters_notes_and_prints(tmp_path):
    body = """print("noise"); os.write(1, b"more noise")
assert node.parameters == {"n": 3, "x": 0.5, "on": True, "word": "a=b"}
node.note(n=node.parameters["n"], bad=float("nan"))"""
    settings = [word for s in ("n=3", "x=0.5", "on=true", "word=a=b") for word in ("--set", s)]
    run = boolmesh("solve", EXAMPLE1, "--method", method(tmp_path, body), "--json", *settings)
    assert json.loads(run.stdout)["agents"]["bob"]["notes"] == {"n": [3], "bad": [None]}
    assert run.stderr.count("more noise") == 3


def test_a_config_names_its_method_from_its_own_folder(tmp_path):
    method(tmp_path, "node.note(**node.parameters)")
    config = 'method = "mine.py"\nparameters = {a = 1, b = 2}\nagents.p.equation = "x"'
    (tmp_path / "in.toml").write_text(config)
    assert solved(tmp_path / "in.toml", "--set", "b=3")["agents"]["p"]["notes"] == {
        "a": [1],
        "b": [3],
    }


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "1 / (node.name != 'bob')",
            r"bob failed in mine.py, line 4, `1 / \(node.*ZeroDivisionError",
        ),
        ("await node.send('carol', 1)", r"failed in mine.py, line 4, .*'carol' is no neighbour"),
        ("raise SystemExit(0)", "line 4, .*SystemExit"),
        ("await node.exchange('text')", "line 4, .*only arrays of numbers"),
        ("return node.table * 1.0", "returned float64 of shape"),
        (
            "for _ in range(2 + (node.name == 'carol')):\n    await node.exchange(0)",
            "carol failed .* exchange number 3, but bob finished after 2",
        ),
        ("await node.receive()", r"stuck.*alice waits in receive\(\); bob waits"),
        (
            "await (node.exchange(1) if node.name == 'alice' else node.receive())",
            "stuck.*alice waits in exchange number 1; bob waits in receive",
        ),
        ("if node.name == 'carol': await node.receive()", "stuck.*carol waits.*alice has finished"),
        ("if node.name == 'bob': await asyncio.Event().wait()", "stuck.*bob waits for something"),
    ],
)
@pytest.mark.parametrize("clock", ["virtual", pytest.param("real", marks=pytest.mark.slow)])
def test_a_faulty_method_gets_a_clear_outcome(tmp_path, body, message, clock):
    with pytest.raises(api.RunError, match=message):
        api.solve(EXAMPLE1, method=method(tmp_path, body), graph="path", silence=6, clock=clock)


@pytest.mark.slow
def test_a_message_on_its_way_is_no_deadlock():
    """The delay is well beyond the sixth of the silence limit after which a wait counts as idle."""

    async def run(node):
        if node.name == "a":
            await node.send("b", True)
        elif node.name == "b":
            await node.receive()

    assert api.solve(TRIO, method=run, graph="path", delay=2200, silence=6).agreed


def test_a_method_may_give_up_waiting():
    async def run(node):
        try:
            await asyncio.wait_for(node.receive(), 0.05)
        except TimeoutError:
            return node.table

    assert api.solve(["x", "x"], method=run).solutions == [{"x": True}]


@pytest.mark.parametrize(
    ("source", "message"),
    [("def run(node: pass", "mine.py, line 1, .*not valid Python"), ("run = 3", "async def run")],
)
def test_a_file_that_is_no_method(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(api.InputError, match=message):
        api.solve(TRIO, method=tmp_path / "mine.py")


def test_a_function_takes_only_its_own_lines_to_the_agents(tmp_path):
    script = """import boolmesh, gc
RULES = {"a": "x | secret_of_a", "b": "x"}
async def run(node):
    needle = "x | secret" + "_of" * bool(node) + "_a"
    held = (o for box in gc.get_objects() for o in gc.get_referents(box) if o is not needle)
    assert not any(isinstance(o, str) and needle in o for o in held)
    if node.name == "b":
        await node.exchange(0)
        [][0]
    await node.exchange(0)
boolmesh.solve(RULES, method=run)
"""
    (tmp_path / "study.py").write_text(script)
    run = subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True)
    assert re.search(r"b failed in run\(\), line 9, `\[\]\[0\]`: IndexError", run.stderr)


@pytest.mark.slow
def test_a_sweep_varies_inputs_methods_and_parameters(tmp_path):
    async def nothing(node):
        return None

    grid = {
        "input": [CONFIGS / "example2.eq", {"p": "x", "q": "y"}],
        "parameters": {"rounds": [1, 400]},
    }
    rows = api.sweep(None, grid, seeds=1, method=METHODS / "recursion.py", out=tmp_path / "s.csv")
    assert [(row["rounds"], row["correct"]) for row in rows] == [(1, False), (400, True)] * 2
    assert (rows[2]["input"], rows[2]["parameters.rounds"]) == ("input 2", 1)
    rows = api.sweep(TRIO, {"method": [nothing, "secure", "wide"]}, seeds=1)
    outcomes = [(row["method"], row["correct"]) for row in rows]
    assert outcomes == [("nothing()", None), ("secure", True), ("wide", True)]
