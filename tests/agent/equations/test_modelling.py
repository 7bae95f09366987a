"""Choices, sums and public rules, against a brute force over the declared values."""

import itertools
import operator
import random

import numpy as np
import pytest

from agent.equations import formats
from agent.equations.formula import variables_of
from agent.equations.statements import model_of
from agent.job import PartyInput
from boolmesh import inputs
from boolmesh.running.planning import make_plan
from protocol.errors import InputError
from protocol.stored import text

SIGNS = {
    "==": operator.eq,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    "≥": operator.ge,
}
CONNECTIVES = {"&": operator.and_, "|": operator.or_, "^": operator.xor, "->": operator.le}
COLOURS = ["red", "green", "blue", "grey", "pink"]


def read(content):
    return formats.read(text.from_text("a.eq", content))


def costs(variables, model, party_input, relax=False):
    """Of each assignment that the table allows, by its sorted names and values."""
    equation, size = party_input.equation(variables, relax, model), 1 << len(variables)
    digits = equation.weight.bit_length()
    cost = (1 << np.arange(digits)) @ np.unpackbits(equation.costs(0, digits), axis=1)
    allowed = np.flatnonzero(np.unpackbits(equation.table(), count=size))
    listed = model.values(variables, [bin(size + index)[3:] for index in allowed])
    found = {tuple(sorted(v.items())): cost[i] for v, i in zip(listed, allowed, strict=True)}
    assert len(found) == len(allowed)
    return found


def solutions(content):
    system = read(content)
    held = PartyInput([formula for _, formula in system.equations])
    return costs(system.variables, system.model, held)


class Generator:
    """Each part of a system is its text, and a function of the values by name."""

    def __init__(self, seed):
        self.rng = random.Random(seed)

    def domain(self):
        rng, low = self.rng, self.rng.randint(-6, 3)
        if rng.random() < 0.5:
            values = list(range(low, low + rng.choice([1, 2, 3, 4, 5, 6, 7])))
            return f"{values[0]}..{values[-1]}", values
        values = rng.sample(range(-9, 14), rng.randint(1, 5))
        return f"{{{', '.join(map(str, values))}}}", values

    def sum(self, names):
        rng = self.rng
        terms = [(rng.choice([-7, -2, -1, 0, 1, 1, 3]), n) for n in rng.choices(names, k=3)]
        terms, constant = terms[: rng.randint(1, 3)], rng.randint(-4, 4)
        forms = ["{f}*{n}", "{n} * {f}", "{f}*({n} + 2 - 2)", "sum({f}*{n}, 0)"]
        written = " + ".join(rng.choice(forms).format(f=f, n=n) for f, n in terms)
        return f"{written} - {constant}", lambda v: sum(f * v[n] for f, n in terms) - constant

    def comparison(self, names, colours):
        rng, sign, kind = self.rng, self.rng.choice(list(SIGNS)), self.rng.randrange(7)
        (a, f), (b, g), (c, h) = self.sum(names), self.sum(names), self.sum(names)
        if kind == 0:
            low = rng.randint(-9, 6)
            wanted = {low - 2, *range(low, low + 5)}
            return f"{a} in {{{low - 2}, {low}..{low + 4}}}", lambda v: f(v) in wanted
        if kind == 1:
            return f"alldifferent({a}, {b}, {c})", lambda v: len({f(v), g(v), h(v)}) == 3
        if kind == 2:
            value, order = rng.choice(colours["c"]), colours["c"].index
            if rng.random() < 0.5:
                return f"{value} {sign} c", lambda v: SIGNS[sign](order(value), order(v["c"]))
            return f"c {sign} {value}", lambda v: SIGNS[sign](order(v["c"]), order(value))
        if kind == 3:
            return "c != d", lambda v: v["c"] != v["d"]
        return f"{a} {sign} {b}", lambda v: SIGNS[sign](f(v), g(v))

    def rule(self, names, colours):
        (a, f), (b, g) = self.comparison(names, colours), self.comparison(names, colours)
        sign = self.rng.choice(list(CONNECTIVES))
        return self.rng.choice(
            [
                (a, f),
                (f"{a} {sign} {b}", lambda v: CONNECTIVES[sign](f(v), g(v))),
                (f"!({a}) | x", lambda v: not f(v) or v["x"]),
                (f"x & y = {a}", lambda v: (v["x"] and v["y"]) == f(v)),
            ]
        )


