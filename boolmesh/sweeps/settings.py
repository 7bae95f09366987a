"""From a sweep's config, or from the arguments of `boolmesh.sweep`, to its grid."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from msgspec import Meta

from agent.own.code import Code
from boolmesh import inputs
from boolmesh.inputs import config, graphs, options
from boolmesh.inputs.options import Options
from boolmesh.inputs.toml import Document
from boolmesh.sweeps.grid import NAMING, PARAMETER, Grid
from protocol.errors import InputError, Place
from protocol.stored import text

FORMAT = 1
MAX_RUNS = 1_000_000
DEFAULT_SEEDS = 3
Seeds = Annotated[int, Meta(ge=1)]
_OPTIONS = ["agents", "graph", *(key for key in config.OPTIONS if key != "seed")]
_Value = str | bool | int | float


def read(path: str) -> Grid:
    source = text.load(path)
    document = Document(source, FORMAT)
    top = document.table((), ["format", "input", "seeds", "grid", *_OPTIONS])
    axes = document.table(("grid",), ["input", *_OPTIONS])
    if not axes or ("input" in top) == ("input" in axes):
        cause = "a sweep needs a table [grid] of lists, and an 'input' above it or in it"
        raise InputError(cause, Place(source.name))

    def located(key: str, value: Any, *table: str) -> Any:
        """A path in a file is relative to that file."""
        if key == "graph":
            return config.name_or_file(document, str(value), *table, key)
        is_path = key == "input" or (key == "method" and options.is_file(value))
        return config.beside(source, str(value)) if is_path else value

    fixed = {key: located(key, top[key]) for key in top if key in _OPTIONS}
    return _grid(
        located("input", document.get(("input",), str)) if "input" in top else None,
        options.check(fixed, document.locate),
        axes,
        document.get(("seeds",), Seeds, DEFAULT_SEEDS),
        lambda key: document.locate("grid", *key.split(".", 1)),
        lambda key, value: located(key, value, "grid"),
    )


def given(
    system: inputs.Input | None, axes: Mapping[str, Any], seeds: int, fixed: Mapping[str, Any]
) -> Grid:
    options.check_keys(fixed, _OPTIONS, lambda key: None)
    options.check_keys(axes, ["input", *_OPTIONS], lambda key: None)
    if not axes or (system is None) != ("input" in axes):
        raise InputError(
            "a sweep needs a grid of lists, and a system or else an 'input' in the grid"
        )
    seeds = options.convert(seeds, Seeds, "seeds", None)
    return _grid(
        system, options.check(fixed), axes, seeds, lambda key: None, lambda _, value: value
    )


def _grid(
    system: inputs.Input | None,
    fixed: Options,
    lists: Mapping[str, Any],
    seeds: int,
    locate: options.Locate,
    located: Callable[[str, Any], Any],
) -> Grid:
    axes: dict[str, list[Any]] = {}
    meanings: dict[tuple[str, Any], Any] = {}
    for key, values in _flattened(lists).items():
        if (
            isinstance(values, str | Mapping)
            or not isinstance(values, Iterable)
            or not (values := list(values))
        ):
            raise InputError(f"'{key}' needs a list of values", locate(key))
        for number, value in enumerate(values, 1):
            if key in NAMING:
                meaning = _meaning(key, located(key, value), locate)
                values[number - 1] = label = _label(key, number, value, meaning)
                if meanings.setdefault((key, label), meaning) != meaning and callable(value):
                    raise InputError("two methods of the grid have the same name", None, label)
            else:
                values[number - 1] = options.convert(value, _Value, key, locate(key))
                options.check({} if key.startswith(PARAMETER) else {key: value}, locate)
        axes[key] = list(dict.fromkeys(values))
    if seeds * math.prod(map(len, axes.values())) > MAX_RUNS:
        raise InputError(f"that makes more than {MAX_RUNS:,} runs", locate(next(iter(axes))))
    return Grid(None if system is None else inputs.read(system), fixed, axes, meanings, seeds)


def _flattened(lists: Mapping[str, Any]) -> dict[str, Any]:
    """With an axis of its own for each parameter."""
    axes: dict[str, Any] = {}
    for key, values in lists.items():
        if key == "parameters" and not (isinstance(values, Mapping) and values):
            raise InputError("the grid's 'parameters' is a table, with a list for each")
        axes |= (
            {PARAMETER + k: v for k, v in values.items()} if key == "parameters" else {key: values}
        )
    return axes


def _meaning(key: str, value: Any, locate: options.Locate) -> Any:
    if key == "input":
        return inputs.read(value)
    if key == "method":
        return options.check({key: value}, locate)["method"]
    graphs.in_turn(value)
    return value


def _label(key: str, number: int, value: Any, meaning: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return str(value)
    return meaning.name if isinstance(meaning, Code) else f"{key} {number}"
