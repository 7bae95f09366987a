"""A sweep's settings: the inputs, the options that stay, and those that vary."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from boolmesh.inputs import options
from boolmesh.inputs.options import Options
from boolmesh.inputs.problem import Draft, Problem, deal

PARAMETER = "parameters."
"""Starts the name of an axis that varies a parameter of the user's own method."""
NAMING = ("input", "graph", *options.CODE)
"""The axes whose values may only name what they stand for."""
Point = dict[str, Any]
"""A value for each axis, and the seed."""


@dataclass(frozen=True)
class Grid:
    draft: Draft | None
    """None where `input` is an axis."""
    fixed: Options
    axes: dict[str, list[Any]]
    """The values as the CSV file and the plot show them."""
    meanings: dict[tuple[str, Any], Any]
    """What a value stands for, where that is a list or belongs to a NAMING axis."""
    seeds: int

    def points(self) -> Iterator[Point]:
        """Seed by seed, so that an interrupted sweep already covers the grid."""
        for seed, *values in itertools.product(range(1, self.seeds + 1), *self.axes.values()):
            yield {**dict(zip(self.axes, values, strict=True)), "seed": seed}

    def draft_at(self, point: Point) -> Draft:
        meant = {key: self.meanings.get((key, value), value) for key, value in point.items()}
        draft = meant.pop("input", self.draft)
        assert isinstance(draft, Draft)
        varied = {k.removeprefix(PARAMETER): meant.pop(k) for k in point if k.startswith(PARAMETER)}
        given = options.merged(self.fixed, options.check(meant | {"parameters": varied or None}))
        return replace(draft, options=options.merged(draft.options, given))

    def problem(self, point: Point) -> Problem:
        """Its warnings are the same for every seed."""
        return deal(self.draft_at(point), quiet=point["seed"] > 1)
