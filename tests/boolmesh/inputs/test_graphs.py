import gzip
import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from boolmesh import InputError, inputs
from boolmesh.inputs import options
from boolmesh.inputs.graphs import maps
from tests.support.systems import SHARED, needs_shared


def load(tmp_path, text, name="map.txt"):
    (tmp_path / name).write_text(text, "utf-8")
    return inputs.load(["x"], {"graph": tmp_path / name})


def drawn(problem):
    """The one graph's links as `a-b`, `a>b` or `a-b:2`."""
    names = list(problem.party_inputs)
    plain = [arc for a, b in problem.edges for arc in ((a, b, 1), (b, a, 1))]
    arcs = {(names[a], names[b], w) for a, b, w in (problem.wirings or [plain])[0]}
    return " ".join(
        sorted(
            f"{a}{'-' if (b, a, w) in arcs else '>'}{b}{f':{w:g}' if w != 1 else ''}"
            for a, b, w in arcs
            if a < b or (b, a, w) not in arcs
        )
    )


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("a b\nb\tc # a comment\n", "a-b b-c"),
        ("0 1\n1 2\n", "0-1 1-2"),
        ("0 1\n2 0\n", "0-1 0-2"),
        ("0 1 1\n1 2 1\n2 0 1\n", "0-1 0-2 1-2"),
        ("a b\nb c 2\n", "a-b b-c:2"),
        ("a b 2\nb a 3\n", "a>b:2 b>a:3"),
        ("a b\nb a\nb c\nc b\n", "a-b b-c"),
        ("a;b;0,5\nb;c;1,5\n", "a-b:0.5 b-c:1.5"),
        ("a b 0,5\nb c 2\n", "a-b:0.5 b-c:2"),
        ("a\tb\t0,5\nb\tc\t2\n", "a-b:0.5 b-c:2"),
        ("a,\tb\nb,\tc\n", "a-b b-c"),
        ("a | b\nb | c\n", "a-b b-c"),
        ("sep=;\nx,y;b\n", "b-x,y"),
        (",,\n,a,b,\n,b,c,\n", "a-b b-c"),
        ('"New York" Boston\n', "Boston-New York"),
        ("C#,Room #2\nC#,Room #3\n", "C#-Room #2 C#-Room #3"),
        ("a b {'weight': np.float64(0.5), 'color': '#fff'}\n", "a-b:0.5"),
        ("node1,node2,weight\na,b,2\n", "a-b:2"),
        ("node1 node2\nnode2 node3\n", "node1-node2 node2-node3"),
        ("Source,Target,Type\na,b,Directed\nb,c,Undirected\n", "a>b b-c"),
        ("a -- b\nb--c\nc - d\n", "a-b b-c c-d"),
        ("a -> b -> c\na <- c {'weight': 2}\n", "a>b b>c c>a:2"),
        ("New York -- Gate 1\n", "Gate 1-New York"),
        ("a: b c\nb: d\n", "a-b a-c b-d"),
        ("a b c\nb a\nc a\n", "a-b a-c"),
        ("0,1,0\n1,0,2\n0,0,0\n", "0-1 1>2:2"),
        (",a,b,c\nb,1,,1\na,,1\nc,,1\n", "a-b b-c"),
        ("# Directed graph: x\n# FromNodeId\tToNodeId\n1\t2\n", "1>2"),
        ("% sym weighted\n% 1 2 2\n1 2 4\n", "1-2:4"),
        ("%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", "1-2 2-3"),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3\n", "1-2 2-3"),
        ('*Vertices 3\n1 "a"\n2 "b"\n*Edges\n1 2\n*Arcs\n2 3 2\n', "a-b b>3:2"),
    ],
)
def test_files_are_read_without_a_warning(tmp_path, caplog, text, links):
    assert drawn(load(tmp_path, text)) == links
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "links", "warning"),
    [
        ("a b\nb b\n", "a-b", "the self-loop at 'b' is left out"),
        ("a b 2\na b 3\n", "a-b:2", "between 'a' and 'b' is repeated"),
        ("a b\nb a\nb c\n", "a-b b-c", "between 'b' and 'a' is repeated"),
        ("a,b,fibre\nb,c,radio\n", "a-b b-c", "column 3 is not used"),
        ("a b 2 1999\n", "a-b:2", "column 4 is not used"),
        ("source,target,cost\na,b,2\n", "a-b", "the column 'cost' is not used"),
        ("a b {'cost': 2}\n", "a-b", "attribute 'cost' is not used"),
        ("Our own map\n\nsource,target\na,b\n", "a-b", "above the header is not used"),
        (
            '<graphml><graph><edge source="a" target="b"/></graph><graph></graph></graphml>',
            "a-b",
            "the first of several graphs",
        ),
    ],
)
def test_what_is_left_out_earns_a_warning(tmp_path, caplog, text, links, warning):
    assert drawn(load(tmp_path, text)) == links
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the graph is empty"),
        ("a b\nc\n", "line 2.*two nodes"),
        ("a,b,1\nb,,1\n", "line 2.*two nodes"),
        ("New York Boston {}\n", "line 1.*a part of a name"),
        ("a b c\nb d e\n", "a neighbour"),
        ("0 1 5\n2 0 1\n1 2 0\n", "matrix of 3 nodes, or a list of 3 edges"),
        ("0 1 3\n1 0 2\n2 1 3\n3 0 2\n", "weights or neighbours"),
        ("0,1,0\n1,0,1\nn/a,1,0\n", "must be square and have only numbers"),
        (",a,b,C\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "the same names"),
        ("0 1 0 0 1\n1 0 1 0 0\n0 1 0 1 0\n", "must be square"),
        ("0,1,2\n1,2,3\n", "nodes or row numbers"),
        ("3 2\n0 1\n1 2\n", "an edge, or the numbers of nodes and edges"),
        ("a -- b 2\n", "a name and a weight"),
        ("a ~ b\n", "no weight"),
        ("source,target,weight\na,b,0,5\n", "line 2.*4 cells, but the header has 3"),
        ("graph G {\n  a -- b;\n}\n", "DOT"),
        ("p cnf 2 1\n1 2 0\n", "no graph"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "announces 2"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "entities"),
    ],
)
def test_a_file_that_is_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


