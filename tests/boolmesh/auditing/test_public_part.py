"""Recovered rules are in the users' own names, and what is public is no secret."""

import itertools

import numpy as np
import pytest

import boolmesh
from boolmesh import inputs
from boolmesh.auditing import value_formulas
from boolmesh.auditing.public_rules import PublicRules
from boolmesh.running.planning import make_plan
from tests.support import audits

PUBLIC = """
var room, hall in {red, green, blue}
var m1..m3 in 1..8
var t in {-3, 0, 4, 9, 10}
let price = 300*gpu + 120*m1 + 45
public alldifferent(m1..m3)
public late -> gpu
"""
SMALL = "var room in {red, green, blue}\nvar m1, m2 in 1..7\npublic m1 != m2\n"
RULES = {"ann": "room != red", "ben": "m1 in {2, 5..7}", "cat": "room == blue | m1 < m2"}


def compiled(rule, public):
    problem = inputs.load({"ann": rule}, {"public": public})
    plan = make_plan(problem)
    return plan, problem.party_inputs["ann"].for_plan(plan).table()


def shown(table, plan):
    rules = PublicRules(plan)
    return value_formulas.short(table, plan.variables, rules.model, rules.allowed(plan.variables))


@pytest.mark.parametrize(
    ("rule", "text"),
    [
        ("room != red", None),
        ("room == green", None),
        ("m1 in {2, 5..7}", None),
        ("m3 in 3..5", None),
        ("m1 < m2", None),
        ("room == hall", None),
        ("t >= 4", None),
        ("gpu", None),
        ("price <= 800", "price <= 765"),
        ("m1 <= m2", "m1 < m2"),
        ("late & gpu", "late"),
        ("m1 != m3 & (gpu | !late)", "1"),
        ("m1 == m2", "0"),
        ("room != red -> m1 < m2", "room == red | m1 < m2"),
        ("m1 < m2 & m2 < m3", None),
    ],
)
def test_a_rule_reads_as_it_was_written_less_what_is_public(rule, text):
    plan, table = compiled(rule, PUBLIC)
    assert shown(table, plan) == (text or rule)


@pytest.mark.parametrize("seed", range(40))
def test_any_table_reads_back_as_itself(seed):
    random = np.random.default_rng(seed)
    public = [
        "var c in {red, `a b`, blue}\nvar n in {-2, 0, 1, 2, 7}\npublic c != red | x",
        "var n, k in -1..2\nlet s = 2*n - k + 3*x\npublic n != k",
        "var n in 0..11\nlet s = n + x\nvar one in 5..5",
        "public a | b | x\npublic !(a & c)",
    ][seed % 4]
    plan, allowed = compiled("x | !x", public)
    table = allowed & np.packbits(random.random(plan.size) < random.choice([0.15, 0.5, 0.85]))
    text = shown(table, plan)
    assert compiled(f"({text}) & (x | !x)", public)[1].tolist() == table.tolist(), text


@pytest.mark.parametrize(
    "options", [{}, {"method": "exact"}, {"method": "secure"}, {"method": "wide"}], ids=str
)
def test_an_audit_shows_rules_in_the_users_names(tmp_path, options):
    system = RULES | {"dan": "1", "eve": "1"}
    public = SMALL
    if options.get("method") in ("secure", "wide"):
        options, observer = options | {"committee": ["dan", "eve", "ann"]}, "dan,eve"
    else:
        observer = None
    audits.record(tmp_path, system, public=public, **options)
    audit = boolmesh.audit(tmp_path, observer=observer, truth=system)
    assert {name: audit.agents[name]["formula"] for name in RULES} == RULES
    assert {audit.agents[name]["accuracy"] for name in RULES} == {1}
    assert audit.agents["ann"]["blind_accuracy"] == pytest.approx(2 / 3)
    assert ".bit" not in str(audit)
    if observer:
        assert boolmesh.audit(tmp_path, observer="dan").verdict == "none"


def test_truth_may_hold_all_some_or_none_of_the_public_part(tmp_path):
    audits.record(tmp_path / "run", RULES, public=SMALL)
    lines = "".join(f"{name}: {rule}\n" for name, rule in RULES.items())
    agents = "".join(f'[agents.{name}]\nequation = "{rule}"\n' for name, rule in RULES.items())
    for name, text in {
        "all.eq": SMALL + lines,
        "some.eq": "var m1, m2 in 1..7\n" + lines,
        "none.eq": lines,
        "all.toml": f'public = """{SMALL}"""\n{agents}',
        "none.toml": agents,
    }.items():
        (tmp_path / name).write_text(text)
        audit = boolmesh.audit(tmp_path / "run", truth=tmp_path / name)
        assert [agent["accuracy"] for agent in audit.agents.values()] == [1, 1, 1]
    with pytest.raises(boolmesh.InputError, match="not in the public part of the run"):
        boolmesh.audit(tmp_path / "run", truth="var m1 in 1..8\n" + lines)


def test_the_answer_is_measured_against_what_the_public_part_leaves(tmp_path):
    audits.record(tmp_path, {"ann": "m1 != m2", "ben": "m1 < m2"}, public=SMALL)
    audit = boolmesh.audit(tmp_path, observer="ann")
    assert (audit.answer["solutions"], audit.answer["entries"]) == (63, 126)
    assert "whole equation of ben" in audit.warnings[0]
    assert not audit.leak


