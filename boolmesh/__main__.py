"""The `boolmesh` command."""

import gc
import os
import signal
import sys
import threading
import warnings
from types import FrameType

from boolmesh import shadowing

AGAIN = 0.05
"""Seconds before a signal that was lost is sent again."""


def _stop() -> None:
    raise KeyboardInterrupt


def _put_off(frame: FrameType | None) -> bool:
    """Leave stopping to the event loop's next turn, where raising now would do harm.

    pyzmq runs signal handlers inside its calls, and may print and swallow what they raise. And
    asyncio, if interrupted while it wakes a task, would wait for ever for that task to end.
    """
    names = frame.f_globals if frame else {}
    if "zmq" not in names and not names.get("__name__", "").startswith(("zmq", "asyncio")):
        return False
    try:
        sys.modules["asyncio"].get_running_loop().call_soon_threadsafe(_stop)
    except (KeyError, AttributeError, RuntimeError):
        return False
    return True


def main() -> None:
    if reason := shadowing.unsupported():
        print(f"error: {reason}", file=sys.stderr)
        sys.exit(2)
    ending: signal.Signals | None = None

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal ending
        ending = signal.Signals(number)
        warnings.filterwarnings("ignore", "coroutine .* was never awaited")
        if not _put_off(frame):
            _stop()

    def unraisable(what: "sys.UnraisableHookArgs") -> None:
        """Python prints and drops what a finalizer raises."""
        if ending is None:
            sys.__unraisablehook__(what)
        elif what.exc_type is KeyboardInterrupt:
            # The signal came inside one, so it must come again once that is over.
            threading.Timer(AGAIN, os.kill, (os.getpid(), ending)).start()
        # Anything else is from an object that the interrupt left half made.

    sys.unraisablehook = unraisable
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)
    # Many agents share few cores, and idle BLAS threads spin.
    for library in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(library, "1")
    # Imports make many objects and no garbage, so the collector need not look so often.
    gc.set_threshold(100_000)
    try:
        shadowing.load_ours()
        from boolmesh.cli import run

        status = run()
        # Nor need it look at everything once more on the way out.
        gc.freeze()
        sys.exit(status)
    except KeyboardInterrupt:
        print("boolmesh: stopped", file=sys.stderr)
        sys.exit(128 + (ending or signal.SIGINT))
    except ImportError as error:
        # Left to itself Python would exit with 1, which scripts read as a leak.
        print(f"error: boolmesh is not installed whole: {error}", file=sys.stderr)
        sys.exit(3)


if __name__ == "__main__":
    main()
