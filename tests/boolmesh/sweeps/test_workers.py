"""Sweeps and trials on a local pool, and on a real Dask cluster on loopback."""

import csv
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

import boolmesh
from boolmesh import inputs
from boolmesh.running.portable import PortableProblem
from boolmesh.sweeps import runs
from tests.support import running
from tests.support.running import alive, finish, start, until

# While the file `hold` exists, the runs with k = 2 stop, and leave their process's id in a file.
METHOD = """\
import os, pathlib, time

async def run(node):
    folder = pathlib.Path({folder!r})
    if node.parameters["k"] == 2 and (folder / "hold").exists():
        (folder / f"held-{{os.getpid()}}").touch()
        while (folder / "hold").exists():
            time.sleep(0.01)
    x = node.random.random()
    for _ in range(5):
        x = sum((await node.exchange(x)).values(), x) / node.parameters["k"]
        node.note(x=x)
    return node.table
"""
FILES = {
    "ann.eq": "x | y\n",
    "map.txt": "ann ben\nben cat\n",
    "in.toml": 'variables = ["x", "y"]\n[agents]\nann.file = "ann.eq"\n'
    'ben.equation = "y | x"\ncat.equation = "x | y"\n',
    "s.toml": 'input = "in.toml"\nseeds = 1\nclock = "virtual"\n'
    'method = "m.py"\ngraph = "map.txt"\n'
    'drop = 0.3\ndelay = 20\njitter = 10\nplot = "x"\n[grid]\nparameters.k = [1, 2, 3, 4, 5, 6]\n',
    # Workers must not take these for the modules of the same names.
    "agent.py": "raise SystemExit('the wrong agent')\n",
}


@pytest.fixture
def study(tmp_path):
    for name, text in (FILES | {"m.py": METHOD.format(folder=str(tmp_path))}).items():
        (tmp_path / name).write_text(text)
    boolmesh.sweep(tmp_path / "s.toml", out=tmp_path / "alone.csv")
    return tmp_path


def rows(path):
    """Without the wall times."""
    lines = path.read_text().splitlines() if path.exists() else []
    return [row | {"seconds": ""} for row in csv.DictReader(lines)]


def held_sweep(study, *words, **options):
    """A sweep that has written all rows but one, and the worker that is busy with that one."""
    (study / "hold").touch()
    process = start("sweep", "s.toml", *words, cwd=study, **options)
    [mark] = until(lambda: list(study.glob("held-*")))
    return process, psutil.Process(int(mark.name.removeprefix("held-")))


def assert_same_as_alone(study):
    for ending in (".notes.jsonl", ".png"):
        assert (study / f"s{ending}").read_bytes() == (study / f"alone{ending}").read_bytes()
    found = sorted(rows(study / "s.csv"), key=lambda row: row["parameters.k"])
    assert found == rows(study / "alone.csv")
    assert [row["correct"] for row in found] == ["true"] * 6


@pytest.mark.slow
def test_rows_that_end_out_of_order_are_put_in_order(study):
    process, _ = held_sweep(study, "--jobs", 2)
    until(lambda: len(rows(study / "s.csv")) == 5)
    (study / "hold").unlink()
    assert finish(process)[1] == ""
    assert rows(study / "s.csv") == rows(study / "alone.csv")
    assert_same_as_alone(study)


@pytest.mark.parametrize("event", ["Ctrl-C", "worker killed", "caller killed"])
@pytest.mark.slow
def test_no_finished_row_is_lost_and_nothing_is_left(study, temp, event):
    process, worker = held_sweep(study, "--jobs", 2, temp=temp, start_new_session=True)
    until(lambda: len(rows(study / "s.csv")) == 5)
    family = psutil.Process(process.pid).children(recursive=True)
    if event == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
        assert finish(process, 130)[1] == "boolmesh: stopped\n"
    elif event == "worker killed":
        worker.kill()
        assert "5 of 6 runs are kept, and the same command resumes" in finish(process, 3)[1]
    else:
        process.kill()
        finish(process, -signal.SIGKILL)
    until(lambda: not any(map(alive, family)))
    assert list(temp.iterdir()) == []
    (study / "hold").unlink()
    assert "6 runs (1 new)" in running.boolmesh("sweep", "s.toml", "--jobs", 2, cwd=study).stdout
    assert_same_as_alone(study)


