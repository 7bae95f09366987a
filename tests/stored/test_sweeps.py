"""A sweep's results of version 2, with their notes."""

import shutil
from pathlib import Path

import boolmesh

SAMPLES = Path(__file__).with_name("3")


def test_a_sweep_with_notes_resumes_and_is_drawn(tmp_path, caplog):
    for name in ("sweep.csv", "sweep.notes.jsonl"):
        shutil.copy(SAMPLES / name, tmp_path)
    rows = boolmesh.sweep(SAMPLES / "sweep.toml", out=tmp_path / "sweep.csv")
    assert (tmp_path / "sweep.csv").read_bytes() == (SAMPLES / "sweep.csv").read_bytes()
    assert (rows[0]["note.heard"], rows[0]["simulated_seconds"]) == (2, 0.03)
    assert (tmp_path / "sweep.png").exists()
    assert not caplog.text
