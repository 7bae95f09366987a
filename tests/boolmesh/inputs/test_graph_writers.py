"""Whatever NetworkX and pandas write comes back as the same graph, or is refused."""

import contextlib
import json
import random
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

from boolmesh import InputError, inputs
from boolmesh.inputs import graphs
from tests.support.mutations import mutated

NAMES = {
    "numbers": lambda i: i,
    "from one": lambda i: i + 1,
    "words": lambda i: f"né{i}x",
    "numbered words": lambda i: f"node{i}",
    "spaces": lambda i: ["New York", "Boston", "New Haven"][i] if i < 3 else f"Gate {i}",
    "tuples": lambda i: divmod(i, 3),
    "signs": lambda i: (
        ["C#", "a-b", "Washington, DC", "O'Hare", "10.0.0.1:80"][i % 5] + "s" * (i // 5)
    ),
}


def edge_frame(graph):
    return nx.to_pandas_edgelist(graph)


def matrix_frame(graph):
    return nx.to_pandas_adjacency(graph).rename(index=str, columns=str)


def table(frame, **options):
    return lambda graph, path: frame(graph).to_csv(path, **options)


def text(make):
    return lambda graph, path: path.write_text(make(graph), "utf-8")


def matrix_market(graph, path):
    scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph))


# What each keeps: n for names, w for weights and d for directions.
WRITERS = {
    "a.graphml": (nx.write_graphml, "nwd"),
    "a.gexf": (nx.write_gexf, "nwd"),
    "a.gml": (lambda graph, path: nx.write_gml(nx.relabel_nodes(graph, str), path), "nwd"),
    "a.net": (nx.write_pajek, "nwd"),
    "a.json": (text(lambda graph: json.dumps(nx.node_link_data(graph))), "nwd"),
    "a.g6": (nx.write_graph6, ""),
    "a.s6": (
        lambda graph, path: nx.write_sparse6(nx.convert_node_labels_to_integers(graph), path),
        "",
    ),
    "a.mtx": (matrix_market, "wd"),
    "a.edgelist": (nx.write_edgelist, "nw"),
    "bare.edgelist": (lambda graph, path: nx.write_edgelist(graph, path, data=False), "n"),
    "comma.edgelist": (lambda graph, path: nx.write_edgelist(graph, path, delimiter=","), "nw"),
    "tab.edgelist": (lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t"), "nw"),
    "weighted.edgelist": (nx.write_weighted_edgelist, "nw"),
    "a.adjlist": (nx.write_adjlist, "n"),
    "lines.txt": (text(lambda graph: "\n".join(nx.generate_adjlist(graph))), "n"),
    "multiline.adjlist": (nx.write_multiline_adjlist, "nw"),
    "edges.csv": (table(edge_frame), "nw"),
    "no-index.csv": (table(edge_frame, index=False), "nw"),
    "no-header.csv": (table(edge_frame, index=False, header=False), "nw"),
    "only-index.csv": (table(edge_frame, header=False), "nw"),
    "edges.tsv": (table(edge_frame, sep="\t"), "nw"),
    "german.csv": (table(edge_frame, sep=";", decimal=",", index=False), "nw"),
    "quoted.csv": (table(edge_frame, quoting=1), "nw"),
    "spaces.csv": (table(edge_frame, sep=" ", index=False), "nw"),
    "unnamed.csv": (table(lambda graph: pd.DataFrame(list(graph.edges))), "n"),
    "printed.txt": (text(lambda graph: edge_frame(graph).to_string(index=False)), "nw"),
    "matrix.csv": (table(matrix_frame), "nwd"),
    "matrix.tsv": (table(matrix_frame, sep="\t"), "nwd"),
    "german-matrix.csv": (table(matrix_frame, sep=";", decimal=","), "nwd"),
    "top-matrix.csv": (table(matrix_frame, index=False), "nwd"),
    "side-matrix.csv": (table(matrix_frame, header=False), "nwd"),
    "bare-matrix.csv": (table(matrix_frame, index=False, header=False), "wd"),
    "printed-matrix.txt": (text(lambda graph: matrix_frame(graph).to_string()), "nwd"),
    "numpy.txt": (lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)), "wd"),
}
NEVER_READ = {
    "a.tex": nx.write_latex,
    "tree.txt": nx.write_network_text,
    "frame.json": text(lambda graph: edge_frame(graph).to_json()),
    "records.json": text(lambda graph: edge_frame(graph).to_json(orient="records")),
    "records.jsonl": text(lambda graph: edge_frame(graph).to_json(orient="records", lines=True)),
    "frame.html": text(lambda graph: edge_frame(graph).to_html()),
    "frame.xml": text(lambda graph: edge_frame(graph).to_xml(parser="etree")),
    "frame.tex": text(lambda graph: edge_frame(graph).to_latex()),
    "indexed.txt": text(lambda graph: edge_frame(graph).to_string()),
    "frame.pickle": lambda graph, path: edge_frame(graph).to_pickle(path),
}
OBJECTS = {
    "graph": (lambda graph: graph, "nwd"),
    "edge view": (lambda graph: nx.MultiGraph(graph).edges, "nw"),
    "pairs": (lambda graph: list(graph.edges), "n"),
    "with data": (lambda graph: iter(graph.edges(data=True)), "nw"),
    "triples": (lambda graph: [list(edge) for edge in graph.edges(data="weight", default=1)], "nw"),
    "dict of lists": (nx.to_dict_of_lists, "n"),
    "dict of dicts": (nx.to_dict_of_dicts, "nw"),
    "array": (nx.to_numpy_array, "wd"),
    "nested lists": (lambda graph: nx.to_numpy_array(graph).tolist(), "wd"),
    "sparse": (nx.to_scipy_sparse_array, "wd"),
    "edge frame": (edge_frame, "nw"),
    "matrix frame": (matrix_frame, "nwd"),
}
ROUNDS = 42


