"""What a party is told about a plan is checked on its own machine."""

import re

import pytest

from boolmesh.running.trials import Trial
from protocol.errors import InputError
from tests.support.running import boolmesh

CONFIG = """variables = ["x", "y"]
plaintext = true
agents.a.address = "127.0.0.1:7701"
agents.b.address = "127.0.0.1:7702"
"""
LAPLACE = "--method laplace --epsilon 1 --rounds 20"


@pytest.mark.parametrize(
    ("options", "old", "new", "cause"),
    [
        (LAPLACE, "rounds = 20", "rounds = 2000", "claims ε = 1, but .* give ε = 100"),
        (LAPLACE, "runs = 5", "runs = 50", "give ε = 10"),
        (LAPLACE, "step = 0.3", "step = 1.3", "step of at most 1/1"),
        (LAPLACE, "[plan]", "[plan]\nspectrum = [1.0, 2.0]", "'spectrum', which laplace"),
        (LAPLACE, "[plan]", "[plan]\ntiming = 'gossip'", "cannot run by gossip"),
        ("--method exact", "[plan]", "[plan]\nepsilon = 1.0", "'epsilon', which exact"),
        ("--method probe", "[plan]", "[plan]\nreveal = 'verdict'", "'reveal', which probe"),
        ("--method probe", "[plan]", "[plan]\nsigma = 5.0", "'sigma', which probe"),
    ],
)
def test_an_edited_network_file_cannot_claim_more(tmp_path, options, old, new, cause):
    (tmp_path / "in.toml").write_text(CONFIG)
    (tmp_path / "a.eq").write_text("x")
    boolmesh("network", "in.toml", "--out", "net.toml", *options.split(), cwd=tmp_path)
    file = tmp_path / "net.toml"
    file.write_text(file.read_text().replace(old, new))
    command = ("agent", file, "--name", "a", "--equation", "a.eq", "--plaintext", "--wait", 1)
    assert re.search(cause, boolmesh(*command, status=2, cwd=tmp_path).stderr)


def test_too_many_variables_point_to_what_takes_them():
    with pytest.raises(InputError, match=r"33 variables.* is 32; --method wide.*`private`"):
        Trial([" | ".join(f"v{i}" for i in range(16)), *(f"v{i}" for i in range(16, 33))], {})
