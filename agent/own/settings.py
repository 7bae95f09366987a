"""The plan's record of a user's own method."""

from typing import Annotated

from msgspec import Meta

from protocol.settings import MethodSettings

DropRate = Annotated[float, Meta(ge=0, le=1)]


class OwnSettings(MethodSettings, frozen=True, kw_only=True):
    title: str = ""
    code: str = ""
    parameters: str = "{}"
    """As JSON."""
    wirings: tuple[tuple[tuple[int, int, float], ...], ...] = ()
    """Where the plan's `edges` say too little: the graphs in turn, as sender, receiver, weight."""
    drop: DropRate = 0.0
    """The probability that an array is lost for good."""
    faulty: tuple[int, ...] = ()
    faulty_code: str = ""
    """The digest of what the faulty agents run. Without one they are silent."""
