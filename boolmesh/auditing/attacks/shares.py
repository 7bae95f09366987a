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

from boolmesh.auditing.attacks.findings import Finding, RecoveredCosts, RecoveredTable, Sighting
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
MAX_KEYS = 3
"""Of an owner's shares. Every subset of them is tried."""
DEVIATIONS = 8
"""Standard deviations by which the number of ones may be off: once in 10^15 tries."""
MIN_BYTES = 2048
"""For the χ² test, which needs each of the 256 values to be expected several times."""
CHI_SQUARE = 520
"""Chance passes this, at 255 degrees of freedom, less than once in 10^15 tries."""
_BITS_IN = np.bitwise_count(np.arange(256))


def applies(view: View) -> bool:
    return Content.SHARES in view.content


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    mail = _Mail(view)
    settings = view.plan.settings_as(SharingSettings)
    members = settings.committee
    mask_keys = [key for a in members for b in members for key in mail.keys("mask", a, b)]
    # An owner's shares are keystreams, but for one, which these members are sent.
    receivers = members[1:] if settings.trust == "majority" else members[-1:]
    for agent in targets:
        if settings.scopes and not settings.scopes[agent]:
            # The plan already says that it has no equation.
            continue
        name = view.plan.agents[agent]
        keys = sorted({key for member in members for key in mail.keys("keys", agent, member)})
        holders = [member for member in receivers if mail.opens(agent, member)]
        if holders and len(keys) == len(members) - 1:
            yield from _read_input(view.plan, agent, _unshared(mail, agent, holders[0], keys))
            continue
        streams: dict[Purpose, list[bytes]] = {
            "share": keys[:MAX_KEYS],
            "product": mask_keys,
            "choice": [],
            "correction": [],
        }
        for purpose, known in streams.items():
            if any(_is_biased(mail.read(purpose, agent, member), known) for member in members):
                yield Sighting(f"the {purpose}s that {name} sent are not random")
        if any(_repeats(mail.read("choice", agent, member)) for member in members):
            yield Sighting(f"{name} used a column's stream twice, which shows its choices")


def looks_random(histogram: NDArray[np.int64]) -> bool:
    """Whether counts of the 256 byte values pass for coin tosses."""
    count = int(histogram.sum())
    bits = 8 * count
    if abs(int(histogram @ _BITS_IN) - bits / 2) > DEVIATIONS * math.sqrt(bits) / 2:
        return False
    expected = count / 256
    return count < MIN_BYTES or bool(((histogram - expected) ** 2).sum() / expected < CHI_SQUARE)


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
                # The masks of products start at stretch 1, and all other streams at 0.
                yield (count if purpose == "product" else count - 1), to_bits(data[: PIECE // 8])

    def keys(self, purpose: Purpose, origin: int, target: int) -> list[bytes]:
        """Those in the channel's first message of this purpose, if the observers can open it."""
        if not self.opens(origin, target):
            return []
        messages = islice(self.read(purpose, origin, target), 1)
        data = b"".join(bits.tobytes() for _, bits in messages)
        return [data[i : i + KEY_BYTES] for i in range(0, len(data) - KEY_BYTES + 1, KEY_BYTES)]


def _unshared(mail: _Mail, owner: int, holder: int, keys: list[bytes]) -> Bits:
    """All that an owner shared: the share that it sent, XOR the streams of the others."""
    parts = [np.empty(0, np.uint8)]
    for stretch, share in mail.read("share", owner, holder):
        streams = (keystream(key, stretch, len(share)) for key in keys)
        parts.append(reduce(np.bitwise_xor, streams, share))
    return np.concatenate(parts)


def _read_input(plan: Plan, agent: int, shared: Bits) -> Iterator[Finding]:
    """Each piece of a table, or each scope's table, is followed by the digits of its costs."""
    planes = 1 + costs.digits(plan)
    scopes = plan.settings.scopes
    length = sum(map(tables.length, scopes[agent])) if scopes else pieces(plan.size)[-1].stop
    if len(shared) >= planes * length:
        # `secure` may go on to share pieces again.
        read = _by_scope if scopes else _by_piece
        yield from read(plan, agent, shared[: planes * length], planes)
    elif len(shared):
        yield Sighting(
            f"the first {8 * len(shared):,} entries of {plan.agents[agent]}'s table are known; "
            "the record ends there"
        )


def _by_piece(plan: Plan, agent: int, shared: Bits, planes: int) -> Iterator[Finding]:
    own = shared.reshape(len(pieces(plan.size)), planes, -1)
    if not plan.settings.relax:
        yield RecoveredTable(agent, own[:, 0].reshape(-1), 0)
    if plan.settings.relax or own[:, 1:].any():
        # From the highest digit down, keep the assignments that have a 0 there, if any has.
        cheapest = own[:, 0]
        for digit in range(planes - 1, 0, -1):
            if (lower := cheapest & ~own[:, digit]).any():
                cheapest = lower
        text = f"{plan.agents[agent]}'s cost is known for every assignment"
        yield Sighting(text, (cheapest.reshape(-1),))


def _by_scope(plan: Plan, agent: int, shared: Bits, planes: int) -> Iterator[Finding]:
    """A scope's tables are shared with their variables in the order of elimination."""
    place_of = {bit: place for place, bit in enumerate(plan.settings_as(WideSettings).order)}
    parts, start = [], 0
    for scope in plan.settings.scopes[agent]:
        stop = start + planes * tables.length(scope)
        order = sorted(scope, key=place_of.__getitem__)
        sent = shared[start:stop].reshape(planes, -1)
        parts.append(np.stack([tables.rearranged(plane, order, scope) for plane in sent]))
        start = stop
    if not plan.settings.relax:
        yield RecoveredTable(agent, np.concatenate([shared[:0], *(part[0] for part in parts)]), 0)
    if plan.settings.relax or any(part[1:].any() for part in parts):
        yield RecoveredCosts(agent, [part[1:] for part in parts])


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
