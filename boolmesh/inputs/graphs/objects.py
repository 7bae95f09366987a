"""Graphs as Python objects: NetworkX's, matrices, data frames, dictionaries and rows."""

import itertools
import logging
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from boolmesh.inputs.graphs import matrices, tables
from boolmesh.inputs.graphs.lines import HEAD, CellTable, Row
from boolmesh.inputs.graphs.maps import (
    AmbiguousTable,
    Builder,
    Map,
    check_links,
    check_nodes,
    check_row,
    from_networkx,
)
from protocol.errors import InputError, Place
from protocol.plan import MAX_AGENTS

log = logging.getLogger("boolmesh")

_EXPECTED = "expected a name, a file, edges, a matrix or a NetworkX graph"


def is_series(graph: Any) -> bool:
    """Whether this is a list of graphs, and not of one graph's edges or rows."""
    if isinstance(graph, np.ndarray):
        return graph.ndim == 3 and len(graph) > 0
    if not isinstance(graph, list | tuple):
        return False
    items = graph[:HEAD]
    if any(_is_graph(item) for item in items):
        return True
    nested = [item for item in items if isinstance(item, list | set) and item]
    if not nested or not all(isinstance(x, list | tuple) for item in nested for x in item):
        return False
    if all(len(item) == 2 and all(isinstance(x, tuple) for x in item) for item in nested):
        raise InputError(
            "this may be a list of graphs with two edges each, or of edges between tuples; "
            "give NetworkX graphs"
        )
    return True


def _is_graph(item: Any) -> bool:
    return (
        isinstance(item, str | os.PathLike | Map | Mapping)
        or hasattr(item, "is_directed")
        or getattr(item, "ndim", 0) == 2
    )


def read(graph: Any, place: Place) -> Map:
    if hasattr(graph, "is_directed") and hasattr(graph, "nodes"):
        return from_networkx(graph, place)
    if hasattr(graph, "tocoo"):
        return _sparse(graph, place)
    if hasattr(graph, "itertuples"):
        return _frame(graph, place)
    if isinstance(graph, np.ndarray):
        return _array(np.asarray(graph), place)
    if callable(graph) and isinstance(graph, Mapping) and hasattr(graph, "data"):
        graph = graph.data()  # A view of NetworkX's edges, whose third items would be keys.
    if isinstance(graph, Mapping):
        return _neighbours(graph, place)
    return _rows(graph, place)


def _sparse(matrix: Any, place: Place) -> Map:
    if matrix.shape != matrix.shape[:1] * 2:
        raise InputError("an adjacency matrix must be square", place)
    check_nodes(matrix.shape[0], place)
    entries = matrix.tocsr().tocoo()
    triples = zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    return matrices.from_entries(range(matrix.shape[0]), triples, place)


def _frame(frame: Any, place: Place) -> Map:
    columns = list(frame.columns)
    unnamed = columns == list(range(len(columns)))
    if len(frame) == len(columns) and set(frame.index) == set(columns):
        check_nodes(len(columns), place)
        values = frame.loc[columns].to_numpy()
        if values.shape == frame.shape:
            return _array(values, place) if unnamed else _dense(values, columns, place)
    rows = frame.itertuples(index=False, name=None)
    return _rows(rows if unnamed else itertools.chain([columns], rows), place)


def _array(array: Any, place: Place) -> Map:
    """A square array is a matrix, unless the same rows in a list could only be edges."""
    if array.ndim != 2:
        raise InputError(_EXPECTED, place)
    size = len(array)
    if size != array.shape[1] or size == 2 or array.dtype.kind not in "biuf":
        return _rows(array, place)
    if size == matrices.EDGE_WIDTH:
        table = CellTable(place, [_row(row, place) for row in array], iter(()))
        try:
            is_matrix = matrices.read(table) is not None
        except AmbiguousTable:
            is_matrix = True
            log.warning("%s: this 3 × 3 array is read as a matrix, not as three edges", place)
        if not is_matrix:
            log.warning("%s: this 3 × 3 array is read as three edges, not as a matrix", place)
            return _rows(array, place)
    return _dense(array, range(size), place)


def _dense(array: Any, labels: Any, place: Place) -> Map:
    entries = ((i, j, x) for i, row in enumerate(array) for j, x in enumerate(row.tolist()))
    return matrices.from_entries(labels, entries, place)


def _neighbours(graph: Mapping[Any, Any], place: Place) -> Map:
    """Each node's neighbours: in a list, or in a dictionary with their weights or attributes."""
    builder = Builder(place)
    builder.declare((node, "") for node in graph)
    for node, others in graph.items():
        # A string's letters are neighbours only where the letters are nodes.
        spelled = isinstance(others, str) and others[1:] and not set(others) <= graph.keys()
        if spelled or not isinstance(others, Iterable):
            raise InputError("expected a list of this node's neighbours", place, str(node))
        for other in others:
            value = others[other] if isinstance(others, Mapping) else None
            weight = builder.weight_in(value) if isinstance(value, Mapping) else value
            builder.link(str(node), str(other), weight)
    return builder.build()


def _rows(items: Any, place: Place) -> Map:
    if not isinstance(items, Iterable):
        raise InputError(_EXPECTED, place)
    rows = (_row(item, place) for item in items)

    def rest() -> Iterator[Row]:
        check_links(len(items) if isinstance(items, Sized) else 0, place)
        yield from rows

    graph = tables.read(CellTable(place, list(itertools.islice(rows, HEAD)), rest()))
    if graph.doubt and isinstance(items, Collection) and all(type(x) is tuple for x in items):
        log.warning("%s: the tuples are read as edges, though %s", place, graph.doubt.cause)
        return replace(graph, doubt=None)
    return graph


def _row(item: Any, place: Place) -> Row:
    if type(item) is not tuple and (_is_graph(item) or not isinstance(item, Iterable)):
        raise InputError(f"{_EXPECTED}; several graphs must stand in one plain list", place)
    values = list(itertools.islice(item, MAX_AGENTS + 2))
    check_row(len(values) - 1, place)
    attributes = values.pop() if values[2:] and isinstance(values[-1], Mapping) else None
    if attributes is not None and len(values) == 3:
        values.pop()  # The key of a parallel edge.
    return Row(place, [_cell(value) for value in values] or [""], attributes)


def _cell(value: Any) -> str:
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return "" if value is None else str(int(value) if whole else value)
