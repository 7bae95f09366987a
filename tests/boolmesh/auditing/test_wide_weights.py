"""Two systems with the same public part, scopes and answer, which differ in a secret weight."""

import asyncio

import pytest

import boolmesh
from agent.sharing.committee import Committee
from boolmesh.auditing.distinguishing import experiment
from boolmesh.running.trials import Trial
from tests.support import breaking

OPTIONS = {"method": "wide", "max_cost": 15, "committee": ["ann", "ben", "cat"], "graph": "star"}


@pytest.fixture
def pair(tmp_path):
    """The best is m = 1, n = 2 at no cost. Ben's weight shows in the minimum over m where n = 1."""
    for weight in (2, 13):
        (tmp_path / f"{weight}.eq").write_text(
            "var m, n in 1..3\npublic m != n\n"
            f"ann: n != 3\nben: prefer({weight}, m == 1)\ncat: prefer(n == 2)\ndan: n != 3\n"
        )
    return tmp_path / "2.eq", tmp_path / "13.eq"


@pytest.mark.parametrize("trust", ["majority", pytest.param("self", marks=pytest.mark.slow)])
@pytest.mark.parametrize("reveal", ["solutions", "first", "verdict"])
def test_the_same_values_are_opened(pair, monkeypatch, trust, reveal):
    open_value, opened = Committee.open, []

    async def watched(self, shares):
        opened[-1].append((value := await open_value(self, shares)).tobytes())
        return value

    def differ():
        for system in pair:
            opened.append([])
            asyncio.run(Trial(system, OPTIONS | {"trust": trust, "reveal": reveal}).run())
        return sorted(opened.pop()) != sorted(opened.pop())

    monkeypatch.setattr(Committee, "open", watched)
    assert not differ()
    breaking.subtree_minimum_opened(monkeypatch)
    assert differ()


@pytest.mark.slow
def test_a_member_cannot_tell_unless_a_subtrees_minimum_is_opened(pair, monkeypatch):
    monkeypatch.setattr(experiment, "cores", lambda: 1)

    def tells():
        return boolmesh.distinguish(*pair, observer="ann", trials=90, **OPTIONS).distinguished

    # One run in 100 may raise an alarm, and all of three hardly ever.
    assert not all(tells() for _ in range(3))
    breaking.subtree_minimum_opened(monkeypatch)
    assert tells()
