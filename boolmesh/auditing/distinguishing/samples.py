"""What one trial showed the observer, as bytes by message. Nothing here knows what they mean."""

import contextlib
from collections import Counter, defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from boolmesh.auditing import observers
from boolmesh.auditing.attacks import ATTACKS
from boolmesh.auditing.attacks.findings import RecoveredTable
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.distinguishing.pair import Pair
from boolmesh.running.trials import InMemoryAgents
from protocol.arrays import Buffer
from protocol.crypto.sealing import KEY_BYTES, keystream
from protocol.errors import ProtocolError
from protocol.messages import Header, Message, Routed

MAX_MESSAGE = 1 << 13
"""Bytes that are kept of one message: a whole state of ten variables."""
MAX_MESSAGES = 64
"""Of one link. A method gives most away in its first rounds, before the states agree."""

Key = tuple[str, int, int, int]
"""A kind, a sender, a receiver, and how many of that kind came before."""


class Sample(NamedTuple):
    payloads: dict[Key, bytes]
    sizes: dict[Key, int]
    whole: bool
    """Whether all of the view was kept."""


class _Heard(NamedTuple):
    header: Header
    data: Buffer

    @property
    def size(self) -> int:
        return len(self.data)

    def read(self, limit: int | None = None) -> bytes:
        return bytes(self.data[:limit])


async def take(pair: Pair, agents: InMemoryAgents, budget: int) -> Sample:
    """Run one trial, and keep about `budget` bytes of it."""
    links = defaultdict[tuple[int, int], list[_Heard]](list)
    secrets = defaultdict[tuple[int, str], bytearray](bytearray)

    def tap(sender: int, receiver: int, message: Message) -> Message:
        if observers.sees(pair.observers, (sender, receiver)):
            links[sender, receiver].append(_Heard(*message))
        return message

    def keep(agent: int, name: str, data: Buffer) -> None:
        secrets[agent, name] += data

    nodes = agents.nodes(tap)
    for index in pair.observers:
        nodes[index].keep = partial(keep, index)
    await agents.run(nodes)
    view = View(
        pair.plan,
        agents.method.content(pair.plan),
        pair.observers,
        {ends: links[ends].__iter__ for ends in sorted(links)},
        {key: bytes(data).__bytes__ for key, data in secrets.items()},
    )
    sample = _messages(view, budget // max(len(links), 1))
    for (index, name), data in secrets.items():
        sample.payloads[name, index, index, 0] = bytes(data[:MAX_MESSAGE])
    if pair.swapped is not None:
        sample.payloads.update(_findings(view, pair.swapped))
    return sample


def _messages(view: View, allowance: int) -> Sample:
    """The first messages of each link, opened where the observer can, and the sizes of all."""
    payloads: dict[Key, bytes] = {}
    sizes = Counter[Key]()
    whole = True
    opened = defaultdict[tuple[int, int], list[bytes]](list)
    for ends in view.links:
        counts = Counter[str]()
        left = allowance
        for position, entry in enumerate(view.messages(*ends)):
            header = entry.header
            kind = type(header).__name__
            key = (kind, *ends, counts[kind])
            counts[kind] += 1
            sizes[f"{kind} count", *ends, 0] += 1
            sizes[f"{kind} bytes", *ends, 0] += entry.size
            if position >= MAX_MESSAGES or left <= 0:
                whole = False
                continue
            sizes[key] = entry.size
            data = entry.read()
            if isinstance(header, Routed):
                route = header.origin, header.target
                with contextlib.suppress(KeyError, ProtocolError):
                    data = view.channels[route].open(header, data)
                    opened[route].append(data)
            # Cut after a whole float.
            payloads[key] = data[: min(MAX_MESSAGE, (left + 7) // 8 * 8)]
            whole &= len(payloads[key]) == len(data)
            left -= len(data[:MAX_MESSAGE])
    return Sample(payloads | _keystreams(opened), dict(sizes), whole)


def _keystreams(opened: dict[tuple[int, int], list[bytes]]) -> dict[Key, bytes]:
    """A channel's first message may be keys that stand for streams, as long as most messages."""
    lengths = Counter(len(data) for messages in opened.values() for data in messages)
    length = min(max(lengths, key=lambda n: (lengths[n], n), default=0), MAX_MESSAGE)
    return {
        ("stream", *route, start): keystream(first[start:][:KEY_BYTES], 0, length).tobytes()
        for route, (first, *_) in opened.items()
        if len(first) in (KEY_BYTES, 2 * KEY_BYTES)
        for start in range(0, len(first), KEY_BYTES)
    }


def _findings(view: View, agent: int) -> dict[Key, bytes]:
    """Under noise a view is a mixture, which the attacks' own estimates take apart best."""
    with np.errstate(all="ignore"):
        return {
            (name, agent, agent, 0): finding.bits[:MAX_MESSAGE].tobytes()
            for name, attack in ATTACKS.items()
            if attack.applies(view)
            for finding in attack.run(view, [agent])
            if isinstance(finding, RecoveredTable)
        }
