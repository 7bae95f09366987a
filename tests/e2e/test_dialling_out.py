"""Parties without an address, and parties that start again, on loopback."""

import contextlib
import json
import re
import signal
import tomllib

import msgpack
import psutil
import pytest
import zmq

import boolmesh as api
from protocol import wire
from protocol.links.link import Link
from protocol.messages import Abort
from protocol.stored import keys
from tests.support.hosts import (
    EQUATIONS,
    OUTER,
    Hosts,
    answer,
    await_line,
    client,
    customize,
    cutting_proxy,
)
from tests.support.running import boolmesh, finish, free_address
from tests.support.systems import EXAMPLE1_SOLUTIONS, EXAMPLE1_TABLES

SWALLOWING = """
import os, signal, zmq
real, signals = zmq.Socket.getsockopt, [signal.SIGTERM]

def getsockopt(socket, option):
    try:
        while signals:
            os.kill(os.getpid(), signals.pop())
    except KeyboardInterrupt:
        pass
    return real(socket, option)

zmq.Socket.getsockopt = getsockopt
"""
"""Does at the first call what pyzmq does when a signal comes at the wrong moment."""
FINALIZING = """
import os, signal, socket
real, signals = socket.socketpair, [signal.SIGTERM]

class Garbage:
    def __del__(self):
        os.kill(os.getpid(), signals.pop())

def socketpair():
    if signals:
        %s
    return real()

socket.socketpair = socketpair
"""
"""The signal comes while an event loop is half made."""
WAKING = """
import os, signal, sys
from asyncio import base_events
signals = [signal.SIGTERM]

def check_closed(loop):
    if signals and sys._getframe(2).f_code.co_name == "wake":
        os.kill(os.getpid(), signals.pop())

globals()["__name__"] = base_events.__name__
base_events.BaseEventLoop._check_closed = check_closed
"""
"""The signal comes inside asyncio, when a future is done and its task is not yet scheduled."""


def assert_solved(*parties):
    assert [answer(party)["solutions"] for party in parties] == [EXAMPLE1_SOLUTIONS] * len(parties)


@pytest.mark.parametrize("hidden", [OUTER, ("bob",)])
def test_an_agent_without_an_address_listens_nowhere(tmp_path, hidden):
    hosts = Hosts(tmp_path, coordinator=True, hidden=hidden, method="secure")
    first = hosts.agent(hidden[0])
    await_line(first, "is waiting for")
    sockets = psutil.Process(first.pid).net_connections("all")
    assert not [each for each in sockets if each.status == psutil.CONN_LISTEN]
    rest = [hosts.agent(name) for name in EQUATIONS if name != hidden[0]]
    assert_solved(first, *rest, hosts.collect())


@pytest.mark.slow
def test_the_one_connection_is_cut_in_the_middle_of_a_large_state(tmp_path):
    hosts = Hosts(tmp_path, variables=[f"x{i}" for i in range(1, 21)], hidden=OUTER)
    behind = free_address()
    with cutting_proxy(hosts.network.agents["bob"].address, behind, 3_500_000) as cuts:
        agents = [hosts.agent("bob", "--bind", behind), *map(hosts.agent, OUTER)]
        results = list(map(answer, agents))
    assert cuts
    assert [result["count"] for result in results] == [4 << 17] * 3
    assert sum(result["resent"] for result in results) > 0


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("stopped", ["alice", "bob", "coordinator"])
def test_a_party_starts_again_before_all_have_met(tmp_path, stopped, number):
    """The last party comes while it is away. Each start has the same command, --record included."""
    hosts = Hosts(tmp_path, coordinator=True, hidden=OUTER, method="secure")

    def launch(name):
        if name == "coordinator":
            return hosts.collect("-v")
        return hosts.agent(name, "-vv", "--record", "run", "--record-secrets")

    parties = {name: launch(name) for name in ("alice", "bob", "coordinator")}
    early = await_line(parties["alice"], "bob has no link to carol")
    await_line(parties["coordinator"], "the link to bob is up")
    parties[stopped].send_signal(number)
    parties[stopped].communicate()
    assert set(re.findall(r"sent (\w+) of", early)) == {"Hello"}
    parties["carol"] = launch("carol")
    await_line(parties["carol"], "is waiting for" if stopped != "coordinator" else "has its answer")
    parties[stopped] = launch(stopped)
    assert_solved(*parties.values())
    assert api.audit(tmp_path / "run", observer="bob").verdict == "none"
    pooled = api.audit(tmp_path / "run", observer="alice,bob").agents
    assert pooled["carol"]["table"] == EXAMPLE1_TABLES["carol"]


