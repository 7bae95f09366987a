"""Files of equations. They are read here because an agent opens its private file itself."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from agent.equations.formats import aeon, bnet, booleannet, dimacs, equations, sbml
from agent.equations.system import System
from protocol.stored.text import Source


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


def read(source: Source, variables: Sequence[str] | None = None) -> System:
    """Read a file in the format of its ending, or else its content.

    With `variables`, those are the system's variables, and the file may use no others.
    """
    by_ending = (f for f in FORMATS if source.ending in f.endings)
    by_content = (f for f in FORMATS if f.signature.match(source.content()))
    return (next(by_ending, None) or next(by_content)).read(source, variables)
