"""One module per entry of `protocol.plan.METHODS`, each with `async def run(node) -> Answer`."""

import importlib
from collections.abc import Callable, Coroutine
from typing import Any

from agent.node import Answer, Node

Run = Callable[[Node], Coroutine[Any, Any, Answer]]


def load(method: str) -> Run:
    """Imported on demand, so that an agent pays only for its own method's libraries."""
    run: Run = importlib.import_module(f"{__name__}.{method}").run
    return run
