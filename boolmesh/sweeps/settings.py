"""From a sweep's config, or from the arguments of `boolmesh.sweep`, to a Sweep."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from msgspec import Meta

from agent.user_code import Code
from boolmesh import inputs
from boolmesh.inputs import config, graphs, options, public
from boolmesh.inputs.options import Options
from boolmesh.inputs.toml import Document
from boolmesh.running.workers import Jobs, Parallelism
from boolmesh.sweeps.grid import NAMING, PARAMETER, Grid
from protocol.errors import InputError, Place
from protocol.stored import text

FORMAT = 1
MAX_RUNS = 1_000_000
DEFAULT_SEEDS = 3
Seeds = Annotated[int, Meta(ge=1)]
_OPTIONS = ["agents", "graph", *(key for key in config.OPTIONS if key != "seed")]
_Value = str | bool | int | float


@dataclass(frozen=True)
class Sweep:
    """Only the grid decides the rows, so a sweep may resume with another plot or other workers."""

    grid: Grid
    plot: str | None = None
    """The note to draw."""
    parallelism: Parallelism = field(default_factory=Parallelism)

    def overridden(self, plot: object, jobs: object, scheduler: object) -> "Sweep":
        """With those of a command or a call that are not None."""
        return Sweep(
            self.grid,
            self.plot if plot is None else options.convert(plot, str, "plot", None),
            Parallelism.checked(jobs, scheduler, self.parallelism),
        )


def read(path: str) -> Sweep:
    source = text.load(path)
    document = Document(source, FORMAT)
    own_keys = ["format", "input", "seeds", "grid", "plot", "jobs", "scheduler"]
    top = document.table((), [*own_keys, *_OPTIONS])
    axes = document.get(("grid",), dict, {})
    _check_axes(axes, lambda key: document.locate("grid", key))
    if not axes or ("input" in top) == ("input" in axes):
        cause = "a sweep needs a table [grid] of lists, and an 'input' above it or in it"
        raise InputError(cause, Place(source.name))

    def located(key: str, value: Any, *table: str) -> Any:
        """A path in a file is relative to that file."""
        if key == "graph":
            return config.name_or_file(document, str(value), *table, key)
        is_path = (
            key in ("input", "public_file")
            or (key in options.CODE and options.is_file(value))
            or (key == "public" and isinstance(value, str) and public.is_file_name(value))
        )
        return config.beside(source, str(value)) if is_path else value

    fixed = {key: located(key, top[key]) for key in top if key in _OPTIONS}
    grid = _grid(
        located("input", document.get(("input",), str)) if "input" in top else None,
        options.check(fixed, document.locate),
        axes,
        document.get(("seeds",), Seeds, DEFAULT_SEEDS),
        lambda key: document.locate("grid", *key.split(".", 1)),
        lambda key, value: located(key, value, "grid"),
    )
    return Sweep(grid).overridden(
        document.get(("plot",), str),
        document.get(("jobs",), Jobs),
        document.get(("scheduler",), str),
    )


def given(
    system: inputs.Input | None, axes: Mapping[str, Any], seeds: int, fixed: Mapping[str, Any]
) -> Sweep:
    options.check_keys(fixed, _OPTIONS, lambda key: None)
    if not isinstance(axes, Mapping):
        raise InputError(f"'grid' is a dict of lists, not {type(axes).__name__}")
    _check_axes(axes, lambda key: None)
    if not axes or (system is None) != ("input" in axes):
        raise InputError(
            "a sweep needs a grid of lists, and a system or else an 'input' in the grid"
        )
    seeds = options.convert(seeds, Seeds, "seeds", None)
    return Sweep(
        _grid(system, options.check(fixed), axes, seeds, lambda key: None, lambda _, value: value)
    )


def _check_axes(axes: Iterable[str], locate: options.Locate) -> None:
    named = [str(key) for key in axes if not str(key).startswith(PARAMETER) or key == PARAMETER]
    options.check_keys(named, ["input", *_OPTIONS], locate)
    if parts := [key for key in named if key in public.OPTIONS]:
        cause = "the public part is read with the input, so it cannot vary; vary 'input' instead"
        raise InputError(cause, locate(parts[0]))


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
                meaning = _meaning(key, located(key, value), fixed, locate)
                values[number - 1] = label = _label(key, number, value, meaning)
                if meanings.setdefault((key, label), meaning) != meaning and callable(value):
                    raise InputError("two methods of the grid have the same name", None, label)
                continue
            is_list = isinstance(value, list | tuple)
            value = options.convert(value, list[_Value] if is_list else _Value, key, locate(key))
            if not key.startswith(PARAMETER):
                options.check({key: value}, locate)
            values[number - 1] = json.dumps(value, ensure_ascii=False) if is_list else value
            if is_list:
                meanings[key, values[number - 1]] = value
        axes[key] = list(dict.fromkeys(values))
    if seeds * math.prod(map(len, axes.values())) > MAX_RUNS:
        raise InputError(f"that makes more than {MAX_RUNS:,} runs", locate(next(iter(axes))))
    draft = None if system is None else inputs.read(system, None, fixed)
    return Grid(draft, fixed, axes, meanings, seeds)


def _flattened(lists: Mapping[str, Any]) -> dict[str, Any]:
    """With an axis of its own for each parameter."""
    axes: dict[str, Any] = {}
    for key, values in lists.items():
        if key == "parameters" and not (isinstance(values, Mapping) and values):
            raise InputError("the grid's 'parameters' is a table, with a list for each")
        own = (
            {PARAMETER + k: v for k, v in values.items()} if key == "parameters" else {key: values}
        )
        if twice := own.keys() & axes.keys():
            raise InputError("the grid has this key twice", None, twice.pop())
        axes |= own
    return axes


def _meaning(key: str, value: Any, fixed: Options, locate: options.Locate) -> Any:
    if key == "input":
        return inputs.read(value, None, fixed)
    if key in options.CODE:
        return dict(options.check({key: value}, locate)).get(key)
    graphs.in_turn(value)
    return value


def _label(key: str, number: int, value: Any, meaning: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return str(value)
    return meaning.name if isinstance(meaning, Code) else f"{key} {number}"
