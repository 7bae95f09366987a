"""Mistakes that a build could have, made on purpose. Each takes pytest's `monkeypatch`."""

import numpy as np

from agent.consensus import noise
from agent.decomposition.layouts import all_true
from agent.decomposition.rows import Rows
from agent.sharing import ot_extension
from agent.sharing.bucket_elimination import BucketElimination
from agent.sharing.replicated import ReplicatedSharing
from protocol.budget import flip_probability
from protocol.crypto import sealing
from protocol.crypto.sealing import keystream


def no_product_mask(monkeypatch):
    monkeypatch.setattr(ReplicatedSharing, "_share_of_zero", lambda _, n: np.zeros(n, np.uint8))


def no_masks_at_all(monkeypatch):
    monkeypatch.setattr(sealing, "keystream", lambda key, stretch, n: np.zeros(n, np.uint8))


def reused_keystream(monkeypatch):
    monkeypatch.setattr(sealing, "keystream", lambda key, _, n: keystream(key, 0, n))


def one_share_mask_missing(monkeypatch):
    """A share still looks random. The member who holds the other mask's key can take it off."""
    blank = set()

    # As soon as the key is made: another member may use it before its owner goes on.
    def careless(self, name, value):
        if name == "_own_streams":
            blank.add(value[0]._key)
        object.__setattr__(self, name, value)

    monkeypatch.setattr(ReplicatedSharing, "__setattr__", careless)
    monkeypatch.setattr(
        sealing, "keystream", lambda k, *rest: keystream(k, *rest) * (k not in blank)
    )


def no_hash(monkeypatch):
    monkeypatch.setattr(
        ot_extension, "_hash", lambda cipher, rows, tweaks: rows.view(np.uint8)[:, 0]
    )


def reused_columns(monkeypatch):
    take = ot_extension._Columns.take

    def again(self, length):
        kept = vars(self).setdefault("kept", {})
        if length not in kept:
            kept[length] = take(self, length)
        return kept[length]

    monkeypatch.setattr(ot_extension._Columns, "take", again)


def bag_opened_uncleared(monkeypatch):
    monkeypatch.setattr(
        Rows, "left_by_parent", lambda rows, place, _: all_true(rows.bags[place].layout.rows)
    )


def subtree_minimum_opened(monkeypatch):
    """The first message that a bag sends up is opened: the least cost below it, for each group."""
    message, upwards = BucketElimination._message, BucketElimination.upwards

    async def remembered(self, *arguments):
        sent = await message(self, *arguments)
        vars(self).setdefault("first_message", sent)
        return sent

    async def careless(self, inputs):
        least = await upwards(self, inputs)
        await self._committee.open(self.first_message.cost[:, :, 0])
        return least

    monkeypatch.setattr(BucketElimination, "_message", remembered)
    monkeypatch.setattr(BucketElimination, "upwards", careless)


def too_few_flips(monkeypatch):
    monkeypatch.setattr(noise, "flip_probability", lambda epsilon: flip_probability(8 * epsilon))