async def own_method(node):
    pass


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("a,b,n/a\nb,c,2\n", "line 1.*finite number: 'n/a'"),
        ("source,target,weight\na,b,heavy\nb,c,1\n", "line 2.*finite number: 'heavy'"),
        ("a b heavy\nb c light\n", "line 1.*finite number: 'heavy'"),
        ("a b nan\nb c 1\n", "finite number"),
        ("a b {'weight': inf}\nb c {}\n", "finite number"),
        ([[("a", "b", float("nan")), ("b", "c", 1), ("c", "c", 1)]], "graph 1: the .* finite"),
        ([("a", "b", "heavy"), ("b", "c", 2)], "finite number"),
        (nx.Graph([("a", "b", {"weight": "heavy"}), ("b", "c", {"weight": [1]})]), "finite number"),
    ],
)
def test_a_weight_must_be_a_number_only_where_it_is_used(tmp_path, caplog, graph, message):
    if isinstance(graph, str):
        (tmp_path / "map.txt").write_text(graph)
        graph = tmp_path / "map.txt"
    assert inputs.load(["x"], {"graph": graph}).edges == ((0, 1), (1, 2))
    assert "must be a finite number to be used" in caplog.text
    with pytest.raises(InputError, match=message):
        inputs.load(["x"], options.check({"graph": graph, "method": own_method}))


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("ann ben heavy\nben cy light\n", "ann-ben ben-cy"),
        ("0,1,5\n1,2,5\n", "0-1:5 1-2:5"),
        ("source,target\na,b,new\nb,c,old\n", "a-b b-c"),
        ("1,2,1\n2,1,1\n2,3,1\n", "1-2 2-3"),
        ("a) b\nb c\n", "a)-b b-c"),
        ("0 1 2\n1 2 3\n2 3 4\n", "0-1:2 1-2:3 2-3:4"),
        ("3 2\n0 1\n1 2\n", "0-1 1-2 2-3"),
    ],
)
def test_a_doubtful_edge_list_is_one_if_it_has_a_node_for_each_agent(tmp_path, caplog, text, links):
    with pytest.raises(InputError):
        load(tmp_path, text)
    agents = ["x"] * (len(links.split()) + 1)
    assert drawn(inputs.load(agents, {"graph": tmp_path / "map.txt"})) == links
    assert "read as an edge list" in caplog.text


def test_a_square_array_is_read_as_the_same_list_is(caplog):
    def links(graph):
        return drawn(inputs.load(["x"], {"graph": graph}))

    matrix = [[0, 1, 0], [1, 0, 2], [0, 2, 0]]
    assert links(np.array(matrix)) == links(matrix) == "0-1 1-2:2"
    assert not caplog.text
    edges = [[0, 1, 5], [1, 2, 7], [0, 2, 9]]
    assert links(np.array(edges)) == links(edges) == "0-1:5 0-2:9 1-2:7"
    assert "read as three edges" in caplog.text


def test_rows_that_may_be_either_are_read_by_their_type_with_a_warning(caplog):
    rows = [(0, 1, 2), (1, 2, 3), (2, 3, 4)]
    assert len(inputs.load(["x"], {"graph": rows}).party_inputs) == 4
    assert "tuples are read as edges" in caplog.text
    assert len(inputs.load(["x"], {"graph": np.array(rows)}).party_inputs) == 3
    assert "read as a matrix" in caplog.text


