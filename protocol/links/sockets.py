"""The ZeroMQ sockets of one process: one PULL for all that comes in, and one PUSH per peer.

Every connection passes a ZAP handler, which admits only peers and labels their frames with their
index. Under CURVE the key proves that index; on plaintext links the peer just states it. No routing
id is involved, so a sender has no say in whom its frames are attributed to.

The sockets are plain ones that the event loop watches. `zmq.asyncio` makes a future per frame,
which halves the rate of small rounds.

In a local cluster every peer listens already and has the same network, so nothing is refused.
Across hosts, `dialling` keeps each connection up and `meter` bounds what comes in.
"""

import asyncio
import logging
import socket as system
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import zmq

from protocol.arrays import Buffer
from protocol.errors import InputError
from protocol.links import meter
from protocol.links.dialling import MISMATCH, Dialler, Monitor, Socket, resolve
from protocol.links.link import MAX_MESSAGES
from protocol.links.transport import Accuse, Deliver, Transport
from protocol.stored.keys import KeyPair
from protocol.stored.network import Network, tcp_address
from protocol.wire import MAX_ENVELOPE

log = logging.getLogger("boolmesh")

LINGER_MS = 1000
BATCH = 64
"""Packets read before other tasks get a turn."""
MAX_REFUSALS_LOGGED = 20
_MORE, _LAST = int(zmq.SNDMORE | zmq.DONTWAIT), int(zmq.DONTWAIT)
_EVENTS, _SOURCE = int(zmq.EVENTS), int(zmq.SRCFD)
_REFUSALS: dict[int, str] = {
    zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH: MISMATCH,
    zmq.PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC: "its network file gives us another key than ours",
}


@dataclass(frozen=True)
class Endpoint:
    """A process's own place in a network."""

    network: Network
    index: int
    keys: KeyPair | None
    bind: str
    listener: int | None = None
    """A descriptor that listens at `bind` already. ZeroMQ takes it over."""

    @property
    def remote(self) -> bool:
        """Whether the peers are started by others, and reached over TCP."""
        return self.listener is None and not self.bind.startswith("ipc://")

    def connect(self, peers: Iterable[int], deliver: Deliver, accuse: Accuse) -> Transport:
        return Sockets(self, peers, deliver, accuse)


class Outlet:
    """The PUSH socket to one peer. Packets wait here while there is no connection."""

    def __init__(self, socket: Socket) -> None:
        self._socket = socket
        self._loop = asyncio.get_running_loop()
        self._backlog: deque[list[Buffer]] = deque()

    def send(self, frames: list[Buffer]) -> None:
        if self._backlog:
            # Beyond the bound a packet counts as lost, and the link sends it again.
            if len(self._backlog) < 2 * MAX_MESSAGES:
                self._backlog.append(frames)
        elif not self._try(frames):
            self._backlog.append(frames)
            self._loop.add_reader(self._socket.fileno(), self.flush)
            self.flush()

    @property
    def idle(self) -> bool:
        return not self._backlog

    def flush(self) -> None:
        # The descriptor signals only changes, and asking for the events re-arms it.
        while self._backlog and self._socket.getsockopt(_EVENTS) and self._try(self._backlog[0]):
            self._backlog.popleft()
        if not self._backlog:
            self._loop.remove_reader(self._socket.fileno())

    def close(self) -> None:
        self._loop.remove_reader(self._socket.fileno())
        self._socket.close(LINGER_MS)

    def _try(self, frames: list[Buffer]) -> bool:
        try:
            if len(frames) > 1:
                self._socket.send(frames[0], _MORE)
            self._socket.send(frames[-1], _LAST, copy=len(frames[-1]) < zmq.COPY_THRESHOLD)
        except zmq.Again:
            return False
        return True


