"""The plan's record of a user's own method."""

from protocol.settings import MethodSettings


class OwnSettings(MethodSettings, frozen=True, kw_only=True):
    title: str = ""
    code: str = ""
    parameters: str = "{}"
    """As JSON."""
    wirings: tuple[tuple[tuple[int, int, float], ...], ...] = ()
    """Where the plan's `edges` say too little: the graphs in turn, as sender, receiver, weight."""