def rows(domains):
    return [dict(zip(domains, row, strict=True)) for row in itertools.product(*domains.values())]


def random_system(seed):
    """Its text, and the least cost of each assignment that it allows."""
    make = Generator(seed)
    rng, lines, domains = make.rng, ["variables: x y"], {"x": [False, True], "y": [False, True]}
    for name in "mn":
        written, domains[name] = make.domain()
        lines.append(f"var {name} in {written}")
    names = list(domains)
    colours = {name: rng.sample(COLOURS, rng.randint(1, 3)) for name in "cd"}
    lines += [f"var {name} in {{{', '.join(values)}}}" for name, values in colours.items()]
    public = rows(domains | colours)
    for name in "st":
        written, value = make.sum(names)
        lines.append(f"let {name} = {written}")
        public = [row | {name: value(row)} for row in public]
        names = [*names, name]
    written, public_rule = make.rule(names, colours)
    lines.append(f"public {written}")
    written, secrets = make.domain()
    lines.append(f"ann: private p in {written}")
    names = [*names, "p", "p"]
    everything = [row | {"p": p} for row in public for p in secrets]
    (a, holds), (b, wish) = make.rule(names, colours), make.rule(names, colours)
    (c, gain), (d, loss) = make.sum(names), make.sum(names)
    most, lift = max(map(gain, everything)), rng.randint(0, 2) - min(map(loss, everything))
    lines += [f"ann: {a}", f"ann: prefer(3, {b})", f"ann: maximize {c}"]
    lines.append(f"ann: minimize {d} + {lift}")
    least = {}
    for row in everything:
        if public_rule(row) and holds(row):
            cost = 3 * (not wish(row)) + most - gain(row) + loss(row) + lift
            key = tuple(sorted((name, value) for name, value in row.items() if name != "p"))
            least[key] = min(cost, least.get(key, cost))
    return "\n".join(lines), least


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_random_systems_agree_with_brute_force(first):
    solvable = 0
    for seed in range(first, first + 30):
        content, expected = random_system(seed)
        system = read(content)
        held, model = PartyInput([formula for _, formula in system.equations]), system.model
        assert costs(system.variables, model, held) == expected, content
        solvable += bool(expected)

        # A deployment writes the party's formulas out, and its agent reads them by the plan.
        source = text.from_text("a.eq", held.text(model))
        again = formats.read(source, system.variables, public=model)
        held = PartyInput([formula for _, formula in again.equations])
        assert costs(system.variables, model, held) == expected, content
        assert read(model.text).model == model
    assert solvable > 10


