"""From a packet capture to link files: packets, TCP streams, ZeroMQ frames, our messages."""

from pathlib import Path

from boolmesh.auditing.capture import packets
from boolmesh.auditing.capture.encrypted import Flow
from boolmesh.auditing.capture.links import Links
from boolmesh.auditing.capture.tcp import Connection, Reassembler
from boolmesh.auditing.capture.zmtp import Frames
from boolmesh.auditing.caveats import gap
from boolmesh.results.audit import Caveat
from protocol.errors import InputError, Place

AGAIN = "Capture the whole run again"


def unpack(capture: Path, folder: Path) -> tuple[bool, list[Flow], list[Caveat]]:
    """Write the readable links to `folder`.

    Returns whether there are any, the encrypted flows, and what the capture lacks.
    """
    links, flows, gaps = Links(folder), list[Flow](), list[Caveat]()

    def on_damage(count: int) -> None:
        gaps.append(gap(f"the capture is cut off or damaged after {count:,} packets", AGAIN))

    def follow(connection: Connection) -> Frames:
        flows.append(Flow(*connection))
        return Frames(links.add, flows[-1].add)

    streams = Reassembler(follow)
    try:
        for segment in packets.segments(capture, on_damage):
            streams.add(segment)
    finally:
        links.close()
    if holes := streams.gaps():
        remedy = f"{AGAIN}, with a larger buffer (tcpdump -B) and whole packets (-s 0)"
        gaps.append(gap(f"packets are missing from {holes:,} ZeroMQ connections", remedy))
    encrypted = [flow for flow in flows if flow.sizes]
    if not (links.found or encrypted):
        cause = "there is no link between agents in this capture; it must start before the run does"
        raise InputError(links.complaint or cause, Place(str(capture)))
    if links.complaint:
        fact = f"some of the capture cannot be read: {links.complaint}"
        gaps.append(gap(fact, "Audit it with the release that made the run"))
    return links.found, encrypted, gaps
