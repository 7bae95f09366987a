import csv
import json
import signal

import pytest

import boolmesh as api
from boolmesh.sweeps import judging, runs
from protocol.errors import RunError
from tests.support.running import boolmesh, finish, start, until
from tests.support.systems import CONFIGS, EXAMPLE1

GRID = '[grid]\nmethod = ["probe", "laplace"]\nepsilon = [0.01, 1e7]\n'


def config(folder, rest, seeds=1):
    (folder / "s.toml").write_text(f'input = "{EXAMPLE1}"\nseeds = {seeds}\n{rest}')


def rows(folder):
    with (folder / "s.csv").open() as file:
        return [row for row in csv.DictReader(file) if row["format"]]


@pytest.mark.slow
def test_a_sweep_judges_each_run_and_draws_a_plot(tmp_path):
    config(tmp_path, GRID)
    assert "4 runs (4 new)" in boolmesh("sweep", "s.toml", cwd=tmp_path).stdout
    assert [row["correct"] for row in rows(tmp_path)] == ["false", "true", "false", "true"]
    assert [row["rounds"] for row in rows(tmp_path)] == ["1", "1", "500", "500"]
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_sweep_resumes_and_never_mixes_with_another(tmp_path):
    grid, table = (
        '[grid]\nagents = [2, 3]\nmethod = ["secure"]\ntrust = ["majority"]\n',
        tmp_path / "s.csv",
    )
    config(tmp_path, grid, seeds=3)
    process = start("sweep", "s.toml", cwd=tmp_path)
    until(lambda: table.exists() and rows(tmp_path))
    process.send_signal(signal.SIGINT)
    finish(process, 130)
    with table.open("a") as file:
        file.write('3,secure,majority,3,"satis')
    before = table.read_text()
    boolmesh("sweep", "s.toml", cwd=tmp_path)
    assert table.read_text().startswith(before)
    assert [row["status"] for row in rows(tmp_path)] == ["refused", "satisfiable"] * 3

    config(tmp_path, f"delay = 1\n{grid}")
    assert "has changed" in boolmesh("sweep", "s.toml", cwd=tmp_path, status=2).stderr


