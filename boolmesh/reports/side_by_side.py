"""Solutions over many names, turned on their side: a column each, and one row for the names that
have the same values in them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from agent.equations.model import Value
from boolmesh.results.run import RunRecord

COLUMNS = 10
ColumnBlock = list[tuple[tuple[str, ...], list[str]]]
"""Rows of values, each with the names that have them."""


def shown(value: Value) -> str:
    """Beside numbers, a truth is not written as one."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "?" if value is None else str(value)


def names(run: RunRecord) -> list[str]:
    return run.model.names(run.plan.variables)


def rows(run: RunRecord, limit: int | None) -> Iterator[Sequence[str]]:
    """So many listed solutions, or all, with a text for each of the names."""
    if not run.model.has_values:
        return run.first(limit)
    return ([*map(shown, solution.values())] for solution in run.values(limit))


def blocks(run: RunRecord, limit: int | None, columns: int = COLUMNS) -> Iterator[ColumnBlock]:
    """The first so many listed solutions, a few side by side. What they share comes first."""
    solutions, public = rows(run, limit), names(run)
    while some := list(islice(solutions, columns)):
        alike = defaultdict[tuple[str, ...], list[str]](list)
        for name, *values in zip(public, *some, strict=True):
            alike[tuple(values)].append(name)
        block = list(alike.items())
        if run.model.has_values:
            block.sort(key=lambda row: [_rank(value) for value in row[0]])
        else:
            block.sort(reverse=True)
        yield sorted(block, key=lambda row: len(set(row[0])) > 1)


def _rank(value: str) -> tuple[int, int, str]:
    """Numbers in ascending order, then names, then yes and no."""
    if value.removeprefix("-").isdecimal():
        return 0, int(value), ""
    return {"yes": 2, "no": 3}.get(value, 1), 0, value
