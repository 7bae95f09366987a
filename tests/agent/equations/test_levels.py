"""SBML-qual with species of many levels, against a brute force that reads the XML itself."""

import itertools
import operator
import random
from xml.etree import ElementTree

import numpy as np
import pytest

import boolmesh
from agent.equations.table import Equation
from protocol.errors import InputError
from tests.agent.equations.test_gene_networks import apply, ci, cn, read, sbml, transition
from tests.support.systems import SHARED, needs_shared

RELATIONS = {"eq": "eq", "neq": "ne", "lt": "lt", "leq": "le", "gt": "gt", "geq": "ge"}


def model(highest, *transitions):
    content = sbml(highest, *transitions, more="")
    for id, level in highest.items():
        if level is not None:
            content = content.replace(f'qual:id="{id}" ', f'qual:id="{id}" qual:maxLevel="{level}"')
    return content


def steady_states(content):
    def attribute(element, name):
        return next(v for key, v in element.attrib.items() if key.endswith("}" + name))

    def value(element, state):
        tag = element.tag.rpartition("}")[2]
        if tag in ("ci", "cn"):
            return state[element.text.strip()] if tag == "ci" else float(element.text)
        name = element[0].tag.rpartition("}")[2]
        values = [value(child, state) for child in element[1:]]
        if name in RELATIONS:
            return all(map(getattr(operator, RELATIONS[name]), values, values[1:]))
        return {"and": all(values), "or": any(values), "not": not values[0]}[name]

    def is_steady(rule, state):
        terms = [t for t in rule.findall(".//{*}functionTerm") if value(t[0][0], state)]
        term = terms[0] if terms else rule.find(".//{*}defaultTerm")
        output = attribute(rule.find(".//{*}output"), "qualitativeSpecies")
        return term is None or state[output] == int(attribute(term, "resultLevel"))

    root = ElementTree.fromstring(content.encode())
    levels = {
        attribute(species, "id"): range(int(attribute(species, "maxLevel")) + 1)
        for species in root.findall(".//{*}qualitativeSpecies")
    }
    rules = root.findall(".//{*}transition")
    states = (dict(zip(levels, row, strict=True)) for row in itertools.product(*levels.values()))
    return [state for state in states if all(is_steady(rule, state) for rule in rules)]


def solved(content):
    system = read(content)
    formulas = [*(f for _, f in system.equations), *system.model.constraints()]
    found = np.flatnonzero(np.unpackbits(Equation(system.variables, *formulas).table()))
    return system.model.values(system.variables, [f"{i:0{len(system.variables)}b}" for i in found])


def random_condition(rng, depth=2):
    def operand():
        return rng.choice([ci(rng.choice("abcd")), ci(rng.choice("abcd")), cn(rng.randint(-1, 5))])

    kind = rng.choice(
        ["and", "or", "not", "relation", "nested"] if depth else ["level", "relation"]
    )
    if kind == "level":
        return ci(rng.choice("abcd"))
    if kind == "relation":
        return apply(rng.choice([*RELATIONS]), *(operand() for _ in range(rng.choice([2, 2, 3]))))
    if kind == "nested":
        truth = apply("not", random_condition(rng, depth - 1))
        return apply(rng.choice([*RELATIONS]), *rng.sample([truth, operand()], 2))
    return apply(kind, *(random_condition(rng, depth - 1) for _ in range(1 + (kind != "not"))))


def test_random_models_have_the_steady_states_of_a_brute_force():
    rng = random.Random(1)
    found = 0
    for _ in range(150):
        highest = {id: rng.choice([0, 1, 2, 2, 3, 4]) for id in "abc"} | {"d": 2}
        transitions = []
        for id in rng.sample("abcd", rng.randint(1, 3)):
            terms, earlier = [], []
            for _ in range(rng.randint(0, 3)):
                condition = random_condition(rng)
                terms.append((rng.randint(0, highest[id]), apply("and", condition, *earlier)))
                earlier.append(apply("not", condition))
            transitions.append(transition(id, *terms, default=rng.randint(0, highest[id])))
        content = model(highest, *transitions)
        expected = steady_states(content)
        assert solved(content) == expected
        found += len(expected)
    assert found > 500


@needs_shared
def test_a_published_model():
    content = (SHARED / "data" / "models" / "ginsim172_gap_multivalued.sbml").read_text()
    assert solved(content) == steady_states(content) != []


def test_a_missing_maxlevel_is_the_highest_result():
    content = model({"a": None, "g": None}, transition("g", (3, ci("a"))))
    assert solved(content) == [{"a": False, "g": 0}, {"a": True, "g": 3}]


def test_terms_may_overlap_only_on_codes_that_are_no_level():
    def content(highest):
        terms = (1, apply("geq", ci("a"), cn(2))), (2, apply("gt", ci("a"), ci("b")))
        return model({"a": highest, "b": 2, "g": 2}, transition("g", *terms))

    with pytest.raises(InputError, match=r"different levels at once: 'g'"):
        read(content(2))
    terms = (1, ci("a")), (2, apply("not", apply("leq", ci("a"), cn(2))))
    assert len(solved(model({"a": 2, "g": 2}, transition("g", *terms)))) == 3


SWITCH = model({"a": 2, "b": 1}, transition("b", (1, apply("geq", ci("a"), cn(2)))))
STATES = [{"a": 0, "b": False}, {"a": 1, "b": False}, {"a": 2, "b": True}]


def test_levels_are_answered_alone_as_public_rules_and_from_a_partys_file(tmp_path):
    (path := tmp_path / "switch.sbml").write_text(SWITCH)
    assert boolmesh.solve(path).solutions == STATES
    assert boolmesh.solve(path, variables=["b", "a"]).solutions == STATES
    assert boolmesh.solve({"ann": "a >= 1"}, public_file=path).solutions == STATES[1:]
    agents = '[agents.ann]\nfile = "switch.sbml"\n[agents.ben]\nequation = "a != 1"\n'
    (config := tmp_path / "a.toml").write_text(
        f'variables = ["a", "b"]\npublic = "var a in 0..2"\n{agents}'
    )
    assert boolmesh.solve(config).solutions == STATES[::2]
    config.write_text(f'variables = ["a", "b"]\npublic = "var a in 0..3"\n{agents}')
    with pytest.raises(InputError, match="ann"):
        boolmesh.solve(config)