def test_a_bad_value_is_refused_before_any_run(tmp_path):
    config(tmp_path, "[grid]\nloss = [0, 2]\n")
    assert "line 4" in boolmesh("sweep", "s.toml", cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "s.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("changed", ["a.eq", "map.txt"])
def test_a_changed_file_is_not_resumed(tmp_path, changed):
    files = {
        "a.eq": "x\n",
        "map.txt": "a b\nb c\n",
        "in.toml": 'variables = ["x"]\n[agents]\na.file = "a.eq"\n'
        'b.equation = "1"\nc.equation = "1"',
        "s.toml": 'input = "in.toml"\nseeds = 1\n[grid]\ngraph = ["map.txt"]',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    boolmesh("sweep", "s.toml", cwd=tmp_path)
    assert "(0 new)" in boolmesh("sweep", "s.toml", cwd=tmp_path).stdout
    (tmp_path / changed).write_text({"a.eq": "!x\n", "map.txt": "a c\nc b\n"}[changed])
    assert "has changed" in boolmesh("sweep", "s.toml", cwd=tmp_path, status=2).stderr


@pytest.mark.slow
def test_awkward_names_stay_text_and_resume(tmp_path):
    names = ["red\x1b[31m\n.txt", "#1.txt"]
    for name in names:
        (tmp_path / name).write_text("alice bob\nbob carol\n")
    config(tmp_path, f"[grid]\ngraph = {json.dumps(names)}\n")
    run = boolmesh("sweep", "s.toml", cwd=tmp_path)
    assert "\x1b" not in run.stdout + run.stderr + (tmp_path / "s.csv").read_text()
    assert "2 runs (0 new): 2 correct" in boolmesh("sweep", "s.toml", cwd=tmp_path).stdout


@pytest.mark.parametrize("weight", [10**9, 2**52 - 1])
def test_the_reference_takes_whatever_the_runs_take(weight):
    system = {"ann": f"prefer({weight}, x)", "ben": f"prefer({weight - 1}, !x)", "cat": "x | y"}
    rows = api.sweep(system, {"method": ["secure", "probe"]}, seeds=1)
    assert [(row["status"], row["correct"]) for row in rows] == [
        ("optimal", True),
        ("refused", None),
    ]


def test_a_reference_that_fails_leaves_the_runs_unjudged(monkeypatch, caplog):
    monkeypatch.setattr(judging, "_reference", lambda *_: RunError("no memory"))
    [row] = api.sweep(EXAMPLE1, {"graph": ["path"]}, seeds=1)
    assert (row["status"], row["correct"]) == ("satisfiable", None)
    assert "not judged, as their reference run failed: no memory" in caplog.text


@pytest.mark.parametrize(
    "claim",
    [
        runs.Claim(None, frozenset(["another"])),
        runs.Claim(None, solutions=("00",)),
        runs.Claim(None, status="satisfiable", count=2),
        runs.Claim(None, status="unsatisfiable"),
        runs.Claim(1, status="satisfiable", count=3),
    ],
)
def test_each_kind_of_wrong_answer_is_caught(monkeypatch, claim):
    monkeypatch.setattr(runs, "_claim", lambda _: claim)
    [row] = api.sweep(["x | y"], {"graph": ["path"]}, seeds=1)
    assert row["correct"] is False


def test_a_key_may_be_spelled_as_its_column_and_a_value_may_be_a_list():
    recursion = CONFIGS / "methods" / "recursion.py"
    [row] = api.sweep(EXAMPLE1, {"parameters.rounds": [3]}, seeds=1, method=recursion)
    assert (row["parameters.rounds"], row["rounds"]) == (3, 3)
    with pytest.raises(api.InputError, match="twice"):
        api.sweep(EXAMPLE1, {"parameters.rounds": [3], "parameters": {"rounds": [4]}})
    grid = {"committee": [["alice", "bob"], ["alice"]]}
    rows = api.sweep(EXAMPLE1, grid, seeds=1, method="secure", trust="self")
    assert [row["status"] for row in rows] == ["satisfiable", "refused"]


def test_the_public_part_counts_in_the_answer_and_in_the_fingerprint(tmp_path):
    (tmp_path / "in.eq").write_text("ann: n >= 2\nann: minimize total\nben: maximize 3*m\n")
    (tmp_path / "s.toml").write_text(
        'input = "in.eq"\npublic_file = "shared.eq"\nseeds = 1\nclock = "virtual"\n'
        '[grid]\nmethod = ["probe", "secure", "wide"]\n'
    )
    shared = "var n, m in 1..5\nlet total = n + 2*m\npublic n != m\n"
    (tmp_path / "shared.eq").write_text(shared)
    found = api.sweep(tmp_path / "s.toml", out=tmp_path / "s.csv")
    assert [(row["status"], row["correct"]) for row in found] == [("optimal", True)] * 3
    moved = tmp_path.rename(tmp_path.with_name("moved"))
    assert api.sweep(moved / "s.toml", out=moved / "s.csv") == found
    (moved / "shared.eq").write_text(shared.replace("!=", "<"))
    with pytest.raises(api.InputError, match="has changed"):
        api.sweep(moved / "s.toml", out=moved / "s.csv")
    with pytest.raises(api.InputError, match="cannot vary"):
        api.sweep(EXAMPLE1, {"public": ["x1", "x2"]})


def test_the_best_assignments_of_more_variables_than_a_table_holds_are_judged():
    chain = [f"x{i} != x{i + 1}" for i in range(40)]
    system = {"ann": "\n".join(chain), "ben": "prefer(3, x0)", "cat": "prefer(1000000000, x39)"}
    grid = {"reveal": ["solutions", "first", "verdict"]}
    found = api.sweep(system, grid, seeds=1, method="wide", clock="virtual")
    assert [(row["status"], row["correct"]) for row in found] == [("optimal", True)] * 3
