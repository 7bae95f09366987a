"""One module for each method. Its `METHOD` says all that other code may know of it."""

import importlib
from typing import TYPE_CHECKING

from protocol.errors import InputError, Place

if TYPE_CHECKING:
    from agent.methods.declaration import Method
    from protocol.plan import Plan
    from protocol.settings import MethodSettings

NAMES = [
    "probe",
    "exact",
    "approximate",
    "sat",
    "laplace",
    "secure",
    "wide",
]
DEFAULT = "probe"
OWN = "own"
"""What a plan calls a user's own method."""


def load(name: str) -> "Method":
    """Imported on demand, so that nobody pays for another method's code."""
    if name not in (*NAMES, OWN):
        raise InputError("unknown method", None, name)
    method: Method = importlib.import_module(f"{__name__}.{name}").METHOD
    return method


def settings_of(name: str) -> "type[MethodSettings] | None":
    return load(name).settings if name in (*NAMES, OWN) else None


def check(plan: "Plan", complaint: str, place: Place) -> None:
    """Refuse a plan from a file unless it is sound."""
    try:
        load(plan.method).verify(plan)
    except InputError as error:
        raise InputError(f"{complaint}: {error.cause}", place, error.found) from None
