"""Edge lists whose first row names the columns."""

import itertools
import re
from typing import NamedTuple

from boolmesh.inputs.graphs.lines import CellTable, Row
from boolmesh.inputs.graphs.maps import Builder
from protocol.errors import InputError

_CERTAIN = (("source", "target"), ("from", "to"))
_LIKELY = (
    *(("src", "dst"), ("src", "dest"), ("source", "destination"), ("origin", "destination")),
    *(("sender", "receiver"), ("start", "end"), ("tail", "head"), ("u", "v"), ("i", "j")),
    *(("fromnode", "tonode"), ("fromnodeid", "tonodeid"), ("fromid", "toid")),
    *(("sourceid", "targetid"), ("nodea", "nodeb")),
    *((f"{stem}1", f"{stem}2") for stem in ("node", "vertex", "id", "agent", "gene", "protein")),
)
_DIRECTIONS = {"directed": True, "undirected": False}


class ColumnHeader(NamedTuple):
    row: int
    ends: tuple[int, int]


def find(table: CellTable) -> ColumnHeader | None:
    """The header, which may stand below a title."""
    titles = itertools.takewhile(lambda row: sum(map(bool, row.cells)) < 2, table.head[:-1])
    at = len(list(titles))
    top, below = table.head[at], table.head[at + 1 :]
    names = [_plain(cell) for cell in top.cells]
    for first, second in (*_CERTAIN, *_LIKELY):
        if first in names and second in names and top.attributes is None:
            ends = names.index(first), names.index(second)
            cells = {_plain(cell) for row in below for cell in row.cells[: max(ends) + 1]}
            cells |= set(names) - {first, second}
            # `node1 node2` is an edge where other cells have such nodes.
            stems = {name.rstrip("0123456789") for name in (first, second)}
            recurs = any(cell.rstrip("0123456789") in stems for cell in cells)
            if (first, second) in _CERTAIN or (below and not recurs):
                return ColumnHeader(at, ends)
    return None


def unnamed_index(table: CellTable) -> ColumnHeader | None:
    """pandas leaves the corner above its row numbers empty, whatever the columns are called."""
    top, below = table.head[0], table.head[1:]
    return ColumnHeader(0, (1, 2)) if top.cells[2:] and not top.cells[0] and counts(below) else None


def counts(rows: list[Row]) -> bool:
    """Whether the first cells number the rows."""
    firsts = [row.cells[0] for row in rows]
    return bool(rows) and any(firsts == [str(i + s) for i in range(len(rows))] for s in (0, 1))


def read(table: CellTable, header: ColumnHeader, builder: Builder) -> None:
    titles, below = table.head[header.row].cells, table.head[header.row + 1 :]
    names = [_plain(title) for title in titles]
    weight = names.index("weight") if "weight" in names else None
    # A pandas frame of weighted edges, whose columns have no names.
    if header.ends == (1, 2) and titles == ["", "0", "1", "2"]:
        weight = 3
    if header.row:
        builder.skip("the text above the header")
    # A longer row may start with a row name, or have a name or a number that was cut in two.
    may_be_longer = weight is None and not counts(below)
    for place, cells, attributes in itertools.chain(below, table.rest):
        ends_in_number = table.number(cells[-1]) is not None
        if cells[len(titles) :] and not (builder.doubt or (may_be_longer and ends_in_number)):
            cause = f"this row has {len(cells)} cells, but the header has {len(titles)}"
            if counts(below):
                raise InputError(cause, place.at(0))
            builder.doubt = InputError(cause, place.at(0))
        given = {column: cell for column, cell in enumerate(cells) if cell}
        a, b = (given.pop(end, "") for end in header.ends)
        if not (a and b):
            raise InputError("expected the two nodes of an edge", place.at(0))
        value: object = builder.weight_in(attributes) if attributes else None
        one_way = table.one_way
        for column, cell in given.items():
            name = names[column] if column < len(names) else ""
            if column == weight:
                value = cell if (number := table.number(cell)) is None else number
            elif name == "type" and cell.lower() in _DIRECTIONS:
                one_way = _DIRECTIONS[cell.lower()]
            elif name:
                builder.skip(f"the column {titles[column][:40]!r}")
            elif column:
                builder.skip(f"column {column + 1}")
        builder.link(a, b, value, one_way, place)


def _plain(title: str) -> str:
    return re.sub(r"[\s_.]", "", title.lower())
