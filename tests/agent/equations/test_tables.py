import itertools
import random
import re

import numpy as np
import pytest

from agent.equations import packed
from agent.job import PartyInput
from boolmesh import inputs
from boolmesh.hosts.own_files import as_written
from protocol.errors import InputError
from tests.support.systems import random_formula


def party_input(text, variables):
    return inputs.read([text], variables).party_inputs[0][1]


def random_party(seed, public, private=()):
    """Its text, and each equation's function and weight."""
    rng, lines, rules = random.Random(seed), [], []
    for _ in range(rng.randint(1, 5)):
        names = [name for name in (*public, *private) if rng.random() < 0.6]
        text, function = random_formula(rng, names, 2)
        weight = rng.choice([0, 0, 1, 2, 7])
        lines.append(f"prefer({weight}, {text})" if weight else text)
        rules.append((function, weight))
    return "\n".join([f"private {' '.join(private)}"] * bool(private) + lines), rules


def cost(rules, values, relax):
    """None where a plain equation is broken."""
    broken = [weight or int(relax) for function, weight in rules if not function(values)]
    return None if 0 in broken else sum(broken)


def rows(names):
    return [
        dict(zip(names, row, strict=True))
        for row in itertools.product((False, True), repeat=len(names))
    ]


def least_costs(rules, public, private, relax):
    def least(values):
        costs = (cost(rules, values | own, relax) for own in rows(private))
        return min((c for c in costs if c is not None), default=None)

    return [least(values) for values in rows(public)]


def computed(equation, count, uniform=False):
    holds = np.unpackbits(equation.piece(0, uniform))
    planes = np.unpackbits(equation.costs(0, 7, uniform), axis=1)
    assert not holds[1 << count :].any() and not planes[:, 1 << count :].any()
    costs = (1 << np.arange(7)) @ planes
    assert costs.max() <= equation.weight
    return [int(costs[i]) if holds[i] else None for i in range(1 << count)]


@pytest.mark.parametrize("relax", [False, True])
@pytest.mark.parametrize(("count", "own"), [(0, 0), (2, 0), (5, 0), (0, 2), (3, 4), (7, 2)])
def test_tables_costs_and_splits_agree_with_brute_force(count, own, relax):
    public, private = [f"v{i}" for i in range(count)], [f"t{i}" for i in range(own)]
    for seed in range(12):
        text, rules = random_party(seed, public, private)
        expected, held = least_costs(rules, public, private, relax), party_input(text, public)
        equation = held.equation(public, relax)
        assert equation.weight == held.weight(relax) == sum(w or relax for _, w in rules)
        assert computed(equation, count) == computed(equation, count, True) == expected, text
        assert computed(party_input(held.text(), public).equation(public, relax), count) == expected

        scopes = [(), *held.public_scopes(public)]
        parts = [computed(e, len(s)) for e, s in zip(equation.split(scopes), scopes, strict=True)]
        for values, least in zip(rows(public), expected, strict=True):
            places = (sum(values[public[v]] << i for i, v in enumerate(s[::-1])) for s in scopes)
            costs = [part[place] for part, place in zip(parts, places, strict=True)]
            assert (None if None in costs else sum(costs)) == least, text

        solutions = [
            pair for pair in zip(rows(public), expected, strict=True) if pair[1] is not None
        ]
        for values, least in solutions[:: len(solutions) // 3 + 1]:
            chosen = as_written(equation.witness(values))
            assert set(chosen) == set(re.findall(r"t\d", text.partition("\n")[2]))
            assert cost(rules, values | chosen, relax) == least, text


def test_a_ready_made_table_is_one_preference_under_relax():
    table = np.array([0b10010000], np.uint8)
    held = PartyInput.merged(
        [PartyInput(tables=[table.tobytes()]), party_input("prefer(4, a)", "a b")]
    )
    assert computed(held.equation("ab"), 2) == [4, None, None, 0]
    assert computed(held.equation("ab", relax=True), 2) == [4, 5, 1, 0]
    assert (held.prefers, held.weight(True), held.public_scopes("ab")) == (True, 5, [(0, 1)])


class Watched(np.ndarray):
    """Notes every array operation that it and its descendants take part in."""

    log = None

    def __array_ufunc__(self, ufunc, method, *operands, out=None, **options):
        Watched.log.append((ufunc.__name__, method, [np.shape(x) for x in operands], bool(out)))
        options |= {"out": np.asarray(out[0])} if out else {}
        result = getattr(ufunc, method)(*map(np.asarray, operands), **options)
        return result.view(Watched) if isinstance(result, np.ndarray) else result


def test_uniform_pieces_take_the_same_operations(monkeypatch):
    constant, pattern = packed._constant, packed.Packed._pattern
    monkeypatch.setattr(packed, "_constant", lambda byte: constant(byte).view(Watched))
    monkeypatch.setattr(packed.Packed, "_pattern", lambda *given: pattern(*given).view(Watched))
    names = [f"v{i}" for i in range(24)]
    text = """
        v0 | v9 & v4
        !v1 | v23 ^ v2
        atmost(2, v0..v2, v0 & v7, v1 & v20)
        prefer(3, v1 | v5)
        prefer(v2 & v0)
    """
    equation = party_input(text, names).equation(names)

    def work(index, uniform):
        Watched.log = []
        results = equation.piece(index, uniform), equation.costs(index, 3, uniform)
        return Watched.log, [result.tobytes() for result in results]

    even, quick = ([work(index, uniform) for index in range(8)] for uniform in (True, False))
    assert [tables for _, tables in even] == [tables for _, tables in quick]
    assert all(log == even[0][0] for log, _ in even)
    assert len({len(log) for log, _ in quick}) > 1


def test_scopes_of_hands():
    a, b = party_input("a | b\nb", "a b c"), party_input("c", "a b c")
    declared = PartyInput(files=["f"], scopes=[["c", "b"], ["b"]])
    assert PartyInput.merged([a, b]).public_scopes("abc") == [(0, 1), (2,)]
    assert PartyInput.merged([a, declared]).public_scopes("abc") == [(0, 1), (1, 2)]
    assert PartyInput.merged([]).public_scopes("abc") == []
    for unknown in (PartyInput(), PartyInput(files=["f"])):
        assert (
            PartyInput.merged([PartyInput.merged([unknown, a]), declared]).public_scopes("abc")
            is None
        )
    assert party_input(PartyInput().text(), "a").equation("a").split([]) == []


def test_an_equation_that_fits_no_scope_is_not_quoted():
    names = [f"v{i}" for i in range(10_000)]
    equation = party_input("v7 | v9999", names).equation(names)
    assert party_input("v7 | v9999", names).public_scopes(names) == [(7, 9999)]
    for scopes in ([], [(7, 8), (9999,)]):
        with pytest.raises(InputError, match="fits none") as caught:
            equation.split(scopes)
        assert "v7" not in str(caught.value)
    with pytest.raises(InputError, match="fits none"):
        party_input("0", "a").equation("a").split([])
