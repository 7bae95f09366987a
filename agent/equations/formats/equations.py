"""`.eq` files: one equation a line, each after an optional `name:`."""

import re
from collections.abc import Sequence
from itertools import islice

from agent.equations import names
from agent.equations.lines import NO_PUBLIC_PART, Line, PublicPart
from agent.equations.model import Model
from agent.equations.statements import Statements
from agent.equations.system import System, check_lines, check_name, check_variables
from protocol.errors import InputError, Place
from protocol.plan import MAX_VARIABLES
from protocol.stored.text import Source

_LABEL = re.compile(r"([^:#`]*+):")


def read(
    source: Source,
    variables: Sequence[str] | None = None,
    public: PublicPart | Model = NO_PUBLIC_PART,
) -> System:
    lines, declared = _lines(source)
    statements = Statements(declared if variables is None else variables, public)
    [lines] = statements.declare([lines])
    equations = statements.read(lines)
    if not (equations or statements.declares):
        raise InputError("it is empty: there is no equation in it", Place(source.name))
    return System(
        statements.variables(Place(source.name)),
        [(owner, formula) for owner, formula, _ in equations],
        owned=True,
        model=statements.model(),
        places=[place for _, _, place in equations],
        private_choices=tuple(statements.private_choices),
    )


def read_public(source: Source) -> PublicPart:
    """All its equations as public rules, whoever's they are."""
    lines, declared = _lines(source)
    return PublicPart([line._replace(public=True) for line in lines], declared or ())


def _lines(source: Source) -> tuple[list[Line], list[str] | None]:
    """And what its `variables:` lines declare."""
    check_lines(source)
    declared: list[str] = []
    declaration = None
    lines: list[Line] = []
    for line in source.lines():
        label = _LABEL.match(line.text)
        if not label:
            lines.append(Line(None, line, 0))
        elif label[1].strip().lower() == "variables":
            declared += islice(names.listed(line, label.end()), MAX_VARIABLES + 1 - len(declared))
            declaration = line
            if len(declared) > MAX_VARIABLES:
                break
        else:
            name = check_name(re.sub(r"\s+", " ", label[1].strip()), line.at(0))
            lines.append(Line(name, line, label.end()))
    if declaration:
        check_variables(declared, declaration)
    return lines, declared if declaration else None
