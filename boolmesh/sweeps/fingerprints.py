"""Hashes of all that a run depends on beyond its row, so that a changed sweep is not resumed.

Stored CSV files have them. So what is hashed must stay as it is for any sweep that a release could
run, and a new fact is added only where it is present.
"""

import hashlib
from typing import Any

import msgspec

from agent.user_code import Code
from boolmesh.inputs import graphs, public
from boolmesh.inputs.options import Options
from boolmesh.inputs.problem import Draft
from boolmesh.sweeps.grid import NAMING, Grid, Point
from protocol.stored import text

DIGITS = 8
"""A change goes unnoticed once in 2^32 times."""


class Fingerprints:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._known: dict[tuple[Any, ...], str] = {}
        facts = self._facts(grid.draft_at({})) if grid.draft else self._settings(grid.fixed)
        # The letter keeps a spreadsheet from taking it for a number.
        self.shared = f"s{_hash(facts)}"
        """The part that is the same for all rows."""

    def of(self, point: Point) -> str:
        """The shared part, and after a `-` a second one where files are involved."""
        named = {key: point[key] for key in NAMING if key in point}
        if (key := tuple(named.values())) not in self._known:
            draft = self._grid.draft_at(named)
            contents = _contents(draft) + ([] if self._grid.draft else self._facts(draft))
            self._known[key] = f"{self.shared}-{_hash(contents)}" if contents else self.shared
        return self._known[key]

    def _facts(self, draft: Draft) -> list[Any]:
        graph = graphs.in_turn(draft.options.get("graph", "ring"))[0]
        facts = [
            draft.variables,
            [(name, party.formulas) for name, party in draft.party_inputs],
            self._settings(draft.options),
            getattr(graph, "edges", graph),
            [link[:3] for link in draft.extras.links],
            draft.extras.slow,
            draft.extras.crashes,
        ]
        return [*facts, draft.model.text] if draft.model else facts

    def _settings(self, given: Options) -> dict[str, Any]:
        """The graph, the public part and code count by what they hold, and not by their paths."""
        return {
            key: value
            for key, value in given.items()
            if key not in (*self._grid.axes, "graph", *public.OPTIONS)
            and not isinstance(value, Code)
        }


def _contents(draft: Draft) -> list[Any]:
    """What the files of a run have in them, and the objects that stand for files."""
    contents: list[Any] = [
        [name, [text.load(file).text for file in party.files], party.tables, party.scopes]
        for name, party in draft.party_inputs
        if party.files or party.tables or party.scopes
    ]
    turns = graphs.in_turn(draft.options.get("graph", "ring"))
    if turns[1:] or not isinstance(turns[0], str):
        contents += [
            g if isinstance(g, str) else [g.ids, g.labels, g.edges, g.links] for g in turns
        ]
    for _, code in sorted(draft.options.items()):
        if isinstance(code, Code):
            # A function counts by its source, since its pickle changes with the cell that it is in.
            contents.append([lines for _, lines in (code.sources or {}).values()] or code.digest)
    return contents


def _hash(facts: object) -> str:
    encoded = msgspec.json.encode(facts, order="sorted", enc_hook=lambda array: array.tolist())
    return hashlib.sha256(encoded).hexdigest()[:DIGITS]
