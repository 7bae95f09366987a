"""Graph files that a library parses whole. Their nodes and links are counted beforehand."""

import io
import itertools
import json
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from boolmesh.inputs.graphs.maps import (
    MAX_LINKS,
    Builder,
    Map,
    check_links,
    check_nodes,
    from_networkx,
    node_limit,
)
from protocol.errors import InputError, Place, printable
from protocol.stored.text import Source

# `graph [`, outside quotes and comments.
GML_OPENING = r"[^\"#\n]*?\bgraph\s*\["
_XML_END = r"""\b(?:source|target)\s*=\s*["']([^"'<]*)"""


def graphml(source: Source) -> Map:
    import networkx as nx

    graph = _xml("GraphML", nx.parse_graphml, source)
    # yEd nests a graph in each group of nodes, and NetworkX reads those as part of the first.
    if _count(r"<graph[\s>]", source, 2) > 1 and "yfiles.foldertype" not in source.text:
        return replace(graph, unused=(*graph.unused, "what follows the first of several graphs"))
    return graph


def gexf(source: Source) -> Map:
    import networkx as nx

    return _xml("GEXF", lambda document: nx.read_gexf(io.StringIO(document)), source)


def _xml(kind: str, parse: Callable[[str], Any], source: Source) -> Map:
    place = Place(source.name)
    if "<!ENTITY" in source.text:
        raise InputError("XML that declares entities is not read", place)
    _check_size(source, r"<(?:\w+:)?node[\s/>]", r"<(?:\w+:)?edge[\s/>]", _XML_END)
    return from_networkx(_parsed(kind, parse, source.content(), place), place)


def gml(source: Source) -> Map:
    import networkx as nx

    _check_size(source, r"node\s*\[", r"edge\s*\[", r"(?:source|target)\s+(\S+)")
    opening = re.search(f"^{GML_OPENING}", source.text, re.MULTILINE)
    # Real maps have parallel edges without saying so, and labels that repeat.
    cut = opening.end() if opening else 0
    place = Place(source.name)
    document = f"{source.text[:cut]} multigraph 1 {source.text[cut:]}"
    graph = _parsed("GML", lambda text: nx.parse_gml(text, label="id"), document, place)
    return from_networkx(graph, place)


def graph6(source: Source) -> Map:
    import networkx as nx

    place = Place(source.name)

    def parse(document: str) -> Any:
        data = document.encode("ascii")
        # Each byte is 63 plus six bits, and the first 1, 4 or 8 of them give the number of nodes.
        digits = [byte - 63 for byte in data.lstrip(b":")[:8]]
        size = nx.readwrite.graph6.data_to_n(digits)[0]
        check_nodes(size, place)
        # In sparse6 an edge takes a node's number and one bit more.
        check_links(6 * len(data) // (size.bit_length() + 1), place)
        return (nx.from_sparse6_bytes if data.startswith(b":") else nx.from_graph6_bytes)(data)

    document = re.sub("^>>(?:graph|sparse)6<<", "", source.content().strip())
    if "\n" in document:
        raise InputError("it holds several graphs; save the one to use", place)
    return from_networkx(_parsed("graph6", parse, document, place), place)


def node_link(source: Source) -> Map:
    builder = Builder(Place(source.name))

    def name(id: Any) -> str:
        return str(tuple(id) if isinstance(id, list) else id)

    def parse(document: str) -> Map:
        # A low estimate of the links, which keeps a huge document from being parsed at all.
        check_links(document.count("{") // 2 + document.count("[") // 4, builder.place)
        content = json.loads(document)
        if not (
            isinstance(content, dict) and "nodes" in content and {"edges", "links"} & {*content}
        ):
            raise ValueError("it needs 'nodes', and 'edges' or 'links'")
        builder.declare((name(node["id"]), node.get("label", "")) for node in content["nodes"])
        for link in (*content.get("edges", ()), *content.get("links", ())):
            ends = name(link.pop("source")), name(link.pop("target"))
            builder.link(*ends, builder.weight_in(link), content.get("directed") is True)
        return builder.build()

    graph: Map = _parsed("node-link JSON", parse, source.content(), builder.place)
    return graph


def _parsed(kind: str, parse: Callable[[str], Any], document: str, place: Place) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse(document)
    except InputError:
        raise
    except Exception as error:  # NetworkX lets all kinds escape from a malformed file.
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"not a {kind} graph: {printable(cause[:200])}", place) from None


def _check_size(source: Source, node: str, edge: str, end: str) -> None:
    """The patterns may also match in a comment, so this leaves room. The builder is exact."""
    place = Place(source.name)
    check_nodes(_count(node, source, 3 * node_limit.get()) // 2, place)
    ends = set()
    for match in itertools.islice(re.finditer(end, source.text), 2 * MAX_LINKS):
        ends.add(match[1])
        if len(ends) > 2 * node_limit.get():
            check_nodes(len(ends), place)
    check_links(_count(edge, source, MAX_LINKS + 1), place)


def _count(pattern: str, source: Source, most: int) -> int:
    return sum(1 for _ in itertools.islice(re.finditer(pattern, source.text), most))
