import itertools
import random

import numpy as np
import pytest

from agent.equations import formats
from agent.equations.formula import render
from agent.job import PartyInput
from boolmesh import inputs
from protocol.errors import InputError
from protocol.stored import text


def read(content, name="a.eq"):
    return formats.read(text.from_text(name, content))


def solutions(system):
    held = PartyInput([formula for _, formula in system.equations])
    table, width = held.equation(system.variables).table(), len(system.variables)
    return [f"{i:0{width}b}" for i in np.flatnonzero(np.unpackbits(table))]


@pytest.mark.parametrize(
    ("content", "same"),
    [
        ("a != b & c", "a ^ (b & c)"),
        ("(a ≠ b) & (b = c)", "(a ^ b) & (b <-> c)"),
        ("a ⇒ b ⇔ c ==> a <==> b --> c", "a -> b <-> c -> a <-> b -> c"),
        ("exactly(1, x1..x3, y)", "exactly(1, x1, x2, x3, y)"),
        ("atmost(1, x08 .. x10)", "atmost(1, x08, x09, x10)"),
        ("atmost(1, x3...1)", "atmost(1, x1, x2, x3)"),
        ("exactly(1, x[1..3])", "exactly(1, `x[1]`, `x[2]`, `x[3]`)"),
        ("exactly(1, x[1, 5]..x[2,5])", "`x[1,5]` ^ `x[2,5]`"),
        ("exactly(1, s9_mon..s11_mon)", "exactly(1, s9_mon, s10_mon, s11_mon)"),
        ("variables: x2..x1 y\nx1", "variables: x2 x1 y\nx1"),
        ("Ca2.. & PI3K..Akt", "`Ca2..` & `PI3K..Akt`"),
        ("p: (a | # note\n\n b) &\n!c", "(a | b) & !c"),
        ("p: a\n  or b\n  -> c\n!d", "a | b -> c\n!d"),
        ("atleast(\n2,\na,\nx1..x2\n)", "atleast(2, a, x1, x2)"),
        ("private: private or prefer\nprefer: private\n", "`private` & (`prefer` | 1)"),
    ],
)
def test_spellings_with_one_meaning(content, same):
    system, expected = read(content), read(same)
    assert (system.variables, solutions(system)) == (expected.variables, solutions(expected))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a*b", "column 2: .*write '&'"),
        ("a + b = 1", r"exactly\(1, a, b\).*'\|' for or"),
        ("a + b", r"column 3: .*'\|' for or"),
        ("a <- b", "write a -> b"),
        ("my-name = a", "backticks"),
        ("a >> b", "write a -> b"),
        ("a nand b", r"write !\(a & b\)"),
        ("Or(And(a, b), c)", r"write a \| b"),
        ("Implies(a, b)", "write a -> b"),
        ("a' | b", "write '!'"),
        (r"a \land b", "LaTeX"),
        ("x1..x5", "a range stands for arguments"),
        ("atleast(1, !x1..x5)", "a range stands for arguments"),
        ("atleast(1, a..e)", "differ in one number"),
        ("atleast(1, x1y1..x2y2)", "differ in one number"),
        ("x[1 2]", "column 2"),
        ("a != b != c", "one '=' or '!='"),
        ("p: a &\nq: b", "line 1.*ends where"),
        ("a & (b | c\nd", "line 1, column 5: .*never closed"),
        ("prefer(a) & b", "whole equation"),
        ("!prefer(a)", "whole equation"),
        ("prefer(a, 3)", "a weight and then one formula"),
        ("prefer(0.5, a)", "whole number from 0 to"),
        ("prefer(9223372036854775808, a)", "whole number from 0 to"),
        ("private t t\nt", "declared twice"),
        ("private a..e\na", "differ in one number"),
        ("private s,\nt", "ends in a comma"),
        ("variables: t\nprivate t\nt", "line 2.*name of a public one"),
        ("p: private t\np: t\nq: t", "line 1.*another agent"),
        ("* #variable= 1 #constraint= 1\n+1 x1 >= 1;", "OPB"),
        ("; note\n(set-logic QF_UF)", "SMT-LIB"),
    ],
)
def test_errors_say_what_to_write(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_awkward_names_read_back():
    system = read("private `or` t\nprefer(2, `x1..x2` | x[1, 2] & `x[1, 2]` ^ `or`)\nprivate\nt")
    again = read(render(*(formula for _, formula in system.equations)))
    assert again == system
    assert len(system.variables) == 4


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.eq", lambda: "|".join(f"v{i}" for i in range(20_000)) + "|?", "variables.*10,000"),
        ("a.eq", lambda: "variables: x1..x999999999999\nx1", "variables.*10,000"),
        ("a.eq", lambda: "private t1..t999999999999\nt1", "100,000 private"),
        ("a.eq", lambda: "!" * 100_001 + "?", "100,000 levels"),
        ("a.eq", lambda: "?\n" * 1_000_001, "1,000,000, for at most 1,024 agents"),
        ("a.cnf", lambda: "?\n" * 1_000_001, "too many lines"),
        ("a.wcnf", lambda: "h 5000000 0\n?", "variables.*10,000"),
        ("a.toml", lambda: "variables = 'x1..x5000000'\n[agents.a]", "variables.*10,000"),
        ("a.toml", lambda: "equation = '" + "!" * 9_000_000, "100,000 levels"),
        ("a.toml", lambda: "[agents.a]\n" * 900_000, "agents.*1,024"),
        ("a.toml", lambda: "#" * 9_000_000, "8 MiB"),
        ("a.toml", lambda: "format = " + "1" * 5000, "not valid TOML"),
    ],
)
def test_limits_stop_the_reading(tmp_path, name, content, message):
    (tmp_path / name).write_text(content())
    with pytest.raises(InputError, match=message):
        inputs.read(tmp_path / name)