@pytest.mark.slow
def test_a_script_without_a_guard_gets_the_same_rows_from_two_jobs(tmp_path):
    (tmp_path / "script.py").write_text(
        """import boolmesh
async def run(node):
    await node.exchange(0)
    node.note(draw=node.random.random())
system, grid = {"a": "x | y", "b": "y | z"}, {"method": [run, "probe", "secure", "wide"]}
for jobs in (1, 2):
    rows = boolmesh.sweep(system, grid, jobs=jobs, clock="virtual", loss=0.2, delay=5, jitter=2)
    assert [row["correct"] for row in rows] == [None, True, True, True] * 3
    print([row | {"seconds": 0} for row in rows])
"""
    )
    run = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    alone, spread = run.stdout.splitlines()
    assert alone == spread


def test_a_remote_run_needs_none_of_the_callers_files(study):
    options = {"graph": study / "map.txt", "method": "secure"}
    good = PortableProblem.of(inputs.load(study / "in.toml", options), remote=True)
    (study / "ann.eq").write_text("x |\n")
    bad = PortableProblem.of(inputs.load(study / "in.toml", options), remote=True)
    for name in FILES:
        (study / name).unlink()
    assert runs.measure(good).measures["status"] == "satisfiable"
    assert f"{study / 'ann.eq'}, line 1" in runs.measure(bad).measures["error"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"jobs": 0}, "bad value for 'jobs'"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"scheduler": "pigeon://127.0.0.1:1"}, "takes an address"),
    ],
)
def test_bad_workers_are_refused(options, reason):
    with pytest.raises(boolmesh.InputError, match=reason):
        boolmesh.distinguish(["x"], ["x & x"], **options)


def test_a_missing_dask_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(boolmesh.InputError, match=r"pip install 'dask\[distributed\]'"):
        boolmesh.distinguish(["x"], ["x & x"], scheduler="tcp://127.0.0.1:1")


@pytest.fixture
def cluster(tmp_path_factory):
    """The address of a `dask scheduler`, and its two workers. All listen on loopback alone."""
    distributed = pytest.importorskip("distributed")
    folder, started = tmp_path_factory.mktemp("cluster"), []
    # Even without a dashboard, each serves a health page at this address.
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, *loopback, "--scheduler-file", "address"]
        started.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port", "0")
        for _ in range(2):
            dask("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".")
        with distributed.Client(scheduler_file=str(folder / "address"), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_dask_cluster_finishes_a_sweep_though_a_worker_is_killed(study, cluster):
    address, workers = cluster
    process, worker = held_sweep(study, "--scheduler", address)
    assert worker.pid in [each.pid for each in workers]
    until(lambda: rows(study / "s.csv"))
    worker.kill()
    until(lambda: not alive(worker))
    (study / "hold").unlink()
    assert "6 runs (6 new): 6 correct" in finish(process)[0]
    assert rows(study / "s.csv") == rows(study / "alone.csv")
    assert_same_as_alone(study)

    (study / "first.eq").write_text("ann: a | b\nben: a\ncat: b\n")
    (study / "second.eq").write_text("ann: a | b\nben: a & b\ncat: b\n")
    words = ["first.eq", "second.eq", "--observer", "ann", "--trials", 90, "--json"]
    run = running.boolmesh("distinguish", *words, "--scheduler", address, cwd=study, status=1)
    assert json.loads(run.stdout)["accuracy"] > 0.9


@pytest.mark.slow
def test_ctrl_c_says_that_a_clusters_runs_go_on(study, cluster):
    process, _ = held_sweep(study, "--scheduler", cluster[0])
    process.send_signal(signal.SIGINT)
    assert "workers finish the runs that they have begun" in finish(process, 130)[1]