@pytest.mark.parametrize(
    ("content", "same"),
    [
        ("a & n == 2 | b", "(a & (n == 2)) | b"),
        ("a & b = n > 1", "(a & b) <-> (n > 1)"),
        ("n > 1 = a & b", "(n > 1) <-> (a & b)"),
        ("a & b == n", "a & (n - 1*b == 0)"),
        ("a | 1 == n", "a | (n == 1)"),
        ("a | b == 0", "!(a | b)"),
        ("a = r == red", "a <-> (r == red)"),
        ("a & red != r", "a & (r in {green, blue})"),
        ("!n == 2", "n != 2"),
        ("not r in {red}", "r not in {red}"),
        ("!a + b <= 1", "a | !b"),
        ("a + b == 2", "a & b"),
        ("sum(a, b) = 1", "a ^ b"),
        ("a - b == 0", "a <-> b"),
        ("n<-1", "n == -2"),
        ("n−1≥-2*-1", "n == 3"),
        ("2*(a & b) + (n > 1) >= 3", "a & b & n in 2..3"),
        ("atleast(2, n > 0, a, r == red)", "sum(n > 0, a, r == red) >= 2"),
        ("2*a\n+ 3*b\n- n\n<= 1", "2*a + 3*b - n <= 1"),
        ("n >= 0\n-n + a >= 0", "n >= 0 & a >= n"),
        ("r in {red, # warm\n  blue}", "r != green"),
        ("red & r == red", "`red` & r < green"),
        ("MINIMISE n + 2", "maximize -n"),
    ],
)
def test_what_binds_more_tightly(content, same):
    start = "var n in -2..3\nvar r in {red, green, blue}\n"
    assert solutions(start + content) == solutions(start + same)


