"""A sweep's settings: the inputs, the options that stay, and those that vary."""

import hashlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec

from agent.own.code import Code
from boolmesh.inputs import graphs, options
from boolmesh.inputs.options import Options
from boolmesh.inputs.problem import Draft, Problem, deal
from protocol.stored import text

PARAMETER = "parameters."
"""Starts the name of an axis that varies a parameter of the user's own method."""
NAMING = ("input", "graph", "method")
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
    """What the values of the NAMING axes stand for."""
    seeds: int
    _fingerprints: dict[tuple[Any, ...], str] = field(default_factory=dict)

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

    def fingerprint(self, point: Point) -> str:
        """Of all that a run depends on beyond its row, so that a changed one is not resumed.

        The first part is the same for all rows. A second follows where files are involved.
        """
        named = {key: point[key] for key in NAMING if key in point}
        if (key := tuple(named.values())) not in self._fingerprints:
            draft = self.draft_at(named)
            shared = self._facts(self.draft_at({})) if self.draft else self._settings(self.fixed)
            contents = _contents(draft) + ([] if self.draft else self._facts(draft))
            # The letter keeps a spreadsheet from taking it for a number.
            self._fingerprints[key] = f"s{_hash(shared)}" + f"-{_hash(contents)}" * bool(contents)
        return self._fingerprints[key]

    def _facts(self, draft: Draft) -> list[Any]:
        formulas = [(name, held.formulas) for name, held in draft.party_inputs]
        graph = graphs.in_turn(draft.options.get("graph", "ring"))[0]
        return [
            *(draft.variables, formulas, self._settings(draft.options)),
            getattr(graph, "edges", graph),
            [link[:3] for link in draft.extras.links],
            *(draft.extras.slow, draft.extras.crashes),
        ]

    def _settings(self, given: Options) -> dict[str, Any]:
        return {
            k: v
            for k, v in given.items()
            if k not in (*self.axes, "graph") and not isinstance(v, Code)
        }


def _contents(draft: Draft) -> list[Any]:
    """What the files of a run have in them, and the objects that stand for files."""
    contents: list[Any] = [
        [
            name,
            [text.load(file).text for file in held.files],
            held.tables,
            held.scopes,
        ]
        for name, held in draft.party_inputs
        if held.files or held.tables or held.scopes
    ]
    turns = graphs.in_turn(draft.options.get("graph", "ring"))
    if turns[1:] or not isinstance(turns[0], str):
        contents += [
            g if isinstance(g, str) else [g.ids, g.labels, g.edges, g.links] for g in turns
        ]
    if code := options.own_code(draft.options):
        # A function's pickle changes with the cell that it is in.
        contents.append([lines for _, lines in (code.sources or {}).values()] or code.digest)
    return contents


def _hash(facts: object) -> str:
    encoded = msgspec.json.encode(facts, order="sorted", enc_hook=lambda array: array.tolist())
    return hashlib.sha256(encoded).hexdigest()[:8]
