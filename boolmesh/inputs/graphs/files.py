"""Which format a graph file has. What is in none of these is a table."""

import re
from collections.abc import Callable
from typing import NamedTuple

from boolmesh.inputs.graphs import documents, lines, numbered, tables
from boolmesh.inputs.graphs.maps import Map
from protocol.errors import InputError, Place
from protocol.stored.text import Source

_OPENING = 1 << 16
"""How much of a file's content its signature may look at."""


class GraphFormat(NamedTuple):
    endings: tuple[str, ...]
    signature: str
    read: Callable[[Source], Map]


def _refused(name: str) -> Callable[[Source], Map]:
    def refuse(source: Source) -> Map:
        cause = f"graphs in {name} are not read; save it as GraphML, GML or an edge list"
        raise InputError(cause, Place(source.name))

    return refuse


FORMATS = (
    GraphFormat((".gexf",), r"(?=<)(?s:.*?)<gexf\b", documents.gexf),
    GraphFormat((".graphml",), "<", documents.graphml),
    GraphFormat((".json",), r'[{\[]\s*["{\[]', documents.node_link),
    GraphFormat((".gml",), rf"(?:.*\n)*?{documents.GML_OPENING}", documents.gml),
    GraphFormat((".g6", ".s6"), ">>(?:graph|sparse)6<<", documents.graph6),
    GraphFormat((), r"(?i)%+\s*MatrixMarket", numbered.matrix_market),
    GraphFormat((), r"(?i)(?:%.*\n|\s)*+\*(?:network|vertices)\b", numbered.pajek),
    GraphFormat((), r"(?:c\b.*\n|\s)*+p[ \t]+[a-z]+[ \t]+[0-9]+[ \t]+[0-9]", numbered.dimacs),
    GraphFormat(
        (), r"(?i)(?://.*\n|\s)*+(?:strict\s+)?(?:di)?graph\b[^{\n]*\s*\{(?!['}])", _refused("DOT")
    ),
    GraphFormat((".sif",), "(?!)", _refused("SIF")),
    GraphFormat((), r"\\(?:documentclass|begin)\b", _refused("LaTeX")),
    GraphFormat((), r"[╙╟]|\+-- ", _refused("tree drawings")),
)


def read(source: Source) -> Map:
    opening = source.content()[:_OPENING]
    by_content = (f for f in FORMATS if re.match(f.signature, opening))
    by_ending = (f for f in FORMATS if source.ending in f.endings)
    if known := next(by_content, None) or next(by_ending, None):
        return known.read(source)
    return tables.read(lines.split(source))
