import json
import subprocess
import sys

import numpy as np
import pytest

from agent.equations import formats
from agent.equations.table import Equation
from boolmesh import inputs
from protocol.errors import InputError
from protocol.stored import text
from tests.support.systems import SHARED, needs_shared

STYLES = [
    "c {0} {1}",
    "c\t{0}\t{1}  ",
    'c {0} "{1}"',
    "c {0}$ {1}",
    "c {0} {1} bool",
    "c {0} {1} nonbool 5",
    "c {0}: {1}",
    "c {0} = {1}",
    "c var {0} {1}",
    "c varname {0} {1}",
    "c {1} {0}",
    "c {1} -> {0}",
    "c {1}={0}",
]
PROSE = "c made by hand\nc 2 variables, 2 clauses\nc 1 clause is a unit\nc seed 1\n"


def read(content, variables=None, named=False):
    return formats.read(text.from_text("firm.dimacs", content), variables, named=named)


def solutions(system):
    table = Equation(system.variables, *(f for _, f in system.equations)).table()
    return [f"{i:0{len(system.variables)}b}" for i in np.flatnonzero(np.unpackbits(table))]


@pytest.mark.parametrize("style", STYLES)
def test_names_are_used_where_they_are_public(caplog, style):
    names = f"{style.format(1, 'Gps')}\n{style.format(2, 'Radio')}\n"
    prose = PROSE.replace("c seed 1\n", "") if style.index("{1}") < style.index("{0}") else PROSE
    for content in (f"{prose}{names}p cnf 2 2\n1 0\n-2 0\n", f"p cnf 2 2\n1 0\n{names}-2 0\n"):
        assert read(content).variables == ("x1", "x2")
        assert read(content, named=True).variables == ("Gps", "Radio")
        assert solutions(read(content, ["Radio", "Gps"])) == ["01"]
        assert not caplog.text
        assert solutions(read(content, ["x1", "x2"])) == ["10"]
        assert "names in its comments are not used" in caplog.text
        assert "Gps" not in caplog.text
        caplog.clear()


@pytest.mark.parametrize(
    "comments", [PROSE, "c 2 colours for a map\n", "c 1 x1\nc 9 far\nc 1 2 0\n"]
)
def test_prose_names_nothing(caplog, comments):
    content = f"{comments}p cnf 2 1\n1 0\n"
    assert read(content, named=True).variables == read(content, ["x1", "x2"]).variables
    assert not caplog.text


def test_a_variable_without_a_name_keeps_its_number():
    content = "c 1 FM radio\nc 3 x2\np cnf 4 1\n1 2 0\n"
    assert read(content, named=True).variables == ("FM radio", "x2'", "x2", "x4")


@pytest.mark.parametrize(
    ("variables", "expected", "warning"),
    [
        (["Radio"], ["1"], "all that is not public is private"),
        (["Radio", "gps"], ["10", "11"], "letter case"),
        (["x1", "Radio"], ["11"], "some by number"),
    ],
)
def test_a_name_that_is_not_public_is_private(caplog, variables, expected, warning):
    assert solutions(read("c 1 Gps\nc 2 Radio\np cnf 2 2\n1 0\n-1 2 0\n", variables)) == expected
    assert warning in caplog.text


@pytest.mark.parametrize("comments", ["c 1 a\nc 2 a\n", "c 1 a\nc 1 b\n"])
def test_names_that_clash_are_refused_only_where_they_are_used(comments):
    content = f"{comments}p cnf 2 1\n1 0\n"
    assert read(content, ["x1", "x2"]).variables == ("x1", "x2")
    with pytest.raises(InputError, match=r"line 2: .* already"):
        read(content, ["a", "b"])


@needs_shared
@pytest.mark.parametrize("name", ["berkeleydb", "fiasco"])
def test_real_feature_models_are_named_throughout(name):
    path = SHARED / "data" / "best" / f"{name}.dimacs"
    written = [line.split()[2] for line in path.read_text().splitlines() if line.startswith("c ")]
    assert list(formats.read(text.load(path), named=True).variables) == written


FIRM = "c 1 Gps\nc 2 Secret\nc 3 Radio\np cnf 3 2\n-1 2 0\n-2 3 0\n"


@pytest.mark.parametrize(
    ("rule", "first"), [("Radio", "Gps"), ("x3", "x1"), ("var n in 0..1", "Gps")]
)
def test_a_system_is_named_as_its_public_part_names_it(tmp_path, caplog, rule, first):
    (tmp_path / "firm.cnf").write_text(FIRM)
    variables = inputs.load(tmp_path / "firm.cnf", {"public": rule}).variables
    assert first in variables
    assert len(variables) == 3 + rule.startswith("var")
    assert ("not used" in caplog.text) == (first == "x1")


@pytest.mark.parametrize(
    ("options", "scope"),
    [
        ([], "x1"),
        (["--variables", "Radio,Gps"], "Radio"),
        (["--public", "car.dimacs"], "Radio"),
    ],
)
def test_scopes_are_printed_in_the_names_of_the_run(tmp_path, options, scope):
    (tmp_path / "firm.cnf").write_text(FIRM)
    (tmp_path / "car.dimacs").write_text("c 1 Radio\nc 2 Gps\np cnf 2 1\n1 2 0\n")
    command = [sys.executable, "-m", "boolmesh", "scopes", "firm.cnf", "--json", *options]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    scopes = json.loads(run.stdout)["scopes"]
    assert scopes == ([[scope, "Gps"]] if options else [[scope, "x2"], ["x2", "x3"]])
    assert ("names in its comments are not used" in run.stderr) == (not options)
