"""`agent` and `collect`, over authenticated TCP on loopback."""

import contextlib
import json
import os
import re
import resource
import socket as system
import sys

import msgpack
import pytest

import boolmesh as api
from boolmesh.hosts import network_file
from protocol import wire
from protocol.arrays import MAX_PAYLOAD
from protocol.links import meter
from protocol.links.link import Link
from protocol.messages import Abort, Message, State
from protocol.stored import keys
from protocol.stored.network import tcp_address
from tests.support.hosts import EQUATIONS, Hosts, answer, await_line, client, cutting_proxy
from tests.support.running import boolmesh, finish, free_address, start
from tests.support.systems import EXAMPLE1_SOLUTIONS, EXAMPLE1_TABLES


@pytest.mark.parametrize("method", ["probe", "secure"])
def test_agents_start_in_any_order_and_each_prints_the_answer(tmp_path, method):
    hosts = Hosts(tmp_path, method=method)
    carol = hosts.agent("carol")
    await_line(carol, f"waiting for bob at {hosts.network.agents['bob'].address}")
    for process in (carol, hosts.agent("alice"), hosts.agent("bob")):
        assert answer(process)["solutions"] == EXAMPLE1_SOLUTIONS


def test_a_coordinator_may_come_last(tmp_path):
    hosts = Hosts(tmp_path, coordinator=True)
    agents = [hosts.agent(name, "--record", "run") for name in EQUATIONS]
    for process in agents:
        assert json.loads(process.stdout.readline())["count"] == 4
    environment = os.environ | {"BOOLMESH_OUTPUT": "json"}
    run = boolmesh(
        "collect", "network.toml", "--key", "coordinator.key", cwd=tmp_path, env=environment
    )
    result = json.loads(run.stdout)
    assert (result["solutions"], list(result["agents"])) == (EXAMPLE1_SOLUTIONS, list(EQUATIONS))
    for process in agents:
        assert "warning" not in finish(process)[1]
    own = api.audit(tmp_path / "run" / "agent-1", observer="bob").agents
    assert own["alice"]["table"] == EXAMPLE1_TABLES["alice"]


@pytest.mark.parametrize("options", [{}, {"plaintext": True}])
@pytest.mark.slow
def test_a_connection_cut_in_the_middle_of_a_large_state(tmp_path, options):
    hosts = Hosts(tmp_path, variables=[f"x{i}" for i in range(1, 21)], **options)
    flags, agents, cuts = ["--plaintext"] * len(options), [], []
    # A state takes whichever of a link's two connections is up, so every address gets a proxy.
    with contextlib.ExitStack() as proxies:
        for name, contact in hosts.network.agents.items():
            behind = free_address()
            cuts.append(proxies.enter_context(cutting_proxy(contact.address, behind, 3_500_000)))
            agents.append(hosts.agent(name, "--bind", behind, *flags))
        results = [answer(process) for process in agents]
    assert any(cuts)
    assert [result["count"] for result in results] == [4 << 17] * 3
    assert sum(result["resent"] for result in results) > 0


@pytest.mark.slow
def test_strangers_are_refused_and_the_run_finishes(tmp_path):
    hosts = Hosts(tmp_path)
    alice = hosts.agent("alice")
    with contextlib.ExitStack() as stack:
        for pair in (None, keys.generate(), hosts.keys["carol"]):
            socket = stack.enter_context(client(hosts, "alice", pair))
            socket.send_multipart(wire.encode(Link(1, 0, 1).wrap(Abort("let in", False))))
            if pair:
                await_line(alice, "refused a connection")
        for process in (alice, hosts.agent("bob"), hosts.agent("carol")):
            assert answer(process)["solutions"] == EXAMPLE1_SOLUTIONS


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        (wire.encode(Link(2, 1, 1).poll()), "alice sent a message under another agent's name"),
        (
            wire.encode(Link(0, 1, 1).send(Message(State("probe", 0, 0)))),
            "alice sent a message out of turn",
        ),
        ([b"\xc1"], "alice sent a malformed message"),
        ([b"", bytes(MAX_PAYLOAD + 1)], "alice sent an oversized message"),
        ([msgpack.packb(["boolmesh", 4])], "alice speaks protocol version 4"),
        (
            [msgpack.packb(["boolmesh", 1, 0, 1, 9, 0, 0, ["poll", 1]])],
            "alice speaks protocol version 1",
        ),
    ],
    ids=["posing", "out of turn", "malformed", "oversized", "newer", "older"],
)
def test_a_neighbour_that_breaks_the_protocol_is_named(tmp_path, frames, cause):
    hosts = Hosts(tmp_path)
    bob = hosts.agent("bob")
    with client(hosts, "bob", hosts.keys["alice"]) as socket:
        socket.send_multipart(frames)
        assert cause in finish(bob, 3)[1]


