"""The containers of a deployment, whatever runs them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from agent.equations.model import Model
from agent.job import PartyInput
from boolmesh.hosts import network_file
from boolmesh.inputs.options import Options, own_code
from boolmesh.inputs.problem import Problem
from protocol.plan import COORDINATOR
from protocol.stored.network import Contact, Network

PORT = 7700
USER = 10001
"""The user of the image."""
NETWORK = "/run/network/network.toml"
SECRETS = "/run/secrets"
METHOD = "method.py"
"""What a project calls the user's own method."""
_RESERVED = ("coordinator", "keys", "localhost", "kubernetes", "network", "y", "n")
"""Kubernetes reads the last two as truth values, and PyYAML does not quote them."""


@dataclass(frozen=True)
class Party:
    index: int
    name: str
    host: str
    """The name as DNS, Compose and Kubernetes all allow it."""
    equations: dict[str, str | Path] = field(default_factory=dict)
    """By file name in the container: the text, or a private file that we must not open."""
    verbosity: int = 0
    """How many times it is given `-v`."""

    @property
    def private_files(self) -> dict[str, Path]:
        return {file: path for file, path in self.equations.items() if isinstance(path, Path)}

    def command(self, options: Options, key: str) -> list[str]:
        words = ["collect", NETWORK]
        if self.index != COORDINATOR:
            words = ["agent", NETWORK, f"--name={self.name}"]
            words += [f"--equation={SECRETS}/{file}" for file in self.equations]
            words += [f"--method={SECRETS}/{METHOD}"] if own_code(options) else []
        words.append(f"--key={key}")
        words += ["--plaintext"] if options.get("plaintext") else []
        words += [f"--timeout={options['timeout']}"] if "timeout" in options else []
        if self.verbosity:
            words.append("-v" if self.verbosity == 1 else "-vv")
        return [literal(word) for word in words]


def literal(text: str) -> str:
    """Compose and Kubernetes both expand what follows a single dollar sign."""
    return text.replace("$", "$$")


def containers(problem: Problem, verbosity: int = 0) -> tuple[Network, list[Party]]:
    """The network, still without keys, and its parties. The coordinator is the last."""
    problem.extras.require_equations()
    agents = [
        Party(index, name, host, _equations(problem.party_inputs[name], problem.model), verbosity)
        for index, (name, host) in enumerate(
            zip(problem.party_inputs, _hosts(problem.party_inputs), strict=True)
        )
    ]
    contacts = {agent.name: Contact(f"{agent.host}:{PORT}") for agent in agents}
    network = network_file.make(problem, contacts, Contact(f"coordinator:{PORT}"))
    return network, [*agents, Party(COORDINATOR, "coordinator", "coordinator", verbosity=verbosity)]


def label(name: str) -> str:
    ascii_only = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "-".join(re.findall("[a-z0-9]+", ascii_only.lower()))[:30].rstrip("-")
    return words if words[:1].isalpha() else f"mesh-{words}".rstrip("-")


def _hosts(names: Iterable[str]) -> list[str]:
    hosts: list[str] = []
    for name in names:
        host = label(name)
        while host in hosts or host in _RESERVED:
            host += f"-{len(hosts) + 1}"
        hosts.append(host)
    return hosts


def _equations(party_input: PartyInput, model: Model) -> dict[str, str | Path]:
    files: dict[str, str | Path] = {}
    if party_input.formulas or not party_input.files:
        files["equation.eq"] = party_input.text(model)
    for number, file in enumerate(party_input.files, 1):
        ending = re.search(r"(\.[A-Za-z]+)?(\.gz|\.xz|\.bz2|\.lzma)?$", file)
        files[f"private-{number}{ending[0] if ending else ''}"] = Path(file)
    return files