@needs_shared
def test_real_maps_warn_only_of_their_parallel_links(caplog):
    for path in (SHARED / "data" / "graphs").iterdir():
        assert not inputs.load(["x"], {"graph": path}).wirings
    assert all("is repeated" in message for message in caplog.messages)


def test_only_weights_directions_and_lists_make_wirings():
    def wirings(graph):
        return inputs.load({"a": "x", "b": "x"}, {"graph": graph}).wirings

    assert wirings("ring") == wirings([("b", "a", 1.0)]) == wirings([nx.Graph(["ab"])]) == ()
    assert wirings([("b", "a", 2)]) == (((0, 1, 2.0), (1, 0, 2.0)),)
    assert wirings(nx.DiGraph(["ba"])) == (((1, 0, 1.0),),)
    assert wirings(["ring", "star"]) == (((0, 1, 1.0), (1, 0, 1.0)),) * 2


@pytest.mark.parametrize("system", [{"a": "x", "b": "x", "c": "x"}, ["x"]])
def test_the_graphs_of_a_list_are_seated_by_name(tmp_path, system):
    (tmp_path / "map.txt").write_text("c b 3\n")
    turns = [nx.DiGraph(["ab"]), tmp_path / "map.txt", [["c", "a"]], "star"]
    problem = inputs.load(system, {"graph": turns})
    assert (list(problem.party_inputs), problem.edges) == (
        ["a", "b", "c"],
        ((0, 1), (0, 2), (1, 2)),
    )
    assert problem.wirings == (
        ((0, 1, 1),),
        ((1, 2, 3), (2, 1, 3)),
        ((0, 2, 1), (2, 0, 1)),
        ((0, 1, 1), (0, 2, 1), (1, 0, 1), (2, 0, 1)),
    )


@pytest.mark.parametrize(
    "turns",
    [
        [nx.Graph([(0, 1)]), nx.Graph([(1, 0)])],
        [[(0, 1)], [(1, 0)]],
        [[[0, 1], [1, 0]]] * 2,
        np.array([[[0, 1], [1, 0]]] * 2),
    ],
)
def test_a_list_of_graphs_is_no_edge_list(turns):
    assert inputs.load(["x"], {"graph": turns}).wirings == (((0, 1, 1), (1, 0, 1)),) * 2


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ([nx.Graph(["ab"]), nx.Graph(["cd"])], "even together, the graphs are not connected"),
        (["g1", "g2"], "no file and none of ring.*'g1'"),
        ([[(0, 1), (1, 2)], [(0, 2), (1, 2)]], "graphs with two edges each, or of edges"),
        (iter([nx.path_graph(2)] * 2), "one plain list"),
        (nx.Graph([(1, "1")]), "same id"),
        ({"a": "bob"}, "list of this node's neighbours"),
        ([], "empty"),
        (3, "expected a name"),
    ],
)
def test_bad_objects_are_refused(graph, message):
    with pytest.raises(InputError, match=message):
        inputs.load(["x"], {"graph": graph})


def many(pattern):
    return "".join(pattern.format(i, i + 1) for i in range(5000))


# What follows the nodes is broken, so only a reader that stops in time gives the limit's message.
@pytest.mark.parametrize(
    "text",
    [
        many("{} {}\n") + "broken",
        "source,target\n" + many("{},{}\n") + "broken",
        many("{} -- {}\n") + "broken",
        many("{} ") + '\n"broken',
        "graph [" + many("node [ id {} ]"),
        "<graphml><graph>" + many('<node id="{}"/>'),
        "<graphml><graph>" + many('<edge source="{}" target="{}"/>'),
        "<gexf><graph><nodes>" + many('<node id="{}"/>'),
        '{"links": 0, "nodes": [' + many('{{"id": {}}},') + "0]}",
        "*Vertices 1000000\nbroken",
        "p edge 1000000 0\nbroken",
        "%%MatrixMarket matrix coordinate real general\n1000000 1000000 0\nbroken",
        ">>sparse6<<:~~??BsH?",
    ],
    ids=lambda text: text[:20],
)
def test_a_file_with_too_many_nodes_is_refused_while_it_is_read(tmp_path, text):
    (tmp_path / "map.gz").write_bytes(gzip.compress(text.encode()))
    with pytest.raises(InputError, match="agents, and the limit is 1,024"):
        inputs.load(["x"], {"graph": tmp_path / "map.gz"})


def test_objects_with_too_many_nodes_or_links_are_refused_while_they_are_read(monkeypatch):
    endless, size = itertools.pairwise(itertools.count()), 10**6
    for graph in (endless, scipy.sparse.coo_array((size, size)), np.broadcast_to(1, (size, size))):
        with pytest.raises(InputError, match="agents, and the limit is 1,024"):
            inputs.load(["x"], {"graph": graph})
    monkeypatch.setattr(maps, "MAX_LINKS", 5000)
    with pytest.raises(InputError, match="over 5,000 links"):
        inputs.load(["x"], {"graph": itertools.repeat((0, 1))})
