"""Keeping a connection to a peer on another host.

ZeroMQ would look names up on the thread that carries every link, and never dials again after a
refused handshake. So it gets one numeric address at a time, and each failure comes back to us.
"""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Callable

import zmq
from zmq.utils.monitor import parse_monitor_message

from protocol.stored.network import tcp_address

log = logging.getLogger("boolmesh")

Socket = zmq.Socket[bytes]

FIRST_PAUSE, LONGEST_PAUSE = 0.02, 0.5
"""Seconds between attempts."""
_HUNG_UP = "it hangs up during the handshake, as an agent with another network file does"
_REFUSALS = {
    zmq.Event.HANDSHAKE_FAILED_AUTH: "it refuses us, since its network file has no such neighbour",
    zmq.Event.HANDSHAKE_FAILED_PROTOCOL: _HUNG_UP,
    zmq.Event.HANDSHAKE_FAILED_NO_DETAIL: _HUNG_UP,
}
MISMATCH = "only one of the two ends has a --plaintext network file"


def resolve(host: str) -> list[str]:
    """A host's numeric addresses, as ZeroMQ spells them. It blocks, and may raise OSError."""
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except UnicodeError:
        raise socket.gaierror(socket.EAI_NONAME, "not a host's name") from None
    # This way a link-local address keeps its interface.
    numeric = (socket.getnameinfo(entry[4], socket.NI_NUMERICHOST)[0] for entry in found)
    return [f"[{address}]" if ":" in address else address for address in dict.fromkeys(numeric)]


class Monitor:
    """Passes on what happens to a socket's connections, as an event and its value."""

    def __init__(self, watched: Socket, on_event: Callable[[int, int], None]) -> None:
        self._watched, self._on_event = watched, on_event
        self._loop = asyncio.get_running_loop()
        address = f"inproc://monitor-{id(self)}"
        watched.monitor(address)
        self._events = watched.context.socket(zmq.PAIR)
        # A full queue would block ZeroMQ's thread, and every link with it.
        self._events.rcvhwm = 0
        self._events.connect(address)
        self._loop.add_reader(self._events.fileno(), self.read)
        self.read()

    def read(self) -> None:
        while self._events.poll(0):
            event = parse_monitor_message(self._events.recv_multipart())
            self._on_event(event["event"], event["value"])

    def close(self) -> None:
        self._loop.remove_reader(self._events.fileno())
        self._watched.monitor(None, 0)
        self._events.close(0)


class Dialler:
    """Dials each address of a peer in turn, for as long as it takes.

    `flush` is called whenever the socket was touched, which may have swallowed its signal.
    """

    def __init__(self, push: Socket, name: str, address: str, flush: Callable[[], None]) -> None:
        self._push, self._flush = push, flush
        self._peer, (self._host, self._port) = f"{name} at {address}", tcp_address(address)
        self._loop = asyncio.get_running_loop()
        self._addresses: list[str] = []
        self._looking_up = False
        self._pause = FIRST_PAUSE
        self._failed = asyncio.Event()
        self._said: set[str] = set()
        self.trouble = ""
        """The last known reason why there is no connection."""
        push.reconnect_ivl, push.reconnect_ivl_max, push.linger = 60_000, 0, 0
        self._monitor = Monitor(push, self._on_event)
        self._task = self._loop.create_task(self._dial())

    def close(self) -> None:
        self._task.cancel()
        self._monitor.close()

    async def _dial(self) -> None:
        while True:
            # The last known addresses serve until the answer is in, if it ever is.
            if not self._looking_up:
                self._looking_up = True
                # The loop's own threads would be waited for at the end.
                threading.Thread(target=self._look_up, daemon=True).start()
            await asyncio.sleep(self._pause)
            self._pause = min(2 * self._pause, LONGEST_PAUSE)
            for address in self._addresses:
                await self._use(f"tcp://{address}:{self._port}")

    async def _use(self, endpoint: str) -> None:
        """Return once the attempt has failed, or its connection has ended."""
        self._monitor.read()
        self._failed.clear()
        self._push.ipv6 = "[" in endpoint
        self._push.connect(endpoint)
        self._flush()
        await self._failed.wait()
        with contextlib.suppress(zmq.ZMQError):
            self._push.disconnect(endpoint)
        self._flush()

    def _look_up(self) -> None:
        found: list[str] | OSError
        try:
            found = resolve(self._host)
        except OSError as error:
            found = error
        # The run may be over by now, and its loop closed.
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._learn, found)

    def _learn(self, found: list[str] | OSError) -> None:
        self._looking_up = False
        if isinstance(found, list):
            self.trouble = self.trouble if self._addresses else ""
            self._addresses = found
        elif not self._addresses:
            # A container's name exists only once it runs, so this is worth no warning yet.
            self.trouble = f"its name does not resolve ({str(found.strerror).lower()})"

    def _on_event(self, event: int, value: int) -> None:
        if event == zmq.Event.HANDSHAKE_SUCCEEDED:
            self.trouble, self._pause = "", FIRST_PAUSE
        elif event in (zmq.Event.DISCONNECTED, zmq.Event.CONNECT_RETRIED):
            self._failed.set()
        elif event in _REFUSALS:
            mismatch = value == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH
            self.trouble = MISMATCH if mismatch else _REFUSALS[zmq.Event(event)]
            if self.trouble not in self._said:
                self._said.add(self.trouble)
                log.warning("no link to %s: %s; dialling again", self._peer, self.trouble)
