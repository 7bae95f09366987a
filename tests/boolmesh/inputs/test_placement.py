from dataclasses import replace

import networkx as nx
import pytest

from boolmesh import InputError, inputs
from boolmesh.inputs.problem import deal

FOUR = dict.fromkeys("abcd", "x")
SECRETS = {"file": 'file = "{}.eq"', "address": 'address = "{}.example:7000"'}


@pytest.mark.parametrize("secret", SECRETS)
@pytest.mark.parametrize("options", [{"agents": 3}, {"graph": nx.path_graph(3)}])
def test_equations_that_a_config_does_not_show_are_never_merged(tmp_path, secret, options):
    agents = "".join(f"[agents.{name}]\nequation = 'x'\n" for name in "abc")
    config = f"variables = ['x']\n{agents}[agents.d]\n{SECRETS[secret].format('d')}\n"
    (tmp_path / "in.toml").write_text(config)
    with pytest.raises(InputError, match=r"4 agents, and they cannot share processes: 'd'"):
        inputs.load(tmp_path / "in.toml", options)
    assert list(inputs.load(tmp_path / "in.toml", {"agents": 5}).party_inputs)[:4] == list("abcd")


@pytest.mark.parametrize("edges", [["ab", "bc"], ["ab", "bc", "cz"], ["ab", "bc", "cy", "yz"]])
def test_a_graph_that_names_some_agents_must_name_all(tmp_path, edges):
    (tmp_path / "map.txt").write_text("".join(f"{a} {b}\n" for a, b in edges))
    for graph in (tmp_path / "map.txt", nx.Graph(edges), [tuple(edge) for edge in edges]):
        with pytest.raises(InputError, match="names the agent 'a', but has no node for 'd'"):
            inputs.load(FOUR, {"graph": graph})


def test_a_graph_that_names_agents_needs_room_for_the_others(tmp_path):
    (tmp_path / "a.eq").write_text("a: x\nx\ny\n")
    with pytest.raises(InputError, match="too few nodes"):
        inputs.load(tmp_path / "a.eq", {"graph": nx.Graph(["ab"])})


@pytest.mark.parametrize(
    ("options", "shared"),
    [
        ({"graph": nx.path_graph(3)}, "a, d in 0"),
        ({"agents": 2}, "a, c in agent1; b, d in agent2"),
    ],
)
def test_a_warning_says_who_shares_a_process(caplog, options, shared):
    draft = replace(inputs.read(FOUR), options=options)
    quietly = deal(draft, quiet=True)
    assert not caplog.messages
    assert deal(draft).party_inputs == quietly.party_inputs
    assert [message.rpartition(": ")[2] for message in caplog.messages] == [shared]


def test_equations_without_owners_are_dealt_without_a_warning(tmp_path, caplog):
    (tmp_path / "a.bnet").write_text("a, b\nb, c\nc, a\n")
    for options in ({"agents": 2}, {"graph": nx.Graph(["ab"])}):
        assert len(inputs.load(tmp_path / "a.bnet", options).party_inputs) == 2
    assert not caplog.messages


def test_names_that_differ_only_in_case_earn_a_warning(caplog):
    assert list(inputs.load({"a": "x", "b": "x"}, {"graph": [("B", "A")]}).party_inputs) == [
        "a",
        "b",
    ]
    assert "letter case" in caplog.text


@pytest.mark.parametrize("stem", ["", "n"])
def test_nodes_that_are_numbered_in_another_way_are_taken_in_order(tmp_path, caplog, stem):
    agents = {f"{stem}{number}": "x" for number in (1, 2, 3)}
    (tmp_path / "map.txt").write_text(f"{stem}0 {stem}1\n{stem}1 {stem}2\n")
    for graph in (tmp_path / "map.txt", nx.path_graph([f"{stem}{i}" for i in range(3)])):
        problem = inputs.load(agents, {"graph": graph})
        assert (list(problem.party_inputs), problem.edges) == (list(agents), ((0, 1), (1, 2)))
    assert [f"no node '{stem}3', so" in message for message in caplog.messages] == [True] * 2


def test_a_numbered_graph_that_forgets_an_agent_is_refused():
    with pytest.raises(InputError, match="no node for '3'"):
        inputs.load(dict.fromkeys("123", "x"), {"graph": [(1, 2)]})
