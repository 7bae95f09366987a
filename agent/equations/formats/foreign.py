"""Formats of logic that boolmesh does not read, so that an error can name them."""

import re

from protocol.errors import InputError, Place
from protocol.stored.text import Source

_FIRST_LINES = {
    "a pseudo-Boolean problem (OPB)": r"\* *#variable=",
    "an AIGER circuit": r"a[ai]g( [0-9]+){5}",
    "SMT-LIB": r"(;.*\s+)*+\((set-|declare-)",
    "a BLIF circuit": r"\.(model|inputs)\s",
    "a PLA table": r"\.i\s+[0-9]",
}


def refuse(source: Source) -> None:
    """No equation starts as any of them does."""
    start = source.content()[:4096]
    for name, pattern in _FIRST_LINES.items():
        if re.match(pattern, start):
            raise error(name, Place(source.name))


def error(name: str, place: Place) -> InputError:
    cause = f"this is {name}, which boolmesh does not read; write it as equations or as CNF"
    return InputError(cause, place)
