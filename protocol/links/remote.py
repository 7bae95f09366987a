"""The transport between hosts, where a firewall may let only one end of a link dial the other.

A party with an address binds a ROUTER socket, and every party dials each peer that has an address
with a DEALER. Any such connection carries both directions. A party sends on the one that it made
while that is up, and otherwise on the one that the peer made, so either is enough.
"""

import asyncio
import socket as system
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

import zmq

from protocol import wire
from protocol.arrays import Buffer
from protocol.links import meter
from protocol.links.dialling import ENDS, HUNG_UP, MISMATCH, Dialler, Monitor, refusal, resolve
from protocol.links.gatekeeper import MAX_QUEUED, Gatekeeper, Socket
from protocol.links.sockets import (
    BATCH,
    EVENTS,
    LINGER_MS,
    MORE,
    NO_WAIT,
    Endpoint,
    try_send,
    whole_packet,
)
from protocol.links.transport import Accuse, Deliver, Transport
from protocol.log import event, log
from protocol.stored.network import tcp_address

_SOURCE = int(zmq.SRCFD)
_READABLE = int(zmq.POLLIN)
_REFUSALS: dict[int, str] = {
    zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH: MISMATCH,
    zmq.PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC: "its network file gives us another key than ours",
}


class RemoteEndpoint(Endpoint):
    """The place of a party that somebody starts on a host of their own."""

    def connect(self, peers: Sequence[int], deliver: Deliver, accuse: Accuse) -> Transport:
        return RemoteSockets(self, peers, deliver, accuse)


class _Reader:
    """Calls `read_one` for each packet that comes to a socket, and `flush` when it may have room.

    ZeroMQ's descriptor signals only changes, and any use of the socket may swallow the signal. So
    whoever uses the socket must `poke` afterwards.
    """

    def __init__(
        self, socket: Socket, read_one: Callable[[], None], flush: Callable[[], None]
    ) -> None:
        self.socket = socket
        self._read_one = read_one
        self._flush = flush
        self._due = False
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(socket.fileno(), self.read)
        self.poke()

    def poke(self) -> None:
        if not self._due:
            self._due = True
            self._loop.call_soon(self.read)

    def read(self) -> None:
        self._due = False
        if self.socket.closed:
            return
        for _ in range(BATCH):
            if not int(self.socket.getsockopt(EVENTS)) & _READABLE:
                break
            self._read_one()
        else:
            self.poke()
        self._flush()

    def close(self, linger: bool) -> None:
        self._loop.remove_reader(self.socket.fileno())
        self.socket.close(LINGER_MS if linger else 0)


class _Path:
    """The ways to one peer."""

    def __init__(self) -> None:
        self.backlog: deque[list[Buffer]] = deque()
        """Packets that wait for a connection."""
        self.route: bytes | None = None
        """The ROUTER's id of the connection on which the peer last spoke."""
        self.came = False
        """Whether it has ever connected to us."""
        self.dialled: _Reader | None = None
        self.dialler: Dialler | None = None
        self.older: Dialler | None = None
        """Dials as releases before version 3 of the protocol did."""
        self.warned: set[str] = set()

    def close(self) -> None:
        if self.older:
            self.older.close()
            self.older.socket.close(LINGER_MS if self.older.connected else 0)
        if self.dialler:
            self.dialler.close()
        if self.dialled:
            self.dialled.close(linger=bool(self.dialler and self.dialler.connected))


