"""What `-v` and `-vv` say, and what they must never say."""

import base64
import json
import logging
import re
import signal
from pathlib import Path

import numpy as np
import pytest
from zmq.utils import z85

import boolmesh as api
from protocol.stored.recording import LinkFile
from tests.support.hosts import EQUATIONS, Hosts, await_line, customize
from tests.support.running import boolmesh, finish, start
from tests.support.systems import EXAMPLE1

LINE = re.compile(r"\d\d:\d\d:\d\d\.\d{3} (alice|bob|carol|the coordinator|boolmesh): \S.*")
VARIABLES = [f"x{i}" for i in range(1, 9)]
SECRET = "private tuesday\ntuesday = (x4 ^ x5)\n(x6 & !x7) | (tuesday & x8) | (x1 & x3)\n"
PATCH = """
import sys
if "bob" in sys.orig_argv or "-P" in sys.orig_argv:
    from agent.node import AgentNode
    from protocol.log import event
    begin = AgentNode.phase

    def phase(node, name):
        begin(node, name)
        if name == {phase!r} and node.name == "bob":
            {statement}

    AgentNode.phase = phase
"""
"""Runs a statement in bob's process, on a host or in a local cluster."""


def patch_bob(monkeypatch, folder, statement, phase="closing the links"):
    customize(monkeypatch, folder, PATCH.format(statement=statement, phase=phase))


def test_each_level_says_more_and_leaves_the_output_alone():
    quiet, verbose, loud = (boolmesh("solve", EXAMPLE1, *v) for v in ((), ("-v",), ("-vv",)))
    assert quiet.stderr == ""
    assert quiet.stdout.split("\n\n")[:2] == loud.stdout.split("\n\n")[:2]
    assert all(map(LINE.fullmatch, loud.stderr.splitlines()))
    for name in EQUATIONS:
        assert f" {name}: phase: consensus (probe)\n" in verbose.stderr
    assert " carol: the link to alice is up\n" in verbose.stderr
    assert "sent Seed" not in verbose.stderr
    assert " alice: sent Seed of 16 bytes to bob\n" in loud.stderr
    assert " bob: received Seed of 16 bytes from alice\n" in loud.stderr


@pytest.mark.parametrize("command", ["solve", "agent", "collect", "sweep", "distinguish", "deploy"])
def test_every_command_that_runs_agents_has_the_option(command):
    assert "-v, --verbose" in boolmesh(command, "--help").stdout


def test_python_gets_the_records_of_forked_agents(caplog):
    api.solve(EXAMPLE1)
    assert not caplog.records
    with caplog.at_level(logging.INFO, "boolmesh"):
        result = api.solve(EXAMPLE1)
    phases = [record for record in caplog.records if record.message.endswith("phase: probe")]
    assert {record.agent: record.process for record in phases} == {
        name: agent["pid"] for name, agent in json.loads(result.to_json())["agents"].items()
    }


@pytest.mark.slow
def test_the_log_of_any_host_names_the_link_that_failed_and_the_phase(tmp_path):
    hosts = Hosts(tmp_path, method="approximate", rounds=10**9, silence=8)
    alice, bob, carol = (hosts.agent(name, "-v") for name in EQUATIONS)
    await_line(carol, "phase: consensus")
    await_line(alice, "phase: consensus")
    carol.send_signal(signal.SIGKILL)
    carol.communicate()
    for name, agent in (("alice", alice), ("bob", bob)):
        assert re.search(
            rf"{name}: failed in phase 'consensus \(solve\)'.*: "
            "the link between bob and carol is down: nothing came from carol",
            finish(agent, 3)[1],
        )


