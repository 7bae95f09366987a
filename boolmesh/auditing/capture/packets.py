"""The TCP segments in a pcap or pcapng file."""

import gzip
import io
import ipaddress
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import dpkt

from protocol.errors import InputError, Place

MAX_RECORD = 1 << 24
"""Far more than any packet has, even where the network card joins them."""
_PCAPNG = b"\x0a\x0d\x0d\x0a"
_DAMAGE = (dpkt.Error, struct.error, ValueError, IndexError, EOFError, zlib.error, gzip.BadGzipFile)


def _raw_ip(data: bytes) -> Any:
    return (dpkt.ip.IP if data[0] >> 4 == 4 else dpkt.ip6.IP6)(data)


_LINK_TYPES: dict[int, Callable[[bytes], Any]] = {
    dpkt.pcap.DLT_EN10MB: lambda data: dpkt.ethernet.Ethernet(data).data,
    dpkt.pcap.DLT_LINUX_SLL: lambda data: dpkt.sll.SLL(data).data,
    dpkt.pcap.DLT_LINUX_SLL2: lambda data: dpkt.sll2.SLL2(data).data,
    # BSD loopback, with four bytes for the address family.
    **dict.fromkeys((0, 108), lambda data: _raw_ip(data[4:])),
    # Raw IP, which systems number differently, and raw IPv4 and IPv6.
    **dict.fromkeys((12, 14, 101, 228, 229), _raw_ip),
}
"""From a captured frame to its IP packet, by the file's link type."""


class Segment(NamedTuple):
    time: float
    source: str
    destination: str
    sequence: int
    opens: bool
    data: bytes


class _Guarded:
    """A file that refuses the sizes which a damaged record claims, and reads all or fails."""

    def __init__(self, file: io.BufferedIOBase) -> None:
        self._file = file

    def read(self, size: int) -> bytes:
        if not 0 <= size <= MAX_RECORD:
            raise ValueError("an impossible size")
        data = self._file.read(size)
        if 0 < len(data) < size:
            raise EOFError
        return data


def segments(path: Path, on_damage: Callable[[int], None]) -> Iterator[Segment]:
    """`on_damage` gets the number of packets after which the file breaks off."""
    with path.open("rb") as file:
        opener: Any = gzip.open if file.read(2) == b"\x1f\x8b" else open
    packets = 0
    with opener(path, "rb") as file:
        try:
            records = _pcapng if file.peek(4)[:4] == _PCAPNG else _pcap
            for time, link_type, data in records(_Guarded(file)):
                packets += 1
                if link_type not in _LINK_TYPES:
                    continue
                if segment := _segment(time, _LINK_TYPES[link_type], data):
                    yield segment
        except _DAMAGE:
            if not packets:
                cause = "this is neither a --record folder nor a readable pcap or pcapng capture"
                raise InputError(cause, Place(str(path))) from None
            on_damage(packets)


def _pcap(file: _Guarded) -> Iterator[tuple[float, int, bytes]]:
    reader = dpkt.pcap.Reader(file)
    for time, data in reader:
        yield float(time), reader.datalink() & 0xFFFF, data


def _pcapng(file: _Guarded) -> Iterator[tuple[float, int, bytes]]:
    """dpkt's own reader takes every packet to be from the first interface."""
    order = "<"
    interfaces: list[tuple[int, float]] = []
    while start := file.read(12):
        if start[:4] == _PCAPNG:
            # A new section. Its magic number, 0x1A2B3C4D, shows the byte order.
            order = "<" if start[8] == 0x4D else ">"
            interfaces = []
        kind, length = struct.unpack(f"{order}II", start[:8])
        block = start + file.read(length - 12)
        if kind == dpkt.pcapng.PCAPNG_BT_IDB:
            parse = {"<": dpkt.pcapng.InterfaceDescriptionBlockLE}
            interface = parse.get(order, dpkt.pcapng.InterfaceDescriptionBlock)(block)
            interfaces.append((interface.linktype, _tick(interface.opts)))
        elif kind == dpkt.pcapng.PCAPNG_BT_EPB:
            # The interface, the time in two halves, and the captured size. The packet is at 28.
            number, high, low, size = struct.unpack_from(f"{order}4I", block, 8)
            link_type, tick = interfaces[number]
            yield (high << 32 | low) * tick, link_type, block[28 : 28 + size]


def _tick(options: list[Any]) -> float:
    """An interface's unit of time in seconds: 10^−n, or 2^−n if the top bit is set."""
    given = (o.data[0] for o in options if o.code == dpkt.pcapng.PCAPNG_OPT_IF_TSRESOL)
    power: int = next(given, 6)
    return (2.0 if power & 0x80 else 10.0) ** -(power & 0x7F)


def _segment(time: float, to_ip: Callable[[bytes], Any], data: bytes) -> Segment | None:
    try:
        ip = to_ip(data)
    except Exception:  # dpkt decodes other people's protocols too, and lets all kinds escape.
        return None
    if not (isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6) and isinstance(tcp := ip.data, dpkt.tcp.TCP)):
        return None
    source, destination = _endpoint(ip.src, tcp.sport), _endpoint(ip.dst, tcp.dport)
    opens = bool(tcp.flags & dpkt.tcp.TH_SYN)
    return Segment(time, source, destination, tcp.seq, opens, bytes(tcp.data))


def _endpoint(address: bytes, port: int) -> str:
    host = ipaddress.ip_address(address)
    return f"[{host}]:{port}" if host.version == 6 else f"{host}:{port}"