def test_one_that_gives_up_is_named_by_the_other(tmp_path):
    hosts = Hosts(tmp_path, hidden=OUTER)
    alice, bob = hosts.agent("alice"), hosts.agent("bob", "-v")
    await_line(bob, "the link to alice is up")
    bob.terminate()
    await_line(alice, "bob gave up before all had met, and may start again: bob was stopped")
    finish(bob, 143)
    assert_solved(alice, hosts.agent("bob"), hosts.agent("carol"))


def test_a_stranger_gets_nothing_from_the_party_that_all_dial(tmp_path):
    hosts = Hosts(tmp_path, hidden=OUTER)
    bob = hosts.agent("bob")
    with client(hosts, "bob", keys.generate()) as stranger:
        stranger.send_multipart(wire.encode(Link(0, 1, 1).wrap(Abort("let in", False))))
        await_line(bob, "its key is not a neighbour's")
        assert_solved(bob, *map(hosts.agent, OUTER))
        assert not stranger.poll(0)


@pytest.mark.parametrize("routing_id", [b"0", b"alice", b"\1" + bytes(16)])
def test_a_neighbour_cannot_pose_as_another_by_its_routing_id(tmp_path, routing_id):
    hosts = Hosts(tmp_path, hidden=OUTER)
    bob = hosts.agent("bob")
    with client(hosts, "bob", hosts.keys["carol"], routing_id=routing_id) as carol:
        carol.send_multipart(wire.encode(Link(0, 1, 1).poll()))
        assert "error: carol sent a message under another agent's name" in finish(bob, 3)[1]
        receivers = set()
        while carol.poll(0 if receivers else 30_000):
            receivers.add(wire.decode(carol.recv_multipart()).envelope.receiver)
    assert receivers == {2}


@contextlib.contextmanager
def listener(hosts, name, kind):
    """A socket of the test's own in the place of one of the test's agents."""
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.curve_server = True
        socket.curve_secretkey = bytes.fromhex(hosts.keys[name].secret_key)
        socket.bind(f"tcp://{hosts.network.agents[name].address}")
        yield socket


def test_the_one_that_is_dialled_cannot_pose_as_another(tmp_path):
    hosts = Hosts(tmp_path, hidden=("bob",))
    with listener(hosts, "carol", zmq.ROUTER) as carol:
        bob = hosts.agent("bob")
        carol.send_multipart([carol.recv_multipart()[0], *wire.encode(Link(0, 1, 1).poll())])
        assert "error: carol sent a message under another agent's name" in finish(bob, 3)[1]


def test_an_older_release_and_this_one_both_learn_why_they_cannot_meet(tmp_path):
    """Versions 1 and 2 listen with PULL, and take a packet's first two fields for its version."""
    hosts = Hosts(tmp_path)
    with listener(hosts, "bob", zmq.PULL) as bob:
        alice = hosts.agent("alice")
        assert msgpack.unpackb(bob.recv()) == ["boolmesh", 3]
        assert "error: bob speaks protocol version 2 or 1, not version 3" in finish(alice, 3)[1]


def test_bind_needs_an_address(tmp_path):
    alice = Hosts(tmp_path, hidden=OUTER).agent("alice", "--bind", free_address())
    assert "--bind does not apply: this party has no address" in finish(alice, 2)[1]


