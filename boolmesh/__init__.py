"""Solve Boolean equations that are spread over parties who keep them private.

    result = boolmesh.solve({"alice": "x1 | x2 | !x3", "bob": "x2 & x3 = 0"}, graph="path")
    result.solutions

An input goes from `cli` or `api` through `inputs` to `running`, and comes back through `results`
and `reports`. `hosts` and `deployment` run it elsewhere, `sweeps` runs it many times, and
`auditing` attacks what a run recorded.

Only the names in `__all__` are public. They load on first use, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from boolmesh import shadowing

if TYPE_CHECKING:
    from agent.own.node import Node
    from boolmesh.api import audit, distinguish, read_recording, solve, solve_async, sweep
    from boolmesh.audit_result import Audit
    from boolmesh.run_result import Result
    from protocol.errors import BoolmeshError, InputError, RunError

    __version__: str

__all__ = [
    "Audit",
    "BoolmeshError",
    "InputError",
    "Node",
    "Result",
    "RunError",
    "audit",
    "distinguish",
    "read_recording",
    "solve",
    "solve_async",
    "sweep",
]

_HOMES = {
    "Audit": "boolmesh.audit_result",
    "Node": "agent.own.node",
    "Result": "boolmesh.run_result",
    **dict.fromkeys(("audit", "distinguish", "read_recording"), "boolmesh.api"),
    **dict.fromkeys(("solve", "solve_async", "sweep"), "boolmesh.api"),
    **dict.fromkeys(("BoolmeshError", "InputError", "RunError"), "protocol.errors"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("boolmesh")
        if name not in _HOMES:
            raise AttributeError(f"module 'boolmesh' has no attribute {name!r}")
        shadowing.check()
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