@pytest.mark.parametrize(
    "content",
    [
        "public\nvar | let",
        "public != in\nminimize -> maximize",
        "public and sum or alldifferent",
        "exactly(1,\npublic, var,\nminimize)",
        "private a in b\na & in & b | var",
        "var: let\nlet: public # note",
        "colour = red",
    ],
)
def test_the_new_words_stay_names(content):
    system = read(content)
    assert not system.model
    assert set(solutions(content).values()) == {0}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("var r in {red, green}\nr != blue", "line 2, column 6: .*no such value.*blue.*red, green"),
        ("var r in {red, green}\nblue = r", "line 2, column 1: .*no such value"),
        ("var r in {red, green}\nr in {red, blue}", "no such value.*blue"),
        ("var r in {red, green}\nr == 1", "no such value"),
        ("var r in {red, green}\nr & x", "a choice, not a truth"),
        ("var r in {red, green}\nr + 1 > 2", "names for values"),
        ("var r in {red, green}\nvar s in {red}\nr < s", "same list of values"),
        ("var r in {red, s}\nvar s in {red}", "both a choice and a value"),
        ("var n in 0..3\nn & x", "line 2, column 1: .*a number, not a truth"),
        ("var n in 0..3\nx -> n", "column 6: .*a number, not a truth"),
        ("var n in 0..3\natleast(1, n, x)", "a number, not a truth"),
        ("var n in 0..3\nprefer(2, n)", "a number, not a truth"),
        ("var n in 0..3\nn in {red}", "among names"),
        ("var n in 0..3\n1 <= n <= 2", "do not chain"),
        ("var n, k in 0..3\nn == k == 1", "do not chain"),
        ("var n in 0..3\nn <= 1.5", "numbers are whole"),
        ("2a + 3b <= 4", r"needs '\*'"),
        ("room != 2", "column 1: .*var room in"),
        ("3 < room", "column 5: .*var room in"),
        ("room in {red}", "var room in"),
        ("alldifferent(m1..m3)", "var m1 in"),
        ("var n, k in 0..3\nn * k == 4", r"line 2, column 3: .*linear.*'\*'"),
        ("var n in 3..1", "line 1, column 10: .*empty"),
        ("var n in {}", "empty"),
        ("var n in {1, 0..2}", "listed twice"),
        ("var n in {1, red}", "all numbers or all names"),
        ("var n in {true, false}", "backticks"),
        ("var n in {1 2}", "expected ',' or '}'"),
        ("var n in 1..2 & x", "must end"),
        ("var n", "write var n in"),
        ("var n in 0..1\nvar n in 0..1", "line 2.*declared twice, first at a.eq, line 1"),
        ("var n in 0..1\nlet n = x", "line 2.*declared twice"),
        ("var n in 0..1\nvar n.bit0 in 0..1", "a bit of another"),
        ("var n in 0..1\np: private n\np: n", "line 2.*name of a public one"),
        ("p: private t\nlet s = 2*t\np: s > 0 & t", "line 2.*a let.*private variable.*'t'"),
        ("p: private t in 0..1\npublic t\np: t > 0", "line 2.*public rule.*private variable"),
        ("let s = t + 2\nlet t = 2*x", "line 2.*only the lets above"),
        ("let s = s + 2", "only the lets above"),
        ("let s", "write let NAME"),
        ("public prefer(x)", "must hold"),
        ("var n in -1..1\nminimize 2*n", "below 0.*-2"),
        ("var n in 0..1048576", "too many values: the limit is 1,048,576"),
        ("var n in {0, 2..99999999999}", "the limit is 4,096"),
        ("var n in {a1..a99999999999}", "the limit is 4,096"),
        ("var n1..n99999999999 in 0..0", "variables.*10,000"),
        ("9" * 5000 + "*x <= 1", "number is too large: the limit is 1,000,000,000,000,000,000"),
        ("1000000000000*1000000000000*x <= 1", "sum can get too large"),
        ("var n1..n3000 in 0..7\nalldifferent(n1..n3000)", "too long"),
        (
            "let a0 = 0*x\nlet b0 = 0*x\n"
            + "".join(f"let {n}{i + 1} = a{i} + b{i}\n" for i in range(60) for n in "ab"),
            "too long",
        ),
    ],
    ids=lambda value: value[:40],
)
def test_errors_are_in_the_users_terms(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_an_error_that_leaves_its_agent_names_no_value():
    with pytest.raises(InputError) as caught:
        read("var room in {red, green}\nroom != blue")
    assert not any(word in caught.value.discreet() for word in ("room", "blue", "red"))


def test_a_number_that_a_choice_lacks_earns_a_warning(caplog):
    read("var n in {1, 3}\nn != 3 & n <= 2 & n in 0..9")
    assert not caplog.text
    assert len(solutions("var n in {1, 3}\nn != 2")) == 2
    assert "line 2, column 1" in caplog.text


def test_the_public_part_holds_under_relax():
    system = read("var n in 0..2\npublic n != 0\nann: private p in 0..2\nann: n + p == 5 | n == 0")
    held = PartyInput([formula for _, formula in system.equations])
    assert costs(system.variables, system.model, held, relax=True) == {
        (("n", 1),): 1,
        (("n", 2),): 1,
    }


def test_what_a_formula_reads_does_not_depend_on_its_numbers():
    forms = ["{f}*n + 2*x <= {k}", "{f}*s - x == {k}", "n in {{{k}}}", "maximize {f}*n + 3*x"]
    for form in forms:
        read_sets = set()
        for f, k in itertools.product((-5, 0, 1, 9), (-999, 0, 3, 999)):
            system = read(f"var n in {{0..3, 7}}\nlet s = n + y\n{form.format(f=f, k=k)}")
            scopes = (frozenset(variables_of([formula])) for _, formula in system.equations)
            read_sets.add(frozenset(scopes))
        assert len(read_sets) == 1, form


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ("var n in 1..3\nlet s = 2*n\npublic n != 2\ns > 2", None),
        ("var n in 1..4\nn > 1", "declaration is not in the public part"),
        ("let t = n\nt > 1", "declaration is not in the public part"),
        ("public n != 3\nx", "rule is not in the public part"),
        ("private s\ns", "name of a public one"),
        ("y", "not among the declared"),
    ],
)
def test_a_partys_own_file_may_repeat_the_public_part_and_not_add_to_it(tmp_path, own, message):
    plan = make_plan(inputs.load("var n in 1..3\nlet s = 2*n\npublic n != 2 & x\nann: 1", {}))
    (tmp_path / "own.eq").write_text(own)
    held = PartyInput(files=[str(tmp_path / "own.eq")])
    if message:
        with pytest.raises(InputError, match=message):
            held.for_plan(plan)
    else:
        [only] = costs(plan.variables, model_of(plan), held)
        assert dict(only) == {"n": 3, "s": 6, "x": True}
