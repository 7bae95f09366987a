import contextlib
import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocol import wire
from protocol.arrays import MAX_PAYLOAD
from protocol.errors import ProtocolError, RunError
from protocol.links.link import Link
from protocol.messages import Candidates, Done, Maxima, Message, Offer, Reply, Seed, State
from tests.support.running import in_memory
from tests.support.systems import hard_system

GOOD = bytes(wire.encode(Link(0, 1, 9).send(Message(State("probe", 3, 0), b"12345678")))[0])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4),
    max_leaves=6,
)


def test_the_envelope_is_the_documented_msgpack_array():
    fields = ["boolmesh", 3, 0, 1, 9, 0, 0, ["state", "probe", 3, 0]]
    assert msgpack.unpackb(GOOD) == [*fields, b"12345678"]
    large = wire.encode(Link(0, 1, 9).send(Message(State("probe", 3, 0), bytes(4097))))
    assert (msgpack.unpackb(large[0]), len(large[1])) == ([*fields, b""], 4097)


@given(st.integers(0, len(GOOD) - 1))
def test_a_cut_envelope_is_malformed(length):
    with pytest.raises(ProtocolError, match="malformed"):
        wire.decode([GOOD[:length]])


@given(st.integers(0, len(GOOD) - 1), st.binary(min_size=1, max_size=6))
def test_damage_gives_a_packet_or_a_protocol_error_in_little_memory(offset, junk):
    tracemalloc.start()
    with contextlib.suppress(ProtocolError):
        Link(1, 0, 1).accept(wire.decode([GOOD[:offset] + junk + GOOD[offset + len(junk) :]]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


@given(st.integers(0, 7), VALUES)
def test_a_field_of_another_type_is_refused(position, value):
    fields = msgpack.unpackb(GOOD)
    if type(value) is not type(fields[position]):
        fields[position] = value
        with pytest.raises(ProtocolError):
            wire.decode([msgpack.packb(fields)])


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([GOOD, bytes(MAX_PAYLOAD + 1)], "oversized"),
        ([bytes(wire.MAX_ENVELOPE + 1)], "oversized"),
        ([GOOD, b"", b""], "too many frames"),
        ([b"\xdd\xff\xff\xff\xff"], "malformed"),
        ([b"\x91" * 100_000], "malformed"),
        ([msgpack.packb(["boolmesh", 4, "anything"])], "version 4, not version 3"),
    ],
)
def test_refusals_name_their_cause(frames, cause):
    with pytest.raises(ProtocolError, match=cause):
        wire.decode(frames)


def test_a_packet_of_version_1_is_read_unless_the_link_is_live():
    old = [msgpack.packb(["boolmesh", 1, 0, 1, 9, 0, 0, ["state", "probe", 3, 0]])]
    assert wire.decode(old).envelope.header == State("probe", 3, 0)
    with pytest.raises(ProtocolError, match="version 1, not version 3"):
        wire.decode(old, wire.VERSION)


def spoil(kind, message, rng):
    if kind == "malformed":
        return message._replace(data=bytes(message.data) + bytes(rng.randint(1, 16)))
    if kind == "out of turn":
        wrong = [
            Seed(),
            State("solve", 999, 0),
            Candidates(99, 0),
            Maxima(99),
            Reply("verdict", 0, 9),
        ]
        return message._replace(header=rng.choice(wrong))
    values = np.frombuffer(message.data).copy()
    values[rng.randrange(len(values))] = rng.choice([np.nan, np.inf, -np.inf])
    return message._replace(data=values.tobytes())


@settings(max_examples=60)
@given(
    st.sampled_from(["malformed", "out of turn", "not finite"]),
    st.sampled_from([{}, {"method": "exact"}, {"method": "laplace"}, {"schedule": "gossip"}]),
    st.integers(0, 1),
    st.randoms(),
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_bad_state_ends_the_run_with_its_senders_name(kind, options, skipped, rng):
    states = iter(range(10**9))

    def tap(sender, receiver, message):
        is_state = isinstance(message.header, State | Offer | Reply)
        if (sender, receiver) == (1, 2) and is_state and next(states) == skipped:
            return spoil(kind, message, rng)
        return message

    with pytest.raises(RunError, match=f"^b sent .*{kind}"):
        in_memory(hard_system("one apart", 3), tap, **options)


def test_gossip_does_not_end_on_a_neighbours_say_so():
    def tap(sender, receiver, message):
        return (
            Message(Done())
            if sender == 2 and isinstance(message.header, Offer | Reply)
            else message
        )

    with pytest.raises(RunError, match="c sent a message out of turn"):
        in_memory(hard_system("one apart", 3), tap, schedule="gossip")
