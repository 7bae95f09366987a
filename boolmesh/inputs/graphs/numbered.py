"""Graph files that announce their nodes and number them from 1: Matrix Market, DIMACS, Pajek.

NetworkX's reader of Pajek takes arcs for edges where a file has both, so it is not used.
"""

import re
from collections.abc import Iterator

from boolmesh.inputs.graphs.lines import HEAD, check_length
from boolmesh.inputs.graphs.maps import Builder, Map, check_nodes
from protocol.errors import InputError, Place
from protocol.stored.text import Source

_BANNER = re.compile(
    r"%+\s*MatrixMarket\s+matrix\s+coordinate\s+(?:pattern|real|integer)\s+(general|symmetric)\b",
    re.IGNORECASE,
)
_VERTEX = re.compile(r'\s*\S+\s*(?:"([^"]*)"|(\S*))')
_NUMBER = re.compile("[0-9]{1,18}")


def matrix_market(source: Source) -> Map:
    builder = Builder(Place(source.name))
    banner = _BANNER.match(source.content())
    if not banner:
        cause = "a Matrix Market graph must be a real, general or symmetric matrix in coordinates"
        raise InputError(cause, builder.place)
    lines = _lines(source, "%")
    line, fields = next(lines, (builder.place, []))
    if len(fields) != 3 or fields[0] != fields[1]:
        raise InputError("expected the sizes of a square matrix, and how many entries it has", line)
    size = _announce(builder, fields[0], line)
    promised = _number(fields[2], line)
    found = 0
    for line, fields in lines:
        _link(builder, size, fields, banner[1].lower() == "general", line)
        found += 1
    if found != promised:
        raise InputError(f"it announces {promised:,} entries, but has {found:,}", builder.place)
    return builder.build()


def dimacs(source: Source) -> Map:
    builder = Builder(Place(source.name))
    lines = _lines(source, "c")
    line, fields = next(lines)
    if fields[1] not in ("edge", "edges", "col", "sp", "tw"):
        raise InputError("expected 'p edge' or 'p sp'; this is no graph", line, fields[1])
    size = _announce(builder, fields[2], line)
    promised = _number(fields[3], line)
    found = 0
    for line, fields in lines:
        # An arc starts with `a`, and an edge with `e` or, under `p tw`, with no letter.
        numbers = fields[1:] if fields[0] in ("a", "e") else fields
        _link(builder, size, numbers, fields[0] == "a", line)
        found += 1
    # Some files count each edge from both its ends.
    if promised not in (found, 2 * found):
        raise InputError(f"it announces {promised:,} links, but has {found:,}", builder.place)
    return builder.build()


def pajek(source: Source) -> Map:
    builder = Builder(Place(source.name))
    section = ""
    size = 0
    labels: dict[int, str] = {}
    for line, fields in _lines(source, "%"):
        if fields[0].startswith("*"):
            section = fields[0].lower()
            if section == "*vertices" and not size:
                size = _number("".join(fields[1:2]), line)
                check_nodes(size, line)
            elif section not in ("*network", "*edges", "*arcs"):
                cause = "only one *Vertices, and *Edges and *Arcs, are read of a Pajek file"
                raise InputError(cause, line, fields[0])
            elif section != "*network":
                for number in range(1, size + 1):
                    builder.node(str(number), labels.get(number, ""))
        elif section == "*vertices":
            number = _node(fields[0], size, line)
            vertex = _VERTEX.match(line.text)
            assert vertex
            if number in labels:
                raise InputError("two nodes have the same id", line, fields[0])
            labels[number] = vertex[1] or vertex[2] or ""
        else:
            # What follows the weight says how to draw the link.
            _link(builder, size, fields[:3], section == "*arcs", line)
    return builder.build()


def _lines(source: Source, comment: str) -> Iterator[tuple[Place, list[str]]]:
    for number, line in enumerate(source.lines()):
        # Not at the start, where too many nodes are the better reason.
        if number == HEAD:
            check_length(source)
        fields = line.text.split(None, 5)
        if not fields[0].startswith(comment):
            yield line, fields


def _announce(builder: Builder, field: str, line: Place) -> int:
    size = _number(field, line)
    builder.declare((number, "") for number in range(1, size + 1))
    return size


def _link(builder: Builder, size: int, fields: list[str], one_way: bool, line: Place) -> None:
    if len(fields) not in (2, 3):
        raise InputError("expected the numbers of two nodes, and perhaps a weight", line.at(0))
    a, b = _node(fields[0], size, line), _node(fields[1], size, line)
    builder.link(str(a), str(b), fields[2] if fields[2:] else None, one_way, line)


def _node(field: str, size: int, line: Place) -> int:
    if not 1 <= (number := _number(field, line)) <= size:
        raise InputError(f"the nodes are numbered from 1 to {size}", line, field)
    return number


def _number(field: str, line: Place) -> int:
    if not _NUMBER.fullmatch(field):
        raise InputError("expected a whole number", line, field)
    return int(field)
