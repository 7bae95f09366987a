"""What a release wrote opens in every later one. Never change a sample; add a version's folder."""

import shutil
from pathlib import Path

import pytest

import boolmesh as api
from boolmesh.hosts import network_file
from protocol.stored import keys
from tests.support.running import boolmesh
from tests.support.systems import EXAMPLE1_TABLES

SAMPLES = Path(__file__).parent / "1"
SECOND = SAMPLES.with_name("2")


def test_a_config():
    assert api.solve(SAMPLES / "config.toml").count == 4


def test_a_network_file():
    network = network_file.read(SAMPLES / "network.toml")
    assert network.agents["carol"].address == "127.0.0.1:7703"
    assert (network.plan.edges, len(network.plan.settings.schedule)) == (((0, 1), (1, 2)), 2)
    assert network.plan.simulation.between(0, 1).delay == 1


def test_a_key_file(tmp_path):
    """No secret key is committed, so this one is all zeros."""
    public = "2fe57da347cd62431528daac5fbb290730fff684afc4cfc2ed90995f58cb3b74"
    text = f'{{"public_key": "{public}", "secret_key": "{"0" * 64}", "format": 1, "name": "a"}}'
    (tmp_path / "a.key").write_text(text)
    assert keys.read(tmp_path / "a.key").public_key == public


@pytest.mark.parametrize(("method", "observer"), [("probe", "wire"), ("secure", "alice,bob")])
def test_a_recording(method, observer):
    carol = api.audit(SAMPLES / method, observer=observer).agents["carol"]
    assert carol["table"] == EXAMPLE1_TABLES["carol"]


def test_a_sweep_resumes(tmp_path):
    shutil.copy(SAMPLES / "sweep.csv", tmp_path)
    assert "(0 new): 2 correct" in boolmesh("sweep", SAMPLES / "sweep.toml", cwd=tmp_path).stdout


def test_the_network_files_of_version_2():
    wide, best = (network_file.read(SECOND / f"{name}.toml").plan for name in ("wide", "best"))
    assert (wide.settings.trust, len(wide.settings.order)) == ("self", 3)
    assert wide.settings.scopes == (((0, 1, 2),), ((0, 1),), ((1, 2),))
    assert (best.timing, best.settings.root) == ("tree", 1)
    assert (best.settings.relax, best.settings.max_cost) == (True, 255)


def test_the_recordings_of_version_2():
    scopes = api.audit(SECOND / "wide", observer="alice,bob").agents["carol"]["scopes"]
    assert [(s["variables"], s["table"]) for s in scopes] == [(["x2", "x3"], "1110")]
    assert api.audit(SECOND / "tree").agents["carol"]["table"] == EXAMPLE1_TABLES["carol"]
    assert api.read_recording(SECOND / "own").states("bob").shape == (3, 1, 8)


def test_the_states_of_version_1():
    assert api.read_recording(SAMPLES / "probe").states("bob").shape == (2, 8)
