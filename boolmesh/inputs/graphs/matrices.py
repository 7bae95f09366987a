"""Adjacency matrices, and telling one from an edge list that happens to be square."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from boolmesh.inputs.graphs.lines import NO_SEPARATOR, CellTable
from boolmesh.inputs.graphs.maps import Builder, Map, check_nodes
from protocol.errors import InputError, Place

Cells = list[list[str]]
_WORDS = {"": 0.0, "false": 0.0, "true": 1.0}


def from_entries(
    labels: Sequence[Any], entries: Iterable[tuple[int, int, Any]], place: Place
) -> Map:
    """The entry in row i and column j is the weight from i to j, and 0 is no link."""
    builder = Builder(place)
    builder.declare((label, "") for label in labels)
    names = [str(label) for label in labels]
    for i, j, weight in entries:
        if weight != 0:
            builder.link(names[i], names[j], weight, one_way=True)
    return builder.build()


def read(table: CellTable) -> Map | None:
    """Nothing if the table is no matrix, and an error if it may or may not be one."""
    rows = [row.cells for row in table.head]
    if any(row.attributes is not None for row in table.head):
        return None
    for labels, body, listed in _layouts(table, rows):
        numbers = _numbers(table, body, len(labels))
        if numbers is None or len(set(labels)) < len(labels) or not all(labels):
            continue
        check_nodes(len(labels), table.place)
        size, width = len(labels), max(map(len, listed), default=0)
        ends = [[table.number(cell) for cell in row[:2]] for row in listed]
        flat = [end for pair in ends for end in pair]
        fractions = any(end is not None and (end < 0 or end % 1) for end in flat)
        like_matrix = not listed or fractions or _is_usual(numbers)
        pairs = {frozenset(pair) for pair in ends}
        like_edges = len(pairs) == len(ends) > 0 and {len(pair) for pair in pairs} == {2}
        like_edges &= None not in flat and (width == 2 or not fractions)
        if like_matrix and not like_edges:
            entries = ((i, j, x) for i, row in enumerate(numbers) for j, x in enumerate(row))
            return from_entries(labels, entries, table.place)
        bare = body is listed
        if width > 2 and (like_matrix or width > 4 - bare or (bare and not like_edges)):
            raise InputError(
                f"this may be the adjacency matrix of {size} nodes, or a list of {len(listed)} "
                "edges; give the matrix's rows and columns names that are not numbers, or head "
                "the list with 'source,target,weight'",
                table.place,
            )
    return None


def refuse_damaged(table: CellTable) -> None:
    """A matrix with a slip in it must not pass for a list of edges."""
    rows = [row.cells for row in table.head]
    width = max(map(len, rows))
    ends = [cell for row in rows for cell in row[:2]]
    numbers = [cell for cell in ends if table.number(cell) is not None]
    repeats = len({frozenset(row[:2]) for row in rows}) < len(rows)
    clashes = repeats or any(row[:1] == row[1:2] for row in rows)
    shaped = width > 4 or width == len(rows) or len(set(numbers)) <= 2 < len(rows)
    bare = clashes and shaped and 2 * len(numbers) > len(ends)
    if width > 2 and (bare or (not rows[0][0] and len(numbers) >= len(rows) - 1 > 1)):
        raise InputError(
            "this looks like a matrix, which must be square and have only numbers, with the same "
            "names, if any, on top and on the left; head an edge list with 'source,target'",
            table.place,
        )


def _layouts(table: CellTable, rows: Cells) -> Iterator[tuple[list[str], Cells, Cells]]:
    """Ways to see a matrix: its nodes, its entries, and its rows if it were an edge list."""
    top, below = rows[0], rows[1:]
    side, width = [row[0] for row in below], max(map(len, rows))
    corner = top[: len(top) - len(side)]
    if side and len(corner) < 2 and sorted(top[len(corner) :]) == sorted(side):
        by_name = {row[0]: row[1:] for row in below}
        body = [by_name[name] for name in top[len(corner) :]]
        if table.number(corner[0]) is None if corner else width > len(top):
            numbered = all(name.isdigit() for name in side)
            yield top[len(corner) :], body, body if numbered and len(side) < 4 else []
            return
    if width == len(rows) > 1:
        yield [str(number) for number in range(width)], rows, rows
    if width == len(top) == len(below) > 1:
        yield top, below, rows if table.number(top[0]) is not None else below
    if width - 1 == len(rows) > 1:
        yield [top[0], *side], [row[1:] for row in rows], rows


def _numbers(table: CellTable, body: Cells, size: int) -> list[list[float]] | None:
    """The entries, if there are `size` numbers a row. Spreadsheets leave zeros empty."""
    numbers = []
    for row in body:
        values = [_WORDS.get(cell.lower(), table.number(cell)) for cell in row]
        if (
            len(row) > size
            or None in values
            or (len(row) < size and table.separator in (" ", NO_SEPARATOR))
        ):
            return None
        numbers.append([value or 0.0 for value in values] + [0.0] * (size - len(row)))
    return numbers


def _is_usual(matrix: list[list[float]]) -> bool:
    if not any(row[i] for i, row in enumerate(matrix)):
        return True
    symmetric = matrix == [list(column) for column in zip(*matrix, strict=True)]
    return len(matrix) > 2 and (symmetric or all(x in (0, 1) for row in matrix for x in row))
