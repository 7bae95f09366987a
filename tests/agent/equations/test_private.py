import itertools
import random

import numpy as np
import pytest

import boolmesh
from agent.equations.private import projection
from agent.job import PartyInput
from boolmesh import inputs
from boolmesh.hosts.own_files import as_written
from protocol.errors import InputError
from tests.support.systems import CONFIGS

TWO_OF_ONE_NAME = {"ann": "private t\nt\nt -> a", "ben": "private t\n!t\nt | b | c", "cy": "!c"}


def bits(equation):
    return np.unpackbits(equation.table())


@pytest.mark.parametrize("options", [{}, {"method": "secure"}, {"agents": 1}])
def test_two_parties_may_use_one_name(options):
    result = boolmesh.solve(TWO_OF_ONE_NAME, **options)
    assert (list(result.variables), result.count) == (["a", "b", "c"], 1)


def test_a_merged_hand_keeps_its_owners_apart_as_text(tmp_path):
    merged = PartyInput.merged(
        party_input for _, party_input in inputs.read(TWO_OF_ONE_NAME).party_inputs
    )
    (tmp_path / "a.eq").write_text(merged.text())
    equation = PartyInput(files=[str(tmp_path / "a.eq")]).equation("abc")
    assert np.flatnonzero(bits(equation)).tolist() == [0b110]
    assert as_written(equation.witness({"a": True, "b": True, "c": False})) == {
        "t": True,
        "t (2)": False,
    }


def test_unnamed_lines_that_share_private_variables_are_dealt_together(tmp_path):
    (tmp_path / "a.eq").write_text("a | s\nc\ns -> t\nprivate s t\nb | !t\n")
    problem = inputs.load(tmp_path / "a.eq", {"agents": 3})
    scopes = [
        party_input.public_scopes(problem.variables)
        for party_input in problem.party_inputs.values()
    ]
    assert scopes == [[(0, 1)], [(2,)], []]


def test_pieces_of_a_large_table():
    names, index = [f"v{i}" for i in range(23)], np.arange(1 << 23, dtype=np.uint32)
    read = [22, 0, 9, 17, 1, 20, 5, 12, 15, 3]
    lines = [f"t{i + 1} -> t{i} ^ v{v}" for i, v in enumerate(read)]
    lines += [f"t{i} ^ v{v} -> t{i + 1}" for i, v in enumerate(read)]
    text = "\n".join(["private t0..t10", *lines, "t0 -> v2 & v21", "t10"])
    equation = inputs.read([text], names).party_inputs[0][1].equation(names)
    odd = np.bitwise_count(index & sum(1 << 22 - v for v in read)) & 1
    assert (bits(equation) == odd | index >> 20 & index >> 1 & 1).all()


def test_a_partys_own_cnf_agrees_with_brute_force(tmp_path):
    public = ["x2", "other", "x1", "x3"]
    for seed in range(25):
        rng = random.Random(seed)
        clauses = [
            [rng.choice([v, -v]) for v in rng.sample(range(1, 8), rng.choice([2, 2, 3]))]
            for _ in range(9)
        ]
        lines = [" ".join(map(str, [*clause, 0])) for clause in clauses]
        show = ["c p show 1 2 3 0", "c ind 1 2 0\nc ind 3 0", ""][seed % 3]
        (tmp_path / "a.cnf").write_text("\n".join(["p cnf 7 9", show, *lines]))
        rows = itertools.product((0, 1), repeat=7)
        models = [r for r in rows if all(any(r[abs(v) - 1] == (v > 0) for v in c) for c in clauses)]
        expected = {8 * r[1] + 4 * other + 2 * r[0] + r[2] for r in models for other in (0, 1)}
        equation = PartyInput(files=[str(tmp_path / "a.cnf")]).equation(public)
        assert set(np.flatnonzero(bits(equation))) == expected


@pytest.mark.parametrize(("show", "public"), [("c p show 1 2 0", ["x1"]), ("c", ["a", "b"])])
def test_a_cnf_that_misses_the_public_variables_is_refused(tmp_path, show, public):
    (tmp_path / "a.cnf").write_text(f"p cnf 3 1\n{show}\n1 2 3 0\n")
    with pytest.raises(InputError, match=r"line 3.*not among the declared"):
        PartyInput(files=[str(tmp_path / "a.cnf")]).equation(public)


