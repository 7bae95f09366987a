"""Recordings: what the links carried, streamed to disk by the agents (see docs/formats.md).

A link file holds one direction of one link, and starts with that link's Hello, so every file
explains itself. Each message stands once, however often the link had to send it.
"""

import os
import struct
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol, TypeVar

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from protocol.arrays import MAX_PAYLOAD, Buffer
from protocol.errors import InputError, Place, ProtocolError
from protocol.messages import Array, Header, Message, Offer, Reply, Routed, State
from protocol.plan import Plan, SettingsOf, parse_plan
from protocol.stored.files import check_format, create, create_folder
from protocol.wire import MAX_ENVELOPE

FORMAT = 3
MAGIC = b"boolmesh-link\0"
_START = struct.Struct(f"<{len(MAGIC)}sHHH")
"""The magic, the format, the sender and the receiver."""
_ENTRY = struct.Struct("<dII")
"""The time, and the lengths of the header and the payload. A header of length 0 ends the file."""
_decode = msgspec.msgpack.Decoder(Header).decode


class Settings(Struct, frozen=True):
    folder: str
    secrets: bool = False
    rounds: int | None = None
    inbound: bool = False
    """Keep what arrives too, because the neighbours record elsewhere or not at all."""

    def folder_of(self, index: int) -> Path:
        return Path(self.folder, f"agent-{index}")


class Manifest(Struct, frozen=True):
    """Heads each agent's folder."""

    format: int
    agent: int
    plan: Plan
    rounds: int | None = None
    """Set where only the first rounds were kept."""


class LinkWriter:
    def __init__(self, folder: Path, sender: int, receiver: int, rounds: int | None = None) -> None:
        self._file = create(folder / f"{sender}-{receiver}.link")
        self._file.write(_START.pack(MAGIC, FORMAT, sender, receiver))
        self._rounds = rounds

    def write(self, message: Message, when: float) -> None:
        if self._file.closed:
            return
        if self._rounds is not None and _round(message.header) >= self._rounds:
            self.close(when=when)
            return
        header = msgspec.msgpack.encode(message.header)
        self._file.write(_ENTRY.pack(when, len(header), len(message.data)) + header)
        self._file.write(message.data)
        # An agent that is killed must leave all that it sent.
        self._file.flush()

    def close(self, whole: bool = True, when: float | None = None) -> None:
        if whole and not self._file.closed:
            self._file.write(_ENTRY.pack(time.time() if when is None else when, 0, 0))
        self._file.close()


def _round(header: Header) -> int:
    if isinstance(header, State | Routed):
        return header.round
    if isinstance(header, Array):
        return header.round or 0
    return header.clock if isinstance(header, Offer | Reply) else 0


class Recorder:
    """Writes one agent's part of a recording, in a folder of its own."""

    def __init__(
        self, settings: Settings, plan: Plan, index: int, clock: Callable[[], float] = time.time
    ) -> None:
        self._clock = clock
        self.keeps_secrets = settings.secrets
        self._folder = folder = settings.folder_of(index)
        create_folder(folder)
        with create(folder / "manifest.json") as file:
            manifest = msgspec.to_builtins(Manifest(FORMAT, index, plan, settings.rounds))
            file.write(msgspec.json.encode(manifest | {"plan": plan.flat()}))
        peers, rounds = plan.graph[index], settings.rounds
        self._out = {peer: LinkWriter(folder, index, peer, rounds) for peer in peers}
        self._in = {p: LinkWriter(folder, p, index, rounds) for p in peers if settings.inbound}

    def sent(self, peer: int, message: Message) -> None:
        self._out[peer].write(message, self._clock())

    def received(self, peer: int, message: Message) -> None:
        if self._in:
            self._in[peer].write(message, self._clock())

    def keep(self, name: str, data: Buffer) -> None:
        """Append to one of the agent's secrets, if they were asked for."""
        if self.keeps_secrets:
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
            with open(os.open(self._folder / f"{name}.secret", flags, 0o600), "wb") as file:
                file.write(data)

    def close(self, whole: bool) -> None:
        for writer in (*self._out.values(), *self._in.values()):
            writer.close(whole, self._clock())


class Heard(Protocol):
    """A message, whose payload may still be on disk."""

    @property
    def header(self) -> Header: ...
    @property
    def size(self) -> int: ...
    def read(self, limit: int = ...) -> bytes: ...


H = TypeVar("H", bound=Heard)


class Entry(NamedTuple):
    """A recorded message whose payload is still on disk."""

    time: float
    header: Header
    size: int
    offset: int
    path: Path

    def read(self, limit: int = MAX_PAYLOAD) -> bytes:
        with self.path.open("rb", buffering=0) as file:
            return os.pread(file.fileno(), min(self.size, limit), self.offset)


@dataclass(frozen=True)
class LinkFile:
    path: Path
    sender: int
    receiver: int

    @classmethod
    def open(cls, path: Path) -> "LinkFile":
        with path.open("rb") as file:
            start = file.read(_START.size)
        if len(start) < _START.size or not start.startswith(MAGIC):
            raise ProtocolError("it is cut off or damaged at its start")
        _, version, sender, receiver = _START.unpack(start)
        check_format({"format": version}, FORMAT, Place(str(path)))
        return cls(path, sender, receiver)

    def entries(self) -> Iterator[Entry]:
        """The messages in order. Raises ProtocolError where the file breaks off."""
        end = self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(_START.size)
            while entry := self._next(file, end):
                yield entry

    def _next(self, file: BinaryIO, end: int) -> Entry | None:
        lengths = file.read(_ENTRY.size)
        if len(lengths) < _ENTRY.size:
            raise ProtocolError("it is cut off")
        when, header_size, size = _ENTRY.unpack(lengths)
        offset = file.tell() + header_size
        if header_size == 0 and offset == end:
            return None
        if header_size > MAX_ENVELOPE or size > MAX_PAYLOAD:
            raise ProtocolError("it is damaged: a message claims an impossible size")
        if offset + size > end:
            raise ProtocolError("it is cut off")
        try:
            header = _decode(file.read(header_size))
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            raise ProtocolError("it is damaged: a message cannot be read") from None
        file.seek(size, os.SEEK_CUR)
        return Entry(when, header, size, offset, self.path)


def whole_arrays(entries: Iterable[H]) -> Iterator[tuple[H, NDArray[Any]]]:
    """The arrays of an own method on one link, each after its last block."""
    data = bytearray()
    for entry in entries:
        if isinstance(header := entry.header, Array):
            data = data if header.block else bytearray()
            data += entry.read()
            if len(data) == header.size:
                yield entry, np.frombuffer(data, header.dtype).reshape(header.shape)
                data = bytearray()


def read_manifest(path: Path, data: bytes, settings_of: SettingsOf) -> Manifest:
    try:
        content = msgspec.json.decode(data, type=dict[str, Any])
        check_format(content, FORMAT, Place(str(path)))
        plan = parse_plan(content.get("plan"), settings_of)
        return msgspec.convert(content | {"plan": plan}, Manifest)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError("the manifest is damaged", Place(str(path)), str(error)) from None
