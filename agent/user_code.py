"""A user's method as data, which only the user's own command line or call ever supplies.

A plan has its digest and nothing else of it. Whoever plans a run compiles a file but never runs it.
"""

import contextlib
import functools
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, Self, cast

from msgspec import Struct

from protocol.errors import InputError, Place, printable
from protocol.stored.files import read_small

MethodFunction = Callable[[Any], Awaitable[Any]]
MODULE = "boolmesh_method"


class Code(Struct, frozen=True):
    name: str
    """A file's name, or a function's with its parentheses."""
    content: bytes
    """A file's source, or a pickled function."""
    sources: dict[str, tuple[int, list[str]]] | None = None
    """For a function and its helpers: the number of the first line, and the lines. The rest of
    their file or cell may have everyone's equations, and a pickle does not say which it was."""
    path: list[str] = []
    """Where a function's caller finds modules."""

    @classmethod
    def of_file(cls, path: Path) -> Self:
        content = read_small(path)
        try:
            compile(content, path.name, "exec", dont_inherit=True)
        except SyntaxError as error:
            line = Place(
                str(path), error.lineno or 0, error.offset or 0, (error.text or "").rstrip()
            )
            raise InputError(f"not valid Python: {error.msg}", line) from None
        except (ValueError, RecursionError):
            raise InputError("not valid Python; save it as UTF-8", Place(str(path))) from None
        return cls(path.name, content)

    @classmethod
    def of_function(cls, function: MethodFunction) -> Self:
        name = getattr(function, "__name__", "method") + "()"
        if not inspect.iscoroutinefunction(function):
            raise InputError("a method is a coroutine function: `async def run(node)`", None, name)
        path = [str(Path(entry).absolute()) for entry in sys.path]
        return cls(name, _pickled(function), _sources(function), path)

    @property
    def digest(self) -> str:
        """The same however a file's lines end."""
        content = self.content
        if self.sources is None:
            content = content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n")
        return hashlib.sha256(content).hexdigest()

    def load(self) -> MethodFunction:
        """This runs the user's code, and each call gives it globals of its own."""
        if self.sources is not None:
            import pickle

            sys.path += [entry for entry in self.path if entry not in sys.path]
            return cast(MethodFunction, pickle.loads(self.content))
        module = sys.modules[MODULE] = types.ModuleType(MODULE)
        module.__file__ = self.name
        exec(_compiled(self.content, self.name), vars(module))
        if not inspect.iscoroutinefunction(function := vars(module).get("run", print)):
            raise InputError("a method's file needs an `async def run(node)`", Place(self.name))
        return cast(MethodFunction, function)

    def locate(self, error: BaseException) -> str:
        """The last line of the user's own that led to an error."""
        for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
            if line := self._line(frame.f_code, number):
                return printable(f"{self.name}, line {number}, `{line.strip()}`")
        return printable(self.name)

    def _line(self, code: types.CodeType, number: int) -> str:
        if code.co_filename == self.name:
            return self.content.splitlines()[number - 1].decode(errors="replace")
        for name, (first, lines) in (self.sources or {}).items():
            if f"{code.co_qualname}.".startswith(f"{name}.") and 0 <= number - first < len(lines):
                return lines[number - first]
        return ""


@functools.lru_cache(maxsize=8)
def _compiled(source: bytes, name: str) -> types.CodeType:
    """Once for all the agents of a simulation."""
    return compile(source, name, "exec", dont_inherit=True)


def _sources(function: MethodFunction) -> dict[str, tuple[int, list[str]]]:
    sources, found = {}, [function]
    for each in found:
        with contextlib.suppress(OSError, TypeError, ValueError):
            lines, first = inspect.getsourcelines(each)
            sources[each.__code__.co_qualname] = first, lines
            uses = inspect.getclosurevars(each)
            for helper in filter(
                inspect.isfunction, [*uses.globals.values(), *uses.nonlocals.values()]
            ):
                if helper.__module__ == function.__module__ and helper not in found:
                    found.append(helper)
    return sources


def _pickled(function: MethodFunction) -> bytes:
    """With what it uses of its own module, since an agent must not import that."""
    import cloudpickle

    module = sys.modules.get(getattr(function, "__module__", ""))
    registered = cloudpickle.list_registry_pickle_by_value()
    by_value = module and module.__name__ not in registered
    if by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:  # Any object's own pickling may fail in its own way.
        raise InputError(f"the method cannot be sent to the agents: {error}") from None
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
