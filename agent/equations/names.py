"""How variables are written: plain and indexed names, ranges of them, and lists of both."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from agent.equations.formula import INDEXED
from agent.equations.system import check_variables
from protocol.errors import InputError, Place
from protocol.plan import MAX_VARIABLES

WORD = rf"{INDEXED}(?:[^\S\n]*+\.{{2,3}}[^\S\n]*+{INDEXED})?+"
"""A name or a range."""
DOTS = re.compile(r"(?<=[\w\]])\.{2,3}(?=\w)")
BAD_RANGE = (
    "the ends of a range differ in one number, as in x1..x5; a name with '..' goes in backticks"
)
_LISTED = re.compile(rf"({WORD})|`([^`]+)`|(#.*)|([^\s,])")
_GIVEN = re.compile(rf"{WORD}(?![^\s,])|[^\s,]+")
DOTS_IN_INDEX = re.compile(r"\[[^\]]*\.\.")
_INDEX_RANGE = re.compile(r"(?<=[\[,])[0-9]{1,18}\.{2,3}[0-9]{1,18}(?=[,\]])")
_NUMBER = re.compile("([0-9]{1,18})")
_MOST_RANGES = 20
"""In one name. With two numbers each, more would pass every limit on variables."""


def tidy(word: str) -> str:
    """`x[1, 2]` is `x[1,2]`."""
    return "".join(word.split())


def expand(word: str) -> Iterator[str] | None:
    """The names of `x1..x5`, `x1..5`, `x[1..5]` or `x[1..2,1..3]`. None if it is no range."""
    if 0 < len(_INDEX_RANGE.findall(word)) == len(DOTS.findall(word)) <= _MOST_RANGES:
        return _indexed(word)
    ends = DOTS.split(word, 2)
    if len(ends) != 2:
        return None
    # Text and numbers alternate in both. A bare number as the last end borrows the first's text.
    first, last = _NUMBER.split(ends[0]), _NUMBER.split(ends[1])
    if len(first) > 1 and len(last) == 3 and not (first[-1] or last[0]):
        first[-1] = last[2]
        last = [*first[:-2], *last[1:]]
    if len(first) == 1 or first[::2] != last[::2]:
        return None
    differing = [i for i in range(1, len(first), 2) if first[i] != last[i]] or [1]
    if len(differing) > 1:
        return None
    at = differing[0]
    start, stop = int(first[at]), int(last[at])
    step, width = 1 if start <= stop else -1, min(len(first[at]), len(last[at]))
    prefix, suffix = "".join(first[:at]), "".join(first[at + 1 :])
    return (f"{prefix}{number:0{width}}{suffix}" for number in range(start, stop + step, step))


def _indexed(word: str) -> Iterator[str]:
    """Each index that is a range takes all its numbers, the last one fastest."""
    match = _INDEX_RANGE.search(word)
    if not match:
        yield word
        return
    for number in expand(match[0]) or ():
        yield from _indexed(word[: match.start()] + number + word[match.end() :])


def listed(line: Place, start: int, strict: bool = False) -> Iterator[str]:
    """The names on a line that declares them. If `strict`, any '..' must make a range."""
    for match in _LISTED.finditer(line.text, start):
        word = tidy(match[1] or "")
        if match[4] or DOTS.sub("", word).isdigit():
            raise InputError("expected a variable's name", line.at(match.start()), match[0])
        if names := expand(word):
            yield from names
        elif (strict and ".." in word) or DOTS_IN_INDEX.search(word):
            raise InputError(BAD_RANGE, line.at(match.start()), word)
        elif not match[3]:
            yield word or match[2]


def given(variables: str | Iterable[str], place: Place) -> tuple[str, ...]:
    """The public variables of a config or a call, from one string or a list."""
    if isinstance(variables, str):
        variables = (tidy(match[0]) for match in _GIVEN.finditer(variables))
    names = (name for word in variables for name in expand(word) or [word])
    return check_variables(list(islice(names, MAX_VARIABLES + 1)), place)
