"""What rows of cells mean: an edge list, an adjacency list or a matrix. Doubt is never silent."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace

from boolmesh.inputs.graphs import headers, matrices
from boolmesh.inputs.graphs.lines import DRAWN, HEAD, NO_SEPARATOR, CellTable, Row, arrow
from boolmesh.inputs.graphs.maps import AmbiguousTable, Builder, Map, check_nodes
from protocol import topology
from protocol.errors import InputError

_ADVICE = "head an edge list with 'source,target', or call an adjacency list NAME.adjlist"


def read(table: CellTable) -> Map:
    """A short table that may be an edge list is read as one, and carries its `doubt` along."""
    if not table.head:
        return Builder(table.place).build()
    table = _without_margin(table)
    try:
        graph = _certain(table)
    except AmbiguousTable as doubt:
        rows = _without_gaps(table).head
        if len(rows) >= HEAD - 1 or not all(row.cells[1:] and all(row.cells[:2]) for row in rows):
            raise
        builder = Builder(table.place)
        for row in rows:
            _edge(table, row, builder, has_note=False)
        graph = replace(builder.build(), doubt=doubt)
    for name in graph.ids if table.separator != NO_SEPARATOR else ():
        if re.fullmatch(r"[-–—=<>|:;,&~+/\\]+", name) or name.count("(") != name.count(")"):
            cause = "this looks like punctuation, not a node's name"
            return replace(graph, doubt=graph.doubt or InputError(cause, table.place, name))
    return graph


def _certain(table: CellTable) -> Map:
    builder = Builder(table.place)
    if table.separator == DRAWN:
        _drawn(table, builder)
    elif any(row.attributes is not None and len(row.cells) == 1 for row in table.head[1:]):
        _neighbours_below(table, builder)
    elif table.adjacency:
        _adjacency(table, builder)
    elif header := headers.find(table):
        headers.read(table, header, builder)
    elif len(table.head) < HEAD and (matrix := matrices.read(table)):
        return matrix
    elif header := headers.unnamed_index(table):
        headers.read(table, header, builder)
    elif _is_adjacency(closed := _without_gaps(table)):
        _adjacency(closed, builder)
    else:
        matrices.refuse_damaged(table)
        _edges(closed, builder)
    return builder.build()


def _without_margin(table: CellTable) -> CellTable:
    """Drop the empty columns on the left."""
    margin = min(next((i for i, c in enumerate(row.cells) if c), 0) for row in table.head)
    if not margin:
        return table

    def moved(row: Row) -> Row:
        if any(row.cells[:margin]) or not row.cells[margin:]:
            raise InputError("this row starts in another column than those above", row.place)
        return row._replace(cells=row.cells[margin:])

    return replace(table, head=list(map(moved, table.head)), rest=map(moved, table.rest))


def _without_gaps(table: CellTable) -> CellTable:
    """Drop the empty cells that only line others up."""
    filled = {i for row in table.head for i, cell in enumerate(row.cells) if cell}
    if table.separator in ("\t", " "):
        filled = set()

    def closed(row: Row) -> Row:
        if all(row.cells):
            return row
        return row._replace(cells=[c for i, c in enumerate(row.cells) if c or i in filled] or [""])

    return replace(table, head=list(map(closed, table.head)), rest=map(closed, table.rest))


def _drawn(table: CellTable, builder: Builder) -> None:
    """`a -- b -> c`."""
    senders = {name for row in table.head for name in row.cells[:-1]}
    spaced = any(" " in name for name in senders)
    for place, cells, attributes in itertools.chain(table.head, table.rest):
        if len(cells) < 3 or not all(cells):
            raise InputError("expected an edge such as 'a -- b'", place.at(0))
        if re.search(r"[\[=,;\t]" if spaced else r"[\[=,;\t]|[\s:][-+]?[\d.]+$", cells[-1]):
            cause = "this may be a name, or a name and a weight; write a weight as {'weight': 2}"
            raise InputError(f"{cause}, or list such names under 'source,target'", place, cells[-1])
        weight = builder.weight_in(attributes or {})
        for a, mark, b in zip(cells[::2], cells[1::2], cells[2::2], strict=False):
            builder.node(a)
            builder.link(*((b, a) if arrow(mark) < 0 else (a, b)), weight, bool(arrow(mark)), place)


def _neighbours_below(table: CellTable, builder: Builder) -> None:
    """NetworkX's multiline adjacency list: a node and its degree, then a line a neighbour."""
    rows = itertools.chain(table.head, table.rest)
    for place, cells, _ in rows:
        if len(cells) != 2 or not re.fullmatch("[0-9]{1,9}", cells[1]):
            raise InputError("expected a node and its number of neighbours", place.at(0))
        builder.node(cells[0])
        for _ in range(int(cells[1])):
            row = next(rows, Row(place, []))
            if len(row.cells) != 1:
                raise InputError("expected a line for each of a node's neighbours", row.place.at(0))
            weight = builder.weight_in(row.attributes or {})
            builder.link(cells[0], row.cells[0], weight, place=row.place)


def _adjacency(table: CellTable, builder: Builder) -> None:
    """A node, and then its neighbours."""
    neighbours: dict[str, Row] = {}
    for row in itertools.chain(table.head, table.rest):
        if row.cells[0] in neighbours or row.attributes is not None or not row.cells[0]:
            cause = "an adjacency list has one line a node; put names with spaces in quotes"
            raise InputError(cause, row.place.at(0))
        builder.node(row.cells[0])
        neighbours[row.cells[0]] = row
    for node, row in neighbours.items():
        for other in filter(None, row.cells[1:]):
            if table.every_node and other not in neighbours:
                cause = "this node has no line of its own; put names with spaces in quotes"
                raise InputError(cause, row.place, other)
            builder.link(node, other, one_way=table.one_way)


