"""Two parties on hosts of their own, who keep their files."""

import json
import shutil

import pytest

from tests.support.hosts import answer
from tests.support.running import boolmesh, free_address, start
from tests.support.systems import CONFIGS

FILES = {
    "ann": "private hidden1..hidden2\nexactly(1, hidden1, hidden2)\nhidden1 = a\nhidden2 -> b\n",
    "ben": "!a\nb -> c\n",
}


class Parties:
    def __init__(self, folder):
        self.folder, self.keys = folder, {}
        for name, text in FILES.items():
            (folder / f"{name}.eq").write_text(text)
            self.keys[name] = self.run("keygen", name).stdout.strip()

    def run(self, *words, **options):
        return boolmesh(*words, cwd=self.folder, **options)

    def network(self, *options, scopes=False, status=0):
        lines = ['variables = ["a", "b", "c"]']
        for name, key in self.keys.items():
            lines += [f"[agents.{name}]", f'address = "{free_address()}"', f'public_key = "{key}"']
            lines += [self.run("scopes", f"{name}.eq").stdout] if scopes else []
        (self.folder / "in.toml").write_text("\n".join(lines))
        return self.run("network", "in.toml", "--out", "net.toml", *options, status=status)

    def command(self, name):
        return (
            "agent",
            "net.toml",
            "--name",
            name,
            "--equation",
            f"{name}.eq",
            "--key",
            f"{name}.key",
        )

    def answers(self, *options):
        agents = [start(*self.command(name), "--json", *options, cwd=self.folder) for name in FILES]
        return list(map(answer, agents))

    def refusal(self, name, *options):
        """Alone, so it must stop without having met anyone."""
        return self.run(*self.command(name), *options, status=2).stderr


@pytest.fixture
def parties(tmp_path):
    return Parties(tmp_path)


@pytest.mark.slow
def test_wide_with_scopes_and_private_variables(parties, tmp_path):
    assert "`boolmesh scopes FILE`" in parties.network("--method", "wide", status=2).stderr
    assert json.loads(parties.run("scopes", "ann.eq", "--json").stdout)["scopes"] == [["a", "b"]]
    parties.network("--method", "wide", scopes=True)
    ann, ben = parties.answers("--record", "run")
    assert ann["solutions"] == ben["solutions"] == ["011"]
    assert (ann["private"], "private" in ben) == ({"hidden1": False, "hidden2": True}, False)
    public = [tmp_path / "net.toml", *(tmp_path / "run").glob("*/*")]
    assert not any(b"hidden" in path.read_bytes() for path in public)

    (tmp_path / "ben.eq").write_text("a | c")
    assert "fits none of this agent's scopes" in parties.refusal("ben")


@pytest.mark.slow
def test_preferences_that_the_plan_allows_for(parties, tmp_path):
    (tmp_path / "ben.eq").write_text("prefer(200, !a)\nprefer(50, !b)\nprefer(c)")
    parties.network("--method", "secure", "--best")
    assert {(each["cost"], *each["solutions"]) for each in parties.answers()} == {(50, "011")}
    (tmp_path / "ben.eq").write_text("prefer(256, !a)")
    assert "more than the plan's --max-cost of 255" in parties.refusal("ben")

    (tmp_path / "net.toml").unlink()
    parties.network("--method", "secure")
    assert "made without --best" in parties.refusal("ben")


@pytest.mark.slow
def test_each_party_brings_the_own_method_itself(parties, tmp_path):
    file, mark = tmp_path / "rumour.py", tmp_path / "ran"
    shutil.copy(CONFIGS / "methods" / "rumour.py", file)
    with file.open("a") as end:
        end.write("print('noise')\nopen('ran', 'w').close()\n")
    assert "Method: rumour.py, with the SHA-256" in parties.network("--method", file).stdout
    assert "give it with --method" in parties.refusal("ann")
    (tmp_path / "other.py").write_text(file.read_text() + "# changed")
    assert "not the network's rumour.py" in parties.refusal("ann", "--method", "other.py")
    assert not mark.exists()
    answers = parties.answers("--method", file, "--record", "run")
    assert [each["solutions"] for each in answers] == [["011"]] * 2
    mark.unlink()
    parties.run("audit", "run", status=1)
    assert not mark.exists()
