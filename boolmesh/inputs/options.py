"""The options of a run, with the same names on the command line, in TOML and in Python."""

import difflib
import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict, cast, get_args, get_type_hints

import msgspec
from msgspec import Meta

from agent import methods
from agent.own.settings import DropRate
from agent.user_code import Code
from protocol.errors import InputError, Place
from protocol.plan import Amount, Clock, Count, Probability, Timing
from protocol.settings import Cost, Positive, Reveal, Trust

AtLeastOne = Annotated[int, Meta(ge=1, le=2**40)]


class MethodOptions(TypedDict, total=False):
    """Those that only some methods take."""

    runs: AtLeastOne
    rounds: AtLeastOne
    step: Annotated[float, Meta(ge=1e-6, le=1)]
    sigma: Positive
    epsilon: Positive
    reveal: Reveal
    committee: list[str]
    trust: Trust
    best: bool
    relax: bool
    max_cost: Cost
    parameters: dict[str, Any]
    drop: DropRate
    faulty: Annotated[int, Meta(ge=0)] | str | list[str]
    faulty_method: Any
    """A `.py` file or a coroutine function, which `check` turns into Code."""


class Options(MethodOptions, total=False):
    """docs/commands.md explains each."""

    method: Any
    """A name; or a `.py` file or a coroutine function, which `check` turns into Code."""
    public: str | list[str] | os.PathLike[str]
    public_file: str | os.PathLike[str]
    agents: AtLeastOne
    graph: Any
    seed: Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
    max_solutions: Count
    timeout: Positive
    silence: Positive
    transport: Literal["ipc", "tcp"]
    plaintext: bool
    record: str | os.PathLike[str]
    record_secrets: bool
    record_rounds: AtLeastOne
    report: str | os.PathLike[str]
    schedule: Timing
    clock: Clock
    delay: Amount
    jitter: Amount
    loss: Probability
    bandwidth: Positive


_TYPES = get_type_hints(Options, include_extras=True)
_KEYWORDS = {
    "method": methods.NAMES,
    "transport": ("ipc", "tcp"),
    "reveal": get_args(Reveal),
    "schedule": get_args(Timing),
    "clock": get_args(Clock),
    "trust": get_args(Trust),
}
CODE = ("method", "faulty_method")
"""The options that may name a file of the user's own code."""
Locate = Callable[[str], Place | None]


def check(given: Mapping[str, Any], locate: Locate = lambda key: None) -> Options:
    """The options that are set, or an error that names the wrong one."""
    check_keys(given, _TYPES, locate)
    options = {}
    for key, value in given.items():
        if value is None or (value is False and key in ("record", "report")):
            continue
        if key in CODE and (callable(value) or isinstance(value, Code) or is_file(value)):
            value = _code(value)
        elif key == "faulty_method":
            cause = "'faulty_method' must be a .py file or a coroutine function"
            raise InputError(cause, locate(key), str(value))
        elif key in _KEYWORDS:
            value = str(value).lower()
            if value not in _KEYWORDS[key]:
                choices = ", ".join(_KEYWORDS[key])
                if key == "method":
                    choices += ", or a .py file"
                raise InputError(f"'{key}' must be one of {choices}", locate(key), value)
        elif key in ("record", "report"):
            value = path_of(value, key, locate(key))
        elif key in ("public", "public_file"):
            kind = str if key == "public_file" else str | list[str]
            if not isinstance(value, os.PathLike):
                value = convert(value, kind, key, locate(key))
        elif key != "graph":
            value = convert(value, _TYPES[key], key, locate(key))
        options[key] = value
    return cast(Options, options)


def path_of(value: Any, key: str, place: Place | None = None) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise InputError(f"'{key}' is a path, not {type(value).__name__}", place)
    return os.fsdecode(value)


def check_names(value: Any, key: str) -> None:
    if not isinstance(value, Iterable):
        raise InputError(f"'{key}' is a list of names, not {type(value).__name__}")


def is_file(method: Any) -> bool:
    return isinstance(method, str | os.PathLike) and str(method).lower().endswith(".py")


def merged(base: Options, overriding: Options) -> Options:
    """A method's parameters override each other one by one."""
    options = base | overriding
    if "parameters" in options:
        options["parameters"] = base.get("parameters", {}) | overriding.get("parameters", {})
    return options


def own_code(options: Options) -> Code | None:
    method = options.get("method")
    return method if isinstance(method, Code) else None


def _code(method: Any) -> Code:
    if isinstance(method, Code):
        return method
    return Code.of_function(method) if callable(method) else Code.of_file(Path(method))


def check_keys(given: Collection[str], known: Collection[str], locate: Locate) -> None:
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(key.lower(), list(known), 1)
            hint = f"did you mean '{close[0]}'?" if close else f"there are {', '.join(known)}"
            raise InputError(f"unknown key {key!r}; {hint}", locate(key))


def convert(value: Any, kind: Any, key: str, place: Place | None) -> Any:
    if hasattr(value, "item") and getattr(value, "ndim", None) == 0:
        value = value.item()
    try:
        if isinstance(value, float) and not math.isfinite(value):
            raise msgspec.ValidationError("Expected a finite number")
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"bad value for '{key}': {str(error).replace('`', '')}", place) from None
