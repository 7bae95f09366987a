"""The audit and `distinguish` on every committee, on `wide`, on costs and on the tree."""

import os

import pytest

import boolmesh
from agent.sharing import base_ot
from boolmesh.auditing.distinguishing import experiment
from boolmesh.auditing.distinguishing import pair as pairs
from tests.support import breaking
from tests.support.running import in_memory
from tests.support.systems import CONFIGS, EXAMPLE1, EXAMPLE1_TABLES, System

NAMES = [f"x{i}" for i in range(1, 13)]
PREFERRING = {"ann": "x1\nprefer(2, x2)", "ben": "x2 | x3\nprefer(3, !x2)", "cat": "prefer(x3)"}


@pytest.fixture
def recorded(tmp_path):
    def record(equations, graph="ring", names=NAMES, **options):
        system = System(names, equations, {}, graph)
        in_memory(system, record=tmp_path / "run", record_secrets=True, **options)
        return tmp_path / "run"

    return record


@pytest.fixture
def leaks(monkeypatch):
    """Whether `distinguish` raises an alarm twice running, which chance does once in 10,000."""
    monkeypatch.setattr(experiment, "cores", lambda: 1)
    return lambda *pair, **options: all(boolmesh.distinguish(*pair, **options).leak for _ in "12")


@pytest.mark.parametrize("options", [{}, {"reveal": "first"}, {"method": "wide"}, {"relax": True}])
def test_all_members_but_one_recover_nothing(recorded, options):
    equations = {"ann": "x1 & x2", "ben": "x3 & x4", "cat": "x1 & x5", "dan": "x6"}
    committee = {"trust": "self", "committee": ["ann", "ben", "cat"], "method": "secure"}
    run = recorded(equations, **committee | options)
    for observer in ("ann,ben", "ben,cat", "ann,cat,dan", None):
        assert boolmesh.audit(run, observer=observer).verdict == "none"
    audit = boolmesh.audit(run, observer="ann,ben,cat")
    found = audit.remarks[0]["formulas"] if "relax" in options else [audit.agents["dan"]["formula"]]
    assert (audit.verdict, found) == ("leak", ["x6"])


@pytest.mark.parametrize(
    ("mistake", "observer"), [(breaking.no_hash, "ann"), (breaking.reused_columns, "ben")]
)
def test_a_broken_transfer_is_caught(recorded, monkeypatch, mistake, observer):
    mistake(monkeypatch)
    run = recorded({"ann": "x1 & x2 & x3", "ben": "x3 & x4 & x5"}, method="secure", reveal="count")
    assert boolmesh.audit(run, observer=observer).leak


@pytest.fixture
def quick_base_transfers(monkeypatch):
    """The curve is most of a small trial. Here the chooser simply looks its keys up."""
    offers = {}

    class Offer:
        def __init__(self, context):
            self.point = os.urandom(32)
            self.pairs = offers[self.point] = [(os.urandom(16), os.urandom(16)) for _ in range(128)]

        def keys(self, answers):
            return self.pairs

    def choose(context, offer, choices):
        return os.urandom(4096), [p[c] for p, c in zip(offers.pop(offer), choices, strict=True)]

    monkeypatch.setattr(base_ot, "BaseSender", Offer)
    monkeypatch.setattr(base_ot, "choose", choose)


@pytest.mark.usefixtures("quick_base_transfers")
@pytest.mark.slow
def test_two_parties_cannot_tell_unless_the_hash_is_left_out(leaks, monkeypatch):
    pair = {"ann": "0", "ben": "a"}, {"ann": "0", "ben": "a & b"}
    options = {"method": "secure", "observer": "ann", "trials": 150, "variables": list("abc")}
    assert not leaks(*pair, **options)
    breaking.no_hash(monkeypatch)
    assert leaks(*pair, **options)


@pytest.mark.slow
def test_a_member_cannot_tell_unless_a_bag_is_opened_uncleared(leaks, monkeypatch):
    first = {"ann": "a & b", "ben": "b", "cat": "b"}
    pair = first, first | {"ann": "a <-> b"}
    options = {"method": "wide", "observer": "cat", "trials": 150}
    assert not leaks(*pair, **options)
    breaking.bag_opened_uncleared(monkeypatch)
    monkeypatch.setattr(pairs, "same_answer", lambda *_: True)
    assert leaks(*pair, **options)


@pytest.mark.slow
def test_a_member_cannot_tell_costs_apart_but_a_neighbour_under_probe_can(leaks):
    pair = PREFERRING, PREFERRING | {"cat": "prefer(x3 & x1)"}
    assert not leaks(*pair, method="secure", observer="ann", trials=45, reveal="first")
    assert leaks(*pair, observer="ann", trials=150)


def test_wide_is_audited_scope_by_scope(tmp_path):
    source, run = CONFIGS / "large-network.bnet", tmp_path / "run"
    result = boolmesh.solve(source, method="wide", agents=4, record=run, record_secrets=True)
    one, two, _ = result.privacy.committee
    assert boolmesh.audit(run, observer=one).verdict == "none"
    audit = boolmesh.audit(run, observer=[one, two], truth=source, report=tmp_path / "a.html")
    others = [agent for name, agent in audit.agents.items() if name not in (one, two)]
    assert [(agent["recovered"], agent["accuracy"]) for agent in others] == [(True, 1)] * 2
    scope = others[0]["scopes"][0]
    assert len(scope["table"]) == 2 ** len(scope["variables"])
    assert scope["formula"] in others[0]["formula"]
    assert "which variables each equation reads" in audit.answer["text"]


@pytest.mark.parametrize("options", [{"method": "secure"}, {}, {"schedule": "tree"}])
def test_costs_are_recovered_with_the_tables(recorded, options):
    run = recorded(PREFERRING, **options)
    audit = boolmesh.audit(run, observer="ann,cat" if "method" in options else None)
    assert audit.agents["ben"]["formula"] == "x2 | x3"
    assert ["!x2 & x3"] in [remark["formulas"] for remark in audit.remarks]


@pytest.mark.parametrize("graph", ["path", "complete"])
def test_the_wire_recovers_every_table_along_the_tree(tmp_path, graph):
    boolmesh.solve(EXAMPLE1, schedule="tree", graph=graph, record=tmp_path)
    agents = boolmesh.audit(tmp_path).agents
    assert {name: agent["table"] for name, agent in agents.items()} == EXAMPLE1_TABLES


@pytest.mark.parametrize(
    ("body", "verdict"),
    [
        ("node.table", "leak"),
        ("np.packbits(node.table)", "leak"),
        ("np.append(node.table / 3, 1)", "leak"),
        ("node.project(node.random.random(node.size))", "leak"),
        ("node.random.dirichlet(np.ones(node.size))", "inconclusive"),
    ],
)
def test_an_own_method_is_found_out_and_never_passes(recorded, tmp_path, body, verdict):
    source = (
        f"import numpy as np\nasync def run(node):\n for _ in range(3): await node.exchange({body})"
    )
    (tmp_path / "m.py").write_text(source)
    audit = boolmesh.audit(
        recorded({"a": "x1 | x2", "b": "x3"}, names=NAMES[:3], method=tmp_path / "m.py")
    )
    assert audit.verdict == verdict
    assert [r["formulas"] for r in audit.remarks] == [["x1 | x2"], ["x3"]] * (verdict == "leak")
