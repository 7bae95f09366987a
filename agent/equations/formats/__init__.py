"""Files of equations. They are read here because an agent opens its private file itself."""

import logging
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from agent.equations.formats import aeon, bnet, booleannet, dimacs, equations, foreign, sbml
from agent.equations.system import System
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

_NEUTRAL_ENDINGS = ("", ".txt")
_BARE_NAMES = re.compile(r"(?:[^:\n]*+:)?\s*+[\w.]++\s*+")


class Format(NamedTuple):
    endings: tuple[str, ...]
    signature: re.Pattern[str]
    """Matches the start of a file's first line that is not blank or a `#` comment."""
    read: Callable[[Source, Sequence[str] | None], System]


FORMATS = (
    Format(dimacs.ENDINGS, dimacs.SIGNATURE, dimacs.read),
    Format((".sbml",), sbml.SIGNATURE, sbml.read),
    Format((".aeon",), aeon.SIGNATURE, aeon.read),
    Format((".booleannet",), booleannet.SIGNATURE, booleannet.read),
    Format((".bnet",), bnet.SIGNATURE, bnet.read),
    Format((".eq",), re.compile(""), equations.read),
)


def read(source: Source, variables: Sequence[str] | None = None, named: bool = False) -> System:
    """Read a file in the format of its ending, or else its content.

    With `variables`, those are the system's variables, and the file may use no others.
    With `named`, a DIMACS file's variables have the names that its comments give them.
    """
    foreign.refuse(source)
    stated = next((f for f in FORMATS if source.ending in f.endings), None)
    chosen = stated or next(f for f in FORMATS if f.signature.match(source.content()))
    try:
        if chosen.read is dimacs.read:
            system = dimacs.read(source, variables, named)
        else:
            system = chosen.read(source, variables)
    except InputError:
        if not stated and (other := foreign.suspected(source)):
            raise other.error(Place(source.name)) from None
        raise
    if not stated and chosen.read is equations.read and (doubt := _doubt(source)):
        log.warning(
            "%s: it is read as equations, though %s; if that is right, give it the ending .eq",
            *(Place(source.name), doubt),
        )
    return system


def _doubt(source: Source) -> str | None:
    """Why a file may only happen to parse as equations, which is what any list of words does."""
    if other := foreign.suspected(source):
        return f"it looks like {other.name}"
    if source.ending not in _NEUTRAL_ENDINGS:
        return "its ending is that of no known format"
    several = "\n" in source.content().strip()
    if several and all(_BARE_NAMES.fullmatch(line.text) for line in source.lines()):
        return "no line has an operator"
    return None
