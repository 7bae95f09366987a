"""A method is one file and one line."""

import ast
import json
import os
import resource
import shutil

import pytest

from agent import methods
from tests.support.pages import blocks
from tests.support.running import boolmesh
from tests.support.systems import EXAMPLE1, EXAMPLE1_SOLUTIONS, ROOT

PACKAGES = ("agent", "boolmesh", "coordinator", "protocol")


@pytest.fixture
def with_flood(tmp_path):
    """Runs a copy of the product that has the method of docs/extending.md."""
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package)
    method, settings = (b.text for b in blocks(ROOT / "docs/extending.md") if "METHOD =" in b.text)
    (tmp_path / "agent/methods/flood.py").write_text(method + settings)
    names = tmp_path / "agent/methods/__init__.py"
    names.write_text(names.read_text().replace("NAMES = [", 'NAMES = [\n    "flood",'))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    return lambda *words, **more: boolmesh("solve", *words, "--method", "flood", **options, **more)


def test_a_new_method_has_its_own_privacy_sentence(with_flood):
    result = json.loads(with_flood(EXAMPLE1, "--json").stdout)
    assert result["solutions"] == EXAMPLE1_SOLUTIONS
    assert result["privacy"]["summary"] == "Every table is sent as it is."


def test_a_new_method_has_its_own_settings(with_flood, tmp_path):
    with_flood(EXAMPLE1, "--runs", 3, "--record", "run")
    assert json.loads((tmp_path / "run/agent-0/manifest.json").read_text())["plan"]["runs"] == 3
    assert (tmp_path / "run/agent-0/0-1.link").read_bytes().count(b"candidates") == 3
    assert "--sigma does not apply" in with_flood(EXAMPLE1, "--sigma", 1, status=2).stderr


def test_a_new_method_has_its_own_estimate(with_flood, tmp_path):
    """Three agents on a ring, each with four tables of 2^32 bits."""
    (tmp_path / "big.cnf").write_text("p cnf 32 3\n1 0\n2 0\n3 0\n")

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    assert "(3 × 2.0 GiB)" in with_flood("big.cnf", status=2, preexec_fn=cap).stderr


def test_no_other_code_compares_a_methods_name():
    sources = (path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
    comparisons = [
        f"{path}:{node.lineno}"
        for path in sources
        if path.parent != ROOT / "agent" / "methods"
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Compare) and "method" in ast.unparse(node)
        if any(getattr(part, "value", None) in methods.NAMES for part in ast.walk(node))
    ]
    assert comparisons == []
