"""From a packet capture to link files: packets, TCP streams, ZeroMQ frames, our messages."""

import logging
from pathlib import Path

from boolmesh.auditing.capture import packets
from boolmesh.auditing.capture.encrypted import Flow
from boolmesh.auditing.capture.links import Links
from boolmesh.auditing.capture.tcp import Connection, Reassembler
from boolmesh.auditing.capture.zmtp import Frames
from protocol.errors import InputError, Place

log = logging.getLogger("boolmesh")


def unpack(capture: Path, folder: Path) -> tuple[bool, list[Flow]]:
    """Write the readable links to `folder`. Returns whether there are any, and the other flows."""
    links, flows = Links(folder), list[Flow]()

    def follow(connection: Connection) -> Frames:
        flows.append(Flow(*connection))
        return Frames(links.add, flows[-1].add)

    streams = Reassembler(follow)
    try:
        for segment in packets.segments(capture):
            streams.add(segment)
    finally:
        links.close()
    if gaps := streams.gaps():
        log.warning(
            "%s: packets are missing from %d ZeroMQ connections; capture with a larger buffer "
            "(tcpdump -B) and whole packets (-s 0)",
            *(capture, gaps),
        )
    encrypted = [flow for flow in flows if flow.sizes]
    if not (links.found or encrypted):
        cause = "there is no link between agents in this capture; it must start before the run does"
        raise InputError(links.complaint or cause, Place(str(capture)))
    return links.found, encrypted
