"""Saying what each agent is waiting for, when a run can go no further."""

from collections.abc import Sequence
from typing import NamedTuple

from protocol.errors import RunError, printable

FINISHED = "has finished"
OTHER = "waits for something else"
SHOWN = 6
"""Agents that an error names. It must fit a few lines, and an Abort."""


class Wait(NamedTuple):
    doing: str
    peers: Sequence[int]
    any_of: bool = False
    """Whether a message from one of the peers would do."""


def stuck(states: Sequence[str], more: str = "") -> RunError:
    """`states` say what each agent is doing."""
    text = f"the method is stuck, with no message on its way: {some(states, '; ')}{more}"
    return RunError(printable(text))


def some(items: Sequence[str], separator: str) -> str:
    return separator.join([*items[:SHOWN], "…"] if items[SHOWN:] else items)
