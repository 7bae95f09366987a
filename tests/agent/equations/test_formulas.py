import random

import numpy as np
import pytest

from agent.equations.formula import render
from agent.equations.parser import MAX_NESTING, Parser
from agent.equations.table import Equation
from protocol.errors import InputError, Place
from tests.support.systems import evaluate, random_formula


def parse(line):
    parser = Parser(None, named={})
    parser.feed(line, 0, {})
    return parser.finish()


def table(text, names="abc"):
    packed = Equation(names, parse(Place("f", 1, 0, text))).table()
    return np.unpackbits(packed, count=1 << len(names)).astype(bool)


@pytest.mark.parametrize("count", range(8))
def test_random_formulas_and_their_renderings_agree_with_brute_force(count):
    names = [f"v{i}" for i in range(count)]
    for seed in range(40):
        text, function = random_formula(random.Random(seed), names, 4)
        expected = evaluate(function, names)
        assert (table(text, names) == expected).all(), text
        assert (table(render(parse(Place("f", 1, 0, text))), names) == expected).all(), text


def test_a_table_of_several_pieces():
    names, index = [f"v{i}" for i in range(23)], np.arange(1 << 23)
    v0, v1, v9, v22 = (index >> 22 - i & 1 for i in (0, 1, 9, 22))
    expected = (v0 + v1 + v9 + v22 == 2) | (v1 > v22) & (v0 == 1)
    assert (table("exactly(2, v0, v1, v9, v22) | v0 & v1 & !v22", names) == expected).all()


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("!a & b", "(!a) & b"),
        ("a ^ b & c", "a ^ (b & c)"),
        ("a | b ^ c", "a | (b ^ c)"),
        ("a | b -> c", "(a | b) -> c"),
        ("a -> b -> c", "a -> (b -> c)"),
        ("a -> b <-> c", "(a -> b) <-> c"),
        ("a | b == b & c", "(a | b) <-> (b & c)"),
        ("NOT a And b oR c XOR True", "!a & b | c ^ 1"),
        ("¬a ∧ b ∨ c ⊕ a → b ↔ c", "!a & b | c ^ a -> b <-> c"),
        ("~a && b || c => a <=> FALSE # note", "!a & b | c -> a <-> 0"),
    ],
)
def test_precedence_and_spellings(text, same):
    assert (table(text) == table(same)).all()


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        ("a & & b", 5, "expected a variable"),
        ("a b", 3, "expected an operator"),
        ("a & (b | c", 5, "never closed"),
        ("a)", 2, "closes no"),
        ("a = b = c", 7, "one '='"),
        ("a &", 4, "ends where"),
        ("exec(a)", 1, "unknown function"),
        ("atleast(a, b)", 1, "whole number"),
    ],
)
def test_syntax_errors_give_the_column(text, column, cause):
    with pytest.raises(InputError, match=f"f, line 1, column {column}: .*{cause}"):
        table(text)


def test_an_error_that_travels_quotes_nothing():
    with pytest.raises(InputError) as caught:
        table("a & secret secret")
    assert "secret" in str(caught.value)
    assert "secret" not in caught.value.discreet()


@pytest.mark.slow
def test_nesting_up_to_the_limit():
    assert (table("(b | " * MAX_NESTING + "a" + ")" * MAX_NESTING) == table("a | b")).all()
    with pytest.raises(InputError, match="100,000 levels"):
        table("(" * (MAX_NESTING + 1) + "a")
