"""Against a committee: open what the observers' keys open, and XOR together whatever they hold.

All shares of a table give the table. With fewer, every such XOR must look like coin tosses; one
that does not shows a missing mask or hash, or a keystream that was used twice.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from boolmesh.auditing.attacks.findings import Finding, RecoveredTable, Sighting
from boolmesh.auditing.attacks.view import View
from protocol import costs, tables
from protocol.arrays import PIECE, Bits, pieces, to_bits
from protocol.crypto.sealing import COLUMNS, KEY_BYTES, keystream
from protocol.errors import ProtocolError
from protocol.messages import Content, Purpose, Routed
from protocol.plan import Plan
from protocol.settings import SharingSettings, WideSettings

IDEA = (
    "Opens what the observer's keys open and combines the shares, which must either give a table "
    "or look like coin tosses."
)
SAMPLE = 16
"""Messages of each kind and channel that are tested."""
CHI_SQUARE = 520
"""Chance passes this, at 255 degrees of freedom, less than once in 10^15 tries."""
_BITS_IN = np.bitwise_count(np.arange(256))


def applies(view: View) -> bool:
    return Content.SHARES in view.content


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    mail, plan = _Mail(view), view.plan
    mask_keys = [
        key
        for a in plan.settings.committee
        for b in plan.settings.committee
        for key in mail.keys("mask", a, b)
    ]
    # The members who are sent the one share that is no keystream.
    receivers = (
        plan.settings.committee[1:]
        if plan.settings_as(SharingSettings).trust == "majority"
        else plan.settings.committee[-1:]
    )
    for agent in targets:
        name, keys = plan.agents[agent], _share_keys(mail, agent)
        holders = [member for member in receivers if mail.opens(agent, member)]
        if holders and len(keys) == len(plan.settings.committee) - 1:
            yield from _recover(mail, agent, holders[0], keys)
            continue
        streams: list[tuple[Purpose, list[bytes]]] = [
            # More keys than these would make too many sets to try.
            ("share", keys[:3]),
            ("product", mask_keys),
            ("choice", []),
            ("correction", []),
        ]
        for purpose, known in streams:
            if any(
                _is_biased(mail.read(purpose, agent, m), known) for m in plan.settings.committee
            ):
                yield Sighting(f"the {purpose}s that {name} sent are not random")
        if any(_repeats(mail.read("choice", agent, member)) for member in plan.settings.committee):
            yield Sighting(f"{name} used a column's stream twice, which shows its choices")


def looks_random(histogram: NDArray[np.int64]) -> bool:
    """Whether counts of the 256 byte values pass for coin tosses."""
    count = int(histogram.sum())
    if abs(int(histogram @ _BITS_IN) - 4 * count) > 4 * math.sqrt(8 * count):
        return False
    return count < 2048 or bool(((histogram - count / 256) ** 2).sum() * 256 / count < CHI_SQUARE)


class _Mail:
    """The sealed messages in a view, opened where the observers have the key."""

    def __init__(self, view: View) -> None:
        self.view, self._channels = view, view.channels
        # A relayed message is the same on every hop, so one link serves for each channel.
        self._links: dict[tuple[int, int], tuple[int, int]] = {}
        for link in view.links:
            for entry in view.messages(*link):
                if isinstance(entry.header, Routed):
                    self._links.setdefault((entry.header.origin, entry.header.target), link)

    def opens(self, origin: int, target: int) -> bool:
        return (origin, target) in self._channels

    def read(self, purpose: Purpose, origin: int, target: int) -> Iterator[tuple[int, Bits]]:
        """Each message with the stretch of keystream that goes with it. Unopened, if need be."""
        link, channel = self._links.get((origin, target)), self._channels.get((origin, target))
        count = 0
        for entry in self.view.messages(*link) if link else ():
            header = entry.header
            if isinstance(header, Routed) and header.purpose == purpose:
                if (header.origin, header.target) != (origin, target):
                    continue
                count += 1
                try:
                    data = channel.open(header, entry.read()) if channel else entry.read()
                except ProtocolError:
                    return
                yield (count if purpose == "product" else count - 1), to_bits(data[: PIECE // 8])

    def keys(self, purpose: Purpose, origin: int, target: int) -> list[bytes]:
        messages = islice(self.read(purpose, origin, target), self.opens(origin, target))
        data = b"".join(bits.tobytes() for _, bits in messages)
        return [data[i : i + KEY_BYTES] for i in range(0, len(data) - KEY_BYTES + 1, KEY_BYTES)]


def _share_keys(mail: _Mail, owner: int) -> list[bytes]:
    held = (
        key
        for member in mail.view.plan.settings.committee
        for key in mail.keys("keys", owner, member)
    )
    return sorted(set(held))


def _recover(mail: _Mail, agent: int, holder: int, keys: list[bytes]) -> Iterator[Finding]:
    plan, name, parts = mail.view.plan, mail.view.plan.agents[agent], [np.empty(0, np.uint8)]
    for stretch, share in mail.read("share", agent, holder):
        parts.append(
            reduce(np.bitwise_xor, (keystream(k, stretch, len(share)) for k in keys), share)
        )
    shared = np.concatenate(parts)
    if plan.settings.scopes:
        if len(shared) == sum(map(tables.length, plan.settings.scopes[agent])):
            yield RecoveredTable(agent, _by_scope(plan, agent, shared), 0)
            return
    else:
        # A piece of the table is followed by the digits of its costs, and may be shared again.
        layout, planes = pieces(plan.size), 1 + costs.digits(plan)
        if len(shared) >= layout[-1].stop * planes:
            own = shared[: layout[-1].stop * planes].reshape(len(layout), planes, -1)
            if not plan.settings.relax:
                yield RecoveredTable(agent, own[:, 0].reshape(-1), 0)
            if plan.settings.relax or own[:, 1:].any():
                free = own[:, 0] & ~np.bitwise_or.reduce(own[:, 1:], axis=1)
                yield Sighting(f"{name}'s cost is known for every assignment", (free.reshape(-1),))
            return
    if len(shared):
        yield Sighting(
            f"the first {8 * len(shared):,} entries of {name}'s table are known; "
            "the record ends there"
        )


def _by_scope(plan: Plan, agent: int, shared: Bits) -> Bits:
    """A scope's table is shared with its variables in the plan's order."""
    places = {
        variable: place for place, variable in enumerate(plan.settings_as(WideSettings).order)
    }
    parts = [
        tables.rearranged(table, sorted(scope, key=places.__getitem__), scope)
        for scope, table in tables.apart(shared, plan.settings.scopes[agent])
    ]
    return np.concatenate([shared[:0], *parts])


def _repeats(messages: Iterator[tuple[int, Bits]]) -> bool:
    """The XOR of two columns is free of the choices, so its start must never come again."""
    starts = [
        columns[1:, 0] ^ columns[0, 0]
        for _, message in islice(messages, SAMPLE)
        if len(message) % (8 * COLUMNS) == 0
        for columns in [message.view(np.uint64).reshape(COLUMNS, -1)]
    ]
    return bool(starts) and len(np.unique(starts)) < np.size(starts)


def _is_biased(messages: Iterator[tuple[int, Bits]], keys: list[bytes]) -> bool:
    """Try each message with every set of known keystreams, alone and with the one before it."""
    histograms = defaultdict[tuple[int, bool], NDArray[np.int64]](lambda: np.zeros(256, np.int64))
    previous: list[Bits] = []
    for stretch, message in islice(messages, SAMPLE):
        variants = [message]
        for key in sorted(set(keys)):
            stream = keystream(key, stretch, len(message))
            variants += [variant ^ stream for variant in variants]
        for index, variant in enumerate(variants):
            histograms[index, False] += np.bincount(variant, minlength=256)
            if previous and len(previous[index]) == len(variant):
                histograms[index, True] += np.bincount(variant ^ previous[index], minlength=256)
        previous = variants
    return not all(map(looks_random, histograms.values()))