def test_a_partys_files_share_declared_names_and_not_numbers(tmp_path):
    contents = {
        "a.eq": "private t\nt = x1",
        "b.eq": "private t\nt",
        "c.cnf": "p cnf 3 2\n3 0\n-3 2 0",
        "d.cnf": "p cnf 3 2\n-3 0\n3 2 0",
    }
    for name, content in contents.items():
        (tmp_path / name).write_text(content)
    equation = PartyInput(files=[str(tmp_path / name) for name in contents]).equation(["x1", "x2"])
    assert np.flatnonzero(bits(equation)).tolist() == [0b11]


def test_a_diagram_past_the_limit_is_refused_without_names(monkeypatch):
    monkeypatch.setattr(projection, "MAX_NODES", 1600)
    rng = random.Random(0)
    lines = [" ^ ".join(f"secret{v}" for v in rng.sample(range(77), 9)) for _ in range(40)]
    party_input = inputs.read(["\n".join(["private secret0..secret76", *lines])]).party_inputs[0][1]
    with pytest.raises(InputError, match="more than 1,600 nodes") as caught:
        party_input.equation([])
    assert "secret" not in str(caught.value)
    assert "77" not in str(caught.value)


def test_the_rota():
    draft = inputs.read(CONFIGS / "rota" / "rota.toml")
    weeks = {}
    for team, party_input in draft.party_inputs:
        scopes = party_input.public_scopes(draft.variables)
        parts = party_input.equation(draft.variables).split(scopes)
        (week,) = (part for part, scope in zip(parts, scopes, strict=True) if len(scope) == 5)
        weeks[team] = np.flatnonzero(bits(week)).tolist()
    # Three staff with two days each cover any three days, and four cover any four.
    assert weeks["print"] == [week for week in range(32) if week.bit_count() <= 3]
    assert weeks["data"] == [week for week in range(32) if not week & 0b00100]


def test_variables_that_are_only_counted_agree_with_brute_force():
    rng = random.Random(1)
    private = [f"p{i}" for i in range(7)]
    for _ in range(40):
        counted = [private[: rng.randint(3, 7)] for _ in range(2)]
        k, most, odd = rng.randint(0, 7), rng.randint(0, 7), rng.choice(private)
        lines = [
            "private p0..p6",
            f"a = exactly({k}, b, {', '.join(counted[0])})",
            f"prefer(3, atmost({most}, !{', !'.join(counted[1])}))",
            f"prefer(1, b -> {odd})",
        ]
        equation = inputs.read(["\n".join(lines)], "a b").party_inputs[0][1].equation("ab")

        def cost(a, b, p, k=k, most=most, odd=odd, counted=counted):
            if a != (b + sum(p[name] for name in counted[0]) == k):
                return 9
            return 3 * (sum(not p[name] for name in counted[1]) > most) + (b and not p[odd])

        costs = (1 << np.arange(3)) @ np.unpackbits(equation.costs(0, 3), axis=1)
        rows = [dict(zip(private, p, strict=True)) for p in itertools.product((0, 1), repeat=7)]
        for index, (a, b) in enumerate(itertools.product((False, True), repeat=2)):
            least = min(cost(a, b, row) for row in rows)
            assert bits(equation)[index] == (least < 9)
            if least < 9:
                assert (
                    costs[index]
                    == least
                    == cost(a, b, as_written(equation.witness({"a": a, "b": b})))
                )


def test_a_long_count_needs_only_a_small_diagram(monkeypatch):
    monkeypatch.setattr(projection, "MAX_NODES", 50_000)
    text = "private p1..p10000\nx = exactly(5000, p1..p10000)\natmost(4999, p1..p10000) | y"
    equation = inputs.read([text]).party_inputs[0][1].equation("xy")
    assert bits(equation)[:4].tolist() == [1, 1, 0, 1]
    assert sum(equation.witness({"x": True, "y": True}).values()) == 5000


def test_private_variables_that_take_too_long_are_refused(monkeypatch):
    monkeypatch.setattr(projection, "MAX_SECONDS", -1)
    with pytest.raises(InputError, match=r"take more than -1 s"):
        inputs.read(["private t\nt -> a"]).party_inputs[0][1].equation("a")
