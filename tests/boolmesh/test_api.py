import asyncio
import json
import subprocess
import sys

import networkx as nx
import numpy as np
import psutil
import pytest

import boolmesh
from tests.support.systems import EXAMPLE1, EXAMPLE1_SOLUTIONS, ROOT


def test_solutions_are_by_variable_name():
    result = boolmesh.solve({"alice": "a | b", "bob": "a & b = 0"}, graph="path")
    assert result.solutions == [{"a": False, "b": True}, {"a": True, "b": False}]
    assert (result.status, result.count, result.certain) == ("satisfiable", 2, True)
    assert result.privacy.guarantee == "local"


def test_truth_tables_and_formulas_on_a_networkx_graph():
    system = [np.array([0, 1, 1, 1]), np.array([[True, True], [True, False]]), "p"]
    result = boolmesh.solve(system, variables=["p", "q"], graph=nx.star_graph(3))
    assert result.solutions == [{"p": True, "q": False}]
    assert len(result.agents) == 4


async def test_inside_a_running_loop():
    results = [boolmesh.solve(EXAMPLE1), await boolmesh.solve_async(str(EXAMPLE1))]
    assert [json.loads(r.to_json())["solutions"] for r in results] == [EXAMPLE1_SOLUTIONS] * 2


async def test_cancelling_ends_the_agents():
    task = asyncio.create_task(boolmesh.solve_async(EXAMPLE1, delay=60_000))
    while len(started := psutil.Process().children(recursive=True)) < 4:
        await asyncio.sleep(0.01)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert not any(process.is_running() for process in started)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        ({"alice": "a &"}, {}, "the equation of alice, line 1, column 4"),
        ([], {}, "empty"),
        ([np.ones(3)], {}, "not 3"),
        ([np.full(2, 0.5)], {}, "zeros and ones"),
        (["a"], {"metod": "sat"}, "did you mean 'method'"),
        (["a"], {"agents": 0}, "'agents'"),
    ],
)
def test_bad_input(system, options, message):
    with pytest.raises(boolmesh.InputError, match=message):
        boolmesh.solve(system, **options)


RECORDING = ROOT / "tests" / "stored" / "1" / "probe"


@pytest.mark.parametrize(
    ("function", "arguments", "key"),
    [
        ("solve", {"system": ["x"]}, "record"),
        ("solve", {"system": ["x"]}, "variables"),
        ("audit", {}, "recording"),
        ("audit", {"recording": RECORDING}, "report"),
        ("audit", {"recording": RECORDING}, "observer"),
        ("distinguish", {"first": ["x"], "second": ["x & x"]}, "observer"),
        ("distinguish", {"first": ["x"], "second": ["x & x"]}, "variables"),
        ("sweep", {"system": ["x"], "grid": {"method": ["probe"]}}, "out"),
        ("sweep", {"system": ["x"]}, "grid"),
        ("read_recording", {}, "folder"),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(function, arguments, key):
    with pytest.raises(boolmesh.InputError, match=key):
        getattr(boolmesh, function)(**arguments, **{key: True})


def script(folder):
    (folder / "main.py").write_text("import boolmesh\nprint(boolmesh.solve(['a', '!b']).solutions)")
    return subprocess.run([sys.executable, "main.py"], cwd=folder, capture_output=True, text=True)


def test_a_script_needs_no_main_guard(tmp_path):
    assert script(tmp_path).stdout == "[{'a': True, 'b': False}]\n"


def test_a_users_file_that_hides_a_package_is_named(tmp_path):
    (tmp_path / "agent.py").write_text("raise SystemExit('the wrong file ran')")
    assert "agent.py hides boolmesh's own package" in script(tmp_path).stderr
