"""One end of a link: numbering, acknowledgement and retransmission, without any I/O.

A connection keeps order but loses what was in flight when it breaks. So a message is lost exactly
when a Poll that left after it arrives without it. A sender that has had no acknowledgement for a
while polls, and retransmits what the Status shows to be missing. A link that is merely slow thus
never carries a block twice, and no round-trip time has to be guessed.

Acknowledgements ride on the traffic in the other direction and count messages that were used, not
just received. A sender stops at WINDOW bytes without one, which bounds the memory at both ends.
"""

from collections import deque
from dataclasses import dataclass

from protocol.arrays import MAX_PAYLOAD, Buffer
from protocol.errors import ProtocolError
from protocol.messages import Control, Header, Message, Poll, Status
from protocol.wire import NAME, VERSION, Envelope, Packet

WINDOW = 8 << 20
"""Bytes without an acknowledgement: four blocks, so that some travel while others are mixed."""
MAX_MESSAGES = 256
"""The window in messages, however small they are."""
MAX_RETRANSMISSIONS = 1000
"""Of one message. Even at a loss of 98 %, one in 600 million needs more."""
_LEAST_COST = WINDOW // MAX_MESSAGES


def _cost(message: Message) -> int:
    return max(len(message.data), _LEAST_COST)


@dataclass(slots=True)
class _Sent:
    number: int
    message: Message
    polls_before: int
    """The last Poll that left before this message did. A later one can show it to be lost."""
    retransmissions: int = 0


class Link:
    def __init__(self, own: int, peer: int, epoch: int) -> None:
        self._own = own
        self._peer = peer
        self.epoch = epoch
        self._peer_epoch: int | None = None
        self.resent = 0
        # Outbound
        self._numbered = 0
        self._confirmed = 0
        self._unacknowledged: deque[_Sent] = deque()
        self._in_flight = 0
        self._polls = 0
        # Inbound
        self.inbox: deque[Message] = deque()
        self._early: dict[int, Message] = {}
        self._arrived = 0
        self._taken = 0
        self._held = 0
        self._owed = 0

    @property
    def full(self) -> bool:
        """Whether sending must wait for an acknowledgement."""
        return self._in_flight >= WINDOW

    @property
    def delivered(self) -> bool:
        """Whether everything sent is known to have arrived."""
        return self._confirmed == self._numbered

    @property
    def confirmed(self) -> int:
        """How many messages are known to have arrived."""
        return self._confirmed

    @property
    def unused(self) -> bool:
        """Whether neither end is known to have taken a message."""
        return self._taken == 0 and len(self._unacknowledged) == self._numbered

    def send(self, message: Message) -> Packet:
        """Number a message. Its data must stay untouched, since it may be sent again."""
        self._unacknowledged.append(_Sent(self._numbered, message, self._polls))
        self._in_flight += _cost(message)
        self._numbered += 1
        return self.wrap(message.header, self._numbered - 1, message.data)

    def poll(self) -> Packet:
        self._polls += 1
        return self.wrap(Poll(self._polls))

    def start_over(self) -> list[Packet]:
        """Let another process take the peer's place on an `unused` link. Returns all that we sent.

        Messages keep their numbers, so late packets for the old process are mere duplicates.
        """
        self._peer_epoch = None
        self._confirmed = self._arrived = self._held = 0
        self._early.clear()
        self.inbox.clear()
        for sent in self._unacknowledged:
            sent.polls_before = self._polls
        return [self._packet(sent) for sent in self._unacknowledged]

    def take(self) -> tuple[Message, Packet | None]:
        """The next message of the inbox, and an acknowledgement if the peer may be in need."""
        message = self.inbox.popleft()
        cost = _cost(message)
        self._taken += 1
        self._held -= cost
        self._owed += cost
        return message, self._status(0) if self._owed >= WINDOW // 2 else None

    def accept(self, packet: Packet) -> list[Packet]:
        """Handle a packet from the peer, and return those that it calls for."""
        envelope, header = packet.envelope, packet.envelope.header
        if envelope.sender != self._peer or envelope.receiver != self._own:
            raise ProtocolError("sent a message under another agent's name or address")
        if self._peer_epoch is None:
            self._peer_epoch = envelope.epoch
        elif envelope.epoch != self._peer_epoch:
            raise ProtocolError("was restarted in the middle of the run")
        self._confirm(envelope.taken)
        while self._unacknowledged and self._unacknowledged[0].number < envelope.taken:
            self._in_flight -= _cost(self._unacknowledged.popleft().message)
        if not isinstance(header, Control):
            self._store(envelope.number, Message(header, packet.data))
        elif isinstance(header, Poll):
            return [self._status(header.serial)]
        elif isinstance(header, Status) and header.epoch in (self.epoch, None):
            return self._retransmit(header)
        return []

    def wrap(self, header: Header | Control, number: int = 0, data: Buffer = b"") -> Packet:
        self._owed = 0
        envelope = Envelope(
            NAME, VERSION, self._own, self._peer, self.epoch, number, self._taken, header
        )
        return Packet(envelope, data)

    def _packet(self, sent: _Sent) -> Packet:
        return self.wrap(sent.message.header, sent.number, sent.message.data)

    def _status(self, serial: int) -> Packet:
        return self.wrap(Status(serial, self._arrived, tuple(self._early), self._peer_epoch))

    def _confirm(self, count: int) -> None:
        if count > self._numbered:
            raise ProtocolError("is in another run: it acknowledged a message that was never sent")
        self._confirmed = max(self._confirmed, count)

    def _store(self, number: int, message: Message) -> None:
        if number < self._arrived or number in self._early:
            return
        self._held += _cost(message)
        if self._held > WINDOW + MAX_PAYLOAD or number > self._taken + MAX_MESSAGES:
            raise ProtocolError("sent messages out of turn, far ahead of what was acknowledged")
        self._early[number] = message
        while self._arrived in self._early:
            self.inbox.append(self._early.pop(self._arrived))
            self._arrived += 1

    def _retransmit(self, status: Status) -> list[Packet]:
        self._confirm(status.arrived)
        early = set(status.early)
        packets = []
        for sent in self._unacknowledged:
            missing = sent.number >= self._confirmed and sent.number not in early
            if missing and sent.polls_before < status.serial:
                sent.polls_before = self._polls
                sent.retransmissions += 1
                if sent.retransmissions > MAX_RETRANSMISSIONS:
                    raise ProtocolError(
                        f"did not get a message in {MAX_RETRANSMISSIONS:,} attempts"
                    )
                packets.append(self._packet(sent))
        self.resent += len(packets)
        return packets