def random_graph(seed, keeps):
    """Connected, and directed only where that is kept."""
    rng = random.Random(seed)
    size, name = rng.randint(2, 7), list(NAMES.values())[seed % len(NAMES)]
    pairs = {(rng.randrange(i), i) for i in range(1, size)}
    pairs |= {tuple(sorted(rng.sample(range(size), 2))) for _ in range(rng.randrange(size))}
    graph = nx.DiGraph() if "d" in keeps and rng.random() < 0.4 else nx.Graph()
    graph.add_nodes_from(map(name, rng.sample(range(size), size) if seed % 2 else range(size)))
    weights = rng.choice([None, [1, 2, 3], [0.5, 1.25, -2.0]])
    for pair in sorted(pairs):
        data = {"weight": rng.choice(weights)} if weights else {}
        graph.add_edge(*map(name, rng.sample(pair, 2)), **data)
    return graph


def comes_back(graph, given, keeps):
    """False if it is refused."""
    try:
        problem = inputs.load(["x"], {"graph": given})
    except InputError:
        return False
    names = list(problem.party_inputs) if "n" in keeps else list(map(str, graph))
    plain = [arc for a, b in problem.edges for arc in ((a, b, 1), (b, a, 1))]
    arcs = {(names[a], names[b], weight) for a, b, weight in (problem.wirings or [plain])[0]}
    written = graph.to_directed().edges(data="weight", default=1)
    assert len(problem.party_inputs) == len(graph)
    assert arcs == {(str(a), str(b), weight if "w" in keeps else 1) for a, b, weight in written}
    return True


@pytest.mark.parametrize("name", WRITERS)
def test_a_written_graph_comes_back_or_is_refused(tmp_path, name):
    (write, keeps), read = WRITERS[name], Counter()
    for seed in range(ROUNDS):
        graph = random_graph(seed, keeps)
        write(graph, tmp_path / name)
        read[list(NAMES)[seed % len(NAMES)]] += comes_back(graph, tmp_path / name, keeps)
    if name != "only-index.csv":
        assert read["words"] == ROUNDS // len(NAMES)
        assert read["numbers"] >= ROUNDS // len(NAMES) // 2


@pytest.mark.parametrize("name", NEVER_READ)
def test_other_writers_are_refused(tmp_path, name):
    for seed in range(len(NAMES)):
        NEVER_READ[name](random_graph(seed, ""), tmp_path / name)
        with pytest.raises(InputError):
            inputs.load(["x"], {"graph": tmp_path / name})


@pytest.mark.parametrize("kind", OBJECTS)
def test_an_object_comes_back_or_is_refused(kind):
    make, keeps = OBJECTS[kind]
    cases = [random_graph(seed, keeps) for seed in range(ROUNDS)]
    assert sum(comes_back(graph, make(graph), keeps) for graph in cases) > 0.8 * ROUNDS


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_gives_a_graph_or_an_input_error(tmp_path, name):
    rng, path, read = random.Random(name), tmp_path / name, 0
    for seed in range(3):
        WRITERS[name][0](random_graph(seed, WRITERS[name][1]), path)
        whole = path.read_text("utf-8")
        for _ in range(ROUNDS // 2):
            path.write_text(mutated(rng, whole), "utf-8")
            with contextlib.suppress(InputError):
                inputs.load(["x"], {"graph": path})
                read += 1
    assert read < 3 * (ROUNDS // 2)


def test_edges_keep_the_order_that_stored_sweeps_hashed(tmp_path):
    rng = random.Random(1)
    rows = [(f"n{rng.randrange(6)}", f"n{rng.randrange(6)}") for _ in range(30)]
    (tmp_path / "a.txt").write_text("".join(f"{a} {b}\n" for a, b in rows))
    nx.write_graphml(nx.MultiDiGraph(rows), tmp_path / "a.graphml")
    for name, graph in (("a.txt", nx.MultiGraph(rows)), ("a.graphml", nx.MultiDiGraph(rows))):
        index = {node: i for i, node in enumerate(graph)}
        expected = [(index[a], index[b]) for a, b in graph.edges()]
        assert graphs.given(tmp_path / name).edges == expected
