"""The transport of a local cluster: one PULL socket for all that comes in, and one PUSH per peer.

Every peer listens already and has the same network, so nothing is refused, and one-way sockets
are the quickest. `remote` is the transport between hosts.

The sockets are plain ones that the event loop watches. `zmq.asyncio` makes a future per frame,
which halves the rate of small rounds.
"""

import asyncio
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import zmq

from protocol.arrays import Buffer
from protocol.errors import InputError
from protocol.links.gatekeeper import MAX_QUEUED, Gatekeeper, Socket
from protocol.links.transport import Accuse, Deliver, Transport
from protocol.stored.keys import KeyPair
from protocol.stored.network import Network

LINGER_MS = 1000
"""For a process's last packets to leave."""
BATCH = 64
"""Packets read before other tasks get a turn."""
_RECEIVE_BUFFER = 8192
"""ZeroMQ's. A frame that fits shares it with others, and a copy lets it go."""
# pyzmq's flags are enums, which are slow to pass and to combine.
MORE = int(zmq.SNDMORE | zmq.DONTWAIT)
NO_WAIT = int(zmq.DONTWAIT)
EVENTS = int(zmq.EVENTS)


@dataclass(frozen=True)
class Endpoint:
    """A process's own place in a network."""

    network: Network
    index: int
    keys: KeyPair | None
    bind: str
    """Where it listens, if anywhere."""
    listener: int | None = None
    """A descriptor that listens at `bind` already. ZeroMQ takes it over."""

    def connect(self, peers: Sequence[int], deliver: Deliver, accuse: Accuse) -> Transport:
        return LocalSockets(self, peers, deliver)

    def cannot_open(self, error: zmq.ZMQError | OSError) -> InputError:
        where = self.bind and f" at {self.bind}"
        return InputError(f"cannot open the links{where}: {error.strerror}")


def try_send(socket: Socket, frames: list[Buffer]) -> bool:
    """Send a packet, unless the socket has no connection or no room."""
    try:
        if len(frames) > 1:
            socket.send(frames[0], MORE)
        socket.send(frames[-1], NO_WAIT, copy=len(frames[-1]) < zmq.COPY_THRESHOLD)
    except zmq.Again:
        return False
    return True


def whole_packet(socket: Socket, frame: zmq.Frame) -> list[Buffer]:
    """The packet that starts with `frame`. A third frame shows it to be malformed; none follows."""
    frames: list[Buffer] = [frame.bytes]
    while frame.more:
        frame = socket.recv(NO_WAIT, copy=False)
        if len(frames) < 3:
            frames.append(frame.buffer if len(frame) > _RECEIVE_BUFFER else frame.bytes)
    return frames


class _Outlet:
    """The PUSH socket to one peer. Packets wait here while there is no connection."""

    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._loop = asyncio.get_running_loop()
        self.backlog: deque[list[Buffer]] = deque()

    def send(self, frames: list[Buffer]) -> None:
        if self.backlog:
            # Beyond the bound a packet counts as lost, and the link retransmits it.
            if len(self.backlog) < MAX_QUEUED:
                self.backlog.append(frames)
        elif not try_send(self._socket, frames):
            self.backlog.append(frames)
            self._loop.add_reader(self._socket.fileno(), self._flush)
            self._flush()

    def close(self) -> None:
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close(LINGER_MS)

    def _flush(self) -> None:
        # The descriptor signals only changes, and asking for the events re-arms it.
        socket = self._socket
        while self.backlog and socket.getsockopt(EVENTS) and try_send(socket, self.backlog[0]):
            self.backlog.popleft()
        if not self.backlog:
            self._loop.remove_reader(socket.fileno())


class LocalSockets(Transport):
    def __init__(self, endpoint: Endpoint, peers: Sequence[int], deliver: Deliver) -> None:
        self._endpoint = endpoint
        self._deliver = deliver
        self._loop = asyncio.get_running_loop()
        self._gatekeeper = Gatekeeper(endpoint.network, endpoint.index, endpoint.keys, peers)
        try:
            self._inlet = self._gatekeeper.server(zmq.PULL)
            if endpoint.listener is not None:
                self._inlet.use_fd = endpoint.listener
            self._inlet.bind(endpoint.bind)
            self._outlets = {peer: self._dial(peer) for peer in peers}
        except zmq.ZMQError as error:
            self._gatekeeper.close()
            raise endpoint.cannot_open(error) from None
        self._loop.add_reader(self._inlet.fileno(), self._read)
        self._loop.call_soon(self._read)

    def send(self, peer: int, frames: list[Buffer]) -> None:
        self._outlets[peer].send(frames)

    def idle(self, peer: int) -> bool:
        return not self._outlets[peer].backlog

    def address(self, peer: int) -> str:
        return self._endpoint.network.contact(peer).address

    def close(self) -> None:
        self._loop.remove_reader(self._inlet.fileno())
        self._inlet.close(0)
        for outlet in self._outlets.values():
            outlet.close()
        self._gatekeeper.close()

    def _dial(self, peer: int) -> _Outlet:
        socket = self._gatekeeper.client(zmq.PUSH, peer)
        # Without a connection there is no queue, so closing never waits for a peer that is gone.
        socket.immediate = True
        # In milliseconds. A full listening queue refuses for a moment only.
        socket.reconnect_ivl = 20
        socket.reconnect_ivl_max = 500
        socket.connect(self.address(peer))
        return _Outlet(socket)

    def _read(self) -> None:
        inlet = self._inlet
        if inlet.closed:
            return
        for _ in range(BATCH):
            try:
                frame = inlet.recv(NO_WAIT, copy=False)
            except zmq.Again:
                return
            self._deliver(int(frame.get("User-Id")), whole_packet(inlet, frame))
        self._loop.call_soon(self._read)