@pytest.mark.parametrize(
    ("module", "name", "content"),
    [
        ("parser", "a.eq", "atleast(1, x1..x60)\natleast(1, x1..x60)"),
        ("formats.clauses", "a.cnf", "p cnf 1 1\n" + "1 " * 101),
    ],
)
def test_the_limit_on_symbols_is_for_a_whole_file(monkeypatch, module, name, content):
    monkeypatch.setattr(f"agent.equations.{module}.MAX_SYMBOLS", 100)
    with pytest.raises(InputError, match="too long"):
        read(content, name)


@pytest.mark.parametrize("clauses", [[[1, 2], [-1]], {"ann": [[1, 2], [-1]]}, [[1, -2], [2, 3]]])
def test_lists_of_clauses_are_told_what_to_write(clauses):
    with pytest.raises(InputError, match=r"'x1 \| !x2'"):
        inputs.read(clauses)


@pytest.mark.parametrize(
    ("scopes", "message"),
    [
        ('[["a", "t"]]', "line 4.*public variables only.*'t'"),
        ('[["a"], ["x1..x2"]]', "line 4.*no scope has all.*'a x1'"),
        ('["a"]', "line 4"),
    ],
)
def test_a_configs_scopes_are_checked(tmp_path, scopes, message):
    start = 'variables = "a x1..x2"\n[agents.p]\nequation = "private t\\na | t\\nx1 | !t"\nscopes ='
    (tmp_path / "a.toml").write_text(f'{start} [["x1..x2", "a"]]')
    draft = inputs.read(tmp_path / "a.toml")
    assert draft.party_inputs[0][1].public_scopes(draft.variables) == [(0, 1, 2)]
    (tmp_path / "a.toml").write_text(f"{start} {scopes}")
    with pytest.raises(InputError, match=message):
        inputs.read(tmp_path / "a.toml")


ORIGINALS = {
    "a.eq": "variables: a x[1..2]\np: private t1..t2\np: exactly(1, t1..t2, a) != (x[1] |\n x[2])\n"
    "q: prefer(3, a -> `x[2]`) # note\n",
    "b.eq": "var r in {red, blue}\nvar n, k in -1..2\nlet s = 2*n - x\npublic alldifferent(n, k)\n"
    "p: private t in {0, 5}\np: r != red -> s + t <= 3 & k in {1..2}\nq: maximize sum(s, k)\n",
    "a.cnf": "c p show 1 2 0\np cnf 3 2 2\nc p weight 1 0.5 0\n1 -2 0\nx1 2 3 0\n%\n",
    "a.wcnf": "p wcnf 3 2 9\n9 1 -2 0\n2 3 0\n",
    "a.txt": "c new\nh 1 -2 0\n2 3 0\n",
    "a.toml": 'variables = ["a", "b"]\ngraph = [["p", "q"]]\n[agents.p]\nscopes = [["a", "b"]]\n'
    'equation = """\nprivate t\nprefer(t | a)\nb"""\n[agents.q]\nequation = "a"\n'
    '[[links]]\nbetween = ["p", "q"]\nloss = 0.1\n',
}
SCRAPS = [
    *"()[]{},.:=!&#`\"'\n -0129hxcpw²٣é\0",
    "..",
    "private ",
    "prefer(",
    *"+*<",
    " in ",
    "9" * 30,
]


