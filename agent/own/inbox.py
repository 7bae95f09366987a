"""The arrays that have come for a user's method, and its waits for them.

Whatever comes is taken off the links at once, so no order of sending can deadlock on a full link.
"""

import asyncio
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agent.node import AgentNode
from agent.own.faults import Drops
from agent.own.settings import OwnSettings
from agent.waits import FINISHED, Wait
from protocol.arrays import BLOCK_BYTES
from protocol.log import log
from protocol.messages import Array, Finished, Message

Values = NDArray[Any]
Senders = Mapping[int, str]
"""Those whom an exchange hears from, with their names."""

MAX_UNREAD = 1 << 32
"""Bytes from one neighbour that the method has not taken yet."""
NAMES = {dtype: dtype.str for dtype in (np.dtype(f"<{code}") for code in "?bBhHiIlLqQefdFD")}
"""What can be sent, and its name on the wire. NumPy is slow to spell or parse one."""
_DTYPES = {name: dtype for dtype, name in NAMES.items()}
OVERHEAD = 1024
"""What an array counts beyond its bytes, so that the bound holds for empty ones too."""
MANY_AT_ONCE = 50_000
"""Sends at one simulated instant, about a second's work, after which a loop looks endless."""


class Inbox:
    def __init__(self, node: AgentNode) -> None:
        settings = node.plan.settings_as(OwnSettings)
        self._node = node
        self._loop = asyncio.get_running_loop()
        self._drops = Drops(node.plan, node.index, settings.drop) if settings.drop else None
        self._faulty = settings.faulty_set
        self._unread = dict.fromkeys(node.neighbours.peers, 0)
        self._partial: dict[int, tuple[Array, bytearray]] = {}
        """By sender: an array's first header, and its blocks so far."""
        self._rounds: dict[int, dict[int, Values | None]] = {}
        """By round and sender. None stands for an array that was dropped."""
        self._loose: deque[tuple[int, Values]] = deque()
        """Those sent outside any round."""
        self._finished: dict[int, int] = {}
        """The neighbours that have returned, and after how many rounds."""
        self._exchanges: dict[int, tuple[Senders, asyncio.Future[None]]] = {}
        self._receives: list[asyncio.Future[None]] = []
        self._last_call = 0.0
        self._calls_at_once = 0
        self.closed = False
        """Set once the method has returned. What comes then is thrown away."""
        self.alarms = 0
        """Sleeps and timeouts under way. While there is one, the method is not stuck."""
        self.receptions = 0
        """Calls of `receive` so far."""

    def accept(self, peer: int, message: Message) -> bool:
        """Take in a neighbour's message, and say whether its method may send more."""
        header, data = message
        if not isinstance(header, Array):
            self._note_finished(peer, message)
            return False
        try:
            values = np.ndarray(header.shape, _DTYPES[header.dtype], bytearray(data))
            whole = values.nbytes == len(data) and not (header.block or peer in self._partial)
        except (KeyError, TypeError, ValueError):
            whole = False
        if whole:
            self._unread[peer] += len(data) + OVERHEAD
            if self._unread[peer] > MAX_UNREAD:
                raise self._flooded(peer)
        elif (joined := self._join(peer, header, message)) is None:
            return True
        else:
            values = joined

        round, kept = header.round, True
        if self.closed or (self._drops and self._drops.lost(peer, round)):
            self._unread[peer] -= values.nbytes + OVERHEAD
            kept = False
        if round is None:
            if kept:
                self._loose.append((peer, values))
                for future in self._receives:
                    _wake(future)
        elif not self.closed:
            arrived = self._rounds.get(round)
            if arrived is None:
                arrived = self._rounds[round] = {}
            arrived[peer] = values if kept else None
            wait = self._exchanges.get(round)
            if wait and len(arrived) + len(self._finished) >= len(wait[0]):
                _wake(wait[1])
        return True

    async def of_round(self, round: int, senders: Senders) -> dict[str, Values]:
        """Each sender's array by name, but for dropped ones and silent faulty agents."""
        arrived = self._rounds.get(round)
        if arrived is None:
            arrived = self._rounds[round] = {}
        try:
            for peer in senders:
                while peer not in arrived and peer not in self._finished:
                    future: asyncio.Future[None] = asyncio.Future(loop=self._loop)
                    self._exchanges[round] = senders, future
                    await future
        finally:
            self._exchanges.pop(round, None)
        if not arrived:
            if self._node.index in self._faulty and len(self._finished) == len(self._unread):
                # A faulty method may loop for ever. Nobody hears it now, so it waits for the end.
                await self._loop.create_future()
            await self.give_way()
        del self._rounds[round]
        theirs = {}
        for peer, name in senders.items():
            values = arrived.get(peer)
            if values is not None:
                self._unread[peer] -= values.nbytes + OVERHEAD
                theirs[name] = values
            elif peer not in arrived and self._faulty.isdisjoint((peer, self._node.index)):
                raise RuntimeError(
                    f"this is exchange number {round + 1:,}, "
                    f"but {name} finished after {self._finished[peer]:,}"
                )
        return theirs

    async def next_loose(self, timeout: float | None) -> tuple[int, Values] | None:
        """The next array from outside the rounds and its sender, or None after the timeout."""
        self.receptions += 1
        deadline = None if timeout is None else self._loop.time() + timeout
        while not self._loose:
            await self._await_loose(deadline)
            if not self._loose and deadline is not None and self._loop.time() >= deadline:
                return None
        peer, values = self._loose.popleft()
        self._unread[peer] -= values.nbytes + OVERHEAD
        return peer, values

    async def give_way(self) -> None:
        """A call that waited for nobody must still let other tasks run."""
        if self._node.index in self._faulty:
            now = self._loop.time()
            self._calls_at_once = self._calls_at_once + 1 if now == self._last_call else 1
            self._last_call = now
            if self._calls_at_once == MANY_AT_ONCE:
                log.warning(
                    "the virtual clock stands still, since the faulty agent %s sends and never "
                    "waits; if the run does not end, add `await node.sleep(0.001)` to its loop",
                    self._node.name,
                )
        await asyncio.sleep(0)

    def wait(self) -> Wait | None:
        """What the method is waiting for, if that is a message."""
        if self.closed:
            return Wait(FINISHED, [])
        for round, (senders, _) in self._exchanges.items():
            there = self._rounds[round].keys() | self._finished.keys()
            missing = [peer for peer in senders if peer not in there]
            return Wait(f"waits in exchange number {round + 1:,}", missing)
        if self._receives:
            return Wait("waits in receive()", self._node.neighbours.peers, any_of=True)
        return None

    async def _await_loose(self, deadline: float | None) -> None:
        future = self._loop.create_future()
        alarm = None if deadline is None else self._loop.call_at(deadline, _wake, future)
        self._receives.append(future)
        self.alarms += alarm is not None
        try:
            await future
        finally:
            self._receives.remove(future)
            if alarm:
                self.alarms -= 1
                alarm.cancel()

    def _note_finished(self, peer: int, message: Message) -> None:
        if not isinstance(message.header, Finished):
            raise self._node.neighbours.out_of_turn(peer, message)
        self._finished[peer] = message.header.rounds
        for _, future in self._exchanges.values():
            _wake(future)

    def _join(self, peer: int, header: Array, message: Message) -> Values | None:
        """Add a block to an array of several. Returns the array after its last."""
        neighbours = self._node.neighbours
        if peer not in self._partial:
            self._partial[peer] = header, bytearray()
            self._unread[peer] += header.size + OVERHEAD
            if self._unread[peer] > MAX_UNREAD:
                raise self._flooded(peer)
        first, data = self._partial[peer]
        due = Array(first.round, first.dtype, first.shape, len(data) // BLOCK_BYTES)
        data += neighbours.check(peer, message, due, min(BLOCK_BYTES, first.size - len(data)))
        if len(data) < first.size:
            return None
        del self._partial[peer]
        return np.ndarray(first.shape, first.dtype, data)

    def _flooded(self, peer: int) -> Exception:
        cause = f"sent more than {MAX_UNREAD >> 30} GiB that {self._node.name} has not taken"
        return self._node.neighbours.blame(peer, cause)


def _wake(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)
