"""Wrong network files that are put right, and host names."""

import socket

import msgspec
import pytest

from boolmesh.hosts import network_file
from protocol.stored import keys
from protocol.stored.network import Contact, tcp_address
from tests.support.hosts import EQUATIONS, OUTER, Hosts, answer, customize, cutting_proxy
from tests.support.running import finish, free_address
from tests.support.systems import EXAMPLE1_SOLUTIONS

NAME_SERVER = """
import itertools, socket, threading
real, asked = socket.getaddrinfo, itertools.count()

def getaddrinfo(host, *rest, **options):
    if host != "bob.test":
        return real(host, *rest, **options, flags=socket.AI_NUMERICHOST)
    answers = {answers!r}
    answer = answers[min(next(asked), len(answers) - 1)]
    if answer is None:
        threading.Event().wait()
    if not answer:
        raise socket.gaierror(socket.EAI_NONAME, "Name not known")
    return [entry for address in answer for entry in real(address, *rest, **options)]

socket.getaddrinfo = getaddrinfo
"""
"""It gives its answers in turn, and then keeps to the last. At None it has died."""


def store(hosts, name, network=None, **contacts):
    network = network or hosts.network
    changed = msgspec.structs.replace(network, agents=network.agents | contacts)
    (hosts.folder / name).write_text(network_file.dumps(changed))


def name_bob(hosts, port):
    store(hosts, "network.toml", bob=Contact(f"bob.test:{port}", hosts.keys["bob"].public_key))


def assert_solved(*agents):
    assert [answer(agent)["solutions"] for agent in agents] == [EXAMPLE1_SOLUTIONS] * len(agents)


def await_lines(process, *texts):
    """In any order."""
    seen = ""
    while not all(text in seen for text in texts):
        line = process.stderr.readline()
        assert line, seen
        seen += line


def plaintext(hosts):
    store(hosts, "stale.toml", msgspec.structs.replace(hosts.network, plaintext=True))
    return ["--plaintext"], ["a --plaintext network file"], ["a --plaintext network file"]


def old_key(hosts):
    old = Contact(hosts.network.agents["alice"].address, keys.generate().public_key)
    store(hosts, "stale.toml", alice=old)
    at_alice = ["its network file has no such neighbour", "gives us another key"]
    return [], at_alice, ["its key is not a neighbour's", "hangs up during the handshake"]


def other_plan(hosts):
    hosts.write("stale.toml", agents=("bob", "alice", "carol"))
    return [], ["bob has a different network file"], ["alice has a different network file"]


@pytest.mark.parametrize("stale", [plaintext, old_key, other_plan])
@pytest.mark.slow
def test_a_party_with_a_stale_file_is_told_so_and_may_start_again(tmp_path, stale):
    hosts = Hosts(tmp_path)
    flags, at_alice, at_bob = stale(hosts)
    alice, bob = hosts.agent("alice"), hosts.agent("bob", *flags, network="stale.toml")
    await_lines(alice, *at_alice)
    await_lines(bob, *at_bob)
    bob.terminate()
    finish(bob, 143)
    assert_solved(alice, hosts.agent("bob"), hosts.agent("carol"))


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.skipif(not has_ipv6(), reason="needs IPv6 on loopback")
def test_a_name_with_only_an_ipv6_address_is_dialled_and_bound(tmp_path, monkeypatch):
    customize(monkeypatch, tmp_path, NAME_SERVER.format(answers=[["::1"]]))
    with socket.create_server(("::1", 0), family=socket.AF_INET6) as probe:
        port = probe.getsockname()[1]
    name_bob(hosts := Hosts(tmp_path, hidden=OUTER), port)
    bob = hosts.agent("bob", "--bind", f"bob.test:{port}")
    assert_solved(bob, hosts.agent("alice"), hosts.agent("carol"))


def test_a_name_that_comes_late_moves_and_then_loses_its_server(tmp_path, monkeypatch):
    hosts = Hosts(tmp_path, variables=[f"x{i}" for i in range(1, 21)], hidden=OUTER)
    address, behind = hosts.network.agents["bob"].address, free_address()
    host, port = tcp_address(address)
    nobody = host.removesuffix("1") + "2"
    answers = [[], [nobody], [nobody, host], None]
    customize(monkeypatch, tmp_path, NAME_SERVER.format(answers=answers))
    name_bob(hosts, port)
    with cutting_proxy(address, behind, 3_500_000) as cuts:
        agents = [hosts.agent(n, *["--bind", behind] * (n == "bob")) for n in EQUATIONS]
        assert [answer(agent)["count"] for agent in agents] == [4 << 17] * 3
    assert cuts


@pytest.mark.slow
def test_an_unknown_name_is_the_stated_cause(tmp_path, monkeypatch):
    customize(monkeypatch, tmp_path, NAME_SERVER.format(answers=[[]]))
    name_bob(hosts := Hosts(tmp_path), 7700)
    alice, bob = hosts.agent("alice", "--wait", 3), hosts.agent("bob", "--bind", "bob.test:7700")
    assert "bob.test:7700 in 3 s; its name does not resolve" in finish(alice, 3)[1]
    assert "cannot open the links at bob.test:7700: Name not known" in finish(bob, 2)[1]
