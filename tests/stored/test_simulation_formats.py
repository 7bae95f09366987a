"""Samples of version 3 with the virtual clock, dropped messages and a faulty agent."""

from pathlib import Path

import pytest

import boolmesh as api
from boolmesh.hosts import network_file

SAMPLES = Path(__file__).parent / "3"


def test_a_network_file_with_faults():
    settings = network_file.read(SAMPLES / "faults.toml").plan.settings
    assert (settings.drop, settings.faulty) == (0.25, (2,))


def test_a_simulated_recording():
    recording = api.read_recording(SAMPLES / "virtual")
    assert recording.states("alice").shape == (3, 1, 8)
    assert max(message.time for message in recording.messages()) == pytest.approx(0.3)
    assert not api.audit(SAMPLES / "virtual").agents["carol"].get("table")
