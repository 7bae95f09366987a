"""Solutions over many variables, turned on their side: a column each, and a row for the
variables that have the same values in them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from boolmesh.results.result import Result, first
from protocol.plan import TABLE_VARIABLES

COLUMNS = 10
ColumnBlock = list[tuple[str, list[str]]]
"""Rows of digits, each with the variables that have them."""


def is_wide(result: Result) -> bool:
    return len(result.variables) > TABLE_VARIABLES


def blocks(result: Result, limit: int | None) -> Iterator[ColumnBlock]:
    """The first so many listed solutions, a few side by side. What they share comes first."""
    solutions = first(result, limit)
    while some := list(islice(solutions, COLUMNS)):
        rows = defaultdict[str, list[str]](list)
        for name, *digits in zip(result.variables, *some, strict=True):
            rows["".join(digits)].append(name)
        yield sorted(rows.items(), key=lambda row: (-len(set(row[0])), row[0]), reverse=True)