def network(folder, reachable, *options, top="", coordinator=False, status=0):
    lines = ['variables = ["a"]', top]
    for name in ["ann", "ben", "cat", "dan", *(["hub"] if coordinator else [])]:
        lines.append("[coordinator]" if name == "hub" else f"[agents.{name}]")
        if "--plaintext" not in options:
            lines.append(f'public_key = "{keys.generate().public_key}"')
        if name in reachable:
            lines.append(f'address = "{name}.example.org:7700"')
    (folder / "in.toml").write_text("\n".join(lines))
    return boolmesh("network", "in.toml", "--out", "net.toml", *options, cwd=folder, status=status)


def test_a_link_without_an_address_is_refused_with_a_graph_that_works(tmp_path):
    error = network(tmp_path, ["cat"], status=2).stderr
    assert "the link between ann and ben has no address at either end" in error
    assert not (tmp_path / "net.toml").exists()
    printed = network(tmp_path, ["cat"], top=error[error.index("graph = ") :]).stdout
    assert re.search(r"ben +only dials out", printed)


def test_the_star_around_the_first_agent_is_advised(tmp_path):
    error = network(tmp_path, ["ann"], "--plaintext", status=2).stderr
    assert "a star around ann would do: give --graph star" in error
    network(tmp_path, ["ann"], "--plaintext", "--graph", "star")
    assert tomllib.loads((tmp_path / "net.toml").read_text())["agents"]["ben"] == {}


@pytest.mark.parametrize(
    ("reachable", "options", "cause"),
    [
        ([], (), "no graph will do until one agent has an 'address'"),
        (["ann"], (), "between ben and the coordinator has no address at either end"),
        (["ann"], ("--plaintext",), "between ben and the coordinator has no address"),
    ],
)
def test_what_no_graph_mends(tmp_path, reachable, options, cause):
    refusal = network(tmp_path, reachable, "--graph=star", *options, coordinator=True, status=2)
    assert cause in refusal.stderr


def test_containers_get_addresses_of_their_own(tmp_path):
    config = {"agents.ann": 'address = "ann.example.org:1"', "agents.ben": ""}
    text = "".join(f'[{table}]\nequation = "a"\n{line}\n' for table, line in config.items())
    (tmp_path / "in.toml").write_text(text)
    run = boolmesh("deploy", "in.toml", "--out", "mesh", "-v", cwd=tmp_path)
    assert "the config's addresses and keys are not used" in run.stderr
    written = tomllib.loads((tmp_path / "mesh" / "private" / "network.toml").read_text())
    assert json.dumps(written["agents"]).count(":7700") == 2
    assert (tmp_path / "mesh" / "docker-compose.yml").read_text().count("- -v\n") == 3

    Hosts(tmp_path, hidden=OUTER)
    refusal = boolmesh("provision", "network.toml", "volumes", cwd=tmp_path, status=2)
    assert "every party needs an address" in refusal.stderr


@pytest.mark.parametrize(
    "script",
    [SWALLOWING, FINALIZING % "Garbage()", FINALIZING % "os.kill(os.getpid(), signals.pop())"],
    ids=["in pyzmq", "in a finalizer", "in a constructor"],
)
def test_a_signal_at_a_bad_moment_is_obeyed_without_a_traceback(tmp_path, monkeypatch, script):
    customize(monkeypatch, tmp_path, script)
    hosts = Hosts(tmp_path, hidden=OUTER)
    assert finish(hosts.agent("alice", "--wait", 30), 143)[1].endswith("boolmesh: stopped\n")


def test_a_signal_that_comes_while_a_task_is_woken_is_obeyed(tmp_path, monkeypatch):
    hosts = Hosts(tmp_path, hidden=OUTER)
    hosts.agent("bob")
    customize(monkeypatch, tmp_path, WAKING)
    assert finish(hosts.agent("alice"), 143)[1].endswith("boolmesh: stopped\n")
