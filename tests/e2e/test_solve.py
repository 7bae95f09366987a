"""`boolmesh solve`, with real processes."""

import contextlib
import json
import os
import pty
import subprocess

import pytest

import boolmesh as api
from tests.support.running import COMMAND, boolmesh, solved
from tests.support.systems import (
    CONFIGS,
    EXAMPLE1,
    EXAMPLE1_SOLUTIONS,
    EXAMPLE1_TABLES,
    EXAMPLES,
    SHARED,
    needs_shared,
    random_system,
)


def test_the_json():
    result = solved(EXAMPLE1)
    expected = {
        "format": 1,
        "status": "satisfiable",
        "certain": True,
        "variables": ["x1", "x2", "x3"],
        "count": 4,
        "solutions": EXAMPLE1_SOLUTIONS,
        "method": "probe",
        "agreed": True,
        "rounds": 1,
    }
    assert expected.items() <= result.items()
    assert (result["privacy"]["guarantee"], result["privacy"]["epsilon"]) == ("local", None)
    agents = result["agents"].values()
    assert result["agents"]["alice"]["neighbours"] == ["bob", "carol"]
    assert len({agent["pid"] for agent in agents}) == 3
    assert result["bytes"] == sum(agent["bytes_sent"] for agent in agents) > 6 * 72 * 8


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_random_systems(tmp_path, seed):
    system = random_system(seed, (0, 12), (1, 9))
    options = ["--graph", system.graph, "--transport", ["ipc", "tcp"][seed % 2]]
    result = solved(system.write(tmp_path / "in.eq"), *options, "--max-solutions", 0)
    assert result["solutions"] == system.solutions
    assert {agent["false_candidates"] for agent in result["agents"].values()} == {0}


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("example1.eq", "exact"),
        ("example2.eq", "approximate"),
        ("example3.toml", "sat"),
        ("example4.eq", "sat"),
        ("example1.eq", "secure"),
    ],
)
def test_the_papers_examples(name, method):
    result = solved(CONFIGS / name, "--method", method)
    assert (result["solutions"], result["certain"]) == (EXAMPLES[name], method != "approximate")
    assert result["agreed"]


@needs_shared
@pytest.mark.slow
def test_a_gene_network_on_a_real_map():
    name, data = "bnet/davidich_yeast.bnet", SHARED / "data"
    expected = json.loads((data / "expected.json").read_text())[name]["solutions"]
    for method in ("probe", "secure"):
        result = solved(
            data / name, "--graph", data / "graphs/Geant2012.graphml", "--method", method
        )
        assert result["solutions"] == expected


@pytest.mark.parametrize(("text", "solutions"), [("1", [""]), ("0", []), ("a\n!a", [])])
def test_one_agent_no_variables_and_no_solutions(text, solutions):
    result = solved("-", input=text)
    assert result["solutions"] == solutions
    assert result["status"] == ("satisfiable" if solutions else "unsatisfiable")


def test_the_count_is_whole_where_the_list_is_cut():
    result = solved("-", "--agents", 2, "--max-solutions", 3, input="p cnf 22 1\n-1 0")
    assert (result["count"], result["solutions"]) == (2**21, [f"{i:022b}" for i in range(3)])


def test_dimacs_output():
    run = boolmesh("solve", CONFIGS / "example2.eq", "--dimacs", status=10)
    assert [line for line in run.stdout.splitlines() if line[0] != "c"] == [
        "s SATISFIABLE",
        "v 1 -2 -3 0",
    ]
    assert (
        "s UNSATISFIABLE"
        in boolmesh("solve", CONFIGS / "example4.eq", "--dimacs", status=20).stdout
    )


def test_a_run_cut_short_is_not_certain():
    result = solved(CONFIGS / "example2.eq", "--method", "exact", "--runs", 2, "--seed", 0)
    assert (result["status"], result["certain"]) == ("unknown", False)
    assert [agent["solutions"] for agent in result["agents"].values()] == [[], [], []]


def test_laplace_reports_both_epsilons_and_that_they_promise_nothing():
    result = solved(EXAMPLE1, "--method", "laplace", "--seed", 1)
    assert result["privacy"]["epsilon"] == pytest.approx(8 * 500 * 9 / 0.01)
    assert result["privacy"]["paper_epsilon"] == pytest.approx(157.76 * 500 * 9 / 0.01, rel=1e-4)
    assert "promises nothing" in result["privacy"]["summary"]
    assert "no secret" in result["privacy"]["summary"]


@pytest.mark.parametrize(("reveal", "count"), [("count", 3), ("verdict", None)])
def test_secure_opens_only_what_is_asked(reveal, count):
    result = solved(CONFIGS / "maintenance/firms.toml", "--method", "secure", "--reveal", reveal)
    assert (result["status"], result["count"], result["solutions"]) == ("satisfiable", count, None)
    assert sorted(result["privacy"]["committee"]) == ["bank", "carrier", "shop"]


def test_a_recording_is_private_and_never_overwritten(tmp_path):
    (tmp_path / "in.eq").write_bytes(EXAMPLE1.read_bytes())
    solved("in.eq", "--record", "run", "--method", "exact", "--record-rounds", 2, cwd=tmp_path)
    assert (
        "exists already"
        in boolmesh("solve", "in.eq", "--record", "run", cwd=tmp_path, status=2).stderr
    )
    (tmp_path / "in.eq").unlink()
    stored = [tmp_path / "run", *(tmp_path / "run").rglob("*")]
    assert not any(path.stat().st_mode & 0o077 or path.suffix == ".secret" for path in stored)
    assert max(path.stat().st_size for path in stored if path.is_file()) < 2000
    agents = api.audit(tmp_path / "run").agents
    assert {name: agent["table"] for name, agent in agents.items()} == EXAMPLE1_TABLES


def test_an_error_shows_the_line_without_steering_the_terminal():
    error = boolmesh("solve", "-", input="a\np: a & \x1b[2J", status=2).stderr
    assert "standard input, line 2, column 8" in error
    assert "\\x1b[2J" in error


def test_an_error_in_a_private_file_does_not_quote_it(tmp_path):
    (tmp_path / "a.eq").write_text("x\nx & hush")
    (tmp_path / "in.toml").write_text(
        "variables = ['x']\nagents.a.file = 'a.eq'\nagents.b.equation = 'x'"
    )
    error = boolmesh("solve", tmp_path / "in.toml", status=2).stderr
    assert "a.eq, line 2, column 5" in error
    assert "hush" not in error


def test_a_users_own_modules_do_not_affect_the_command(tmp_path):
    for name in ("agent", "protocol", "coordinator"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit(9)")
    assert solved(EXAMPLE1, cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."})["count"] == 4


def test_a_long_run_shows_progress_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [*COMMAND, "solve", EXAMPLE1, "--agents", "8", "--delay", "200"]
    shown = b""
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as run:
        os.close(theirs)
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
        assert run.stdout.read().startswith(b"Satisfiable")
    os.close(ours)
    assert b"Solving" in shown
