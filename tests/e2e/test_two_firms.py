"""docs/hosts.md as it is written, with a network namespace for each host."""

import re
import shutil
import subprocess

import pytest

import boolmesh as api
from tests.support.captures import namespace, needs_namespaces, tcpdump
from tests.support.hosts import Hosts, await_line
from tests.support.internet import Internet
from tests.support.pages import ENVIRONMENT, assert_shows, blocks
from tests.support.running import finish, until
from tests.support.systems import EXAMPLE1_TABLES, ROOT

pytestmark = needs_namespaces
ADDRESSES = {"alice": "192.0.2.1", "bob": "192.0.2.2"}
"""As the other sees them. Bob's is his NAT's."""
*PREPARATION, LAUNCH = [b for b in blocks(ROOT / "docs" / "hosts.md") if b.language != "sh"]
PARTITION = f"""
table ip cut {{
    chain arriving {{
        type filter hook input priority 0
        ip saddr {ADDRESSES["bob"]} counter drop
    }}
    chain leaving {{
        type filter hook output priority 0
        ip daddr {ADDRESSES["bob"]} counter drop
    }}
}}
"""


class Machines:
    def __init__(self, folder, prefixes):
        self.folder, self.prefixes = folder, prefixes
        for name in ADDRESSES:
            (folder / name).mkdir()

    def start(self, name, command):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        words = [*self.prefixes[name], "sh", "-c", f"exec {command}"]
        return subprocess.Popen(words, cwd=self.folder / name, env=ENVIRONMENT, **pipes)

    def run(self, name, command):
        out, err = finish(self.start(name, command))
        return err + out

    def prepare(self, network_options="", without=""):
        keys = {}
        for block in PREPARATION:
            if block.file:
                text = block.text.replace(without, "")
                for placeholder, key in keys.items():
                    text = text.replace(placeholder, key)
                (self.folder / "alice" / block.file).write_text(text)
            for name, command, shown in block.commands:
                extra = network_options if command.startswith("boolmesh network") else ""
                printed, placeholder = self.run(name, f"{command} {extra}"), f"{name.upper()}_KEY"
                if placeholder in shown:
                    keys[placeholder] = printed.split()[-1]
                # Options that the page lacks change what `network` prints.
                if not extra:
                    assert_shows(shown.replace(placeholder, "…"), printed)
        shutil.copy(self.folder / "alice" / "network.toml", self.folder / "bob")

    def launch(self, options=""):
        return [self.start(name, f"{command} {options}") for name, command, _ in LAUNCH.commands]

    def partition_in_mid_run(self, network_options=""):
        """Start the agents, and cut alice off once she and bob have met."""
        self.prepare(f"--delay 200 {network_options}")
        agents = self.launch("--record run")
        heard = [
            self.folder / "alice/run/agent-0/1-0.link",
            self.folder / "bob/run/agent-1/0-1.link",
        ]
        until(lambda: all(file.exists() and file.stat().st_size > 100 for file in heard))
        (self.folder / "alice" / "cut.nft").write_text(PARTITION)
        self.run("alice", "nft --file cut.nft")
        return agents


@pytest.fixture
def machines(tmp_path):
    with Internet() as internet:
        prefixes = {"alice": internet.host("alice"), "bob": internet.behind_nat("bob")}
        yield Machines(tmp_path, prefixes)


def assert_solved(agents):
    for agent in agents:
        out, err = finish(agent)
        assert_shows(LAUNCH.commands[-1][2], err + out)


@pytest.mark.slow
def test_the_page_works_and_a_capture_shows_only_encrypted_links(machines, tmp_path):
    machines.prepare()
    with tcpdump(machines.prefixes["bob"], tmp_path / "bob.pcap", "any"):
        assert_solved(machines.launch())
    audit = api.audit(tmp_path / "bob.pcap")
    assert not audit.leak
    there, back = ((link["from"], link["to"]) for link in audit.encrypted["links"])
    assert there == back[::-1]
    assert "192.0.2.1:7700" in there


@pytest.mark.slow
def test_a_capture_of_plaintext_links_gives_the_equations(machines, tmp_path):
    machines.prepare("--method probe --plaintext", without='reveal = "first"')
    with tcpdump(machines.prefixes["bob"], tmp_path / "bob.pcap", "any"):
        for agent in machines.launch("--plaintext"):
            assert "Satisfiable: 5 solutions" in finish(agent)[0]
    agents = api.audit(tmp_path / "bob.pcap").agents
    assert {name: agent["table"] for name, agent in agents.items()} == {
        name: EXAMPLE1_TABLES[name] for name in ADDRESSES
    }


@pytest.mark.slow
def test_a_partition_that_heals(machines):
    agents = machines.partition_in_mid_run()
    until(lambda: "packets 0 " not in machines.run("alice", "nft list ruleset"))
    assert [agent.poll() for agent in agents] == [None] * 2
    machines.run("alice", "nft delete table ip cut")
    assert_solved(agents)


@pytest.mark.slow
def test_a_partition_that_lasts_ends_every_agent_with_the_links_name(machines):
    for agent in machines.partition_in_mid_run("--silence 3"):
        error = finish(agent, 3)[1].splitlines()[-1]
        assert any(
            f"link between {ends} is down" in error for ends in ("bob and alice", "alice and bob")
        )


@pytest.mark.slow
def test_a_capture_with_a_restart_in_it_is_audited_as_one_whole_run(tmp_path):
    hosts = Hosts(tmp_path, hidden=("alice", "carol"), plaintext=True)
    with namespace("one") as (_, inside), tcpdump(inside, tmp_path / "all.pcap"):
        alice, bob = (hosts.agent(name, "--plaintext", prefix=inside) for name in ADDRESSES)
        await_line(alice, "bob has no link to carol")
        alice.terminate()
        finish(alice, 143)
        rest = [hosts.agent(name, "--plaintext", prefix=inside) for name in ("alice", "carol")]
        for agent in (bob, *rest):
            finish(agent)
    audit = api.audit(tmp_path / "all.pcap")
    assert {name: agent["table"] for name, agent in audit.agents.items()} == EXAMPLE1_TABLES
    assert not re.search("cut off|missing|cannot be read|other run", str(audit))
