"""Who may connect: a ZeroMQ context whose sockets are keyed for a network, and its ZAP handler.

The handler (ZeroMQ RFC 27) admits only peers, and labels their frames with their index. Under
CURVE the key proves that index; on plaintext links the peer just states it. So nothing that a
sender chooses, such as a routing id, has a say in whom its frames are attributed to.
"""

import asyncio
from collections.abc import Sequence

import zmq

from protocol.links.link import MAX_MESSAGES
from protocol.log import log
from protocol.stored.keys import KEY_BYTES, KeyPair
from protocol.stored.network import Network
from protocol.wire import MAX_ENVELOPE

Socket = zmq.Socket[bytes]

MAX_REFUSALS_LOGGED = 20
"""Enough to show every wrong file, and too few for a port scan to fill the terminal."""
CONNECT_TIMEOUT = 3.0
"""Seconds. After a partition, dial afresh rather than wait out the kernel's long back-off."""
MAX_QUEUED = 2 * MAX_MESSAGES
"""Packets on their way out to one peer: a full window, and as many control packets."""
_READ_AHEAD = 16
"""Packets that ZeroMQ takes from one connection before we read them, which bounds its memory."""
_SOCKETS_A_PEER = 6
"""On hosts: a socket and the two ends of its monitor, and the same for an older release."""


class Gatekeeper:
    def __init__(
        self, network: Network, index: int, keys: KeyPair | None, peers: Sequence[int]
    ) -> None:
        self._network = network
        self._index = index
        self._keys = keys
        self._credentials = {self._credential(peer): peer for peer in peers}
        self._refusals: set[object] = set()
        self.admitted: set[int] = set()
        """The peers that have dialled us."""
        self.context: zmq.Context[Socket] = zmq.Context()
        self.context.set(zmq.MAX_SOCKETS, _SOCKETS_A_PEER * len(peers) + 16)
        # CURVE admits any key while there is no handler, so the handler comes first.
        self._handler = self.context.socket(zmq.REP)
        self._handler.bind("inproc://zeromq.zap.01")
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._handler.fileno(), self._admit)
        self._loop.call_soon(self._admit)

    @property
    def refused_any(self) -> bool:
        return bool(self._refusals)

    def server(self, kind: int) -> Socket:
        """A socket to bind."""
        socket = self._socket(kind)
        socket.backlog = max(socket.backlog, len(self._credentials))
        if self._network.plaintext:
            socket.plain_server = True
        else:
            assert self._keys
            socket.curve_server = True
            socket.curve_secretkey = bytes.fromhex(self._keys.secret_key)
        return socket

    def client(self, kind: int, peer: int) -> Socket:
        """A socket to connect to this peer. Under CURVE no other can answer it."""
        socket = self._socket(kind)
        socket.connect_timeout = int(CONNECT_TIMEOUT * 1000)
        # The peer's handler runs on its event loop, which a crowded machine can hold up for long.
        socket.handshake_ivl = 120_000
        if self._network.plaintext:
            socket.plain_username = b"%d" % self._index
            socket.plain_password = b"none"
        else:
            assert self._keys
            socket.curve_serverkey = self._credential(peer)
            socket.curve_publickey = bytes.fromhex(self._keys.public_key)
            socket.curve_secretkey = bytes.fromhex(self._keys.secret_key)
        return socket

    def refuse(self, reason: str, origin: str = "", credential: bytes = b"") -> None:
        """Warn of a refused connection, once. Whoever was refused dials again, which is no news."""
        refusal = (reason, origin, credential)
        if refusal not in self._refusals and len(self._refusals) < MAX_REFUSALS_LOGGED:
            self._refusals.add(refusal)
            source = origin and f" from {origin.removeprefix('::ffff:')}"
            log.warning("refused a connection%s: %s", source, reason)

    def close(self) -> None:
        """Also closes, without lingering, the sockets that are still open."""
        self._loop.remove_reader(self._handler.fileno())
        self.context.destroy(0)

    def _socket(self, kind: int) -> Socket:
        socket = self.context.socket(kind)
        # ZeroMQ drops a larger frame's connection in silence. The slack lets us name the sender.
        socket.maxmsgsize = 2 * MAX_ENVELOPE
        socket.rcvhwm = _READ_AHEAD
        socket.sndhwm = MAX_QUEUED
        # A connection that a NAT has forgotten carries nothing and does not end. Giving it up
        # after a third of the silence limit leaves time for two more. The hour keeps it an int32.
        socket.tcp_maxrt = int(min(self._network.plan.silence / 3, 3600) * 1000)
        return socket

    def _credential(self, peer: int) -> bytes:
        if self._network.plaintext:
            return b"%d" % peer
        return bytes.fromhex(self._network.contact(peer).public_key)

    def _admit(self) -> None:
        while not self._handler.closed and self._handler.getsockopt(zmq.EVENTS):
            version, request, _, origin, _, _, credential, *_ = self._handler.recv_multipart()
            peer = self._credentials.get(credential)
            if peer is not None:
                self.admitted.add(peer)
                verdict = [b"200", b"OK", b"%d" % peer]
            else:
                what = "index" if self._network.plaintext else "key"
                source = origin.decode(errors="replace")
                self.refuse(f"its {what} is not a neighbour's", source, credential[:KEY_BYTES])
                verdict = [b"400", b"not a neighbour", b""]
            self._handler.send_multipart([version, request, *verdict, b""])
