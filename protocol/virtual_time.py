"""An asyncio event loop on simulated time, for discrete-event simulation.

When nothing is ready to run, the clock jumps to the next timer. Callbacks that are due together
run in the order in which they were scheduled, and work for a thread is done on the spot. So a run
depends on nothing but its code and its seeds.

async-solipsism and looptime do the same on top of asyncio's selector loop, whose cost for each
callback is more than the rest of a small message. This loop has no I/O, and needs none of that.
"""

import asyncio
import contextlib
import heapq
import logging
import math
import threading
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextvars import Context, copy_context
from typing import Any, TypeVar

from msgspec import Struct

T = TypeVar("T")
Callback = Callable[..., object]

GRACE = 2.0
"""Real seconds for a simulation in another thread to wind up. A busy method may never do so."""
LAST_TURNS = 100
"""Turns of the loop that cancelled tasks get. Each level of nested tasks takes about two."""


class _Call(Struct):
    """Stands for asyncio's Handle and TimerHandle."""

    callback: Callback | None
    args: tuple[Any, ...]
    context: Context

    def cancel(self) -> None:
        self.callback = None
        self.args = ()

    def cancelled(self) -> bool:
        return self.callback is None


class VirtualLoop(asyncio.AbstractEventLoop):
    """For one run, which starts at time 0. A callback's error ends it."""

    def __init__(self) -> None:
        self.now = 0.0
        self.when_idle: Callable[[], None] | None = None
        """Called when nothing is left to run, now or later."""
        self._ready: list[_Call] = []
        self._this_turn: list[_Call] = []
        self._timers: dict[float, list[_Call]] = {}
        self._times: list[float] = []
        """The keys of `_timers`, as a heap. In a method with rounds, many timers share each."""
        self._stopping = False
        self._closed = False

    def time(self) -> float:
        return self.now

    def call_soon(self, callback: Any, *args: Any, context: Context | None = None) -> Any:  # type: ignore[override]
        call = _Call(callback, args, copy_context() if context is None else context)
        self._ready.append(call)
        return call

    def call_at(  # type: ignore[override]
        self, when: float, callback: Any, *args: Any, context: Context | None = None
    ) -> Any:
        call = _Call(callback, args, copy_context() if context is None else context)
        if when <= self.now:
            self._ready.append(call)
        elif when in self._timers:
            self._timers[when].append(call)
        elif when < math.inf:
            self._timers[when] = [call]
            heapq.heappush(self._times, when)
        return call

    def call_later(  # type: ignore[override]
        self, delay: float, callback: Any, *args: Any, context: Context | None = None
    ) -> Any:
        return self.call_at(self.now + delay, callback, *args, context=context)

    def create_future(self) -> asyncio.Future[Any]:
        return asyncio.Future(loop=self)

    def create_task(self, coro: Any, **options: Any) -> asyncio.Task[Any]:
        return asyncio.Task(coro, loop=self, **options)

    def run_in_executor(self, executor: Any, func: Any, *args: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        future = self.create_future()
        future.set_result(func(*args))
        return future

    def pending(self) -> Iterator[Callback]:
        """Every callback that is still to run, and all those of this turn."""
        for calls in (self._this_turn, self._ready, *self._timers.values()):
            yield from (call.callback for call in calls if call.callback)

    def run_until_complete(self, future: Any) -> Any:
        task = asyncio.ensure_future(future, loop=self)
        asyncio._set_running_loop(self)
        try:
            while not task.done():
                if self._stopping:
                    raise asyncio.CancelledError
                if not self._ready:
                    self._advance()
                self._turn()
            return task.result()
        finally:
            self._wind_up()
            asyncio._set_running_loop(None)

    def stop(self) -> None:
        """Cancel the run. Any thread may call this."""
        self._stopping = True

    # Every new future asks this. `bool()` says False without the cost of a Python call.
    get_debug = bool

    def is_running(self) -> bool:
        return not self._closed

    def is_closed(self) -> bool:
        return self._closed

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        """asyncio tells us of errors that nobody awaited. After the end they are no news."""
        if not self._closed:
            logging.getLogger("asyncio").error(
                context["message"], exc_info=context.get("exception")
            )

    def _turn(self) -> None:
        self._this_turn, self._ready = self._ready, []
        for call in self._this_turn:
            if call.callback is not None:
                call.context.run(call.callback, *call.args)

    def _advance(self) -> None:
        while self._times:
            when = heapq.heappop(self._times)
            calls = self._timers.pop(when)
            for call in calls:
                if call.callback is not None:
                    self.now, self._ready = when, calls
                    return
        when_idle, self.when_idle = self.when_idle, None
        if when_idle is None:
            raise RuntimeError("every task waits, and no timer is left")
        when_idle()

    def _wind_up(self) -> None:
        self._closed = True
        for task in asyncio.all_tasks(self):
            task.cancel()
        for _ in range(LAST_TURNS):
            if not self._ready:
                break
            with contextlib.suppress(Exception):
                self._turn()
        self._timers.clear()
        self._this_turn = []
        self.when_idle = None


def current() -> VirtualLoop:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, VirtualLoop)
    return loop


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine on simulated time, whether or not the caller is inside an event loop."""
    if asyncio._get_running_loop() is None:
        result: T = _new_loop().run_until_complete(coroutine)
        return result
    with _in_thread(coroutine) as outcome:
        return outcome.result()


async def run_aside(coroutine: Coroutine[Any, Any, T]) -> T:
    """`run` for a caller whose own loop must go on meanwhile, and who may cancel."""
    with _in_thread(coroutine) as outcome:
        return await asyncio.wrap_future(outcome)


def _new_loop() -> VirtualLoop:
    return VirtualLoop()  # type: ignore[abstract]  # What it lacks is for I/O.


@contextlib.contextmanager
def _in_thread(coroutine: Coroutine[Any, Any, T]) -> Iterator[Future[T]]:
    loop, outcome = _new_loop(), Future[T]()
    outcome.set_running_or_notify_cancel()

    def work() -> None:
        try:
            outcome.set_result(loop.run_until_complete(coroutine))
        except BaseException as error:
            outcome.set_exception(error)

    # A daemon, so that a method which never awaits cannot keep the program from ending.
    thread = threading.Thread(target=work, name="boolmesh simulation", daemon=True)
    thread.start()
    try:
        yield outcome
    finally:
        loop.stop()
        thread.join(GRACE)
