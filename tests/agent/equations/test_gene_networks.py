import contextlib
import itertools
import random

import networkx as nx
import numpy as np
import pytest

from agent.equations import formats
from agent.equations.formula import variables_of
from agent.equations.table import Equation
from protocol.errors import InputError
from protocol.stored import text
from tests.support.mutations import mutated
from tests.support.systems import CONFIGS

MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'


def read(content, name="model.txt", variables=None):
    return formats.read(text.from_text(name, content), variables)


def states(system):
    """Each steady state as the set of its genes that are on."""
    table = Equation(system.variables, *(f for _, f in system.equations)).table()
    rows = itertools.product((0, 1), repeat=len(system.variables))
    on = (frozenset(itertools.compress(system.variables, row)) for row in rows)
    return set(itertools.compress(on, np.unpackbits(table)))


def apply(operator, *operands):
    return f"<apply><{operator}/>{''.join(operands)}</apply>"


def ci(name):
    return f"<ci> {name} </ci>"


def cn(number):
    return f'<cn type="integer">{number}</cn>'


def transition(gene, *terms, default=0, inputs="", effect="assignmentLevel"):
    listed = "".join(
        f'<qual:functionTerm qual:resultLevel="{level}">{MATH.format(math)}</qual:functionTerm>'
        for level, math in terms
    )
    return (
        f"<qual:transition><qual:listOfInputs>{inputs}</qual:listOfInputs><qual:listOfOutputs>"
        f'<qual:output qual:qualitativeSpecies="{gene}" qual:transitionEffect="{effect}"/>'
        "</qual:listOfOutputs><qual:listOfFunctionTerms>"
        f'<qual:defaultTerm qual:resultLevel="{default}"/>{listed}'
        "</qual:listOfFunctionTerms></qual:transition>\n"
    )


def sbml(genes, *transitions, more='qual:maxLevel="1"'):
    species = "".join(f'<qual:qualitativeSpecies qual:id="{gene}" {more}/>\n' for gene in genes)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" '
        'xmlns:qual="http://www.sbml.org/sbml/level3/version1/qual/version1"><model>\n'
        f"<qual:listOfQualitativeSpecies>{species}</qual:listOfQualitativeSpecies>"
        f"<qual:listOfTransitions>{''.join(transitions)}</qual:listOfTransitions></model></sbml>"
    )


def random_rule(rng, genes, depth=2):
    """As BoolNet and AEON, BooleanNet and Python, and MathML write it."""
    if not depth or rng.random() < 0.2:
        gene = rng.choice(genes)
        return gene, gene, apply("eq", ci(gene), cn(1))
    (a, b, c), (d, e, f) = (random_rule(rng, genes, depth - 1) for _ in range(2))
    sign, word = rng.choice([("&", "and"), ("|", "or"), ("!", "not")])
    if word == "not":
        return f"!{a}", f"(not {b})", apply(word, c)
    return f"({a} {sign} {d})", f"({b} {word} {e})", apply(word, c, f)


def random_network(rng):
    """Its text in each format, and its steady states. The gene `i` is a free input."""
    genes = ["a", "B2", "c_d", "i"]
    rules = {gene: random_rule(rng, genes) for gene in genes[:2]}
    rules["c_d"] = ("i", "i", ci("i"))
    texts = {
        ".bnet": "targets, factors\n" + "".join(f"{g}, {r[0]}\n" for g, r in rules.items()),
        ".aeon": "#name:n\ni -> c_d\n" + "".join(f"${g}: {r[0]}\n" for g, r in rules.items()),
        ".booleannet": "a = i = True\n" + "".join(f"1: {g}* = {r[1]}\n" for g, r in rules.items()),
        ".sbml": sbml(genes, *(transition(g, (1, r[2])) for g, r in rules.items())),
    }
    rows = (dict(zip(genes, row, strict=True)) for row in itertools.product((0, 1), repeat=4))
    steady = (row for row in rows if all(eval(r[1], {}, row) == row[g] for g, r in rules.items()))
    return texts, {frozenset(gene for gene in genes if row[gene]) for row in steady}


def test_every_format_gives_the_steady_states_by_its_ending_or_its_content():
    rng = random.Random(1)
    for _ in range(25):
        texts, expected = random_network(rng)
        for ending, content in texts.items():
            assert states(read(content, f"model{ending}")) == states(read(content)) == expected


