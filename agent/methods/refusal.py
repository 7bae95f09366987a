"""A refusal whose advice is tried before it is given, by `boolmesh.running.advice`."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from protocol.errors import InputError


class Remedy(NamedTuple):
    text: str
    changes: Mapping[str, Any]
    """The options to run with instead. None takes one away."""


class Refusal(InputError):
    """By itself it gives no advice, as is right for a plan from a file, which nobody can change."""

    def __init__(
        self, cause: str, remedies: Iterable[Remedy], advice: str = "try {}", hint: str = ""
    ) -> None:
        """The remedies that work go into `advice`. `hint` is about the input, and comes last."""
        super().__init__("; ".join(filter(None, (cause, hint))))
        self.reason = cause
        self.remedies = tuple(remedies)
        self.advice = advice
        self.hint = hint


def by_method(names: Iterable[str]) -> list[Remedy]:
    return [Remedy(f"--method {name}", {"method": name}) for name in names]
