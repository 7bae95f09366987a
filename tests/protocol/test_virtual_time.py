"""The event loop on simulated time."""

import asyncio
import math

import pytest

from protocol import virtual_time


def test_timers_fire_by_their_time_and_then_in_the_order_of_scheduling():
    async def main():
        loop, fired = asyncio.get_running_loop(), []
        for name, when in zip("abcde", (5, 1e9, 5, 2, 5), strict=True):
            timer = loop.call_later(when, lambda name=name: fired.append((name, loop.time())))
        timer.cancel()
        await asyncio.sleep(2e9)
        return fired

    assert virtual_time.run(main()) == [("d", 2), ("a", 5), ("c", 5), ("b", 1e9)]


async def test_asyncios_own_tools_work_also_from_inside_another_loop():
    async def main():
        queue = asyncio.Queue()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(queue.get(), 3600)
        async with asyncio.TaskGroup() as group:
            group.create_task(asyncio.sleep(400))
            group.create_task(queue.put(await asyncio.to_thread(pow, 2, 5)))
        return await queue.get(), asyncio.get_running_loop().time()

    assert virtual_time.run(main()) == await virtual_time.run_aside(main()) == (32, 4000)


def test_a_wait_for_ever_is_noticed():
    with pytest.raises(RuntimeError, match="no timer is left"):
        virtual_time.run(asyncio.sleep(math.inf))


async def test_cancelling_ends_a_simulation_and_its_tasks():
    caller, started, ended = asyncio.get_running_loop(), asyncio.Event(), []

    async def endless():
        caller.call_soon_threadsafe(started.set)
        try:
            while True:
                await asyncio.sleep(1)
        finally:
            caller.call_soon_threadsafe(ended.append, True)

    task = asyncio.create_task(virtual_time.run_aside(endless()))
    await started.wait()
    task.cancel()
    await asyncio.wait([task])
    await asyncio.sleep(0)
    assert ended == [True]
