"""What `boolmesh.distinguish` returns."""

from boolmesh.reports import distinction_text
from boolmesh.results.distinction import DistinctionRecord


class Distinction(DistinctionRecord):
    """Its attributes are the keys of the JSON that docs/privacy.md describes, and `leak`."""

    def to_json(self) -> str:
        """What `boolmesh distinguish --json` prints."""
        return distinction_text.as_json(self)

    def __str__(self) -> str:
        """What `boolmesh distinguish` prints."""
        return distinction_text.readable(self)
