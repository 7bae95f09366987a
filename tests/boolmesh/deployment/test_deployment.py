import base64
import os
import subprocess
import sys

import kubernetes_validate
import msgspec
import pytest
import yaml

from agent.job import PartyInput
from boolmesh import InputError, inputs
from boolmesh.deployment import compose, context, parties, project
from boolmesh.hosts import network_file
from tests.support.running import boolmesh
from tests.support.systems import CONFIGS, EXAMPLE1, ROOT, random_system

AWKWARD = {"$HOME ${x}": "marker_a", "no": "marker_a | b", "y": "b", "-Zoë": "1", "keys": "1"}


def deploy(system, out, target="compose", **options):
    with project.written(inputs.load(system, options), out, target, None, None) as commands:
        assert commands
    name = "docker-compose.yml" if target == "compose" else project.MANIFESTS
    return list(yaml.safe_load_all((out / name).read_text()))


def test_the_root_project_is_what_deploy_would_write():
    network, containers = parties.containers(inputs.load(EXAMPLE1, {}))
    layout = compose.Layout("localhost/boolmesh:example1", "10.213.0.0/24", "configs/compose")
    files = project.compose_files(network, containers, {}, layout)
    stored = network_file.read(CONFIGS / "compose" / "network.toml").plan
    settings = msgspec.structs.replace(network.plan.settings, schedule=stored.settings.schedule)
    assert stored == msgspec.structs.replace(network.plan, run=stored.run, settings=settings)
    del files["configs/compose/network.toml"]
    for name, text in files.items():
        assert (ROOT / name).read_text().endswith(text)
    for name in ("Dockerfile", ".dockerignore"):
        assert (ROOT / name).read_bytes() == context.files()[name]


def test_compose_files_follow_the_schema(tmp_path):
    deploy(AWKWARD, tmp_path / "out", record=str(tmp_path / "run"))
    files = [ROOT / "docker-compose.yml", tmp_path / "out" / "docker-compose.yml"]
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*command, *files]).returncode == 0


def test_only_neighbours_share_a_network_and_no_two_agents_a_secret(tmp_path):
    [document] = deploy(AWKWARD, tmp_path, graph="path")
    agents = list(document["services"].values())[1:-1]
    for i, a in enumerate(agents):
        for j, b in enumerate(agents[:i]):
            assert bool(set(a["networks"]) & set(b["networks"])) == (i - j == 1)
            assert set(a["volumes"]) & set(b["volumes"]) == {"network:/run/network:ro"}
            assert a["secrets"] != b["secrets"]
    for name, service in list(document["services"].items())[1:]:
        ends = {
            f"{other}:{theirs['networks'][link]['ipv4_address']}"
            for other, theirs in document["services"].items()
            for link in theirs.get("networks", ())
            if other != name and link in service["networks"]
        }
        assert set(service["extra_hosts"]) == ends
    assert all(network["internal"] for network in document["networks"].values())
    assert "--name=$$HOME $${x}" in agents[0]["command"]
    assert "marker_a" not in str(document)
    assert (tmp_path / project.FILES).stat().st_mode & 0o777 == 0o700


def test_deployed_equations_are_the_same_functions(tmp_path):
    system = random_system(2, (6, 6), (7, 7))
    deploy(system.write(tmp_path / "in.eq"), tmp_path / "out")
    for name in system.tables:
        party_input = PartyInput(files=[str(tmp_path / "out" / project.FILES / f"{name}.eq")])
        assert (
            f"{int.from_bytes(party_input.equation(system.variables).table()):064b}"
            == system.spelled(name)
        )


def test_a_private_file_is_mounted_where_it_is(tmp_path):
    [document] = deploy(CONFIGS / "maintenance" / "firms.toml", tmp_path)
    assert document["secrets"]["bank-private-1.eq"] == {
        "file": str(CONFIGS / "maintenance" / "bank.eq")
    }
    assert os.listdir(tmp_path / project.FILES) == ["network.toml"]


@pytest.mark.parametrize("system", [AWKWARD, CONFIGS / "maintenance" / "firms.toml"])
def test_kubernetes_manifests_follow_the_schemas(tmp_path, system):
    version = kubernetes_validate.utils.latest_version()
    for manifest in deploy(system, tmp_path, "kubernetes"):
        assert kubernetes_validate.validate(manifest, version, strict=True)


def test_kubernetes_policies_mirror_the_graph(tmp_path):
    wide = {"a": " | ".join(f"x{i}" for i in range(26)), "b": "x1", "c": "x2"}
    found = {
        (m["kind"], m["metadata"]["name"]): m
        for m in deploy(wide, tmp_path, "kubernetes", graph="path")
    }
    rule = found["NetworkPolicy", "a"]["spec"]["ingress"][0]["from"]
    assert [peer["podSelector"]["matchLabels"]["boolmesh/party"] for peer in rule] == [
        "b",
        "coordinator",
    ]
    dns = found["NetworkPolicy", "a"]["spec"]["egress"][1]
    assert ("to" in dns, {port["port"] for port in dns["ports"]}) == (False, {53})
    assert base64.b64decode(found["Secret", "c"]["data"]["equation.eq"]) == b"x2\n"
    request = found["Pod", "a"]["spec"]["containers"][0]["resources"]["requests"]["memory"]
    assert 512 < int(request.removesuffix("Mi")) < 768
    assert (tmp_path / project.MANIFESTS).stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("variable", "equation", "cause"),
    [
        ("v" * 100, f'equation = "{" | ".join(["v" * 100] * 11_000)}"', "equation of a needs"),
        ("v", 'file = "large.eq"', "equation of a needs 1,048,577 bytes"),
    ],
    ids=["inline", "file"],
)
def test_kubernetes_refuses_what_no_secret_holds(tmp_path, variable, equation, cause):
    (tmp_path / "large.eq").write_text("v".ljust((1 << 20) + 1))
    (tmp_path / "in.toml").write_text(f'variables = ["{variable}"]\n[agents.a]\n{equation}')
    with pytest.raises(InputError, match=f"{cause}.*holds 1,048,576"):
        deploy(tmp_path / "in.toml", tmp_path / "out", "kubernetes")


def test_kubernetes_refuses_a_network_file_that_no_config_map_holds(tmp_path):
    with pytest.raises(InputError, match="the network file needs"):
        deploy(["x"] * 280, tmp_path, "kubernetes", graph="complete")


@pytest.mark.parametrize("out", ["new/below", "empty"])
def test_a_failed_deploy_puts_all_back(tmp_path, out):
    (tmp_path / "empty").mkdir()
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="not a directory"):
        deploy(EXAMPLE1, tmp_path / out, record=str(tmp_path / "file" / "run"))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["empty", "file"]


def test_deploy_overwrites_nothing_and_leaves_nothing_on_error(tmp_path):
    (tmp_path / "mine").write_text("mine")
    assert "exists already" in boolmesh("deploy", EXAMPLE1, "--out", tmp_path, status=2).stderr
    with pytest.raises(InputError, match="larger --subnet"):
        project.written(
            inputs.load(EXAMPLE1, {}), tmp_path / "out", "compose", None, "10.0.0.0/28"
        ).__enter__()
    assert os.listdir(tmp_path) == ["mine"]
