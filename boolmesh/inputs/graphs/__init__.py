"""Graphs: by name, from a file, or from Python. docs/graphs.md says what each may hold."""

import os
from typing import Any

from boolmesh.inputs.graphs import objects
from boolmesh.inputs.graphs.maps import Map
from boolmesh.inputs.graphs.shapes import NAMED, UNKNOWN, named
from protocol.errors import InputError, Place
from protocol.stored import text

__all__ = ["NAMED", "UNKNOWN", "Map", "given", "in_turn", "named"]


def given(graph: Any, name: str = "the graph") -> str | Map:
    """One of the names in NAMED, or the map that a file or a Python object describes."""
    if isinstance(graph, Map):
        return graph
    if isinstance(graph, str) and graph.lower() in NAMED:
        return graph.lower()
    if isinstance(graph, str | os.PathLike):
        if not os.path.exists(graph):
            raise InputError(UNKNOWN, None, os.fspath(graph))
        from boolmesh.inputs.graphs import files

        return files.read(text.load(os.fspath(graph)))
    return objects.read(graph, Place(name))


def in_turn(graph: Any) -> list[str | Map]:
    """Each graph of a list of graphs, or else the one graph."""
    if not objects.is_series(graph):
        return [given(graph)]
    return [given(each, f"graph {number}") for number, each in enumerate(graph, 1)]
