"""Systems given as Python objects: formulas and truth tables, by name or in a list."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agent.equations import names
from agent.equations.formula import TRUE, Formula
from agent.equations.lines import Line, PublicPart
from agent.equations.model import Model
from agent.equations.statements import LET_IS_PUBLIC, Statements
from agent.equations.system import check_lines, check_name
from agent.job import PartyInput
from boolmesh.inputs.options import check_names
from boolmesh.inputs.problem import Draft
from protocol.errors import InputError, Place
from protocol.stored import text

log = logging.getLogger("boolmesh")

FormulaOrTable = str | NDArray[Any]
Equations = Mapping[str, FormulaOrTable] | Sequence[FormulaOrTable] | NDArray[Any]


def read(system: Equations, variables: Sequence[str] | None, given: PublicPart | Model) -> Draft:
    entries = _entries(system)
    public = None if variables is None else declared(variables)
    tables = [_table(value, place) for _, value, place in entries if not isinstance(value, str)]
    if public is None and tables:
        public = declared([f"x{i}" for i in range(1, tables[0].size.bit_length())])
    statements = Statements(public, given)
    texts = [
        lines_of(value, place, name) for name, value, place in entries if isinstance(value, str)
    ]
    own_lines, packed = iter(statements.declare(texts)), iter(tables)
    party_inputs = []
    for name, value, place in entries:
        if not isinstance(value, str):
            if statements.model().choices:
                raise InputError("a truth table cannot go with a 'var'; write a formula", place)
            table = _packed(next(packed), len(statements.variables(place)), place)
            party_inputs.append((name, PartyInput(tables=[table])))
        elif (lines := next(own_lines)) or name is not None:
            party_inputs.append((name, PartyInput(formulas(lines, place, statements))))
    public = statements.variables(Place("the variables"))
    return Draft(public, party_inputs, owned=True, model=statements.model())


def declared(variables: Sequence[str]) -> tuple[str, ...]:
    def normal(name: object) -> str:
        return text.from_text("", str(name)).text

    check_names(variables, "variables")
    given = normal(variables) if isinstance(variables, str) else map(normal, variables)
    return names.given(given, Place("the variables"))


def lines_of(equations: str, place: Place, owner: str | None) -> list[Line]:
    source = text.from_text(place.file, equations)
    check_lines(source)
    lines = [Line(None, line, 0) for line in source.lines()]
    if not lines:
        raise InputError("the equation is empty", place)
    for line in lines:
        if owner is not None and line.keyword()[0] == "let":
            log.warning(LET_IS_PUBLIC, line.place)
    return lines


def formulas(lines: Sequence[Line], place: Place, statements: Statements) -> list[Formula]:
    """The equations of the one party that `place` stands for, once the public lines are out."""
    parsed = [statement.formula for statement in statements.read(lines, place.file)]
    if lines and not parsed:
        raise InputError("the equation is empty", place)
    return parsed or [[TRUE]]


def _entries(system: Equations) -> list[tuple[str | None, Any, Place]]:
    entries: list[tuple[str | None, Any, Place]]
    if isinstance(system, Mapping):
        entries = [
            (check_name(str(name), Place("the agents")), value, Place(f"the equation of {name}"))
            for name, value in system.items()
        ]
    elif isinstance(system, Sequence | np.ndarray):
        one_table = isinstance(system, np.ndarray) and system.ndim == 1 and system.dtype.kind != "U"
        values = [system] if one_table else system
        entries = [(None, value, Place(f"equation {i}")) for i, value in enumerate(values, 1)]
    else:
        raise InputError("a system is a path, or a list or a dict of formulas or truth tables")
    if not entries:
        raise InputError("the system is empty: there is no equation in it")
    return entries


def _table(value: Any, place: Place) -> NDArray[np.bool_]:
    try:
        table = np.asarray(value).ravel()
    except ValueError:
        table = np.array([None])
    if table.dtype.kind not in "biuf" or not ((table == 0) | (table == 1)).all():
        cause = "expected a formula, or a truth table of zeros and ones"
        if table.dtype.kind in "iO" and isinstance(value, Sequence | np.ndarray):
            cause += "; write a clause such as [1, -2] as 'x1 | !x2', or give a CNF file"
        raise InputError(cause, place)
    return table.astype(bool)


def _packed(table: NDArray[np.bool_], count: int, place: Place) -> bytes:
    if table.size != 1 << count:
        entries = f"{1 << count:,}" if count < 64 else f"2^{count}"
        raise InputError(
            f"a truth table of {count} variables has {entries} entries, not {table.size:,}", place
        )
    return np.packbits(table).tobytes()
