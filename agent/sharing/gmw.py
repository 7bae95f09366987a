"""`--trust self`: the GMW protocol, for two parties or any dishonest majority.

This is Goldreich, Micali and Wigderson's (STOC 1987). It is secure against semi-honest members as
long as one keeps its view to itself. A value is the XOR of one share per member, and so

    x·y = (⊕_i x_i)·(⊕_j y_j) = ⊕_i x_i·y_i  ⊕  ⊕_(i≠j) x_i·y_j.

Member i computes x_i·y_i alone. Each cross term x_i·y_j takes one oblivious transfer (OT) from i
to j, which leaves each of the two a share of it: see `ot_extension`. All gates of one depth take
two rounds. A member's own input is its share as it stands, and the others' shares of it are zero,
so their cross terms fall away.
"""

import asyncio
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np
from msgspec import msgpack

from agent.sharing import base_ot
from agent.sharing.base_ot import POINT_BYTES
from agent.sharing.committee import ANYONE, Committee, Gate, Owners, Shares, cut, join
from agent.sharing.ot_extension import TILE, Receiver, Sender, padded
from agent.sharing.routing import Delivery
from protocol.arrays import Bits, Buffer, to_bits, to_buffer
from protocol.crypto.sealing import COLUMNS, KEY_BYTES, Stream
from protocol.errors import ProtocolError
from protocol.messages import Purpose

Direction = tuple[int, int]
"""The sender and the receiver of transfers."""
SLAB_TILES = 8
"""Tiles of transfers that a member works on in one step."""
LANES = 4
"""Steps in flight, so that a member computes while its messages travel."""


