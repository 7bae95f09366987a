"""The one way out for all JSON that a command prints or a `to_json` returns."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

Json: TypeAlias = "Mapping[str, Json] | Sequence[Json] | str | float | bool | None"


def dumps(value: Json) -> str:
    """Strict JSON (RFC 8259) on one line of ASCII. Whole numbers keep every digit.

    NumPy's scalars slip past the type checker as `Any`, so they are taken as Python's. JSON has no
    NaN and no infinity, so those become null.
    """
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: object) -> Json:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    raise TypeError(f"JSON has no form for a {type(value).__name__}")