def test_a_fault_gives_its_traceback_to_the_owner_alone(tmp_path, monkeypatch):
    patch_bob(monkeypatch, tmp_path, "{}[node.secret_key.hex()]", "secure")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    hosts = Hosts(tmp_path, coordinator=True, method="secure")
    others = [hosts.agent("alice", "-vv"), hosts.agent("carol", "-vv"), hosts.collect("-vv")]
    await_line(others[-1], "the link to alice is up")
    bob = hosts.agent("bob")
    said = bob.communicate()[1]
    assert bob.returncode == 3
    assert re.search(r"Traceback.*in take_part.*in phase.*\nKeyError\n", said, re.DOTALL)
    secret = hosts.keys["bob"].secret_key
    assert secret not in said
    whole = Path(re.search(r"is only in (\S+)", said)[1])
    assert f"KeyError: '{secret}'" in whole.read_text()
    assert whole.stat().st_mode & 0o777 == 0o600
    for other in others:
        heard = finish(other, 3)[1]
        assert "bob hit an internal error: KeyError" in heard
        assert secret not in heard
        assert "take_part" not in heard


def test_a_fault_in_a_forked_agent_reaches_the_launcher(tmp_path, monkeypatch):
    patch_bob(monkeypatch, tmp_path, "1 / 0")
    launcher = start("solve", EXAMPLE1, temp=tmp_path)
    said = launcher.communicate()[1]
    assert launcher.returncode == 3
    assert re.search(r"^bob: this is a fault.*in take_part.*1 / 0.*ZeroDivisionError", said, re.S)


def test_an_own_method_that_fails_shows_its_traceback_with_v(tmp_path):
    (tmp_path / "bad.py").write_text(
        "def helper():\n    1 / 0\nasync def run(node):\n    helper()\n"
    )
    launcher = start("solve", EXAMPLE1, "--method", "bad.py", "-v", cwd=tmp_path)
    assert re.search(
        r'line 4, in run\n.*"bad.py", line 2, in helper', launcher.communicate()[1], re.S
    )


def spellings(data):
    """The ways in which Python and NumPy print bytes, by their first few."""
    head = data[:12]
    bits = np.unpackbits(np.frombuffer(head, np.uint8))[:32]
    yield from (head.hex(), repr(head)[2:-1], base64.b64encode(head).decode())
    yield z85.encode(head[:8]).decode()
    for numbers in (head[:8], bits, bits.astype(bool)):
        yield "".join(map(str, numbers))


def leaks(folder, method):
    """The kinds of secret that the log of a run on hosts holds."""
    hosts = Hosts(folder, variables=VARIABLES, method=method)
    (folder / "bob.eq").write_text(SECRET)
    agents = [hosts.agent(name, "-vv", "--record", "run", "--record-secrets") for name in EQUATIONS]
    log = "".join(finish(agent)[1] for agent in agents)
    assert "bob: sent" in log
    payloads = [
        entry.read(12)
        for path in folder.glob("run/*/*.link")
        for entry in LinkFile.open(path).entries()
        if entry.size >= 12
    ]
    channels = [path.read_bytes() for path in folder.glob("run/*/channels.secret")]
    secrets = {
        "table": [(folder / "run/agent-1/table.secret").read_bytes()],
        "key": [bytes.fromhex(pair.secret_key) for pair in hosts.keys.values()]
        + [data[start:] for data in channels for start in range(len(data) - 12)],
        "payload": [data for data in payloads if len(set(data)) > 4],
    }
    assert all(secrets.values())
    # Lists and arrays print with separators, which times and sizes never stand in a row with.
    squeezed = re.sub(r"[ ,\n]", "", log)
    found = {
        kind
        for kind, values in secrets.items()
        if any(text in log or text in squeezed for data in values for text in spellings(data))
    }
    return found | ({"equation"} if re.search(r"tuesday|\bx\d\b", log) else set())


@pytest.mark.parametrize("method", ["probe", "secure"])
def test_logs_hold_no_equation_table_share_or_key(tmp_path, method):
    assert leaks(tmp_path, method) == set()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "expression"),
    [
        ("equation", "open('bob.eq').read()"),
        ("table", "node.equation.table()"),
        ("table", "node.equation.table().tobytes()"),
        ("key", "node.secret_key.hex()"),
        ("payload", "open('run/agent-1/1-0.link', 'rb').read().hex()"),
    ],
)
def test_a_log_that_does_hold_one_is_caught(tmp_path, monkeypatch, kind, expression):
    patch_bob(monkeypatch, tmp_path, f"event('bob', str({expression}))")
    assert kind in leaks(tmp_path, "secure")
