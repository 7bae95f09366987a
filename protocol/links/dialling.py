"""Keeping a connection to a peer on another host.

ZeroMQ would look names up on the thread that carries every link, and never dials again after a
refused handshake. So it gets one numeric address at a time, and each failure comes back to us.
"""

import asyncio
import contextlib
import os
import socket
import threading
from collections.abc import Callable

import zmq
from zmq.utils.monitor import parse_monitor_message

from protocol.links.gatekeeper import CONNECT_TIMEOUT, Socket
from protocol.stored.network import tcp_address

OnEvent = Callable[[int, int], None]
"""Takes the kind of a socket's event, and its value."""

FIRST_PAUSE = 0.02
LONGEST_PAUSE = 0.5
"""Seconds between attempts, which double from the first to the longest."""
_NEVER_MS = 60_000
"""ZeroMQ's own pause before it dials again, which we always forestall."""
_ROUTING_ID_BYTES = 16
ENDS = (zmq.Event.DISCONNECTED, zmq.Event.CONNECT_RETRIED)
"""The events with which an attempt fails or a connection ends."""

HUNG_UP = (
    "it hangs up during the handshake, as an agent with another network file or of an older "
    "release does, or a tunnel with no agent behind it"
)
MISMATCH = "only one of the two ends has a --plaintext network file"
_REFUSALS = {
    zmq.Event.HANDSHAKE_FAILED_AUTH: "it refuses us, since its network file has no such neighbour",
    zmq.Event.HANDSHAKE_FAILED_PROTOCOL: HUNG_UP,
    zmq.Event.HANDSHAKE_FAILED_NO_DETAIL: HUNG_UP,
}
_NO_ANSWER = (
    "we dial it and get no answer, so its machine is off, or a firewall on the way there drops "
    "the connection"
)
_REJECTED = (
    "we dial it and are turned away at once, so it is not running, there is no route, or a "
    "firewall on the way there rejects the connection"
)
_MUTE = "something takes our connection there, and does not answer"
_LOST = "the connection that we made has ended"


def refusal(trouble: str) -> bool:
    """Whether the trouble is with the handshake, which waiting seldom mends."""
    return trouble in (MISMATCH, *_REFUSALS.values())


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

    def __init__(self, watched: Socket, on_event: OnEvent) -> None:
        self._watched = watched
        self._on_event = on_event
        self._loop = asyncio.get_running_loop()
        address = f"inproc://monitor-{os.urandom(8).hex()}"
        watched.monitor(address)
        self._events = watched.context.socket(zmq.PAIR)
        # A full queue would block ZeroMQ's thread, and every link with it.
        self._events.rcvhwm = 0
        self._events.connect(address)
        self._loop.add_reader(self._events.fileno(), self.read)
        self.read()

    def read(self) -> None:
        while not self._events.closed and self._events.poll(0):
            event = parse_monitor_message(self._events.recv_multipart())
            self._on_event(event["event"], event["value"])

    def close(self) -> None:
        self._loop.remove_reader(self._events.fileno())
        self._watched.monitor(None, 0)
        self._events.close(0)


class Dialler:
    """Dials each address of a peer in turn, for as long as it takes.

    `serve` reads and writes what the socket has. It is called whenever the socket was touched,
    which may have swallowed its signal.
    """

    def __init__(
        self, dialling: Socket, address: str, serve: Callable[[], None], on_event: OnEvent
    ) -> None:
        self.socket = dialling
        self._host, self._port = tcp_address(address)
        self._serve = serve
        self._pass_on = on_event
        self._loop = asyncio.get_running_loop()
        self._addresses: list[str] = []
        self._looking_up = False
        self._pause = FIRST_PAUSE
        self._dialled_at = 0.0
        self._answered = False
        self._failed = asyncio.Event()
        self.connected = False
        self.trouble = ""
        """The last known reason why there is no connection."""
        dialling.reconnect_ivl = _NEVER_MS
        dialling.linger = 0
        self._monitor = Monitor(dialling, self._on_event)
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
        self._dialled_at = self._loop.time()
        self._answered = False
        self.trouble = self.trouble or _NO_ANSWER
        self.socket.ipv6 = "[" in endpoint
        # A ROUTER sends to whoever holds an id, and the ids that it makes up can be guessed. With
        # a secret one for each connection, no other neighbour can take ours over. ZeroMQ keeps a
        # first byte of zero for itself.
        self.socket.routing_id = b"\1" + os.urandom(_ROUTING_ID_BYTES)
        self.socket.connect(endpoint)
        self._serve()
        await self._failed.wait()
        # Disconnecting drops what is unread, which may be the peer's last words.
        self._serve()
        with contextlib.suppress(zmq.ZMQError):
            self.socket.disconnect(endpoint)
        self._serve()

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

    def _on_event(self, kind: int, value: int) -> None:
        if kind == zmq.Event.CONNECTED:
            self._answered = True
            if not refusal(self.trouble):
                self.trouble = _MUTE
        elif kind == zmq.Event.HANDSHAKE_SUCCEEDED:
            self.connected = True
            self.trouble = ""
            self._pause = FIRST_PAUSE
            self._loop.call_soon(self._serve)
        elif kind in _REFUSALS:
            mismatch = value == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH
            self.trouble = MISMATCH if mismatch else _REFUSALS[zmq.Event(kind)]
        elif kind in ENDS:
            if self.connected:
                self.trouble = _LOST
            elif not self._answered:
                # ZeroMQ does not say why an attempt failed, but one that is dropped takes long.
                slow = self._loop.time() - self._dialled_at > CONNECT_TIMEOUT / 2
                self.trouble = _NO_ANSWER if slow else _REJECTED
            self.connected = False
            self._failed.set()
        self._pass_on(kind, value)
