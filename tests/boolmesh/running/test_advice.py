"""Whatever a refusal recommends, the same input is planned with it."""

import ast
import itertools
import re

import networkx as nx
import pytest

from agent import methods
from boolmesh import InputError, inputs
from boolmesh.inputs.options import check
from boolmesh.running import local, sizing
from tests.support.systems import CONFIGS

CHAIN = [f"x{i} | x{i + 1}" for i in range(40)]
DENSE = [f"atleast(2, x1..x{40 + i})" for i in range(3)]
SYSTEMS = {
    "small": ["a", "a | b", "c"],
    "two": ["a", "b"],
    "preferences": ["prefer(2, a)", "b", "c"],
    "heavy": [f"prefer({2**62}, a)", "b", "c"],
    "large": ["atleast(2, x1..x31)", "x1", "x2"],
    "chain": ["\n".join(CHAIN[i::3]) for i in range(3)],
    "chain with preferences": ["\n".join(CHAIN), "prefer(x1)", "x2"],
    "dense": DENSE,
}
OPTIONS = [
    {},
    {"sigma": 1.0},
    {"epsilon": 1.0},
    {"reveal": "count"},
    {"schedule": "tree"},
    {"trust": "majority"},
    {"committee": ["agent1", "agent2"]},
    {"committee": ["agent1"]},
    {"max_cost": 2**60},
    {"relax": True},
]
_NAME = "|".join(methods.NAMES)
_REMEDY = re.compile(
    rf"(?:(?:--method |only to |can: |, |, or )(?P<method>{_NAME})\b(?P<both> with fewer --agents)?"
    r"|; (?=probe without)"
    r"|--(?P<key>trust|reveal|clock) (?P<value>\w+)|--(?P<switch>best|relax)"
    r"|(?:by|or|,) (?P<schedule>rounds|gossip|tree)|(?P<fewer>fewer --agents))"
    r"(?:(?:probe)? without (?P<without>--[\w-]+(?: and --[\w-]+)*))?"
)


@pytest.fixture(autouse=True)
def small_machine(monkeypatch):
    monkeypatch.setattr(sizing, "_available", lambda: 1 << 30)


def refusal(system, options):
    try:
        local.prepare(inputs.load(system, check(options)))
    except InputError as error:
        return str(error)
    return None


def remedies(message):
    """The changes of options that it recommends, as a user would read them."""
    for match in _REMEDY.finditer(message, message.find(";")) if ";" in message else ():
        changes = {key: match[key] for key in ("method", "schedule") if match[key]}
        changes |= {match["key"]: match["value"]} if match["key"] else {}
        changes |= {match["switch"]: True} if match["switch"] else {}
        changes |= {"agents": 1} if match["fewer"] or match["both"] else {}
        dropped = re.findall(r"--([\w-]+)", match["without"] or "")
        yield changes | {flag.replace("-", "_"): None for flag in dropped}


@pytest.mark.parametrize("name", SYSTEMS)
def test_all_advice_leads_to_a_plan(name):
    followed = 0
    for method, options in itertools.product(methods.NAMES, OPTIONS):
        given = {"method": method, **options}
        message = refusal(SYSTEMS[name], given) or ""
        for changes in remedies(message):
            assert refusal(SYSTEMS[name], given | changes) is None, message
            followed += 1
    assert (followed == 0) == (name == "dense")


@pytest.mark.parametrize(
    ("name", "options", "said", "unsaid"),
    [
        ("chain with preferences", {}, "--method wide (if it may be public", "secure"),
        ("chain", {"epsilon": 1.0}, "--method wide without --epsilon", "secure"),
        ("dense", {}, "the limit of probe is 32", "wide"),
        ("heavy", {}, "--method secure can", "max-cost"),
        ("heavy", {"method": "exact"}, "can: secure", "probe"),
        ("preferences", {"max_cost": 2**60}, "probe without --max-cost", "wide"),
        ("preferences", {"sigma": 1.0}, "--sigma does not apply", "laplace"),
        ("large", {"method": "exact"}, "--method secure", "probe"),
    ],
)
def test_what_is_recommended(name, options, said, unsaid):
    message = refusal(SYSTEMS[name], options)
    assert said in message
    assert unsaid not in message


def test_parties_with_their_own_files_are_not_told_to_share_a_process(tmp_path, monkeypatch):
    agents = "".join(f"[agents.{name}]\nfile = '{name}.eq'\n" for name in "abc")
    (tmp_path / "a.toml").write_text(f"variables = 'x1..x40'\n{agents}")
    assert "once the config has the 'scopes'" in refusal(tmp_path / "a.toml", {})
    (tmp_path / "a.toml").write_text(f"variables = 'x'\n{agents}")
    monkeypatch.setattr(local, "raise_file_limit", lambda: 70)
    assert "--agents" not in refusal(tmp_path / "a.toml", {})
    assert "fewer --agents" in refusal(["x"] * 3, {})


async def own_method(node):
    pass


@pytest.mark.slow
def test_a_plan_too_large_for_a_greeting_is_blamed_on_its_graphs():
    options = {"graph": [nx.complete_graph(30)] * 450, "method": own_method}
    message = refusal(["x"], options)
    assert "the links of its 450 graphs" in message
    [changes] = remedies(message)
    assert refusal(["x"], options | changes) is None


def test_no_refusal_of_a_plan_names_a_method_untried():
    root = CONFIGS.parent
    for path in [*root.glob("agent/methods/*.py"), *root.glob("boolmesh/running/*.py")]:
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "InputError":
                assert not re.search(r"--method \w|--trust self", ast.unparse(call)), path
