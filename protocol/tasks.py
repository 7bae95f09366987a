"""Running coroutines side by side, with one owner."""

import asyncio
import contextlib
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


async def together(*coroutines: Coroutine[Any, Any, T]) -> list[T]:
    """Their results. The first failure cancels the rest and is raised as it is."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(coroutine) for coroutine in coroutines]
    except ExceptionGroup as failures:
        first = failures.exceptions[0]
    else:
        return [task.result() for task in tasks]
    # Outside the handler, where it keeps its own cause.
    raise first


@contextlib.contextmanager
def runner() -> Iterator[Callable[[Coroutine[Any, Any, Any]], Any]]:
    """Runs coroutines on a loop in a thread of its own, whether or not the caller is inside one."""
    with contextlib.closing(asyncio.new_event_loop()) as loop, ThreadPoolExecutor(1) as thread:
        # Ctrl-C may come anywhere in the caller's thread. The executor would not wait for a thread
        # whose start was interrupted, so that starts before it has any work.
        thread.submit(int).result()

        def run(coroutine: Coroutine[Any, Any, T]) -> T:
            made: list[asyncio.Task[T]] = []

            def work() -> T:
                # Made here, where no interrupt can come between a task and its running.
                made.append(loop.create_task(coroutine))
                return loop.run_until_complete(made[0])

            try:
                return thread.submit(work).result()
            finally:
                loop.call_soon_threadsafe(lambda: made and made[0].cancel())

        yield run
