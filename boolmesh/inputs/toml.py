"""A TOML document that can say where its keys stand, which `tomllib` forgets."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from typing import Any

from boolmesh.inputs.options import check_keys, convert
from protocol.errors import InputError, Place
from protocol.stored.files import check_format
from protocol.stored.text import Source

MAX_SIZE = 8 << 20
"""Characters. `tomllib` reads a whole document before any other limit can be checked."""
KeyPath = tuple[str | int, ...]
_ODD_SPACE = re.compile(r"[^\S \t\n]")
_STRING_OR_ODD_SPACE = re.compile(
    r"""( \#.*                                # A comment, in which a quote starts nothing,
        | "{3} (?:\\[\s\S]|[^\\])*? "{3,5}    # and TOML's four kinds of string.
        | '{3} [\s\S]*? '{3,5}
        | " (?:\\.|[^"\\\n])*+ "
        | ' [^'\n]*+ '
        ) | [^\S \t\n]""",
    re.VERBOSE,
)


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a page has no-break spaces, which TOML takes only within strings."""
    if not _ODD_SPACE.search(text):
        return text
    return _STRING_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)


class Document:
    def __init__(self, source: Source, newest_format: int) -> None:
        self.source = source
        if len(source.text) > MAX_SIZE:
            cause = f"a TOML file is limited to {MAX_SIZE >> 20} MiB; give long equations by 'file'"
            raise InputError(cause, Place(source.name))
        try:
            self.content: dict[str, Any] = tomllib.loads(_with_plain_spaces(source.text))
        except (ValueError, RecursionError) as error:
            match = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
            if not match:
                raise InputError(f"not valid TOML: {error}", Place(source.name)) from None
            line = source.text.split("\n")[int(match[2]) - 1]
            place = Place(source.name, int(match[2]), int(match[3]), line)
            raise InputError(f"not valid TOML: {match[1]}", place) from None
        if not self.content:
            raise InputError("it is empty", Place(source.name))
        if written := re.fullmatch(r"\s*([0-9]{1,9})(\.0)?\s*", str(self.content.get("format"))):
            self.content["format"] = int(written[1])
        check_format(self.content, newest_format, self.locate("format"))
        self.get(("format",), int, newest_format)

    def get(self, path: KeyPath, kind: Any, default: Any = None) -> Any:
        """The value at `path`, checked against a type."""
        value: Any = self.content
        for key in path:
            if isinstance(value, dict) and key not in value:
                return default
            value = value[key]
        try:
            return convert(value, kind, str(path[-1]), None)
        except InputError as error:
            raise InputError(error.cause, self.locate(*path)) from None

    def table(self, path: KeyPath, known: Collection[str]) -> Mapping[str, Any]:
        table: Mapping[str, Any] = self.get(path, dict, {}) if path else self.content
        check_keys(table, known, lambda key: self.locate(*path, key))
        return table

    def locate(self, *path: str | int) -> Place:
        """The last key of `path` that can be found, each after the one before it."""
        position, after, previous = None, 0, ""
        for key in path:
            # The n-th table of an array starts at the n-th mention of the array's name.
            name, repeats = (previous, key) if isinstance(key, int) else (key, 1)
            for match in islice(self._mentions(name, after), repeats):
                position, after = match
            previous = name
        return Place(self.source.name) if position is None else self.place_of(position)

    def _mentions(self, key: str, start: int) -> Iterator[tuple[int, int]]:
        """The spans from `start` on where a key stands outside comments, with its quotes."""
        text = self.source.text
        for match in re.compile(rf"""({re.escape(key)}["']?)[ \t]*[=.\]]""").finditer(text, start):
            first = match.start() - text.endswith(("'", '"'), 0, match.start())
            before = text[text.rfind("\n", 0, first) + 1 : first]
            if "#" not in before and not re.match(r"[\w-]", before[-1:]):
                yield first, match.end(1)

    def place_of(self, offset: int) -> Place:
        text = self.source.text
        start = text.rfind("\n", 0, offset) + 1
        end = text.find("\n", start)
        line = text[start:] if end < 0 else text[start:end]
        return Place(self.source.name, text.count("\n", 0, start) + 1, offset - start + 1, line)

    def relocate(self, error: InputError, *path: str | int) -> InputError:
        """Move an error inside the string at `path` to its place in the document."""
        key, inner = self.locate(*path), error.place
        if inner and inner.text and key.line:
            lines = self.source.text.split("\n")
            start = sum(len(line) + 1 for line in lines[: key.line - 1])
            start = self.source.text.find("=", start + key.column)
            found = self.source.text.find(inner.text, start)
            if found >= 0:
                key = self.place_of(found + inner.column - 1)
        return InputError(error.cause, key, error.found)
