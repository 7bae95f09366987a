"""Our packages `agent`, `protocol` and `coordinator` have names that users give their files too."""

import importlib
import importlib.util
import os
import sys

PACKAGES = ("protocol", "agent", "coordinator")
ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def check() -> None:
    """In a library, name the file that is in the way."""
    for name in PACKAGES:
        spec = importlib.util.find_spec(name)
        origin = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if origin and os.path.realpath(origin) != os.path.join(ROOT, name, "__init__.py"):
            raise ImportError(f"{origin} hides boolmesh's own package '{name}'; rename it")


def load_ours() -> None:
    """In the command, the process is ours, so our packages come first."""
    sys.path.insert(0, ROOT)
    for name in PACKAGES:
        importlib.import_module(name)
    sys.path.pop(0)
