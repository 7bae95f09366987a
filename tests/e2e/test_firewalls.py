"""Parties behind a real NAT, and firewalls that drop inbound connections."""

import itertools
import json

import pytest

from protocol.stored import keys
from tests.support.captures import needs_namespaces
from tests.support.hosts import answer, await_line
from tests.support.internet import Internet
from tests.support.running import boolmesh, finish, start

pytestmark = [needs_namespaces, pytest.mark.slow]
RULES = {
    "ann": ("a | b", lambda a, b, c: a or b),
    "ben": ("b -> c", lambda a, b, c: not b or c),
    "cat": ("!(a & c)", lambda a, b, c: not (a and c)),
}
WISHES = {
    "ann": ("prefer(3, a)", lambda a, b, c: 3 * (not a)),
    "ben": ("prefer(5, c)", lambda a, b, c: 5 * (not c)),
    "cat": ("prefer(1, !b)", lambda a, b, c: b),
}


def costs(names):
    """By brute force: each solution, with the weight of the wishes that it breaks."""
    return {
        "".join(map(str, bits)): sum(WISHES[name][1](*bits) for name in names)
        for bits in itertools.product((0, 1), repeat=3)
        if all(RULES[name][1](*bits) for name in names)
    }


class Firms:
    def __init__(self, folder, internet):
        self.folder = folder
        self.internet = internet
        self.inside = {}
        self.config = ['variables = ["a", "b", "c"]']

    def add(self, name, kind):
        """`kind` is open, closed or nat. Only behind a NAT does a party give no address."""
        pair = keys.generate()
        keys.write(self.folder / f"{name}.key", name, pair)
        table = "coordinator" if name == "hub" else f"agents.{name}"
        self.config += [f"[{table}]", f'public_key = "{pair.public_key}"']
        if kind == "nat":
            self.inside[name] = self.internet.behind_nat(name)
        else:
            self.inside[name] = self.internet.host(name, closed=kind == "closed")
            self.config.append(f'address = "{self.internet.addresses[name]}:7700"')

    def agree(self, *options, **kinds):
        for name, kind in kinds.items():
            self.add(name, kind)
            if name in RULES:
                wish = WISHES[name][0] if "--best" in options else ""
                (self.folder / f"{name}.eq").write_text(f"{RULES[name][0]}\n{wish}")
            if name in RULES and "wide" in options:
                self.config.append(boolmesh("scopes", f"{name}.eq", cwd=self.folder).stdout)
        (self.folder / "in.toml").write_text("\n".join(self.config))
        boolmesh("network", "in.toml", "--out", "net.toml", *options, cwd=self.folder)

    def start(self, name, *options):
        words = ["agent", "net.toml", "--name", name, "--equation", f"{name}.eq"]
        if name == "hub":
            words = ["collect", "net.toml"]
        words += ["--key", f"{name}.key", "--json", *options]
        return start(*words, prefix=self.inside[name], cwd=self.folder)

    def answers(self):
        return [answer(process) for process in list(map(self.start, self.inside))]


@pytest.fixture
def firms(tmp_path):
    with Internet() as internet:
        yield Firms(tmp_path, internet)


def test_secure_between_two(firms):
    firms.agree("--method", "secure", ann="nat", ben="open")
    assert [each["solutions"] for each in firms.answers()] == [list(costs(["ann", "ben"]))] * 2


def test_the_best_by_wide_among_three(firms):
    firms.agree("--method", "wide", "--best", "--graph", "star", ann="open", ben="nat", cat="nat")
    least = min(costs(RULES).values())
    best = [bits for bits, cost in costs(RULES).items() if cost == least]
    assert [(each["cost"], each["solutions"]) for each in firms.answers()] == [(least, best)] * 3


@pytest.mark.parametrize(
    "kinds",
    [
        {"ann": "open", "ben": "nat", "cat": "nat", "hub": "open"},
        {"ann": "open", "ben": "closed", "cat": "open", "hub": "open"},
        {"ann": "open", "ben": "open", "cat": "open", "hub": "nat"},
    ],
    ids=["agents behind NATs", "an address whose port is closed", "a coordinator behind a NAT"],
)
def test_probe_with_a_coordinator(firms, kinds):
    firms.agree("--graph", "star", **kinds)
    assert [each["solutions"] for each in firms.answers()] == [list(costs(RULES))] * 4


@pytest.mark.parametrize("silently", [True, False])
def test_a_nat_that_forgets_its_connections_midway(firms, silently):
    firms.agree("--method", "secure", "--delay", 300, "--silence", 15, ann="open", ben="nat")
    agents = [firms.start(name, "-v") for name in firms.inside]
    await_line(agents[1], "phase: secure")
    firms.internet.forget("ben", silently)
    await_line(agents[1], "the connection that we made has ended")
    results = [json.loads(finish(agent)[0]) for agent in agents]
    assert [each["solutions"] for each in results] == [list(costs(["ann", "ben"]))] * 2
    if silently:
        assert sum(each["resent"] for each in results) > 0


def test_each_agent_points_to_the_firewall_that_is_shut(firms):
    """All three run. Cat can only dial out, and ben's port is closed. Ann needs only ben."""
    firms.agree("--graph", "path", ann="open", ben="closed", cat="nat")
    ann, ben, cat = agents = [firms.start(name) for name in firms.inside]
    await_line(
        cat,
        "cat is waiting for ben at 192.0.2.2:7700; we dial it and get no answer, "
        "so its machine is off, or a firewall on the way there drops the connection",
    )
    await_line(
        ben,
        "ben is waiting for cat to dial in; no call from cat reached us at 192.0.2.2:7700, "
        "so if cat is running, a firewall on our side may keep it out",
    )
    await_line(ann, "the links of ann are up, but ben has no link to cat")
    for agent in agents:
        agent.terminate()
        finish(agent, 143)
