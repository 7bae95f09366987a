"""A bound on a packet of endless frames.

ZeroMQ holds a packet back until its last frame, and has no limit on their number. But Linux counts
the bytes of each connection, so one that takes in much and yields no packet can be found and cut,
which frees what it sent.
"""

import asyncio
import contextlib
import socket
import struct
import sys
from collections.abc import Callable
from dataclasses import dataclass

import zmq

from protocol.links.gatekeeper import Socket
from protocol.links.link import WINDOW

LIMIT = 4 * WINDOW
"""Far more than a peer that keeps to its window can have on the way."""
INTERVAL = 0.05
"""Seconds between looks. What arrives in that time comes on top of the limit."""
_BYTES_RECEIVED = struct.Struct("128xQ")
"""In Linux's `struct tcp_info`."""


@dataclass
class _Connection:
    peer: int | None = None
    """Known from its first packet."""
    yielded: bool = False
    """Whether a packet came since the last look."""
    accounted: int = 0


class Meter:
    """`on_cut` gets the peer of a connection that was cut, if known, and where it came from."""

    def __init__(self, on_cut: Callable[[int | None, str], None]) -> None:
        self._on_cut = on_cut
        self._connections: dict[tuple[Socket, int], _Connection] = {}
        """By socket and descriptor. Another socket may reuse one before we hear that it is free."""
        self._loop = asyncio.get_running_loop()
        self._timer = self._loop.call_later(INTERVAL, self._look)

    def follow(self, owner: Socket, event: int, descriptor: int) -> None:
        """Takes every event of a socket."""
        if event in (zmq.Event.ACCEPTED, zmq.Event.CONNECTED):
            self._connections[owner, descriptor] = _Connection()
        elif event == zmq.Event.DISCONNECTED:
            self._connections.pop((owner, descriptor), None)

    def yielded(self, owner: Socket, descriptor: int, peer: int) -> None:
        if connection := self._connections.get((owner, descriptor)):
            connection.peer = peer
            connection.yielded = True

    def close(self) -> None:
        self._timer.cancel()

    def _look(self) -> None:
        if sys.platform != "linux":
            return
        self._timer = self._loop.call_later(INTERVAL, self._look)
        for (owner, descriptor), connection in list(self._connections.items()):
            # The descriptor is ZeroMQ's, which may have closed it just now.
            with (
                contextlib.suppress(OSError, struct.error),
                socket.fromfd(descriptor, socket.AF_INET6, socket.SOCK_STREAM) as copy,
            ):
                info = copy.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _BYTES_RECEIVED.size)
                [received] = _BYTES_RECEIVED.unpack(info)
                if connection.yielded:
                    connection.yielded = False
                    connection.accounted = received
                elif received - connection.accounted > LIMIT:
                    origin = copy.getpeername()[0]
                    # Ending with a reset also stops a sender that waits for room.
                    copy.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                    copy.shutdown(socket.SHUT_RDWR)
                    del self._connections[owner, descriptor]
                    self._on_cut(connection.peer, origin)