@pytest.mark.parametrize("ending", [".bnet", ".aeon", ".booleannet", ".sbml"])
def test_a_partys_file_keeps_to_the_public_variables(ending):
    texts, expected = random_network(random.Random(1))
    assert expected
    public = ("z", "i", "c_d", "B2", "a")
    system = read(texts[ending], variables=public)
    assert system.variables == public
    assert states(system) == expected | {state | {"z"} for state in expected}
    for hidden in ("i", "c_d"):
        with pytest.raises(InputError, match=f"not among the declared.*'{hidden}'") as caught:
            read(texts[ending], variables=[name for name in public if name != hidden])
        assert caught.value.discreet().endswith("declared variables")


@pytest.mark.parametrize("ending", [".bnet", ".aeon", ".booleannet", ".sbml"])
def test_a_damaged_file_gives_a_system_or_an_input_error(ending):
    rng, solved = random.Random(ending), 0
    for _ in range(30):
        whole = random_network(rng)[0][ending]
        for _ in range(15):
            with contextlib.suppress(InputError):
                states(read(mutated(rng, whole), rng.choice(["a.txt", f"a{ending}"])))
                solved += 1
    assert 0 < solved < 450


@pytest.mark.parametrize(
    ("content", "genes"),
    [
        ("g, any(x1..x3)\n", ("g", "x1..x3")),
        ("x1..x3, a.b | prefer & private\n", ("x1..x3", "a.b", "prefer", "private")),
        ("or, !or\nTrue, True\n", ("or", "True")),
        ("`IL-2`, `a #1` & `x[1]` # note\n", ("IL-2", "a #1", "x[1]")),
        ("Ca2+c* = IL-2 and not x1..x3\n", ("Ca2+c", "IL-2", "x1..x3")),
        ("$a{1}: not | or\nlone -> a{1}\n", ("a{1}", "not", "or", "lone")),
        (sbml(["not", "true"], transition("not", (1, ci("true")))), ("not", "true")),
    ],
)
def test_gene_names_keep_their_meaning(content, genes):
    assert read(content).variables == genes


@pytest.mark.parametrize(
    ("content", "same"),
    [
        ("$g: a & b ^ c | d\n", "g, a & (b ^ c) | d"),
        ("$g: a => b => c <=> true\n", "g, !a | !b | c"),
        ("i -> i\ni -| g\n$g: !i\n", "g, !i"),
        ("g *= NOT (a) AND b Or False\n", "g, !a & b"),
        ("targets;factors;probabilities\ng;sumgt(a, b, 1);1,0\na;1;1\n", "g, a & b\na, 1"),
        ("targets\tfactors\tprobabilities\ng\ta\t1.0\n", "g, a"),
        ("g,\ta &\t0\n", "g, a & 0"),
        (sbml("ag", transition("g", (0, ci("a")), default=1)), "g, !a"),
        (sbml("g", transition("g", default=1)), "g, 1"),
        (sbml("abg", transition("g", (1, ci("a")), (1, ci("b")))), "g, a | b"),
        (sbml("ag", transition("g", (1, ci("a")), (0, apply("not", ci("a"))))), "g, a"),
        (sbml("abg", transition("g", (1, apply("implies", ci("a"), ci("b"))))), "g, !a | b"),
        (
            sbml("abg", transition("g", (1, apply("xor", ci("a"), ci("b"), "<true/>")))),
            "g, a <-> b",
        ),
        (sbml("abg", transition("g", (1, apply("leq", cn(1), ci("a"), ci("b"))))), "g, a & b"),
    ],
)
def test_a_rule_means_what_its_format_says(content, same):
    assert states(read(content)) == states(read(same))


@pytest.mark.parametrize("relation", ["eq", "neq", "lt", "leq", "gt", "geq"])
def test_sbml_compares_levels_numbers_and_thresholds(relation):
    holds = getattr(int, f"__{relation.replace('eq', 'e') if relation != 'eq' else 'eq'}__")
    theta = '<qual:input qual:id="t" qual:qualitativeSpecies="a" qual:thresholdLevel="1"/>'
    for left, right in itertools.product(["a", "b", "t", 0, 2], repeat=2):
        math = apply(relation, *(ci(x) if isinstance(x, str) else cn(x) for x in (left, right)))
        expected = set()
        for a, b in itertools.product((0, 1), repeat=2):
            level = {"a": a, "b": b, "t": 1, 0: 0, 2: 2}
            expected.add(
                frozenset(itertools.compress("abg", (a, b, holds(level[left], level[right]))))
            )
        assert states(read(sbml("abg", transition("g", (1, math), inputs=theta)))) == expected