class Sockets(Transport):
    def __init__(
        self, endpoint: Endpoint, peers: Iterable[int], deliver: Deliver, accuse: Accuse
    ) -> None:
        self._endpoint, self._deliver, self._accuse = endpoint, deliver, accuse
        self.remote = endpoint.remote
        self._loop = asyncio.get_running_loop()
        self._credentials = {self._credential(peer): peer for peer in peers}
        self._refusals: set[object] = set()
        self._diallers: dict[int, Dialler] = {}
        self._monitor: Monitor | None = None
        self._meter: meter.Meter | None = None
        self._context: zmq.Context[Socket] = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, 3 * len(self._credentials) + 16)
        # CURVE admits any key while there is no handler, so the handler comes first.
        self._gate = self._context.socket(zmq.REP)
        self._gate.bind("inproc://zeromq.zap.01")
        try:
            self._inlet = self._listen()
            self._outlets = {peer: self._dial(peer) for peer in self._credentials.values()}
        except (zmq.ZMQError, OSError) as error:
            self._stop_watching()
            self._context.destroy(0)
            raise InputError(
                f"cannot open the links at {endpoint.bind}: {error.strerror}"
            ) from None
        for socket, handler in ((self._gate, self._admit), (self._inlet, self._read)):
            self._loop.add_reader(socket.fileno(), handler)
            self._loop.call_soon(handler)

    def send(self, peer: int, frames: list[Buffer]) -> None:
        self._outlets[peer].send(frames)

    def idle(self, peer: int) -> bool:
        return self._outlets[peer].idle

    def trouble(self, peer: int) -> str:
        where = f" at {self._endpoint.network.contact(peer).address}"
        why = self._diallers[peer].trouble if self._diallers else ""
        return f"{where}; {why}" if why else where

    def close(self) -> None:
        self._stop_watching()
        for socket in (self._gate, self._inlet):
            self._loop.remove_reader(socket.fileno())
        self._inlet.close(0)
        self._gate.close(0)
        for outlet in self._outlets.values():
            outlet.close()
        self._context.term()

    def _stop_watching(self) -> None:
        for watcher in filter(None, (*self._diallers.values(), self._monitor, self._meter)):
            watcher.close()

    def _credential(self, peer: int) -> bytes:
        network = self._endpoint.network
        if network.plaintext:
            return b"%d" % peer
        return bytes.fromhex(network.contact(peer).public_key)

    def _listen(self) -> Socket:
        endpoint, socket = self._endpoint, self._context.socket(zmq.PULL)
        # ZeroMQ drops a larger frame's connection in silence. The slack lets us name the sender.
        socket.maxmsgsize = 2 * MAX_ENVELOPE
        socket.rcvhwm = 16
        socket.backlog = max(100, len(self._credentials))
        if endpoint.network.plaintext:
            socket.plain_server = True
        else:
            assert endpoint.keys
            socket.curve_server = True
            socket.curve_secretkey = bytes.fromhex(endpoint.keys.secret_key)
        if endpoint.listener is not None:
            socket.use_fd = endpoint.listener
        if endpoint.remote:
            self._meter, self._monitor = meter.Meter(self._on_cut), Monitor(socket, self._on_event)
            _bind(socket, *tcp_address(endpoint.bind))
        else:
            socket.bind(endpoint.bind)
        return socket

    def _dial(self, peer: int) -> Outlet:
        endpoint, socket = self._endpoint, self._context.socket(zmq.PUSH)
        address = endpoint.network.contact(peer).address
        # Without a connection there is no queue, so closing never waits for a peer that is gone.
        socket.immediate = True
        socket.sndhwm = 2 * MAX_MESSAGES
        socket.reconnect_ivl, socket.reconnect_ivl_max = 20, 500
        # After a partition, dial afresh rather than wait out the kernel's long back-off.
        socket.connect_timeout = 3000
        socket.tcp_maxrt = int(min(endpoint.network.plan.silence / 3, 3600) * 1000)
        socket.handshake_ivl = 120_000
        if endpoint.network.plaintext:
            socket.plain_username, socket.plain_password = b"%d" % endpoint.index, b"none"
        else:
            assert endpoint.keys
            socket.curve_serverkey = self._credential(peer)
            socket.curve_publickey = bytes.fromhex(endpoint.keys.public_key)
            socket.curve_secretkey = bytes.fromhex(endpoint.keys.secret_key)
        outlet = Outlet(socket)
        if endpoint.remote:
            name = endpoint.network.plan.name(peer)
            self._diallers[peer] = Dialler(socket, name, address, outlet.flush)
        else:
            socket.connect(address)
        return outlet

    def _admit(self) -> None:
        """Answer ZAP requests (ZeroMQ RFC 27)."""
        while not self._gate.closed and self._gate.getsockopt(_EVENTS):
            version, request, _, origin, _, _, credential, *_ = self._gate.recv_multipart()
            peer = self._credentials.get(credential)
            verdict = [b"400", b"not a neighbour", b""]
            if peer is not None:
                verdict = [b"200", b"OK", b"%d" % peer]
            else:
                what = "index" if self._endpoint.network.plaintext else "key"
                source = origin.decode(errors="replace")
                self._refuse(f"its {what} is not a neighbour's", source, credential[:32])
            self._gate.send_multipart([version, request, *verdict, b""])

    def _refuse(self, reason: str, origin: str = "", credential: bytes = b"") -> None:
        """Whoever was refused dials again, which is no news."""
        refusal = (reason, origin, credential)
        if refusal not in self._refusals and len(self._refusals) < MAX_REFUSALS_LOGGED:
            self._refusals.add(refusal)
            source = origin and f" from {origin.removeprefix('::ffff:')}"
            log.warning("refused a connection%s: %s", source, reason)

    def _on_event(self, event: int, value: int) -> None:
        if event == zmq.Event.HANDSHAKE_FAILED_PROTOCOL:
            self._refuse(_REFUSALS.get(value, "its handshake is malformed"))
        elif self._meter and event == zmq.Event.ACCEPTED:
            self._meter.opened(value)
        elif self._meter and event == zmq.Event.DISCONNECTED:
            self._meter.closed(value)

    def _on_cut(self, peer: int | None, origin: str) -> None:
        what = f"sent an oversized message of more than {meter.LIMIT >> 20} MiB"
        if peer is None:
            self._refuse(f"it {what}", origin)
        else:
            self._accuse(peer, what)

    def _read(self) -> None:
        inlet = self._inlet
        if inlet.closed:
            return
        for _ in range(BATCH):
            try:
                frame = inlet.recv(_LAST, copy=False)
            except zmq.Again:
                return
            peer = int(frame.get("User-Id"))
            if self._meter:
                self._meter.yielded(frame.get(_SOURCE), peer)
            # A small frame shares a large receive buffer, which a copy lets go.
            frames: list[Buffer] = [frame.bytes]
            while frame.more:
                frame = inlet.recv(_LAST, copy=False)
                if len(frames) < 3:
                    frames.append(frame.buffer if len(frame) > 8192 else frame.bytes)
            self._deliver(peer, frames)
        self._loop.call_soon(self._read)


def _bind(socket: Socket, host: str, port: int) -> None:
    """Listen at each address of `host` that this machine has. ZeroMQ knows interfaces by name."""
    known = host == "*" or host in (name for _, name in system.if_nameindex())
    addresses, failures = [host] if known else resolve(host), []
    for address in addresses:
        socket.ipv6 = address == "*" or "[" in address
        try:
            socket.bind(f"tcp://{address}:{port}")
        except zmq.ZMQError as error:
            if error.errno == zmq.EADDRINUSE:
                raise
            failures.append(error)
    if len(failures) == len(addresses):
        raise failures[0]
