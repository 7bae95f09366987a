import asyncio
import threading

import pytest

from protocol.tasks import runner


def test_an_interrupt_while_the_runners_thread_starts_leaves_no_loop_running(monkeypatch):
    start, running = threading.Thread.start, threading.Event()

    def interrupted(thread):
        start(thread)
        running.wait(0.2)
        raise KeyboardInterrupt

    async def work():
        running.set()
        await asyncio.sleep(1)

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt), runner() as run:
        run(work())
    assert not running.is_set()
