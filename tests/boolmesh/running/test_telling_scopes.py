"""The warning about scopes that all but give their equation away."""

import pytest

from boolmesh import inputs
from boolmesh.running.planning import make_plan
from tests.support import running

OTHERS = {"ann": "s1 | s2 | s5", "cat": "s1 | s3"}


def warnings(caplog, system, method="wide"):
    caplog.clear()
    make_plan(inputs.load(system, {"method": method}))
    return caplog.messages


@pytest.mark.parametrize(
    "rules", ["!s2\n!s5", "!s2 & !s5", "!(s2 | s5)", "s2 | s5 = 0", "s2 = 0", "s2 & !s5 = 1"]
)
def test_rules_that_only_fix_values_earn_one_warning_whose_advice_works(caplog, rules):
    [warning] = warnings(caplog, OTHERS | {"ben": rules})
    assert "rules of ben," in warning
    assert "s2" not in warning
    assert "atleast(0, a, b, c)" in warning
    widened = OTHERS | {"ben": f"{rules}\natleast(0, s1, s2, s3, s5)"}
    assert not warnings(caplog, widened)
    plan = make_plan(inputs.load(widened, {"method": "wide"}))
    assert plan.settings.scopes[2] == ((0, 1, 2, 3),)


@pytest.mark.parametrize("rules", ["s2 | s5", "s2 ^ s5", "!s2\ns2 | s5", "s2 & s5 = 0", "1"])
def test_other_rules_earn_none(caplog, rules):
    assert not warnings(caplog, OTHERS | {"ben": rules})


def test_none_where_scopes_are_secret_or_cannot_be_wider(caplog):
    assert not warnings(caplog, OTHERS | {"ben": "!s2"}, "secure")
    assert not warnings(caplog, {"ann": "a", "ben": "!a"})


def test_hundreds_make_one_short_warning(caplog):
    system = {f"p{i}": "\n".join(f"!s{i}_{j}" for j in range(20)) for i in range(30)}
    [warning] = warnings(caplog, system)
    assert "p3 and 26 more" in warning
    assert len(warning) < 300


def test_declared_scopes_get_the_advice_that_fits_them(caplog, tmp_path):
    config = tmp_path / "c.toml"
    text = (
        'variables = ["a", "b"]\n[agents.ann]\nequation = "a | b"\n[agents.ben]\nequation = "!a"\n'
    )
    config.write_text(text + 'scopes = [["a"]]')
    [warning] = warnings(caplog, config)
    assert "atleast" not in warning
    config.write_text(text + 'scopes = [["a", "b"]]')
    assert not warnings(caplog, config)


def test_scopes_warns_beside_what_it_prints(tmp_path):
    (tmp_path / "ben.eq").write_text("!s2\n!s5\n")
    run = running.boolmesh("scopes", tmp_path / "ben.eq")
    assert run.stdout == 'scopes = [["s2"], ["s5"]]\n'
    assert run.stderr.count("warning:") == 1
    (tmp_path / "ben.eq").write_text("!s2\n!s5\natleast(0, s1..s5)\n")
    run = running.boolmesh("scopes", tmp_path / "ben.eq")
    assert (run.stdout, run.stderr) == ('scopes = [["s1", "s2", "s3", "s4", "s5"]]\n', "")
