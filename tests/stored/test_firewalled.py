"""Network files of every version keep their fingerprints, and agents still run them."""

from pathlib import Path

import pytest

from boolmesh.hosts import network_file
from tests.support.hosts import EQUATIONS, answer
from tests.support.running import free_address, start
from tests.support.systems import EXAMPLE1_SOLUTIONS

STORED = Path(__file__).parent


@pytest.mark.parametrize(
    ("file", "as_released"),
    [
        ("1/network.toml", "e057-1034-76af-edb2-30fd-5303-75bd-4e0c"),
        ("2/wide.toml", "ff81-d628-6687-2730-1e0c-1389-e34f-179a"),
        ("2/best.toml", "0ba7-a954-c97f-c075-501e-30af-a134-3b05"),
        ("3/firewalled.toml", "30da-110c-bac4-c9b6-969c-570f-7c38-cd5a"),
    ],
)
def test_the_fingerprint(file, as_released):
    assert network_file.read(STORED / file).fingerprint == as_released


@pytest.mark.parametrize("file", ["1/network.toml", "2/best.toml", "3/firewalled.toml"])
@pytest.mark.slow
def test_agents_run_it(tmp_path, file):
    """On free ports, and without the coordinator."""
    text = (STORED / file).read_text()
    for port in range(7701, 7704):
        text = text.replace(f"127.0.0.1:{port}", free_address())
    text = text.replace('[coordinator]\naddress = "127.0.0.1:7704"\n', "")
    (tmp_path / "network.toml").write_text(text)
    agents = []
    for name, equation in EQUATIONS.items():
        (tmp_path / f"{name}.eq").write_text(equation)
        words = ("--name", name, "--equation", f"{name}.eq", "--plaintext", "--json")
        agents.append(start("agent", "network.toml", *words, cwd=tmp_path))
    assert [answer(agent)["solutions"] for agent in agents] == [EXAMPLE1_SOLUTIONS] * 3