class RemoteSockets(Transport):
    remote = True

    def __init__(
        self, endpoint: Endpoint, peers: Sequence[int], deliver: Deliver, accuse: Accuse
    ) -> None:
        self._network = endpoint.network
        self._own = endpoint.index
        self._deliver = deliver
        self._accuse = accuse
        self._paths = {peer: _Path() for peer in peers}
        self._inlet: _Reader | None = None
        self._monitor: Monitor | None = None
        self._meter = meter.Meter(self._on_cut)
        self._gatekeeper = Gatekeeper(endpoint.network, endpoint.index, endpoint.keys, peers)
        try:
            if endpoint.bind:
                self._listen(endpoint.bind)
            for peer in filter(self.address, peers):
                self._dial(peer)
        except (zmq.ZMQError, OSError) as error:
            self.close()
            raise endpoint.cannot_open(error) from None

    def send(self, peer: int, frames: list[Buffer]) -> None:
        path = self._paths[peer]
        # Beyond the bound a packet counts as lost, and the link retransmits it.
        if (path.backlog or not self._try(path, frames)) and len(path.backlog) < MAX_QUEUED:
            path.backlog.append(frames)

    def idle(self, peer: int) -> bool:
        return not self._paths[peer].backlog

    def address(self, peer: int) -> str:
        return self._network.contact(peer).address

    def trouble(self, peer: int) -> str:
        """What came of our dialling and of the peer's. Neither shows whether the peer is up."""
        path, facts = self._paths[peer], []
        if path.dialler and path.dialler.trouble:
            facts.append(path.dialler.trouble)
        if self._inlet and not path.came:
            name, own = self._network.plan.name(peer), self.address(self._own)
            if peer in self._gatekeeper.admitted:
                facts.append(f"{name} dialled us and hung up, as an older release does")
            elif self._gatekeeper.refused_any:
                facts.append(f"we refused all who dialled us at {own}")
            elif path.dialler:
                facts.append(f"no call from {name} reached us either")
            else:
                facts.append(
                    f"no call from {name} reached us at {own}, so if {name} is running, "
                    "a firewall on our side may keep it out"
                )
        return "; ".join(facts)

    def close(self) -> None:
        self._meter.close()
        for path in self._paths.values():
            path.close()
        if self._monitor:
            self._monitor.close()
        if self._inlet:
            self._inlet.close(linger=True)
        self._gatekeeper.close()

    def _try(self, path: _Path, frames: list[Buffer]) -> bool:
        if path.dialled and path.dialler and path.dialler.connected:
            path.dialled.poke()
            if try_send(path.dialled.socket, frames):
                return True
        if not (self._inlet and path.route):
            return False
        self._inlet.poke()
        try:
            self._inlet.socket.send(path.route, MORE)
        except zmq.ZMQError:
            # The connection is gone or full. The peer's next packet shows the way again.
            path.route = None
            return False
        return try_send(self._inlet.socket, frames)

    def _flush(self, path: _Path) -> None:
        while path.backlog and self._try(path, path.backlog[0]):
            path.backlog.popleft()

    def _take(self, peer: int, socket: Socket, frame: zmq.Frame) -> None:
        self._meter.yielded(socket, int(frame.get(_SOURCE)), peer)
        frames = whole_packet(socket, frame)
        if frames != [b""]:
            self._deliver(peer, frames)

    def _log(self, text: str) -> None:
        event(self._network.plan.name(self._own), text)

    # Being dialled

    def _listen(self, bind: str) -> None:
        router = self._gatekeeper.server(zmq.ROUTER)
        router.router_mandatory = True
        self._inlet = _Reader(router, partial(self._read_inlet, router), lambda: None)
        self._monitor = Monitor(router, partial(self._on_inlet_event, router))
        _bind(router, *tcp_address(bind))
        self._log(f"listens at {bind}")

    def _read_inlet(self, router: Socket) -> None:
        route = router.recv(NO_WAIT)
        frame = router.recv(NO_WAIT, copy=False)
        peer = int(frame.get("User-Id"))
        path = self._paths[peer]
        if route != path.route:
            path.route = route
            path.came = True
            self._log(f"was dialled by {self._network.plan.name(peer)}")
            self._flush(path)
        self._take(peer, router, frame)

    def _on_inlet_event(self, router: Socket, kind: int, value: int) -> None:
        if kind == zmq.Event.HANDSHAKE_FAILED_PROTOCOL:
            self._gatekeeper.refuse(_REFUSALS.get(value, "its handshake is malformed"))
        self._meter.follow(router, kind, value)

    def _on_cut(self, peer: int | None, origin: str) -> None:
        what = f"sent an oversized message of more than {meter.LIMIT >> 20} MiB"
        if peer is None:
            self._gatekeeper.refuse(f"it {what}", origin)
        else:
            self._accuse(peer, what)

    # Dialling

    def _dial(self, peer: int) -> None:
        path, dealer = self._paths[peer], self._gatekeeper.client(zmq.DEALER, peer)
        # Each new connection then starts with an empty packet, which shows the peer the way back.
        dealer.probe_router = True
        # IMMEDIATE stays off: with it, ZeroMQ drops what is unread when a connection ends, such as
        # the peer's Leave. `_try` sends only while there is a connection.
        path.dialled = _Reader(
            dealer,
            lambda: self._take(peer, dealer, dealer.recv(NO_WAIT, copy=False)),
            partial(self._flush, path),
        )
        on_event = partial(self._on_dialled_event, peer)
        path.dialler = Dialler(dealer, self.address(peer), path.dialled.read, on_event)
        self._log(f"dials {self._network.plan.name(peer)} at {self.address(peer)}")

    def _on_dialled_event(self, peer: int, kind: int, value: int) -> None:
        path = self._paths[peer]
        assert path.dialled and path.dialler
        whom = f"{self._network.plan.name(peer)} at {self.address(peer)}"
        self._meter.follow(path.dialled.socket, kind, value)
        trouble = path.dialler.trouble
        if kind == zmq.Event.HANDSHAKE_SUCCEEDED:
            self._log(f"connected to {whom}")
            if path.older:
                path.older.close()
                path.older.socket.close(0)
                path.older = None
            path.warned = set(filter(refusal, path.warned))
        elif kind in ENDS and trouble not in path.warned:
            path.warned.add(trouble)
            if refusal(trouble):
                log.warning("no link to %s: %s; dialling again", whom, trouble)
            else:
                self._log(f"no connection to {whom}: {trouble}")
        if kind in ENDS and trouble == HUNG_UP and not path.older:
            self._dial_as_older(peer)

    def _dial_as_older(self, peer: int) -> None:
        """An older release listens with PULL, which hangs up on all but PUSH. If it takes that, it
        gets a packet from which it learns our version, and both ends can say what is wrong."""
        path, push = self._paths[peer], self._gatekeeper.client(zmq.PUSH, peer)

        def on_event(kind: int, _: int) -> None:
            if kind == zmq.Event.HANDSHAKE_SUCCEEDED:
                try_send(push, [wire.VERSION_NOTICE])
                self._accuse(peer, wire.other_version("2 or 1"))

        path.older = Dialler(push, self.address(peer), lambda: None, on_event)


def _bind(socket: Socket, host: str, port: int) -> None:
    """Listen at each address of `host` that this machine has. ZeroMQ knows interfaces by name."""
    known = host == "*" or host in (name for _, name in system.if_nameindex())
    addresses = [host] if known else resolve(host)
    failures = []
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
