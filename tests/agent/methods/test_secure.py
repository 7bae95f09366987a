from collections import defaultdict

import numpy as np
import pytest

import boolmesh
from agent.equations.table import Equation
from agent.sharing.routing import Router
from boolmesh.auditing.attacks.shares import looks_random
from protocol.errors import RunError
from tests.support.breaking import (
    no_masks_at_all,
    no_product_mask,
    one_share_mask_missing,
    reused_keystream,
)
from tests.support.running import in_memory, indices
from tests.support.systems import HARD, System, hard_system, random_system

REVEALS = ("solutions", "count", "verdict")


def check(system, reveal):
    expected = system.indices
    for answer in in_memory(system, method="secure", reveal=reveal):
        assert answer.satisfiable == bool(expected)
        assert answer.count == (None if reveal == "verdict" else len(expected))
        assert indices(answer) == expected if reveal == "solutions" else answer.solutions is None


@pytest.mark.parametrize("reveal", REVEALS)
def test_random_systems(reveal):
    for seed in range(50):
        check(random_system(seed, (0, 8), (3, 8)), reveal)


@pytest.mark.parametrize("reveal", REVEALS)
@pytest.mark.parametrize("kind", HARD)
def test_hard_systems(reveal, kind):
    check(hard_system(kind, 5), reveal)


@pytest.mark.parametrize("reveal", REVEALS)
@pytest.mark.parametrize("kind", ["one shared", "all but one"])
def test_tables_of_several_pieces(reveal, kind):
    system = hard_system(kind, 22)
    answer = in_memory(system, method="secure", reveal=reveal)[0]
    assert answer.satisfiable
    assert answer.count == (None if reveal == "verdict" else len(system.indices))


def same_answer():
    """Two systems of 22 variables, unlike in every equation, whose answer is x1 & x2 & x3."""
    names = [f"x{i}" for i in range(1, 23)]
    equations = [
        ["x1", "x2", "x3", "1", "1"],
        ["x1 | x9", "x3 | x20 & x21", "x1 & x2 & x3", "x2 | (x4 ^ x5)", "x1 & x3"],
    ]
    return [
        System(names, dict(zip("abcde", texts, strict=True)), {}, "path") for texts in equations
    ]


@pytest.mark.parametrize("reveal", REVEALS)
def test_message_sizes_do_not_depend_on_the_equations(reveal):
    def shapes(system):
        seen = defaultdict(list)

        def tap(sender, receiver, message):
            seen[sender, receiver].append((message.header, len(message.data)))
            return message

        in_memory(system, tap, method="secure", reveal=reveal)
        return seen

    first, second = map(shapes, same_answer())
    assert first == second


def opened(monkeypatch, system, **options):
    """What each agent decrypts, by agent, origin and purpose."""
    seen, real = defaultdict(list), Router._open

    def spy(self, header, route, data):
        plain = real(self, header, route, data)
        seen[header.target, header.origin, header.purpose].append(np.frombuffer(plain, np.uint8))
        return plain

    monkeypatch.setattr(Router, "_open", spy)
    in_memory(system, method="secure", committee=["b", "c", "d"], **options)
    return seen


def view_is_random(seen):
    streams = [m for (_, _, purpose), m in seen.items() if purpose in ("share", "product")]
    assert len(streams) > 8
    differences = [[m[0] ^ m[1]] for m in streams]
    return all(
        looks_random(np.bincount(np.concatenate(m), minlength=256)) for m in streams + differences
    )


@pytest.mark.parametrize("which", [0, 1])
def test_a_members_view_is_random(monkeypatch, which):
    assert view_is_random(opened(monkeypatch, same_answer()[which]))


@pytest.mark.parametrize(("reveal", "size"), [("count", 3), ("verdict", 1)])
def test_nothing_but_the_number_is_opened(monkeypatch, reveal, size):
    seen = opened(monkeypatch, same_answer()[1], reveal=reveal)
    openings = [m for (_, _, purpose), m in seen.items() if purpose in ("opening", "answer")]
    assert [[len(part) for part in messages] for messages in openings] == [[size]] * 5


@pytest.mark.parametrize("mistake", [no_product_mask, no_masks_at_all, reused_keystream])
def test_the_statistics_and_the_audit_catch_a_broken_protocol(monkeypatch, tmp_path, mistake):
    mistake(monkeypatch)
    seen = opened(monkeypatch, same_answer()[1], record=tmp_path, record_secrets=True)
    assert not view_is_random(seen)
    assert boolmesh.audit(tmp_path, observer="c").leak


def test_the_audit_catches_a_share_with_one_mask_missing(monkeypatch, tmp_path):
    one_share_mask_missing(monkeypatch)
    opened(monkeypatch, same_answer()[1], record=tmp_path, record_secrets=True)
    assert boolmesh.audit(tmp_path, observer="c").leak


@pytest.mark.parametrize("purpose", ["public", "keys", "share", "answer"])
def test_a_relay_cannot_alter_a_message_unnoticed(purpose):
    def tap(sender, receiver, message):
        header = message.header
        if header.purpose == purpose and sender != header.origin:
            data = bytes(message.data)
            return message._replace(data=bytes([data[0] ^ 8]) + data[1:])
        return message

    system = random_system(1, (4, 4), (6, 6))
    system.graph = "path"
    with pytest.raises(RunError, match="altered on its way"):
        in_memory(system, tap, method="secure")


def test_a_seed_does_not_repeat_the_secrets(monkeypatch):
    system = random_system(1, (8, 8), (4, 4))
    system.equations = dict(zip("abcd", system.equations.values(), strict=True))
    first, second = (opened(monkeypatch, system, seed=1)[2, 0, "share"][0] for _ in range(2))
    assert (first != second).any()


@pytest.mark.parametrize("options", [{"method": "secure", "relax": True}, {"method": "wide"}])
def test_every_piece_is_evaluated_in_the_way_that_takes_the_same_work(monkeypatch, options):
    ways, reader = [], Equation._reader

    def spy(self, index, uniform):
        ways.append(uniform)
        return reader(self, index, uniform)

    monkeypatch.setattr(Equation, "_reader", spy)
    in_memory(random_system(1, (4, 4), (3, 3)), **options)
    assert set(ways) == {True}
