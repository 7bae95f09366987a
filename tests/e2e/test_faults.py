"""The right answer or a clear failure, on bad links and with processes that die."""

import os
import signal
import subprocess

import psutil
import pytest

from coordinator.cluster import Cluster
from tests import soak
from tests.support.running import agents_of, alive, boolmesh, finish, solved, start, until
from tests.support.systems import EXAMPLE1, EXAMPLE1_SOLUTIONS, GRAPHS

ENDLESS = (EXAMPLE1, "--method", "approximate", "--rounds", 10**9)
SILENCE = 6
"""It also bounds the start-up, for which a busy machine needs a few seconds."""


def config(folder, alice="", rest=""):
    equations = [line.split(":") for line in EXAMPLE1.read_text().splitlines()[1:]]
    tables = [f'[agents.{name}]\nequation = "{text}"\n' for name, text in equations]
    (folder / "in.toml").write_text(f"{tables[0]}{alice}\n{tables[1]}{tables[2]}{rest}")
    return folder / "in.toml"


@pytest.mark.parametrize(
    "options", [("--agents", 6), ("--method", "secure", "--agents", 5), ("--method", "exact")]
)
@pytest.mark.slow
def test_heavy_loss(options):
    result = solved(EXAMPLE1, "--loss", 0.3, "--seed", 1, *options)
    assert result["solutions"] == EXAMPLE1_SOLUTIONS
    assert result["resent"] == sum(agent["resent"] for agent in result["agents"].values()) > 0


def test_delay_jitter_and_a_narrow_link():
    result = solved(EXAMPLE1, "--delay", 200, "--jitter", 200, "--bandwidth", 0.1)
    assert (result["solutions"], result["resent"]) == (EXAMPLE1_SOLUTIONS, 0)
    assert all(agent["waiting"] > 0 for agent in result["agents"].values())


def test_a_slow_agent(tmp_path):
    assert (
        solved(config(tmp_path, "slow = 10"), "--method", "sat")["solutions"] == EXAMPLE1_SOLUTIONS
    )


def test_an_outage(tmp_path):
    result = solved(
        config(tmp_path, rest='[[links]]\nbetween = ["alice", "bob"]\noutages = [[0, 2]]')
    )
    assert result["solutions"] == EXAMPLE1_SOLUTIONS
    assert result["resent"] > 0


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.slow
def test_gossip(graph):
    result = solved(EXAMPLE1, "--schedule", "gossip", "--graph", graph, "--agents", 6)
    assert result["solutions"] == EXAMPLE1_SOLUTIONS


@pytest.mark.slow
def test_a_link_that_stays_down_is_named(tmp_path):
    source = config(tmp_path, rest='[[links]]\nbetween = ["alice", "bob"]\noutages = [[0, 999]]')
    error = boolmesh("solve", source, "--silence", SILENCE, status=3).stderr
    assert "link between" in error
    assert "alice" in error and "bob" in error and "carol" not in error


def test_a_timed_crash(tmp_path):
    error = boolmesh("solve", config(tmp_path, "crash = 0.2"), *ENDLESS[1:], status=3).stderr
    assert "agent alice died" in error


def test_the_timeout():
    assert "timed out" in boolmesh("solve", *ENDLESS, "--timeout", 0.5, status=3).stderr


def assert_nothing_left(processes, temp):
    """Sooner than the default silence of 30 s, which would end the agents anyway."""
    until(lambda: not any(map(alive, processes)) and not os.listdir(temp), 25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "message"), [(signal.SIGKILL, "agent bob died"), (signal.SIGSTOP, "bob")]
)
def test_an_agent_that_dies_or_freezes_is_named(temp, number, message):
    launcher = start("solve", *ENDLESS, "--silence", SILENCE, temp=temp)
    agents = agents_of(launcher, 3)
    agents[1].send_signal(number)
    assert message in finish(launcher, 3)[1]
    assert_nothing_left(agents, temp)


def test_a_launcher_that_is_stopped_while_it_starts_the_fork_server(monkeypatch, capfd):
    popen, started = subprocess.Popen, []

    def interrupted(*words, **options):
        started.append(popen(*words, **options))
        raise KeyboardInterrupt

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    with pytest.raises(KeyboardInterrupt), Cluster():
        pass
    assert started[0].wait(60) == 0
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
@pytest.mark.parametrize("starting", [True, False])
@pytest.mark.slow
def test_stopping_the_launcher_leaves_nothing(temp, number, status, starting):
    launcher = start("solve", *ENDLESS, temp=temp)
    processes = [] if starting else agents_of(launcher, 3)
    processes += until(psutil.Process(launcher.pid).children)
    launcher.send_signal(number)
    finish(launcher, status)
    assert_nothing_left(processes, temp)


def test_sigterm_is_obeyed_while_a_large_input_is_read(tmp_path, temp):
    os.mkfifo(tmp_path / "in.eq")
    launcher = start("solve", tmp_path / "in.eq", temp=temp)
    (tmp_path / "in.eq").write_text("a | !b & (c ^ d)\n" * 900_000)
    processes = psutil.Process(launcher.pid).children()
    launcher.terminate()
    assert finish(launcher, 143) == ("", "boolmesh: stopped\n")
    assert_nothing_left(processes, temp)


def test_agents_end_even_if_their_parent_is_killed_with_the_launcher(temp):
    launcher = start("solve", *ENDLESS, temp=temp)
    agents = agents_of(launcher, 3)
    launcher.send_signal(signal.SIGSTOP)
    agents[0].parent().kill()
    launcher.kill()
    finish(launcher, -9)
    assert_nothing_left(agents, temp)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(soak.FAULTS)))
def test_a_short_soak(seed):
    assert soak.run(seed).outcome in soak.ACCEPTABLE
