"""What a machine cannot hold is refused before any agent starts."""

import os
import resource
import shutil
from types import SimpleNamespace

import pytest

import boolmesh
from boolmesh import inputs
from boolmesh.running import sizing
from boolmesh.running.planning import make_plan
from tests.support.systems import CONFIGS


def test_the_most_agents_on_a_small_machine(monkeypatch):
    monkeypatch.setattr(sizing, "_available", lambda: 8 << 30)
    monkeypatch.setattr(sizing, "check_files", lambda *_: None)
    monkeypatch.setattr(sizing, "check_threads", lambda _: None)
    with pytest.raises(boolmesh.InputError, match=r"1,024 × .* 8.0 GiB is available; .*--agents"):
        boolmesh.solve(["x"], agents=1024, graph="star")


def test_too_many_threads(monkeypatch):
    limits = resource.getrlimit
    monkeypatch.setattr(os, "getuid", lambda: 1000)
    monkeypatch.setattr(
        resource, "getrlimit", lambda k: (100, 100) if k == resource.RLIMIT_NPROC else limits(k)
    )
    with pytest.raises(boolmesh.InputError, match="30 agents need 120 threads"):
        boolmesh.solve(["x"], agents=30)


def test_a_system_too_wide_for_the_machine(monkeypatch):
    monkeypatch.setattr(sizing, "_available", lambda: 1 << 20)
    with pytest.raises(boolmesh.InputError, match=r"120 variables .* width is \d+; most to blame"):
        boolmesh.solve(CONFIGS / "large-network.bnet", method="wide")


@pytest.mark.parametrize(
    "options",
    [{}, {"schedule": "tree"}, {"method": "secure"}, {"method": "secure", "trust": "self"}],
)
def test_the_estimate_of_the_traffic(options, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    names = [f"x{i}" for i in range(18)]
    result = boolmesh.solve(["x1", "x2", "x3"], variables=names, record=tmp_path, **options)
    assert 0.7 < result._run.method.traffic(result._run.plan) / result.bytes < 1.4
    assert "the recording will take about" in caplog.text


@pytest.mark.parametrize(
    ("options", "warns"),
    [
        ({"bandwidth": 1}, True),
        ({"bandwidth": 100}, False),
        ({"bandwidth": 1, "clock": "virtual"}, False),
    ],
)
def test_narrow_links_that_make_a_run_long_earn_a_warning(caplog, options, warns):
    make_plan(inputs.load(["atleast(3, x1..x30)", "x1", "x3"], {"method": "secure", **options}))
    assert ("must cross the simulated links" in caplog.text) == warns
