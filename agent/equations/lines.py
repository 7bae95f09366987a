"""Which kind of statement a line starts.

No keyword is reserved: one counts only where a variable of its name would be a mistake.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from agent.equations import values
from agent.equations.spellings import TOKEN, goes_on
from protocol.errors import Place

_KEYWORD = re.compile(
    r"\s*+(?:(private|var|let)\s++(?=[\w`])"
    r"|(public|minimi[sz]e|maximi[sz]e)(?![\w.\[])\s*+(?=[^#,)]))",
    re.IGNORECASE,
)
_IN = re.compile(rf"\s*+(?:in(?![\w.\[])|∈)(?={values.START})", re.IGNORECASE)
_NOT_IN = re.compile(rf"(?:not\s|!)?{_IN.pattern}", re.IGNORECASE)
_BRACE = re.compile(r"`[^`]*`|[{}]|#.*")


class Line(NamedTuple):
    owner: str | None
    place: Place
    start: int
    public: bool = False
    """Whether it is a public rule unless it starts with a keyword."""

    def keyword(self) -> tuple[str, "Line"]:
        """Its keyword in lower case, or '', and the rest of it."""
        text = self.place.text
        match = _KEYWORD.match(text, self.start)
        if not match or goes_on(text, match.end()) or _NOT_IN.match(text, match.end()):
            return "public" if self.public else "", self
        word = (match[1] or match[2]).lower().replace("ise", "ize")
        return word, self._replace(start=match.end())

    def split_at_in(self) -> tuple[Place, int] | None:
        """The line up to an `in` that values follow, and where those start."""
        text, position = self.place.text, self.start
        while (token := TOKEN.match(text, position)) and token[4] != "#":
            position = token.end()
            if found := _IN.match(text, position):
                return replace(self.place, text=text[:position]), found.end()
        return None


class PublicPart(NamedTuple):
    """What is given beside a system: a public file, or the `public` lines of a config or a call."""

    lines: Sequence[Line] = ()
    variables: Sequence[str] = ()
    """Those that it declares, used or not."""


NO_PUBLIC_PART = PublicPart()


def with_whole_sets(lines: Sequence[Line]) -> Iterator[Line]:
    """Values in braces may go on over several lines, which become one."""
    position = 0
    while position < len(lines):
        line = lines[position]
        position += 1
        if "{" in line.place.text and _is_open(line.place.text[line.start :], False):
            parts = [line.place.text[: line.start] + _uncommented(line.place.text[line.start :])]
            still_open = True
            while still_open and position < len(lines) and lines[position].owner is None:
                parts.append(_uncommented(lines[position].place.text).strip())
                still_open = _is_open(parts[-1], True)
                position += 1
            line = line._replace(place=replace(line.place, text=" ".join(parts)))
        yield line


def _is_open(text: str, before: bool) -> bool:
    braces = [sign for sign in _BRACE.findall(text) if sign in ("{", "}")]
    return braces[-1] == "{" if braces else before


def _uncommented(text: str) -> str:
    return _BRACE.sub(lambda match: "" if match[0][0] == "#" else match[0], text)
