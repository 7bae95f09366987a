"""Inputs that are a little unusual get the right answer, a warning, or a clear error."""

import json
import re
import subprocess
import sys

import pytest

import boolmesh
from boolmesh import InputError, inputs
from protocol.settings import MAX_COST
from protocol.stored import files


@pytest.mark.parametrize(
    ("name", "content", "warning"),
    [
        ("a.bnet", "Erk, Mek\nMek, !ERK\n", "variables, though .*'Erk' and 'ERK'"),
        ("a.eq", "ann: private late\nann: late | Late\n", "'Late' and 'late'"),
        ("a.eq", "var room in 1..3\nann: room < 2 | Room\n", "'[Rr]oom' and '[Rr]oom'"),
        ("a.eq", "ann: a\nAnn: b\n", "agents, though .*'ann' and 'Ann'"),
        ("a.toml", "[agents.p]\nequation = 'a'\n[agents.q]\nequation = 'A'\n", "'A' and 'a'"),
        ("a.eq", "variables: TRUE a\nann: TRUE -> a\n", "TRUE is a variable only in backticks"),
    ],
)
def test_a_likely_slip_in_a_name_earns_a_warning(tmp_path, caplog, name, content, warning):
    (tmp_path / name).write_text(content)
    inputs.read(tmp_path / name)
    [message] = caplog.messages
    assert re.search(warning, message)


def test_a_config_may_be_pasted_from_a_page(tmp_path):
    content = 'format = "1"\n[agents."a b"] # it\'s\n  equation = """\nx & y"""\n'
    (tmp_path / "a.toml").write_text(content.replace(" ", "\xa0").replace("a\xa0b", "a b"), "utf-8")
    problem = inputs.load(tmp_path / "a.toml", {})
    assert (problem.variables, list(problem.party_inputs)) == (("x", "y"), ["a b"])
    (tmp_path / "a.toml").write_text('[agents.a]\nfile\xa0= "a\xa0b.eq"\n[agents.b]\nfile = "c"\n')
    (tmp_path / "a.toml").write_text("variables = 'x'\n" + (tmp_path / "a.toml").read_text())
    assert inputs.load(tmp_path / "a.toml", {}).party_inputs["a"].files[0].endswith("a\xa0b.eq")
    (tmp_path / "a.toml").write_text(content.replace('"1"', '"9"'))
    with pytest.raises(InputError, match="version 9"):
        inputs.load(tmp_path / "a.toml", {})


def test_a_small_file_is_read_whole_or_not_at_all(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SMALL", 4)
    (tmp_path / "a").write_bytes(b"1234")
    assert files.read_small(tmp_path / "a") == b"1234"
    (tmp_path / "a").write_bytes(b"12345")
    with pytest.raises(InputError, match="larger than the limit"):
        files.read_small(tmp_path / "a")


@pytest.mark.parametrize("option", ["record", "report"])
def test_an_output_is_a_path(option):
    with pytest.raises(InputError, match=f"'{option}' is a path, not bool"):
        boolmesh.solve(["x"], **{option: True})


def test_a_foreign_file_is_named_as_a_public_part_too(tmp_path):
    (tmp_path / "a.txt").write_text("A\t-1\tB\n")
    with pytest.raises(InputError, match="SIF"):
        inputs.load(["x"], {"public_file": tmp_path / "a.txt"})


@pytest.mark.parametrize("method", ["secure", "wide"])
def test_the_heaviest_legal_wcnf(tmp_path, method):
    top = 2**64 - 1
    clauses = f"{top} 1 0\n{top} 1 2 0\n{MAX_COST - 1} -1 0\n1 2 0\n"
    (tmp_path / "a.wcnf").write_text(f"p wcnf 2 4 {top}\n{clauses}")
    result = boolmesh.solve(tmp_path / "a.wcnf", method=method)
    assert (result.cost, result.solutions) == (MAX_COST - 1, [{"x1": True, "x2": True}])


@pytest.mark.parametrize("method", ["secure", "wide"])
def test_a_total_cost_may_pass_64_bits(tmp_path, method):
    (tmp_path / "a.eq").write_text(f"prefer({MAX_COST}, a)\n" * 3 + "!a\n")
    command = [sys.executable, "-m", "boolmesh", "solve", "a.eq", "--method", method, "--json"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert json.loads(run.stdout)["cost"] == 3 * MAX_COST


def test_weights_past_the_limit_blame_no_option(tmp_path):
    (tmp_path / "a.wcnf").write_text(f"{2**63} 1 0\n")
    with pytest.raises(InputError, match=r"line 1, column 1: .*at most 2\^63 - 1"):
        boolmesh.solve(tmp_path / "a.wcnf", method="secure")
    with pytest.raises(InputError, match="and the limit for one agent is"):
        boolmesh.solve([f"prefer({MAX_COST}, a)\nprefer(b)"], method="secure")


def test_nothing_to_prefer(tmp_path):
    result = boolmesh.solve(["prefer(0, a)"])
    assert (result.cost, result.count) == (0, 2)
    (tmp_path / "a.wcnf").write_text("c no clause\n")
    assert boolmesh.solve(tmp_path / "a.wcnf").solutions == [{}]


@pytest.mark.parametrize("clock", ["real", "virtual"])
def test_too_many_private_variables_name_their_agent(clock):
    system = {"ann": "private p0..p10000\natleast(1, x, p0..p10000)", "ben": "x"}
    with pytest.raises(InputError, match=r"the equations of ann: .*10,000 private"):
        boolmesh.solve(system, clock=clock)
