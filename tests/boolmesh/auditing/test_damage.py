"""Damaged recordings give a report that is right as far as it goes, or a clear error."""

import asyncio
import random
import shutil

import pytest

import boolmesh
from boolmesh.running.trials import Trial
from protocol.stored.recording import FORMAT, MAGIC
from tests.support.captures import damaged
from tests.support.systems import EXAMPLE1, EXAMPLE1_TABLES


def record(folder, **options):
    asyncio.run(
        Trial(EXAMPLE1, {"record": folder, "record_secrets": True, "seed": 1, **options}).run()
    )
    return folder


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "sat", "rounds": 3},
        {"method": "laplace", "rounds": 3},
        {"method": "secure"},
        {"schedule": "gossip", "record_rounds": 6},
    ],
)
def test_random_damage(tmp_path, options):
    folder, outcomes = record(tmp_path / "run", graph="path", **options), set()
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    for seed in range(120):
        rng = random.Random(seed)
        originals = {path: path.read_bytes() for path in rng.sample(files, 2)}
        for path, data in originals.items():
            path.write_bytes(damaged(data, rng))
        try:
            audit = boolmesh.audit(folder, observer=rng.choice(["wire", "alice", "alice,bob"]))
            outcomes.add(audit.leak)
            for name, agent in audit.agents.items():
                assert not agent["recovered"] or agent["table"] == EXAMPLE1_TABLES[name], seed
        except boolmesh.InputError:
            outcomes.add("error")
        for path, data in originals.items():
            path.write_bytes(data)
    assert True in outcomes


def test_a_cut_off_recording_is_audited_with_a_warning(tmp_path, caplog):
    for path in record(tmp_path, method="exact").rglob("*.link"):
        path.write_bytes(path.read_bytes()[:2500])
    agents = boolmesh.audit(tmp_path).agents
    assert {name: agent["table"] for name, agent in agents.items()} == EXAMPLE1_TABLES
    assert "cut off" in caplog.text


def test_a_recording_without_any_state_is_no_pass(tmp_path):
    for path in record(tmp_path, method="exact").rglob("*.link"):
        path.write_bytes(path.read_bytes()[:400])
    with pytest.raises(boolmesh.InputError, match="nothing to attack"):
        boolmesh.audit(tmp_path)


def test_a_newer_format_is_refused(tmp_path):
    path = record(tmp_path) / "agent-0" / "0-1.link"
    path.write_bytes(MAGIC + bytes([FORMAT + 1, 0]) + path.read_bytes()[len(MAGIC) + 2 :])
    with pytest.raises(boolmesh.InputError, match=f"version {FORMAT + 1}"):
        boolmesh.audit(tmp_path)


def test_what_is_no_recording_is_refused(tmp_path):
    (tmp_path / "empty").write_bytes(b"")
    shutil.copy(EXAMPLE1, tmp_path)
    for source in (tmp_path, tmp_path / "empty", tmp_path / EXAMPLE1.name, tmp_path / "missing"):
        with pytest.raises(boolmesh.InputError, match=source.name):
            boolmesh.audit(source)


def test_an_unknown_observer_is_refused(tmp_path):
    with pytest.raises(boolmesh.InputError, match=r"alice, bob, carol.*dave"):
        boolmesh.audit(record(tmp_path), observer="alice,dave")
