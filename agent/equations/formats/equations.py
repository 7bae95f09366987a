"""`.eq` files: one equation a line, each after an optional `name:`."""

import re
from collections.abc import Sequence
from itertools import islice

from agent.equations import names
from agent.equations.formats import foreign
from agent.equations.statements import Line, Statements
from agent.equations.system import System, check_lines, check_name, check_variables
from protocol.errors import InputError, Place
from protocol.plan import MAX_VARIABLES
from protocol.stored.text import Source

_LABEL = re.compile(r"([^:#`]*+):")


def read(source: Source, variables: Sequence[str] | None = None) -> System:
    check_lines(source)
    foreign.refuse(source)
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
        variables = declared if variables is None else variables
    statements = Statements(variables)
    equations = statements.read(lines)
    if not equations:
        raise InputError("it is empty: there is no equation in it", Place(source.name))
    return System(statements.variables(Place(source.name)), equations, owned=True)
