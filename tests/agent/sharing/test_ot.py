"""Oblivious transfers, with both ends joined."""

import numpy as np
import pytest

from agent.sharing import base_ot, ot_extension
from protocol.errors import ProtocolError

RNG = np.random.default_rng(0)


@pytest.fixture(scope="module")
def ends():
    secret, offer = RNG.integers(0, 2, 128, np.uint8), base_ot.BaseSender(b"run")
    answers, chosen = base_ot.choose(b"run", offer.point, secret)
    pairs = offer.keys(answers)
    assert chosen == [pair[bit] for pair, bit in zip(pairs, secret, strict=True)]
    assert len({key for pair in pairs for key in pair}) == 256
    return ot_extension.Sender(secret, chosen), ot_extension.Receiver(pairs)


@pytest.mark.parametrize("length", [1, 8, 9, 2048, 2049, 7000])
def test_the_shares_add_up_to_the_product(ends, length):
    (sender, receiver), (x, y) = ends, RNG.integers(0, 256, (2, length), np.uint8)
    message, pad = receiver.choose(y)
    correction, share = sender.answer(sender.prepare(length), message, x)
    assert ((share ^ pad ^ correction & y) == x & y).all()


@pytest.mark.parametrize("point", [bytes(32), b"\1" + bytes(31), b"\xff" * 32])
def test_a_point_outside_the_group_is_refused(point):
    with pytest.raises(ProtocolError, match="not in the group"):
        base_ot.choose(b"run", point, [0])
    with pytest.raises(ProtocolError, match="not in the group"):
        base_ot.BaseSender(b"run").keys(point)


def test_keys_depend_on_the_whole_exchange():
    offer = base_ot.BaseSender(b"run")
    answers, chosen = base_ot.choose(b"another run", offer.point, [0])
    assert chosen[0] not in offer.keys(answers)[0]
