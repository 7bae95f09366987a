"""`--trust majority`: replicated secret sharing among three members, with an honest majority.

This is the protocol of Araki, Furukawa, Lindell, Nof and Ohara (CCS 2016). A value is s0 ⊕ s1 ⊕ s2,
and member i holds s_i and s_(i+1). AND costs each member one bit and one round. It is secure
against any one semi-honest member.
"""

import os
from collections.abc import Mapping, Sequence

import numpy as np

from agent.sharing.committee import ANYONE, Committee, Gate, Owners, Shares, cut, join
from agent.sharing.routing import Delivery
from protocol.arrays import Bits, Buffer, to_bits, to_buffer
from protocol.crypto.sealing import KEY_BYTES, Stream
from protocol.messages import Purpose


class ReplicatedSharing(Committee):
    ROWS = 2
    narrow = 1 << 15

    async def _prepare(self) -> None:
        """s0 and s1 are keystreams, so their keys travel in their place."""
        first, second, mask = (os.urandom(KEY_BYTES) for _ in range(3))
        self._own_streams = Stream(first), Stream(second)
        deliveries = [
            Delivery(owner, member, len(keys), keys)
            for owner in range(len(self._node.plan.agents))
            for member, keys in zip(self.members, (first + second, second, first), strict=True)
        ]
        self._share_streams = {
            owner: [Stream(key) for key in keys.reshape(-1, KEY_BYTES)]
            for owner, keys in (await self._router.carry("keys", deliveries)).items()
        }
        following = await self._pass_back("mask", KEY_BYTES, to_bits(mask))
        self._masks = Stream(mask, 1), Stream(following, 1)
        self._node.rounds += 1

    async def share(self, lengths: Mapping[int, int], own: Bits) -> dict[int, Shares]:
        last: Buffer = b""
        if self._node.index in lengths:
            first, second = (stream.take(len(own)) for stream in self._own_streams)
            last = to_buffer(own ^ first ^ second)
        deliveries = [
            Delivery(owner, member, length, last)
            for owner, length in lengths.items()
            for member in self.members[1:]
        ]
        # Before the exchange, so that all draw on the streams in the same order.
        shares = {owner: self._streamed(owner, length) for owner, length in lengths.items()}
        for owner, third in (await self._router.carry("share", deliveries)).items():
            # s2 is the second share of member 1, and the first of member 2.
            shares[owner][1 if self._position == 1 else 0] = third
        return shares

    async def multiply(self, gates: Sequence[Gate]) -> list[Shares]:
        lengths = [gate.x.shape[1] for gate in gates]
        product = np.empty((self._rows, sum(lengths)), np.uint8)
        if self._position is None:
            await self._pass_back("product", sum(lengths), to_bits(b""))
        else:
            x, y = join([gate.x for gate in gates]), join([gate.y for gate in gates])
            # z_i = x_i·y_i ⊕ x_i·y_(i+1) ⊕ x_(i+1)·y_i, so the three members cover all nine terms
            # of x·y. The share of zero hides z_i from member i − 1, who receives it.
            own = np.bitwise_xor(y[0], y[1], out=product[0])
            own &= x[0]
            own ^= x[1] & y[0]
            own ^= self._share_of_zero(len(own))
            product[1] = await self._pass_back("product", len(own), own)
        self._node.rounds += 1
        return cut(product, lengths)

    def invert(self, shares: Shares, owners: Owners = ANYONE) -> Shares:
        """Flipping all three shares flips their XOR."""
        return ~shares

    async def _reconstruct(self, shares: Shares) -> Bits:
        if self._position is None:
            return await self._pass_back("opening", shares.shape[1], to_bits(b""))
        value: Bits = await self._pass_back("opening", shares.shape[1], shares[1]) ^ shares[0]
        value ^= shares[1]
        return value

    def _streamed(self, owner: int, length: int) -> Shares:
        """This member's shares of an input, where they are keystreams."""
        shares = np.empty((self._rows, length), np.uint8)
        # Member 0 holds s0 and s1, member 1 holds s1 and s2, and member 2 holds s2 and s0.
        first_row = 1 if self._position == 2 else 0
        for row, stream in enumerate(self._share_streams.get(owner, ()), first_row):
            shares[row] = stream.take(length)
        return shares

    def _share_of_zero(self, length: int) -> Bits:
        """F(K_i) ⊕ F(K_(i+1)). Each key is in two members' shares, so the three cancel."""
        return self._masks[0].take(length) ^ self._masks[1].take(length)

    async def _pass_back(self, purpose: Purpose, length: int, own: Bits) -> Bits:
        """Member i sends to member i − 1, and so hears from member i + 1."""
        data, members = to_buffer(own), self.members
        deliveries = [Delivery(members[i], members[i - 1], length, data) for i in range(3)]
        return next(iter((await self._router.carry(purpose, deliveries)).values()), own)