def test_sbml_may_nest_deeply():
    math = "<apply><not/>" * 5001 + ci("a") + "</apply>" * 5001
    assert states(read(sbml("ag", transition("g", (1, math))))) == states(read("g, !a"))


@pytest.mark.parametrize(
    "content",
    ["a = True\ng* = a\n", sbml("ag", transition("g", (1, ci("a"))), more='qual:initialLevel="1"')],
)
def test_initial_values_are_not_used(caplog, content):
    assert states(read(content)) == {frozenset(), frozenset("ag")}
    assert "are not used" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("IL-2, a\n", "line 1, column 1: .*backticks.*'`IL-2`'"),
        ("a, NF-kB\n", "line 1, column 4: .*backticks.*'`NF-kB`'"),
        ("a, b[-1]\n", "back in time"),
        ("a, long & other  name\n", r"column 18: .*operator.*'name'\n  a, long & other  name"),
        ("targets, factors, probabilities\na, b, 0.5\na, c, 0.5\n", "line 2.*probabilistic"),
        ("a -| g\nb -> a\n$a: b\n", "line 1, column 6: .*no rule.*'g'"),
        ("$g: f(a)\n", "unknown function.*'f'"),
        ("$g: a ^ ^ b\n", r"column 9: .*'\^'"),
        ("$g: a\n$g: b\n", "line 2.*second rule"),
        ("g* = a or Random\n", "random rule"),
        ("g* = a\nb = a and g\n", "line 2.*expected a rule"),
        (sbml(["Hb"], more='qual:maxLevel="256"'), "line 3: .*limit is 255.*'Hb'"),
        (sbml("g", transition("g", default=2)), "above the maxLevel.*'g'"),
        (sbml("ag", transition("g", (1, apply("geq", ci("a"), cn(2)))), more=""), "levels.*'a'"),
        (sbml("ag", transition("g", (1, ci("a")), (0, ci("g")))), "different levels.*'g'"),
        (sbml("g", transition("g"), transition("g")), "second rule"),
        (sbml("g", transition("g", effect="production")), "Petri net"),
        (sbml("g", transition("g"), more='qual:constant="true"'), "constant species"),
        (sbml("g", transition("g", (1, ci("h")))), "no species.*'h'"),
        (sbml("g", transition("g", (1, apply("plus", ci("g"), cn(1))))), "not read.*'plus'"),
        (sbml(""), "not SBML-qual"),
        ("\n\n" + sbml("g")[:-9], "line 6: this is not valid XML"),
        ('<!DOCTYPE sbml [<!ENTITY a "b">]><sbml>&a;</sbml>', "entities"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_networks_name_the_place_and_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "write",
    [
        lambda genes: "".join(f"{gene}, g0\n" for gene in genes),
        lambda genes: "g0, " + "|".join(genes),
        lambda genes: "".join(f"${gene}: g0\n" for gene in genes),
        lambda genes: "".join(f"{gene}* = g0\n" for gene in genes),
        lambda genes: sbml(genes, transition("g0")),
    ],
)
def test_the_limit_on_variables_holds_while_reading(write):
    genes = [f"g{i}" for i in range(10_001)]
    assert len(read(write(genes[:-1])).variables) == 10_000
    with pytest.raises(InputError, match="limit is 10,000"):
        read(write(genes) + " ) broken")


def test_the_large_network_is_narrow_and_has_the_steady_states_that_it_says():
    source = text.load(CONFIGS / "large-network.bnet")
    system, graph = formats.read(source), nx.Graph()
    for _, formula in system.equations:
        graph.add_edges_from(itertools.combinations(variables_of([formula]), 2))
    assert len(system.variables) > 100
    assert nx.approximation.treewidth_min_fill_in(graph)[0] < 12
    # Without the product: give the genes values in turn, and check each rule once it can be.
    rules = dict(line.split(", ") for line in source.content().splitlines()[1:])
    found, checks = [{}], {gene: [] for gene in rules}
    for gene, rule in rules.items():
        rule = rule.replace("!", " not ").replace("&", "and").replace("|", "or")
        check = compile(f"{gene} == ({rule})", gene, "eval")
        checks[max(check.co_names)].append(check)
    for gene in rules:
        tried = ({**state, gene: value} for state in found for value in (0, 1))
        found = [state for state in tried if all(eval(c, {}, state) for c in checks[gene])]
    assert f"It has {len(found)} steady states." in source.text