def _is_adjacency(table: CellTable) -> bool:
    """Whether the rows can only be an adjacency list."""
    rows = [row.cells for row in table.head]
    firsts, widths = {cells[0] for cells in rows}, {len(cells) for cells in rows}
    if (
        len(firsts) < len(rows)
        or widths == {2}
        or any(r.attributes is not None for r in table.head)
    ):
        return False
    check_nodes(len(firsts), table.place)
    if any(len(set(cells)) < len(cells) for cells in rows) and 1 not in widths:
        return False
    complete = all(cell in firsts for cells in rows for cell in cells)
    weighable = 1 not in widths and all(table.number(c) is not None for r in rows for c in r[2:3])
    whole = all(cell.isdigit() for cells in rows for cell in cells)
    if weighable and (complete or (whole and len(widths) > 1)):
        cause = f"the third column may hold weights or neighbours; {_ADVICE}"
        raise AmbiguousTable(cause, table.place)
    return complete


def _edges(table: CellTable, builder: Builder) -> None:
    """Two nodes a row, and perhaps a weight."""
    pairs = [row.cells[:2] for row in table.head]
    nodes = {name for pair in pairs for name in pair}
    check_nodes(len(nodes), table.place)
    if table.separator != NO_SEPARATOR:
        _check_for_counts(table)
    has_notes = _has_notes(table)
    has_weights = _has_weights(table)
    for row in itertools.chain(table.head, table.rest):
        place, cells, attributes = row
        if len(cells) < 2 or not (cells[0] and cells[1]):
            raise InputError("expected the two nodes of an edge", place.at(0))
        third = "".join(cells[2:3])
        is_weight = attributes is None and table.number(third) is not None
        is_other = attributes is None and third not in nodes and (has_notes or has_weights)
        if third and not (is_weight or is_other):
            raise AmbiguousTable(
                "the third cell is no weight, so it may be a note, a neighbour or a part of a "
                f"name; put names with spaces in quotes, {_ADVICE}",
                place,
                third,
            )
        _edge(table, row, builder, has_note=has_notes and not is_weight)


def _edge(table: CellTable, row: Row, builder: Builder, has_note: bool) -> None:
    place, cells, attributes = row
    weight: object = None
    unused = 2
    if attributes is not None:
        weight = builder.weight_in(attributes)
    elif any(cells[2:3]) and not has_note:
        number = table.number(cells[2])
        weight = cells[2] if number is None else number
        unused = 3
    for column in range(unused, len(cells)):
        if cells[column]:
            builder.skip(f"column {column + 1}")
    builder.link(cells[0], cells[1], weight, table.one_way, place)


def _has_notes(table: CellTable) -> bool:
    """Whether the third column is text throughout, and cannot be the rest of a name."""
    rows = [row.cells for row in table.head]
    return (
        table.separator != " "
        and len({len(cells) for cells in rows}) == 1
        and all(table.number(cell) is None for cells in rows for cell in cells[2:3])
        and (table.separator == NO_SEPARATOR or _is_simple([cells[:2] for cells in rows]))
    )


def _has_weights(table: CellTable) -> bool:
    """Whether words in the third column are unlike all nodes, as in `0 1 heavy` or `a b n/a`."""

    def shape(word: str) -> str:
        """`n12` is `a0`, and `Boston` is `Aaa`."""
        letters = re.sub("[a-z]", "a", re.sub("[A-Z]", "A", re.sub("[0-9]+", "0", word)))
        return re.sub(r"(.)\1+", r"\1\1", letters)

    rows = [row.cells for row in table.head]
    nodes = {shape(name) for cells in rows for name in cells[:2]}
    words = {shape(cell) for cells in rows for cell in cells[2:3] if table.number(cell) is None}
    # Nodes of several shapes may be the pieces of names with spaces.
    return len(nodes) == 1 and nodes.isdisjoint(words) and max(map(len, rows)) == 3


def _check_for_counts(table: CellTable) -> None:
    """Refuse numbers that may count rows or nodes, rather than name nodes."""
    top, below = table.head[0], table.head[1:]
    nodes = {name for row in below for name in row.cells[:2]}
    if top.attributes is None and top.cells == [str(len(nodes)), str(len(below))]:
        cause = "this may be an edge, or the numbers of nodes and edges"
        raise AmbiguousTable(
            f"{cause}; delete it, or put 'source target' above it", top.place.at(0)
        )
    shifted = [row.cells[1:3] for row in table.head]
    may_count = table.separator != " " and headers.counts(table.head) and _is_simple(shifted)
    if may_count and _is_connected(shifted):
        cause = "the first column may hold nodes or row numbers"
        raise AmbiguousTable(f"{cause}; add a header that has 'source' and 'target'", table.place)


def _is_simple(pairs: list[list[str]]) -> bool:
    return all(len(set(pair)) == 2 for pair in pairs) and len({*map(tuple, pairs)}) == len(pairs)


def _is_connected(pairs: Iterable[list[str]]) -> bool:
    index: dict[str, int] = {}
    edges = [(index.setdefault(a, len(index)), index.setdefault(b, len(index))) for a, b in pairs]
    return len(topology.parents(topology.adjacency(len(index), edges), 0)) == len(index)
