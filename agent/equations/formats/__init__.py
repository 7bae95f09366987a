"""Files of equations. They are read here because an agent opens its private file itself."""

import contextlib
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from agent.equations.formats import aeon, bnet, booleannet, dimacs, equations, foreign, sbml
from agent.equations.formula import render
from agent.equations.lines import NO_PUBLIC_PART, Line, PublicPart
from agent.equations.model import Model
from agent.equations.statements import Statements
from agent.equations.system import System
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

_NEUTRAL_ENDINGS = ("", ".txt")
_WORD = re.compile(r"`[^`]+`|[\w.]+")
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


def read(
    source: Source,
    variables: Sequence[str] | None = None,
    named: bool = False,
    public: PublicPart | Model = NO_PUBLIC_PART,
) -> System:
    """Read a file in the format of its ending, or else its content.

    With `variables`, those are the system's variables, and the file may use no others.
    With `named`, a DIMACS file's variables have the names that its comments give them.
    `public` joins the file's own public part. If it is a run's Model, the file cannot add to it.
    """
    chosen = _format(source)
    with _guessing(source, chosen):
        if chosen.read is equations.read:
            return equations.read(source, variables, public)
        if chosen.read is dimacs.read:
            system = dimacs.read(source, variables, named, _words(public))
        else:
            system = chosen.read(source, variables)
    return _joined(system, public, source)


def read_public(source: Source) -> PublicPart:
    """All equations of a file in any format, as public rules."""
    if _format(source).read is equations.read:
        if source.ending != ".eq" and foreign.suspected(source):
            # Its lines are parsed later among the system's, where an error names no format.
            read(source)
        part = equations.read_public(source)
        if not (part.lines or part.variables):
            raise InputError("it is empty: there is no rule in it", Place(source.name))
        return part
    system = read(source, named=True)
    rules = (
        Line(None, replace(place, text=f"public {render(formula)}"), 0, True)
        for (_, formula), place in zip(system.equations, system.located(source), strict=True)
    )
    lines = [*_declarations(system, source), *rules]
    return PublicPart(lines, system.model.names(system.variables))


def is_dimacs(source: Source) -> bool:
    return _format(source).read is dimacs.read


def _words(public: PublicPart | Model) -> set[str]:
    """All that may be a variable of a public part that is not parsed yet."""
    if isinstance(public, Model):
        return set()
    found = (_WORD.findall(line.place.text) for line in public.lines)
    return {*public.variables, *(word.strip("`") for words in found for word in words)}


def _format(source: Source) -> Format:
    foreign.refuse(source)
    stated = next((f for f in FORMATS if source.ending in f.endings), None)
    return stated or next(f for f in FORMATS if f.signature.match(source.content()))


@contextlib.contextmanager
def _guessing(source: Source, chosen: Format) -> Iterator[None]:
    """Where no ending or DIMACS header says what a file is, say what else it may be."""
    is_sure = source.ending in chosen.endings or chosen.read is dimacs.read
    try:
        yield
    except InputError:
        if not is_sure and (other := foreign.suspected(source)):
            raise other.error(Place(source.name)) from None
        raise
    if not is_sure and chosen.read is equations.read and (doubt := _doubt(source)):
        log.warning(
            "%s: it is read as equations, though %s; if that is right, give it the ending .eq",
            *(Place(source.name), doubt),
        )


def _declarations(system: System, source: Source) -> list[Line]:
    texts = system.model.text.splitlines()
    return [Line(None, Place(source.name, text=text), 0) for text in texts]


def _joined(system: System, public: PublicPart | Model, source: Source) -> System:
    """A system in a format that knows nothing of a public part, with one."""
    if public == NO_PUBLIC_PART or not (public or system.model):
        return system
    statements, place = Statements(system.variables, public), Place(source.name)
    statements.declare([_declarations(system, source)])
    model = statements.model()
    if clashes := sorted(model.named.keys() & set(system.variables)):
        cause = "this is a yes-or-no variable here, and a number or a choice in the public part"
        raise InputError(cause, place, clashes[0])
    return replace(system, variables=statements.variables(place), model=model)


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