class GMW(Committee):
    ROWS = 1
    narrow = 1 << 7

    async def _prepare(self) -> None:
        self._pairs = list(permutations(self.members, 2))
        self._others = [member for member in self.members if member != self._node.index]
        await self._deal_keys()
        await self._set_up_transfers()

    async def share(self, lengths: Mapping[int, int], own: Bits) -> dict[int, Shares]:
        index, last = self._node.index, own
        shares = {owner: self._zeros(length) for owner, length in lengths.items()}
        if index in lengths and self._position is not None:
            shares[index][0] = own
        elif index in lengths:
            for stream in self._own_streams:
                last = last ^ stream.take(len(own))
        for owner in self._share_streams.keys() & lengths.keys():
            shares[owner][0] = self._share_streams[owner].take(lengths[owner])
        deliveries = [
            Delivery(owner, self.members[-1], length, to_buffer(last))
            for owner, length in lengths.items()
            if owner not in self.members
        ]
        for owner, share in (await self._router.carry("share", deliveries)).items():
            shares[owner][0] = share
        return shares

    async def multiply(self, gates: Sequence[Gate]) -> list[Shares]:
        own = self._node.index
        # x_i·y_i, to which this member's share of each cross term is added below.
        products = [gate.x & gate.y for gate in gates]
        crossed = self._cross_terms(gates)
        lengths = {pair: [gates[g].x.shape[1] for g in crossed[pair]] for pair in crossed}
        # In x_i·y_j, the sender i brings its share of x, and the receiver j its share of y.
        factors = {
            pair: join([(gates[g].x if pair[0] == own else gates[g].y)[0] for g in crossed[pair]])
            for pair in crossed
            if own in pair
        }
        terms = {pair: np.empty_like(bits) for pair, bits in factors.items()}
        totals = {pair: sum(parts) for pair, parts in lengths.items()}
        slab = TILE * max(1, SLAB_TILES // max(1, len(self.members) - 1))

        async def transfer(start: int) -> None:
            sizes = {pair: min(slab, n - start) for pair, n in totals.items() if n > start}
            bits = {pair: factors[pair][start : start + slab] for pair in sizes if own in pair}
            for pair, share in (await self._transfer(sizes, bits)).items():
                terms[pair][start : start + slab] = share

        await self.turns.each(range(0, max(totals.values(), default=0), slab), transfer, LANES)
        for pair, term in terms.items():
            for gate, part in zip(crossed[pair], cut(term, lengths[pair]), strict=True):
                products[gate] ^= part
        if crossed:
            self._node.rounds += 2
        return products

    def invert(self, shares: Shares, owners: Owners = ANYONE) -> Shares:
        """Flipping one share flips the XOR of all."""
        return ~shares if self._node.index == self._holders(owners)[0] else shares

    async def _reconstruct(self, shares: Shares) -> Bits:
        """Each sends its share with a share of zero on it, so that only their sum says anything."""
        length = shares.shape[1]
        value = to_bits(b"") if self._position is None else shares[0] ^ self._share_of_zero(length)
        everywhere = dict.fromkeys(self._others, to_buffer(value))
        for share in (await self._swap("opening", length, everywhere)).values():
            value = value ^ share
        return value

    def _share_of_zero(self, length: int) -> Bits:
        mask = np.zeros(length, np.uint8)
        for stream in self._masks:
            mask ^= stream.take(length)
        return mask

    def _holders(self, owners: Owners) -> Sequence[int]:
        """The members whose share of a value from these owners' inputs may be other than zero."""
        return sorted(owners) if owners.issubset(self.members) else self.members

    def _cross_terms(self, gates: Sequence[Gate]) -> dict[Direction, list[int]]:
        """For each pair of members, the gates in which it has a term."""
        crossed: dict[Direction, list[int]] = defaultdict(list)
        for index, gate in enumerate(gates):
            for sender in self._holders(gate.x_owners):
                for receiver in self._holders(gate.y_owners):
                    if sender != receiver:
                        crossed[sender, receiver].append(index)
        return crossed

    async def _transfer(
        self, sizes: dict[Direction, int], bits: dict[Direction, Bits]
    ) -> dict[Direction, Bits]:
        """This member's share of each pair's x AND y, given its own side of each."""
        own, shares, choices, batches = self._node.index, {}, {}, {}
        for pair in bits:
            if pair[1] == own:
                choices[pair], shares[pair] = self._receivers[pair[0]].choose(bits[pair])
            else:
                batches[pair] = self._senders[pair[1]].prepare(sizes[pair])
        nothing, corrections = to_bits(b""), {}
        deliveries = [
            Delivery(j, i, COLUMNS * padded(size), to_buffer(choices.pop((i, j), nothing)))
            for (i, j), size in sizes.items()
        ]
        for peer, message in (await self._router.carry("choice", deliveries)).items():
            pair = own, peer
            answer = self._senders[peer].answer(batches.pop(pair), message, bits[pair])
            corrections[pair], shares[pair] = answer
        deliveries = [
            Delivery(*p, size, to_buffer(corrections.get(p, nothing))) for p, size in sizes.items()
        ]
        for peer, correction in (await self._router.carry("correction", deliveries)).items():
            # The receiver's share is H(t) ⊕ y·correction.
            shares[peer, own] ^= correction & bits[peer, own]
        return shares

    async def _deal_keys(self) -> None:
        """An outsider's shares are keystreams, all but the last. So are the shares of zero."""
        keys = {member: os.urandom(KEY_BYTES) for member in self.members}
        self._own_streams = [Stream(keys[member]) for member in self.members[:-1]]
        deliveries = [
            Delivery(owner, member, KEY_BYTES, keys[member])
            for owner in self._informants
            for member in self.members[:-1]
        ]
        arrived = await self._router.carry("keys", deliveries)
        self._share_streams = {owner: Stream(key) for owner, key in arrived.items()}
        sent: dict[int, Buffer] = {member: os.urandom(KEY_BYTES) for member in self._others}
        arrived = await self._swap("mask", KEY_BYTES, sent)
        self._masks = [Stream(to_bits(sent[peer]) ^ key) for peer, key in arrived.items()]

    async def _set_up_transfers(self) -> None:
        """In the base transfers the roles are reversed: the later receiver offers the keys."""
        own, run = self._node.index, self._node.plan.run
        offers = {j: base_ot.BaseSender(msgpack.encode([run, own, j])) for j in self._others}
        points = await self._swap("base", POINT_BYTES, {j: o.point for j, o in offers.items()})
        self._senders: dict[int, Sender] = {}
        self._receivers: dict[int, Receiver] = {}
        answers: dict[int, Buffer] = {}
        try:
            for peer, point in points.items():
                secret = np.unpackbits(to_bits(os.urandom(COLUMNS // 8)))
                answers[peer], keys = await asyncio.to_thread(
                    base_ot.choose, msgpack.encode([run, peer, own]), bytes(point), secret
                )
                self._senders[peer] = Sender(secret, keys)
            for peer, theirs in (await self._swap("base", COLUMNS * POINT_BYTES, answers)).items():
                pairs = await asyncio.to_thread(offers[peer].keys, bytes(theirs))
                self._receivers[peer] = Receiver(pairs)
        except ProtocolError as error:
            raise self._node.neighbours.blame(peer, str(error)) from None
        if self._pairs:
            self._node.rounds += 3

    async def _swap(
        self, purpose: Purpose, size: int, data: Mapping[int, Buffer]
    ) -> dict[int, Bits]:
        """Every member sends every other something of one size."""
        deliveries = [Delivery(a, b, size, data.get(b, b"")) for a, b in self._pairs]
        return await self._router.carry(purpose, deliveries)
