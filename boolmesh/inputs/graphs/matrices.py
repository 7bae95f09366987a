"""Adjacency matrices, and telling one from an edge list that happens to be square.

Three weighted edges between numbered nodes are a 3 × 3 table of numbers, and so is the matrix of
three nodes. So each square table of numbers is asked two questions:

| As a matrix, is it usual? | As edges, are they distinct and no loops? | It is read as |
| yes                       | no                                        | a matrix      |
| no                        | yes                                       | an edge list  |
| yes                       | yes                                       | in doubt      |
| no                        | no                                        | in doubt      |

Two columns are never in doubt: they are edges, except in the first case. A table that is wider than
a list of weighted edges is in doubt in the second case too.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from boolmesh.inputs.graphs.lines import NO_SEPARATOR, CellTable
from boolmesh.inputs.graphs.maps import AmbiguousTable, Builder, Map, check_nodes
from protocol.errors import InputError, Place

Cells = list[list[str]]
EDGE_WIDTH = 3
"""The cells of a weighted edge: two nodes and a number."""
_WORDS = {"": 0.0, "false": 0.0, "true": 1.0}


class _Layout(NamedTuple):
    """One way to see a table as a matrix."""

    labels: list[str]
    entries: Cells
    as_edges: Cells
    """The rows that would be edges instead. None are, where the labels leave no doubt."""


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
    if any(row.attributes is not None for row in table.head):
        return None
    for labels, entries, as_edges in _layouts(table):
        numbers = _numbers(table, entries, len(labels))
        if numbers is None or len(set(labels)) < len(labels) or not all(labels):
            continue
        check_nodes(len(labels), table.place)
        like_matrix = not as_edges or _has_fractional_ends(table, as_edges) or _is_usual(numbers)
        like_edges = _are_plain_edges(table, as_edges)
        if like_matrix and not like_edges:
            triples = ((i, j, x) for i, row in enumerate(numbers) for j, x in enumerate(row))
            return from_entries(labels, triples, table.place)
        width = max(map(len, as_edges))
        if entries is as_edges:
            is_list = like_edges and width <= EDGE_WIDTH
        else:
            # Labels that are no entries speak for a list, which may then have a column more.
            is_list = width <= EDGE_WIDTH + 1
        if width > 2 and (like_matrix or not is_list):
            # The number of agents cannot tell a usual matrix from a list with as many nodes.
            differ = len({end for row in as_edges for end in row[:2]}) != len(labels)
            may_settle = differ or not like_matrix or table.separator == NO_SEPARATOR
            error = AmbiguousTable if may_settle else InputError
            raise error(
                f"this may be the adjacency matrix of {len(labels)} nodes, or a list of "
                f"{len(as_edges)} edges; give the matrix's rows and columns names that are not "
                "numbers, or head the list with 'source,target,weight'",
                table.place,
            )
    return None


def refuse_damaged(table: CellTable) -> None:
    """A matrix with a slip in it must not pass for a list of edges."""
    rows = [row.cells for row in table.head]
    width = max(map(len, rows))
    ends = [cell for row in rows for cell in row[:2]]
    numbers = [cell for cell in ends if table.number(cell) is not None]
    # As edges, the rows of a matrix soon repeat or are loops: most start with 0 0, 0 1 or 1 0.
    repeats = len({frozenset(row[:2]) for row in rows}) < len(rows)
    loops = any(row[:1] == row[1:2] for row in rows)
    two_values = len(set(numbers)) <= 2 < len(rows)
    shaped = width > EDGE_WIDTH + 1 or width == len(rows) or two_values
    unlabelled = (repeats or loops) and shaped and 2 * len(numbers) > len(ends)
    # With labels, the corner is empty and each further row has a number after its label.
    labelled = not rows[0][0] and len(numbers) >= len(rows) - 1 > 1
    if width > 2 and (unlabelled or labelled):
        raise AmbiguousTable(
            "this looks like a matrix, which must be square and have only numbers, with the same "
            "names, if any, on top and on the left; head an edge list with 'source,target'",
            table.place,
        )


def _layouts(table: CellTable) -> Iterator[_Layout]:
    """With labels on both sides, or else with none, with them on top, or on the left."""
    rows = [row.cells for row in table.head]
    top, *below = rows
    side = [row[0] for row in below]
    width = max(map(len, rows))
    corner = top[: len(top) - len(side)]
    columns = top[len(corner) :]
    if side and len(corner) < 2 and sorted(columns) == sorted(side):
        # A corner cell is no number. Without one, as R writes it, the top row is a cell short.
        has_margins = table.number(corner[0]) is None if corner else width > len(top)
        if has_margins:
            by_name = {row[0]: row[1:] for row in below}
            entries = [by_name[name] for name in columns]
            # pandas writes the same numbers around a frame of edges whose columns have no names.
            may_be_frame = all(name.isdigit() for name in side) and len(side) <= EDGE_WIDTH
            yield _Layout(columns, entries, entries if may_be_frame else [])
            return
    if width == len(rows) > 1:
        yield _Layout([str(number) for number in range(width)], rows, rows)
    if width == len(top) == len(below) > 1:
        # As a list, a top row of words would be its header.
        yield _Layout(top, below, rows if table.number(top[0]) is not None else below)
    if width - 1 == len(rows) > 1:
        yield _Layout([top[0], *side], [row[1:] for row in rows], rows)


def _has_fractional_ends(table: CellTable, rows: Cells) -> bool:
    """Nobody numbers a node 0.5 or -1."""
    ends = (table.number(cell) for row in rows for cell in row[:2])
    return any(end is not None and (end < 0 or end % 1) for end in ends)


def _are_plain_edges(table: CellTable, rows: Cells) -> bool:
    """Whether each row starts with two different numbers, and no two rows with the same two."""
    pairs = {frozenset(table.number(cell) for cell in row[:2]) for row in rows}
    if not rows or len(pairs) < len(rows) or any(len(p) != 2 or None in p for p in pairs):
        return False
    return max(map(len, rows)) == 2 or not _has_fractional_ends(table, rows)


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
    """Whether it has no loops, or else is symmetric or all 0 and 1. At 2 × 2, those are chance."""
    if not any(row[i] for i, row in enumerate(matrix)):
        return True
    symmetric = matrix == [list(column) for column in zip(*matrix, strict=True)]
    return len(matrix) > 2 and (symmetric or all(x in (0, 1) for row in matrix for x in row))
