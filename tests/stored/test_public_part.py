"""Files of version 3 that carry a public part. Never change a sample."""

from pathlib import Path

import boolmesh as api
from agent import methods
from agent.equations.statements import model_of
from boolmesh.hosts import network_file

SAMPLES = Path(__file__).parent / "3"
CODE = ["room.bit1", "room.bit0", "n.bit1", "n.bit0", "late"]


def test_a_config():
    result = api.solve(SAMPLES / "public-config.toml")
    assert (result.cost, result.count) == (4, 3)
    assert result.solutions[0] == {"room": "green", "n": 0, "late": False, "price": 0}


def test_a_network_file_keeps_its_binary_code():
    plan = network_file.read(SAMPLES / "public-network.toml").plan
    model = model_of(plan)
    assert list(plan.variables) == CODE
    assert model.values(CODE, ["10101"]) == [{"room": "blue", "n": 4, "late": True, "price": 14}]
    assert [rule.text for rule in model.rules] == ["room == blue -> late"]


def test_a_recording():
    assert api.read_recording(SAMPLES / "public").variables == CODE
    audit = api.audit(SAMPLES / "public", truth=SAMPLES / "public-config.toml")
    assert audit.agents["ann"]["accuracy"] == 1


def test_a_network_file_of_wide_keeps_its_helper_variables():
    """Its order names them by number, so cutting the rules in another way would not open it."""
    plan = network_file.read(SAMPLES / "wide-network.toml").plan
    assert (len(plan.variables), len(plan.settings.order)) == (11, 30)
    assert methods.load("wide").width(plan) == 10


def test_a_recording_of_wide_with_preferences():
    audit = api.audit(SAMPLES / "wide", observer="ann,ben")
    assert audit.remarks[0]["formulas"] == ["prefer(3, p1 & p9)", "prefer(1, !p2)"]
    assert api.audit(SAMPLES / "wide", observer="ann").verdict == "none"
