"""The plan's record of a user's own method."""

from collections import defaultdict
from functools import cached_property
from typing import Annotated

from msgspec import Meta

from protocol.settings import MethodSettings

Arc = tuple[int, int, float]
DropRate = Annotated[float, Meta(ge=0, le=1)]


class OwnSettings(MethodSettings, frozen=True, kw_only=True, dict=True):
    title: str = ""
    code: str = ""
    parameters: str = "{}"
    """As JSON."""
    wirings: tuple[tuple[Arc, ...], ...] = ()
    """Where the plan's `edges` say too little: the graphs in turn, as sender, receiver, weight."""
    drop: DropRate = 0.0
    """The probability that an array is lost for good."""
    faulty: tuple[int, ...] = ()
    faulty_code: str = ""
    """The digest of what the faulty agents run. Without one they are silent."""

    # Under the virtual clock, thousands of agents share these two.
    @cached_property
    def faulty_set(self) -> frozenset[int]:
        return frozenset(self.faulty)

    @cached_property
    def arcs_at(self) -> list[dict[int, list[Arc]]]:
        """For each of the wirings, the arcs that each agent is an end of."""
        indexed = [defaultdict[int, list[Arc]](list) for _ in self.wirings]
        for arcs, at in zip(self.wirings, indexed, strict=True):
            for arc in arcs:
                at[arc[0]].append(arc)
                at[arc[1]].append(arc)
        return [dict(at) for at in indexed]
