"""The first seeds of the soak on the virtual clock, and that it would notice a fault."""

import pytest

from protocol.links.link import Link
from tests import simulated_soak as soak
from tests.soak import ACCEPTABLE

CHUNK = 50


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 300, CHUNK))
def test_no_wrong_answer_and_no_hang(first):
    runs = {seed: soak.run(seed) for seed in range(first, first + CHUNK)}
    assert {seed: run for seed, run in runs.items() if run.outcome not in ACCEPTABLE} == {}
    assert {run.outcome for run in runs.values()} == set(ACCEPTABLE)
    assert sum(run.resent for run in runs.values()) > CHUNK


def test_a_seed_repeats_its_run():
    for seed in range(10):
        assert soak.run(seed)[:3] == soak.run(seed)[:3]


def test_links_that_never_retransmit_are_caught(monkeypatch):
    monkeypatch.setattr(Link, "_retransmit", lambda link, seen: link._confirm(seen.arrived) or [])
    monkeypatch.setattr(soak, "HANG", 20)
    assert any(soak.run(seed).outcome == "hang" for seed in range(0, 100, len(soak.FAULTS)))
