"""Packet captures: real ones from tcpdump, and rewritten ones."""

import contextlib
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys

import dpkt
import pytest

from tests.support.running import until

needs_namespaces = pytest.mark.skipif(
    os.getuid() != 0 or not all(map(shutil.which, ("ip", "nft", "tcpdump"))),
    reason="needs root, iproute2, nftables and tcpdump",
)
_END = b"the end of the capture"


@contextlib.contextmanager
def namespace(label):
    """A network namespace of our own. Gives its name, and the words that run a command in it."""
    name = f"bm{os.getpid()}{label}"
    subprocess.run(["ip", "netns", "add", name], check=True)
    try:
        subprocess.run(["ip", "-n", name, "link", "set", "lo", "up"], check=True)
        yield name, ["ip", "netns", "exec", name]
    finally:
        subprocess.run(["ip", "netns", "delete", name], check=True)


@contextlib.contextmanager
def tcpdump(inside, path, interface="lo"):
    command = ["tcpdump", "-i", interface, "-B", "65536", "-U", "-Z", "root", "-w", path]
    with subprocess.Popen([*inside, *command], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("listening on" in line for line in process.stderr)
            yield
            # Once a last packet is in the file, all before it are.
            send = f"import socket; socket.socket(type=2).sendto({_END!r}, ('127.0.0.1', 9))"
            subprocess.run([*inside, sys.executable, "-c", send], check=True)
            until(lambda: _END in path.read_bytes())
        finally:
            process.send_signal(signal.SIGINT)


def segments(path):
    """The TCP segments of a capture on loopback, with their times."""
    with path.open("rb") as file:
        packets = [
            (time, dpkt.ethernet.Ethernet(data).data) for time, data in dpkt.pcap.Reader(file)
        ]
    return [(time, ip.data) for time, ip in packets if isinstance(ip.data, dpkt.tcp.TCP)]


def split(segment, size):
    """The same bytes in smaller segments."""
    for start in range(0, len(segment.data) or 1, size):
        fields = {key: getattr(segment, key) for key in ("sport", "dport", "flags")}
        seq = (segment.seq + start) % 2**32
        yield dpkt.tcp.TCP(**fields, seq=seq, data=segment.data[start : start + size])


def frame(segment, link_type, version):
    data = bytes(segment)
    if version == 4:
        host, ethertype = socket.inet_aton("127.0.0.1"), b"\x08\x00"
        ip = bytes(dpkt.ip.IP(src=host, dst=host, p=6, data=data))
    else:
        host, ethertype = bytes(15) + b"\1", b"\x86\xdd"
        ip = bytes(dpkt.ip6.IP6(src=host, dst=host, nxt=6, plen=len(data), data=data))
    return {
        0: struct.pack("<I", 2 if version == 4 else 30),
        1: bytes(12) + b"\x81\x00\x00\x05" + ethertype,
        101: b"",
        113: bytes(14) + ethertype,
        276: ethertype + bytes(18),
    }[link_type] + ip


def write(path, packets, link_type):
    with path.open("wb") as file:
        kind = dpkt.pcapng if path.suffix == ".pcapng" else dpkt.pcap
        writer = kind.Writer(file, snaplen=1 << 18, linktype=link_type)
        for time, data in packets:
            writer.writepkt(data, time)
    return path


def damaged(data, rng):
    start, kind = rng.randrange(len(data)), rng.randrange(4)
    if kind == 0:
        return data[:start]
    if kind == 1:
        return data[:start] + data[start + rng.randint(1, 99) :]
    junk = b"\xff" * 4 if kind == 2 else rng.randbytes(rng.randint(1, 8))
    return data[:start] + junk + data[start + len(junk) :]