@pytest.mark.parametrize("name", ORIGINALS)
def test_a_mutated_file_gives_a_result_or_an_input_error(tmp_path, name):
    outcomes, path = set(), tmp_path / name
    for seed in range(300):
        rng, content = random.Random(seed), ORIGINALS[name]
        for _ in range(rng.randint(1, 3)):
            at, other = rng.randrange(len(content)), rng.randrange(len(content))
            scrap = rng.choice([rng.choice(SCRAPS), "", content[other : other + 9]])
            content = content[:at] + scrap + content[at + rng.choice([0, 1, 1, 5]) :]
        path.write_text(content)
        try:
            draft = inputs.read(path, rng.choice([None, None, ["x1", "x2"]]))
            held = PartyInput.merged(party_input for _, party_input in draft.party_inputs)
            equation = held.equation(draft.variables, model=draft.model, scoped=True)
            scopes = PartyInput(held.formulas).public_scopes(draft.variables, draft.model)
            for part in equation.split(scopes or []):
                part.piece(0), part.costs(0, part.weight.bit_length())
            outcomes.add("result")
        except InputError as error:
            outcomes.add(str(error) and "error")
    assert outcomes == {"result", "error"}


@pytest.mark.parametrize("form", ["top", "no top", "2022"])
def test_weighted_cnf_agrees_with_brute_force(form):
    for seed in range(20):
        rng = random.Random(seed)
        clauses = [(0, [4, -4]), (9, [1, 2])] + [
            (rng.choice([1, 2, 5, 9]), [rng.choice([v, -v]) for v in rng.sample(range(1, 5), k)])
            for k in rng.choices(range(4), [1, 5, 5, 5], k=5)
        ]
        header = {"top": "p wcnf 4 7 9", "no top": "p wcnf 4 7", "2022": "c none"}[form]
        lines = [
            " ".join(map(str, ["h" if (form, weight) == ("2022", 9) else weight, *literals, 0]))
            for weight, literals in clauses
        ]
        system = read("\n".join([header, *lines]), "standard input")
        equation = PartyInput([formula for _, formula in system.equations]).equation(
            system.variables
        )
        holds = np.unpackbits(equation.table())
        costs = (1 << np.arange(6)) @ np.unpackbits(equation.costs(0, 6), axis=1)
        for index, row in enumerate(itertools.product((False, True), repeat=4)):
            broken = [w for w, ls in clauses if not any(row[abs(v) - 1] == (v > 0) for v in ls)]
            assert holds[index] == (form == "no top" or 9 not in broken)
            assert not holds[index] or costs[index] == sum(broken)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("c note\np dnf 2 1\n1 2 0", "DNF"),
        ("p cnf 2 1\na 1 0\ne 2 0\n1 2 0", "line 2: .*QDIMACS"),
        ("p edge 2 1\ne 1 2", "EDGE"),
        ("p wcnf 2 1\nw 1 0.5 0\n1 2 0", "weighted counting"),
        ("1 -2 0\n2 0", "expected the header.*wcnf"),
        ("p wcnf 2 1\n0.5 1 0", "line 2, column 1: .*whole number"),
        ("h 1 0\n3 1", "cut off"),
    ],
)
def test_kin_of_cnf_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content, "standard input")


@pytest.mark.parametrize(
    ("start", "warning"),
    [
        ("c ind 1 0\np cnf 2 1", "projection is not used"),
        ("p cnf 2 1 1\nc p show 2 0", "projection is not used"),
        ("p cnf 2 1\nc p weight 1 0.5 0", "weights of literals"),
        ("p cnf 2 1\nw 1 0.5", "weights of literals"),
        ("c ind 1 2 0\nc independent\np cnf 2 1", None),
    ],
)
def test_what_model_counters_add_earns_a_warning(caplog, start, warning):
    assert solutions(read(f"{start}\n1 2 0\n", "standard input")) == ["01", "10", "11"]
    assert warning in caplog.text if warning else not caplog.text


def test_an_index_may_be_a_range():
    system = read("variables: m[1..2, 1..2]\nexactly(1, m[1..2,2])", "a.eq")
    assert system.variables == ("m[1,1]", "m[1,2]", "m[2,1]", "m[2,2]")
    assert system.equations == read("exactly(1, m[1,2], m[2,2])", "a.eq").equations


@pytest.mark.parametrize(
    "content",
    ["!m[1..3,2]", "m[2,1..3] | a", "m[1..2][3]", "m[1..n]", "m[a..c,2]", "variables: m[1..n]\n1"],
)
def test_dots_in_an_index_never_make_a_name(content):
    with pytest.raises(InputError, match=r"line 1, .*range"):
        read(content, "a.eq")


def test_other_dots_make_a_name_with_a_warning(caplog):
    assert read("!x1..y3", "a.eq").variables == ("x1..y3",)
    assert "not as a range" in caplog.text


def test_a_preference_of_no_weight_binds_nothing():
    held = PartyInput([formula for _, formula in read("prefer(0, a & !a)", "a.eq").equations])
    assert held.prefers
    for relax in (False, True):
        equation = held.equation("a", relax)
        assert (equation.weight, np.unpackbits(equation.table())[:2].tolist()) == (0, [1, 1])