@pytest.mark.parametrize(
    ("free", "fixed", "options"),
    [
        (1, 11, {"epsilon": 0.5}),
        (2, 5, {"method": "laplace", "sigma": 8, "rounds": 8, "runs": 8}),
        (3, 6, {"method": "laplace", "sigma": 0.3, "rounds": 2, "runs": 8}),
    ],
)
def test_an_estimate_claims_nothing_for_the_public_entries(tmp_path, free, fixed, options):
    """Nearly all of each table is false in public, and noise hides the few other entries."""
    public = "".join(f"public p{i}\n" for i in range(fixed))
    system = dict(zip("abc", itertools.repeat(" ^ ".join(f"x{i}" for i in range(free)))))
    audits.record(tmp_path, system, 1, public=public, **options)
    audit = boolmesh.audit(tmp_path, truth=system)
    assert not audit.leak
    assert all((agent["confidence"] or 0) < 0.9 for agent in audit.agents.values())


def test_the_public_part_makes_no_class_and_no_guess(tmp_path):
    system = {"ann": "a", "ben": "1", "cat": "1", "dan": "1", "eve": "1"}
    audits.record(tmp_path / "probe", system, public="public b | c")
    assert not boolmesh.audit(tmp_path / "probe", observer="ann").remarks
    (tmp_path / "m.py").write_text("async def run(node):\n await node.exchange(node.table)")
    audits.record(tmp_path / "own", system, public="public b | c", method=tmp_path / "m.py")
    assert [r["formulas"] for r in boolmesh.audit(tmp_path / "own").remarks] == [["a"]]


SCHEDULE = """
var m1..m3 in 1..6
let price = 300*gpu + 120*m1 + 45
public alldifferent(m1..m3)
"""
FIRMS = {
    "ann": "m1 != 1",
    "ben": "m2 != 2",
    "cat": "price <= 900\nm2 < m3\nprefer(5, m3 != 6)\nprefer(3, gpu)",
}


@pytest.mark.parametrize(
    "options", [{}, {"reveal": "first"}, {"trust": "self", "committee": ["ann", "ben"]}], ids=str
)
def test_two_members_recover_rules_and_costs_under_wide_and_one_does_not(tmp_path, options):
    audits.record(tmp_path, FIRMS, public=SCHEDULE, method="wide", **options)
    for observer in ("ann", "ben", None):
        audit = boolmesh.audit(tmp_path, observer=observer, truth=FIRMS)
        assert (audit.verdict, audit.remarks) == ("none", [])
        assert sorted(audit.agents["cat"]["public_scopes"]) == [["gpu"], ["m2", "m3"], ["price"]]
    audit = boolmesh.audit(tmp_path, observer="ann,ben", truth=FIRMS)
    cat = audit.agents["cat"]
    assert (cat["formula"], cat["accuracy"]) == ("(m2 < m3) & (price <= 900)", 1)
    [remark] = audit.remarks
    assert sorted(remark["formulas"]) == ["prefer(3, gpu)", "prefer(5, m3 != 6)"]
    redacted = boolmesh.audit(tmp_path, observer="ann,ben", redact=True)
    assert "cat's cost is known" in str(redacted)
    assert "prefer(" not in redacted.to_json()


def test_relaxed_rules_come_back_as_preferences_under_wide(tmp_path):
    system = FIRMS | {"cat": "m2 < m3"}
    audits.record(tmp_path, system, public=SCHEDULE, method="wide", relax=True)
    assert boolmesh.audit(tmp_path, observer="ann").verdict == "none"
    audit = boolmesh.audit(tmp_path, observer="ann,ben", truth=system)
    assert [remark["formulas"] for remark in audit.remarks] == [["prefer(1, m2 < m3)"]]


@pytest.mark.parametrize(
    ("ann", "warned"), [("other | more", True), ("m3 != 1", False), ("m3 >= 1", True)]
)
def test_public_rules_and_sums_pass_a_restriction_on(tmp_path, ann, warned):
    system = {"ann": ann, "ben": "price <= 900"}
    audits.record(tmp_path, system, public=SCHEDULE, method="wide")
    assert bool(boolmesh.audit(tmp_path, observer="ann").warnings) == warned


@pytest.mark.parametrize("method", ["probe", "secure"])
def test_costs_that_are_never_0_show_the_cheapest_assignments(tmp_path, method):
    system = {"ann": "1", "ben": "1", "cat": "minimize 2*m1\nm1 >= 3"}
    audits.record(tmp_path, system, public=SMALL, method=method)
    audit = boolmesh.audit(tmp_path, observer="ann,ben" if method == "secure" else None)
    assert [remark["formulas"] for remark in audit.remarks] == [["m1 == 3"]]


def test_an_agent_whom_the_plan_shows_to_have_no_equation_is_no_leak(tmp_path):
    committee = ["ann", "ben", "agent3"]
    system = {"ann": "a | b", "ben": "b | c"}
    audits.record(tmp_path, system, method="wide", agents=3, committee=committee)
    audit = boolmesh.audit(tmp_path, observer="ann,ben")
    assert (audit.agents["agent3"]["public_scopes"], audit.leak) == ([], False)
