import networkx as nx
import pytest

from boolmesh import InputError, inputs
from boolmesh.running.local import prepare
from tests.support.systems import GRAPHS

AGENTS = '[agents.a]\nequation = "x"\n[agents.b]\nequation = "y"\n'


def load(tmp_path, text, name="in.toml", **options):
    (tmp_path / name).write_text(text)
    return inputs.load(tmp_path / name, options)


def links(problem):
    names = list(problem.party_inputs)
    return sorted("".join(sorted((names[a], names[b]))) for a, b in problem.edges)


@pytest.mark.parametrize("graph", GRAPHS)
def test_named_graphs_are_connected_at_every_size(graph):
    for size in range(1, 20):
        problem = inputs.load(["x"], {"graph": graph, "agents": size, "seed": size})
        made = nx.empty_graph(size)
        made.add_edges_from(problem.edges)
        assert nx.is_connected(made)
        assert len(made) == len(problem.party_inputs) == size


def test_equations_are_dealt_round_robin(tmp_path):
    text = "p cnf 2 11\n" + "1 0\n" * 11
    party_inputs = load(tmp_path, text, "a.cnf").party_inputs.values()
    assert [len(party_input.formulas) for party_input in party_inputs] == [2, 2, 2, 1, 1, 1, 1, 1]
    party_inputs = load(tmp_path, text, "a.cnf", agents=12).party_inputs.values()
    assert [len(party_input.formulas) for party_input in party_inputs] == [1] * 11 + [0]


def test_lines_with_one_name_go_to_one_agent(tmp_path):
    problem = load(tmp_path, "b: x10\nx2\na: x1\nb: x2\n", "a.eq")
    assert {
        name: len(party_input.formulas) for name, party_input in problem.party_inputs.items()
    } == {
        "b": 2,
        "agent2": 1,
        "a": 1,
    }
    assert problem.variables == ("x1", "x2", "x10")


@pytest.mark.parametrize("name", ["map.graphml", "map.gml", "map.txt"])
def test_agents_take_a_maps_nodes_by_name(tmp_path, name):
    graph, path = nx.MultiGraph(["ca", "ca", "ab", "bb"]), tmp_path / name
    write = {".graphml": nx.write_graphml, ".gml": nx.write_gml, ".txt": nx.write_edgelist}
    write[path.suffix](graph, path)
    assert links(inputs.load({"a": "x", "b": "x", "c": "x"}, {"graph": path})) == ["ab", "ac"]


@pytest.mark.parametrize(
    "text", ["a b 1\nb c 1", "Source,Target\na,b\nb,c", "id;to;note;from\n1;b;;a\n2;c;x;b"]
)
def test_an_edge_list_may_name_its_columns(tmp_path, text):
    (tmp_path / "map.csv").write_text(text)
    problem = inputs.load(["x"], {"graph": tmp_path / "map.csv"})
    assert (list(problem.party_inputs), links(problem)) == (["a", "b", "c"], ["ab", "bc"])


def test_repeated_labels_stay_apart(tmp_path):
    nodes = "".join(f'node [ id {i} label "Hub" ]\n' for i in range(2))
    (tmp_path / "m.gml").write_text(f"graph [\n{nodes}{'edge [ source 0 target 1 ]' * 2}]")
    assert list(inputs.load(["x"], {"graph": tmp_path / "m.gml"}).party_inputs) == [
        "Hub (0)",
        "Hub (1)",
    ]


def test_the_command_line_overrides_the_config(tmp_path):
    problem = load(tmp_path, f'method = "SAT"\nloss = 0.1\n{AGENTS}', loss=0.2)
    assert problem.options == {"method": "sat", "loss": 0.2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "in.toml: it is empty"),
        (f"graph = 'rnig'\n{AGENTS}", "line 1, column 1: the graph is no file and none of ring"),
        (
            f"metod = 'sat'\n{AGENTS}",
            "line 1, column 1: unknown key 'metod'; did you mean 'method'",
        ),
        (f"{AGENTS}equaton = 'x'", "line 5, column 1: unknown key"),
        (f"variables = ['x']\n{AGENTS}", "line 5, column 13: .*not among the declared"),
        (f"loss = 1.5\n{AGENTS}", "line 1, column 1: bad value for 'loss'"),
        (f"format = 2\n{AGENTS}", "version 2"),
        (f"graph = []\n{AGENTS}", "line 1, column 1: the graph is not connected"),
        (f"graph = [['a', 'z']]\n{AGENTS}", "not an agent: 'z'"),
        (f"{AGENTS}[[links]]\nbetween = ['a', 'z']", "line 6, column 1: 'between' must name"),
        ("[agents.a]\nfile = 'a.eq'", "list the public 'variables'"),
        ("[agents.a\n", "line 1, column 10: not valid TOML"),
    ],
)
def test_bad_configs_name_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


WIDE = [" | ".join(f"x{i}" for i in range(32))]


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (WIDE, {"agents": 512}, r"TiB of memory.*--method secure"),
        (WIDE, {"method": "exact"}, r"--method probe.*4\^m"),
        (["x"], {"agents": 1025}, "limit is 1,024"),
        (["x"], {"graph": nx.Graph(["ab", "cd"])}, "not connected"),
        (["x"], {"graph": "torus"}, "none of ring"),
        (["x", "y"], {"method": "secure", "trust": "majority"}, "needs three agents"),
        (["x"], {"sigma": 0.1}, "only to laplace"),
        (["x"], {"method": "laplace", "sigma": 1, "epsilon": 1}, "not both"),
        (["x"] * 3, {"method": "laplace", "step": 0.6}, "at most 1/2"),
        (["x"] * 3, {"method": "exact", "step": 0.9}, "diverges"),
        (["x"], {"method": "approximate", "schedule": "gossip"}, "only by rounds"),
    ],
)
def test_runs_that_cannot_work_are_refused(system, options, message):
    with pytest.raises(InputError, match=message):
        prepare(inputs.load(system, options))
