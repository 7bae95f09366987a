import gzip
import json
import random
import shutil
import subprocess

import dpkt
import pytest

import boolmesh
from tests.support import captures, running
from tests.support.pages import ENVIRONMENT, blocks
from tests.support.systems import CONFIGS, EXAMPLE1, EXAMPLE1_TABLES, ROOT, random_system

pytestmark = captures.needs_namespaces


def capture(path, *arguments, interface="lo"):
    with captures.namespace("c") as (_, inside), captures.tcpdump(inside, path, interface):
        running.finish(running.start("solve", *arguments, "--transport", "tcp", prefix=inside))
    return path


def tables(audit):
    return {name: agent["table"] for name, agent in audit.agents.items() if agent["recovered"]}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return capture(tmp_path_factory.mktemp("capture") / "plain.pcap", EXAMPLE1, "--plaintext")


def test_tcpdump_on_loopback_gives_the_equations(plain):
    run = running.boolmesh("audit", plain, "--json", status=1)
    agents = json.loads(run.stdout)["agents"]
    assert {name: agent["table"] for name, agent in agents.items()} == EXAMPLE1_TABLES
    assert agents["alice"]["formula"] == "x1 | x2 | !x3"
    assert not run.stderr


@pytest.mark.slow
def test_the_recipe_in_the_docs_gives_a_whole_capture(tmp_path):
    [recipe] = (b.text for b in blocks(ROOT / "docs" / "privacy.md") if "tcpdump" in b.text)
    shutil.copytree(CONFIGS, tmp_path / "configs")
    with captures.namespace("r") as (_, inside):
        options = {"cwd": tmp_path, "env": ENVIRONMENT, "capture_output": True, "text": True}
        run = subprocess.run([*inside, "sh", "-c", recipe], **options)
    assert (run.returncode, "the equations of 3 of 3 agents" in run.stdout) == (1, True), run.stderr
    assert not boolmesh.audit(tmp_path / "run.pcap").caveats


def test_large_states_on_lossy_links_in_a_cooked_capture(tmp_path):
    system = random_system(3, (15, 15), (4, 4))
    options = ("--plaintext", "--loss", "0.2", "--seed", "1")
    path = capture(
        tmp_path / "any.pcap", system.write(tmp_path / "in.eq"), *options, interface="any"
    )
    assert tables(boolmesh.audit(path)) == {name: system.spelled(name) for name in system.tables}


@pytest.mark.slow
@pytest.mark.parametrize(("count", "method"), [(3, "probe"), (19, "probe"), (12, "secure")])
def test_an_encrypted_capture_shows_only_sizes(tmp_path, count, method):
    source = tmp_path / "in.eq"
    source.write_text(f"variables: {' '.join(f'x{i}' for i in range(count))}\nx0\nx1\nx2\n")
    path = capture(tmp_path / "curve.pcap", source, "--method", method)
    audit = boolmesh.audit(path, report=tmp_path / "page.html")
    assert (audit.leak, audit.agents, audit.encrypted["variables"]) == (False, {}, count)
    assert (audit.verdict, len(audit.encrypted["links"]) >= 6) == ("none", True)
    assert b"boolmesh" not in path.read_bytes()
    assert f"{count} variables" in running.boolmesh("audit", path).stdout
    path.write_bytes(path.read_bytes()[:-9])
    assert boolmesh.audit(path).verdict == "inconclusive"


@pytest.mark.parametrize("name", ["a.pcap", "a.pcapng"])
@pytest.mark.parametrize("link_type", [0, 1, 101, 113, 276])
@pytest.mark.parametrize("version", [4, 6])
def test_reordered_and_repeated_segments_among_other_traffic(
    plain, tmp_path, name, link_type, version
):
    rng, real = random.Random(link_type), captures.segments(plain)
    pieces = [(t, part) for t, s in real for part in captures.split(s, rng.randint(40, 200))]
    pieces += [(t, part) for t, s in rng.sample(real, 30) for part in captures.split(s, 77)]
    pieces += [(0, dpkt.tcp.TCP(sport=80, dport=i, data=rng.randbytes(99))) for i in range(20)]
    pieces.sort(key=lambda piece: piece[0] + rng.uniform(0, 0.003))
    frames = [(t, captures.frame(part, link_type, version)) for t, part in pieces]
    path = captures.write(tmp_path / name, [(0, b"\x07noise"), *frames], link_type)
    assert tables(boolmesh.audit(path)) == EXAMPLE1_TABLES


def test_a_compressed_capture(plain, tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert tables(boolmesh.audit(tmp_path / "a.gz")) == EXAMPLE1_TABLES


def test_a_cut_off_capture_is_audited_with_a_warning(plain, tmp_path, caplog):
    data = plain.read_bytes()
    (tmp_path / "a.pcap").write_bytes(data[: data.rindex(b"candidates")])
    assert tables(boolmesh.audit(tmp_path / "a.pcap")) == EXAMPLE1_TABLES
    assert "cut off" in caplog.text


def test_a_capture_of_something_else_is_no_pass(tmp_path):
    packet = captures.frame(dpkt.tcp.TCP(sport=1, dport=80, data=b"GET /"), 1, 4)
    with pytest.raises(boolmesh.InputError, match="no link between agents"):
        boolmesh.audit(captures.write(tmp_path / "a.pcap", [(0, packet)], 1))


@pytest.mark.parametrize("name", ["a.pcap", "a.pcapng"])
def test_random_damage(plain, tmp_path, name):
    frames = [(t, captures.frame(s, 1, 4)) for t, s in captures.segments(plain) if s.data]
    path, outcomes = captures.write(tmp_path / name, frames, 1), set()
    data = path.read_bytes()
    for seed in range(100):
        rng = random.Random(seed)
        path.write_bytes(captures.damaged(captures.damaged(data, rng) + b"\0", rng))
        try:
            assert tables(boolmesh.audit(path)).items() <= EXAMPLE1_TABLES.items()
            outcomes.add("report")
        except boolmesh.InputError:
            outcomes.add("error")
    assert outcomes == {"report", "error"}
