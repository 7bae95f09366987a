"""Kubernetes manifests: per party a Secret, a Service, a NetworkPolicy and a Pod.

The workload is a bare Pod, because an agent cannot rejoin a run and so must never be restarted.
"""

import base64
import os
from collections.abc import Iterator, Sequence
from typing import Any

from boolmesh.deployment.parties import METHOD, PORT, SECRETS, USER, Party
from boolmesh.deployment.provisioning import with_keys
from boolmesh.hosts import network_file
from boolmesh.inputs.options import Options, own_code
from boolmesh.running import sizing
from protocol.errors import InputError
from protocol.plan import COORDINATOR, Plan
from protocol.stored import keys
from protocol.stored.network import Network

Resource = dict[str, Any]
_LABEL = "boolmesh/party"
MAX_DATA = 1 << 20
"""The bytes that one Secret or ConfigMap holds."""
_DNS = {"ports": [{"port": 53, "protocol": "UDP"}, {"port": 53, "protocol": "TCP"}]}
"""To anywhere, since no selector matches a resolver on the node itself."""


def manifests(
    network: Network, parties: Sequence[Party], options: Options, image: str
) -> Iterator[Resource]:
    plan, pairs = network.plan, {party.host: keys.generate() for party in parties}
    public = network_file.dumps(with_keys(network, pairs))
    _check_size("the network file", len(public.encode()), "ConfigMap", "a sparser --graph")
    yield _manifest("ConfigMap", "network", data={"network.toml": public})
    for party in parties:
        files = {f: text.encode() for f, text in party.equations.items() if isinstance(text, str)}
        files["secret.key"] = keys.dumps(party.name, pairs[party.host])
        if (code := own_code(options)) and party.index != COORDINATOR:
            files[METHOD] = code.content
        own = sum(
            path.stat().st_size for path in party.private_files.values() if os.path.isfile(path)
        )
        advice = "giving it by `file`, compressed with gzip or xz"
        size = max(own, sum(map(len, files.values())))
        _check_size(f"the equation of {party.name}", size, "Secret", advice)
        data = {file: base64.b64encode(content).decode() for file, content in files.items()}
        yield _manifest("Secret", party.host, data=data)
    for party in parties:
        ports = [{"port": PORT, "protocol": "TCP"}]
        yield _manifest(
            "Service", party.host, spec={"selector": {_LABEL: party.host}, "ports": ports}
        )
        yield _policy(party, [parties[peer].host for peer in _peers(plan, party.index)])
        yield _pod(plan, party, options, image)


def _check_size(what: str, size: int, kind: str, advice: str) -> None:
    if size > MAX_DATA:
        raise InputError(
            f"{what} needs {size:,} bytes, and a Kubernetes {kind} holds {MAX_DATA:,}; "
            f"try {advice}, or --target compose"
        )


def _manifest(kind: str, name: str, version: str = "v1", **body: Any) -> Resource:
    metadata = {"name": name, "labels": {_LABEL: name}}
    return {"apiVersion": version, "kind": kind, "metadata": metadata, **body}


def _peers(plan: Plan, index: int) -> Sequence[int]:
    return range(len(plan.agents)) if index == COORDINATOR else [*plan.graph[index], COORDINATOR]


def _policy(party: Party, peers: list[str]) -> Resource:
    pods = [{"podSelector": {"matchLabels": {_LABEL: peer}}} for peer in peers]
    ports = [{"port": PORT, "protocol": "TCP"}]
    spec = {
        "podSelector": {"matchLabels": {_LABEL: party.host}},
        "policyTypes": ["Ingress", "Egress"],
        "ingress": [{"from": pods, "ports": ports}],
        "egress": [{"to": pods, "ports": ports}, _DNS],
    }
    return _manifest("NetworkPolicy", party.host, "networking.k8s.io/v1", spec=spec)


def _pod(plan: Plan, party: Party, options: Options, image: str) -> Resource:
    memory = sizing.INTERPRETER
    if party.index != COORDINATOR:
        memory += sizing.agent_memory(plan, party.index)
    volumes: dict[str, tuple[str, Resource]] = {
        "network": ("/run/network", {"configMap": {"name": "network"}}),
        "secret": (SECRETS, {"secret": {"secretName": party.host}}),
        "tmp": ("/tmp", {"emptyDir": {}}),
    }
    command = party.command(options, f"{SECRETS}/secret.key")
    if party.private_files:
        # We must not open these, so their owner makes this Secret.
        volumes["own"] = ("/run/own", {"secret": {"secretName": f"{party.host}.own"}})
        command = [word.replace(f"{SECRETS}/private-", "/run/own/private-") for word in command]
    container = {
        "name": "boolmesh",
        "image": image,
        "imagePullPolicy": "IfNotPresent",
        "args": command,
        "resources": {"requests": {"memory": f"{-(-memory // 2**20)}Mi"}},
        "securityContext": {
            "runAsUser": USER,
            "runAsNonRoot": True,
            "readOnlyRootFilesystem": True,
            "allowPrivilegeEscalation": False,
            "capabilities": {"drop": ["ALL"]},
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "volumeMounts": [{"name": name, "mountPath": path} for name, (path, _) in volumes.items()],
    }
    spec = {
        "restartPolicy": "Never",
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "containers": [container],
        "volumes": [{"name": name, **source} for name, (_, source) in volumes.items()],
    }
    return _manifest("Pod", party.host, spec=spec)
