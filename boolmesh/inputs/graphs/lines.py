"""Cutting the lines of a graph file into cells, before anything is known of what they mean."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from agent.equations.system import MAX_NAME
from boolmesh.inputs.graphs.maps import MAX_LINKS, check_links, check_row
from protocol.errors import InputError, Place
from protocol.plan import MAX_AGENTS
from protocol.stored.text import Source

HEAD = 2 * MAX_AGENTS
"""How many rows decide what a table is. No matrix or adjacency list has so many."""
DRAWN, COLON, NO_SEPARATOR = "--", ":", ""

_QUOTED = r'"(?:[^"]|"")*+"'  # As in CSV, where "" stands for one quote.
_TUPLE = r"\((?:[^()]|\([^()]*+\))*+\)"  # (0, 1) or ((0, 1), 2): a node of a NetworkX grid.
_ENCLOSED = re.compile(f"{_QUOTED}|{_TUPLE}")
_PARTS = re.compile(
    rf"""
    ( (?: {_QUOTED}             # The cells: quoted text,
        | [^\#{{\s]             # ordinary characters,
        | \s++ (?! \#(?!\d) )   # spaces, unless a comment follows,
        | (?<=\S) \#            # the sign in C#,
        | \#\d                  # and the one in Room #2.
      )*+ )
    ( \{{ .* )?                 # Then NetworkX's dictionary of attributes.
    """,
    re.VERBOSE,
)
_ARROW = re.compile(
    r"""(?x)
    ( <-+> | <=> | -+> | => | <-+ | --+ | [→←↔—]
    | (?<=\s) [-–] (?=\s)       # A single dash needs spaces, since a-b is one name.
    )
    """
)
_ONE_WAY = re.compile(r"-+>|=>|→|(<-+|←)")  # The group is set for one that points backwards.
_COLON = re.compile(r"[^:]++:(?:\s|$)")  # `a: b c`, but not the name 10.0.0.1:80.
_DECIMAL_COMMA = re.compile(r"\s*[^\s,;]+ +[^\s,;]+ +-?\d+(?:,\d+)?\s*")  # `a b 0,5`
_ATTRIBUTE = re.compile(
    r"""
    ['"] ([^'"]*) ['"] \s*:\s*  # A quoted key.
    (?: np\.\w+\( )?            # NumPy 2 prints 0.5 as np.float64(0.5).
    ( '[^']*' | "[^"]*" | \{[^{}]*\} | [^,})]* )  # A string, a dictionary or a bare value.
    """,
    re.VERBOSE,
)
_CUT_BY = {
    # A tab between two cells. Before it, `,` and `;` stand only within names: `Washington, DC`.
    "\t": r"(?:[^,;\t]|[,;] +[^\s,;])++\t\s*[^\s,;]",
    # A semicolon, before which any comma has a space after it, and so is part of a name.
    ";": r"(?:[^,;]|, )*+;",
    ",": ".*,",
    "|": r".*\|",
    " ": r".*\s",
}
"""Each separator, from the least likely to stand within a cell, and the lines that it cuts."""
_OPENING = 4096
"""Characters in which a file's opening comments are looked for."""
# As the collections SNAP and KONECT say it.
_DIRECTED = re.compile(r"^(?:# Directed graph|% asym)\b", re.MULTILINE)


class Row(NamedTuple):
    place: Place
    cells: list[str]
    attributes: Mapping[Any, Any] | None = None
    """A dictionary after the cells, as NetworkX writes."""


@dataclass(frozen=True)
class CellTable:
    place: Place
    head: list[Row]
    rest: Iterator[Row]
    separator: str = NO_SEPARATOR
    one_way: bool = False
    adjacency: bool = False
    """Whether the file says that it is an adjacency list."""
    every_node: bool = False
    """Whether it says that each node has a line."""

    def number(self, cell: str) -> float | None:
        """A comma is a decimal one, unless it may as well mark thousands."""
        if "," in cell and (self.separator == ";" or not re.fullmatch(r"-?[1-9]\d*,\d{3}", cell)):
            cell = cell.replace(",", ".")
        try:
            return None if "_" in cell else float(cell)
        except ValueError:
            return None


def split(source: Source) -> CellTable:
    place, opening = Place(source.name), source.text[:_OPENING]
    if re.match(r"\s*% bip\b", opening):
        raise InputError("a bipartite KONECT file gives two nodes each number; rename them", place)
    lines = _content(source)
    first = list(itertools.islice(lines, HEAD))
    # Excel's first line `sep=;`. A tab after the `=` has been stripped by now.
    if first and (stated := re.fullmatch(r'\s*"?sep=([^\w"])?"?[,;\s]*', first[0][0].text)):
        separator, first = stated[1] or "\t", first[1:]
    else:
        separator = _separator([_ENCLOSED.sub("x", text).strip() for _, text, _ in first])

    def row(line: Place, text: str, attributes: str | None) -> Row:
        cells = _cells(text, separator, line)
        check_row(len(cells) - 1, line)
        return Row(line, cells, _attributes(attributes) if attributes else None)

    def rest() -> Iterator[Row]:
        check_length(source)
        yield from itertools.starmap(row, lines)

    # `nx.write_adjlist` starts with the command, the time in GMT, and the graph's name.
    by_networkx = bool(re.search(r"^# GMT .*\n#", opening, re.MULTILINE))
    adjacency = by_networkx or separator == COLON or source.ending in (".adjlist", ".adj")
    head = list(itertools.starmap(row, first))
    one_way = bool(_DIRECTED.search(opening))
    return CellTable(place, head, rest(), separator, one_way, adjacency, by_networkx)


def check_length(source: Source) -> None:
    """Refuse a file of a link a line without reading the lines, if there are far too many."""
    starts = re.finditer(r"^[ \t]*[^\s#%]", source.text, re.MULTILINE)
    check_links(sum(1 for _ in itertools.islice(starts, 2 * MAX_LINKS)) - HEAD, Place(source.name))


def arrow(cell: str) -> int:
    """1 for one that points forwards, -1 for backwards, and 0 for a plain link."""
    one_way = _ONE_WAY.fullmatch(cell)
    if not one_way:
        return 0
    return -1 if one_way[1] else 1


def _content(source: Source) -> Iterator[tuple[Place, str, str | None]]:
    """Each line that says something, with its cells' text and its dictionary's."""
    for line in source.lines():
        text, attributes = line.text, None
        if text.lstrip().startswith("%"):
            continue
        # A line this long has too many names, whatever cuts it.
        check_row(len(text) // MAX_NAME, line)
        if "#" in text or "{" in text:
            parts = _PARTS.match(text)
            assert parts
            text, attributes = parts.groups()
        if text.strip(',; \t"') or attributes:
            yield line, text.rstrip(",; \t"), attributes


def _separator(texts: list[str]) -> str:
    """The first mark that cuts at least half as many lines as any other does."""
    # Every line has an arrow, and none has three cells of a spreadsheet.
    if texts and all(
        _ARROW.search(text) and not re.search("[,;\t].*[,;\t]", text) for text in texts
    ):
        arrows = {match[0] for text in texts for match in _ARROW.finditer(text)}
        # In `Rhein - Main,Ruhr` the dash is part of a name.
        if arrows - {"-", "–", "—"} or not any(re.search("[,;\t]", text) for text in texts):
            return DRAWN
    if texts and all(_COLON.match(text) for text in texts):
        return COLON
    if all(_DECIMAL_COMMA.fullmatch(text) for text in texts):
        return " "
    cut = {mark: sum(bool(re.match(p, text)) for text in texts) for mark, p in _CUT_BY.items()}
    most = max(1, *cut.values())
    return next((mark for mark in cut if 2 * cut[mark] >= most), " ")


def _cells(text: str, separator: str, line: Place) -> list[str]:
    if separator == DRAWN:
        mark = _ARROW.pattern
    elif separator == COLON:
        # After the colon, commas part the neighbours if there are any, and else spaces do.
        mark = r":(?:\s+|$)|[\s,;]+" if "," not in text else r":(?:\s+|$)|,"
    elif separator in (" ", "\t"):
        mark, text = ("\t", text) if "\t" in text.strip() else (r"\s+", text.strip())
    else:
        mark = re.escape(separator)
    if '"' not in text and "(" not in text:
        return [cell.strip() for cell in re.split(mark, text)]
    # Marks within quotes and tuples are hidden while the line is cut.
    hidden = _ENCLOSED.sub(lambda match: "x" * len(match[0]), text)
    cells, start = [], 0
    for match in re.finditer(mark, hidden):
        cells += [text[start : match.start()], *match.groups()]
        start = match.end()
    return [_unquoted(cell.strip(), line) for cell in (*cells, text[start:])]


def _unquoted(cell: str, line: Place) -> str:
    if not cell.startswith('"'):
        return cell
    if not re.fullmatch(_QUOTED, cell):
        raise InputError("a quoted cell must end at its closing quote", line, cell)
    return cell[1:-1].replace('""', '"').strip()


def _attributes(text: str) -> dict[str, object]:
    attributes: dict[str, object] = {}
    for key, value in _ATTRIBUTE.findall(text):
        try:
            attributes[key] = float(value)
        except ValueError:
            attributes[key] = None if value == "None" else value.strip("'\"")
    return attributes