def send_without_end(address, start):
    """Speak ZMTP as alice, since ZeroMQ sends no unfinished packet. Gives the bytes that went."""

    def command(body):
        return bytes([4, len(body)]) + body

    part, sent = b"\3" + (1 << 20).to_bytes(8) + bytes(1 << 20), 0
    with system.create_connection(tcp_address(address)) as link, link.makefile("rb") as replies:
        link.sendall((b"\xff" + bytes(8) + b"\x7f\3\0PLAIN").ljust(64, b"\0"))
        link.sendall(command(b"\5HELLO\x010\4none"))
        assert replies.read(74).endswith(b"WELCOME")
        link.sendall(command(b"\x08INITIATE\x0bSocket-Type\0\0\0\6DEALER") + start)
        with contextlib.suppress(ConnectionError):
            while sent < 32 * meter.LIMIT:
                link.sendall(part)
                sent += len(part)
    return sent


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts a connection's bytes")
def test_a_packet_of_endless_frames_is_cut_off(tmp_path):
    hosts = Hosts(tmp_path, plaintext=True)
    bob, address = hosts.agent("bob", "--plaintext"), hosts.network.agents["bob"].address
    await_line(bob, "waiting for")
    assert meter.LIMIT < send_without_end(address, b"") < 32 * meter.LIMIT
    await_line(bob, "it sent an oversized message")
    [poll] = wire.encode(Link(0, 1, 1).poll())
    assert send_without_end(address, bytes([0, len(poll)]) + poll) < 32 * meter.LIMIT
    assert "error: alice sent an oversized message of more than 32 MiB" in finish(bob, 3)[1]


@pytest.mark.slow
def test_different_network_files_stop_both_ends(tmp_path):
    hosts = Hosts(tmp_path, silence=3)
    hosts.write("other.toml", variables=("x1", "x3", "x2"))
    for process in (hosts.agent("alice", network="other.toml"), hosts.agent("bob")):
        assert "different network file: it differs in variables" in finish(process, 3)[1]


@pytest.mark.slow
def test_a_stale_party_that_is_gone_does_not_end_the_run(tmp_path):
    hosts = Hosts(tmp_path, silence=5)
    alice = hosts.agent("alice", "--wait", 12)
    with client(hosts, "alice", hosts.keys["bob"]) as socket:
        hello = Message(wire.hello("bob", hosts.network.plan))
        socket.send_multipart(wire.encode(Link(1, 0, 1).send(hello)))
        assert "in 12 s; the one that came has a different network file" in finish(alice, 3)[1]


def test_an_agent_gives_up_on_a_neighbour_that_never_comes(tmp_path):
    assert "bob did not appear at" in finish(Hosts(tmp_path).agent("alice", "--wait", 0.5), 3)[1]


@pytest.mark.parametrize(
    ("options", "extra", "cause"),
    [
        ({}, ("--key", "bob.key"), "not the key that the network file gives alice"),
        ({}, ("--key", "bob.eq"), "not a secret key file"),
        ({}, ("--name", "dave"), "no agent of this name: 'dave'"),
        ({}, ("--equation", "alice.key"), "alice.key: this is JSON"),
        ({"plaintext": True}, (), "agree to that with --plaintext"),
    ],
)
def test_a_party_with_the_wrong_files_stops_before_it_joins(tmp_path, options, extra, cause):
    assert cause in finish(Hosts(tmp_path, **options).agent("alice", *extra), 2)[1]


def config(hosts):
    tables = [
        f'[agents.{name}]\naddress = "{contact.address}"\npublic_key = "{contact.public_key}"\n'
        for name, contact in hosts.network.agents.items()
        if name in EQUATIONS
    ]
    text = 'variables = ["x1", "x2", "x3"]\n' + "".join(tables)
    (hosts.folder / "parties.toml").write_text(text)
    return "parties.toml"


def test_network_says_what_is_agreed_and_each_agent_prints_its_fingerprint(tmp_path):
    hosts = Hosts(tmp_path)
    printed = boolmesh("network", config(hosts), "--out", "new.toml", cwd=tmp_path).stdout
    assert "Method: probe, the default" in printed
    assert "can work tables out" in printed
    assert re.search(rf"carol +[\d.:]+ +{hosts.keys['carol'].public_key}", printed)
    resaved = (tmp_path / "new.toml").read_text().replace("30.0", "30").replace("\n", "\r\n")
    (tmp_path / "new.toml").write_text(resaved, "utf-16")
    alice = hosts.agent("alice", "--wait", 0.1, network="new.toml")
    assert printed.splitlines()[-1] in finish(alice, 3)[1]


def test_the_fingerprint_covers_the_whole_file(tmp_path):
    hosts = Hosts(tmp_path, coordinator=True)
    text = (tmp_path / "network.toml").read_text()
    edits = [
        ("", ""),
        ("format = 3", "format = 3\nplaintext = true"),
        ('"x3"', '"x4"'),
        (hosts.network.agents["bob"].address, "bob:1"),
        (hosts.keys["bob"].public_key, "0" * 64),
        (hosts.keys["coordinator"].public_key, "0" * 64),
    ]
    prints = set()
    for old, new in edits:
        (tmp_path / "edited.toml").write_text(text.replace(old, new))
        prints.add(network_file.read(tmp_path / "edited.toml").fingerprint)
    assert len(prints) == len(edits)


@pytest.mark.parametrize(
    "command", [("keygen", "dave"), ("network", "parties.toml"), ("deploy", "alice.eq")]
)
def test_a_full_disk_leaves_nothing_that_blocks_the_retry(tmp_path, command):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    config(Hosts(tmp_path))
    before, words = set(os.listdir(tmp_path)), (*command, "--out", "out")
    # Python would cut its own caches short too.
    full = {"preexec_fn": fill_disk, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    assert "file too large" in boolmesh(*words, cwd=tmp_path, status=2, **full).stderr
    assert set(os.listdir(tmp_path)) == before
    boolmesh(*words, cwd=tmp_path)


def test_keygen_keeps_a_key_private_and_never_replaces_it(tmp_path):
    public = boolmesh("keygen", "alice", cwd=tmp_path).stdout.strip()
    finish(start("keygen", "alice", cwd=tmp_path), 2)
    assert keys.read(tmp_path / "alice.key").public_key == public
    assert (tmp_path / "alice.key").stat().st_mode & 0o777 == 0o600
