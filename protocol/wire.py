"""A packet as ZeroMQ frames: a msgpack envelope, then the raw payload unless that is small."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct, structs

from protocol.arrays import MAX_PAYLOAD, Buffer
from protocol.errors import ProtocolError, printable
from protocol.messages import Control, Header, Hello, Natural
from protocol.plan import Plan, SettingsOf, parse_plan

NAME = "boolmesh"
VERSION = 3
MAX_ENVELOPE = 1 << 22
"""Bytes. A Hello holds the whole plan, with its graph and its public rules."""
MAX_INLINE = 4096
"""Bytes of a payload up to which copying it into the envelope is cheaper than a second frame."""


class Envelope(Struct, frozen=True, array_like=True, forbid_unknown_fields=True):
    """The first two fields keep their meaning in every version."""

    protocol: str
    version: int
    sender: int
    receiver: int
    epoch: Natural
    """Drawn by each process at its start, so that a restarted peer is noticed."""
    number: Natural
    """A message's place on its link, from 0; it means nothing in a control packet."""
    taken: Natural
    """How many of the receiver's messages the sender has used, and so acknowledges."""
    header: Header | Control
    inline: bytes = b""
    """A small payload, for which a frame of its own would cost more. Version 1 lacks it."""


class _AnyVersion(Struct, array_like=True):
    protocol: str
    version: int


class Packet(NamedTuple):
    envelope: Envelope
    data: Buffer = b""


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Envelope).decode
_UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
VERSION_NOTICE = _encode([NAME, VERSION])
"""The shortest packet from which every other release learns our version."""


def encode(packet: Packet) -> list[Buffer]:
    envelope, data = packet
    if len(data) > MAX_INLINE:
        return [_encode(envelope), data]
    return [_encode(structs.replace(envelope, inline=data) if data else envelope)]


def decode(frames: Sequence[Buffer], oldest: int = 1) -> Packet:
    """Stored captures may be of any version so far. A live link takes only the current one."""
    if not 1 <= len(frames) <= 2:
        raise ProtocolError("sent a malformed message: it has too many frames")
    data = frames[1] if len(frames) == 2 else b""
    if len(frames[0]) > MAX_ENVELOPE or len(data) > MAX_PAYLOAD:
        raise ProtocolError(f"sent an oversized message of {sum(map(len, frames)):,} bytes")
    try:
        envelope = _decode(frames[0])
    except _UNREADABLE as error:
        _check_version(frames[0], oldest)
        raise ProtocolError(f"sent a malformed message: {printable(str(error)[:200])}") from None
    if not oldest <= envelope.version <= VERSION or envelope.protocol != NAME:
        _check_version(frames[0], oldest)
        raise ProtocolError("sent a malformed message: it is not of this protocol")
    if envelope.inline and (data or len(envelope.inline) > MAX_INLINE):
        raise ProtocolError("sent a malformed message: its payload is out of place")
    return Packet(envelope, envelope.inline or data)


def _check_version(envelope: Buffer, oldest: int) -> None:
    try:
        theirs = msgspec.msgpack.decode(envelope, type=_AnyVersion)
    except _UNREADABLE:
        return
    if theirs.protocol == NAME and not oldest <= theirs.version <= VERSION:
        raise ProtocolError(other_version(str(theirs.version)))


def other_version(theirs: str) -> str:
    """What to say of a peer that speaks another version."""
    return f"speaks protocol version {theirs}, not version {VERSION}; all need the same release"


def hello(name: str, plan: Plan) -> Hello:
    return Hello(name, msgspec.Raw(_encode(plan.flat())))


def plan_of(greeting: Hello, settings_of: SettingsOf) -> Plan:
    with _readable_plan():
        return parse_plan(msgspec.msgpack.decode(greeting.plan), settings_of)


def check_same_plan(ours: Hello, theirs: Hello) -> None:
    if ours.plan == theirs.plan:
        return
    with _readable_plan():
        mine, other = (msgspec.msgpack.decode(h.plan, type=dict[str, Any]) for h in (ours, theirs))
    if fields := [field for field in mine | other if mine.get(field) != other.get(field)]:
        # Two network files made apart always differ in `run`, so it is the least telling cause.
        causes = [field for field in fields if field != "run"] or ["run, addresses or keys"]
        listed = printable(", ".join(causes)[:200])
        raise ProtocolError(f"has a different network file: it differs in {listed}")


@contextlib.contextmanager
def _readable_plan() -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        raise ProtocolError(f"sent a malformed plan: {printable(str(error)[:200])}") from None
