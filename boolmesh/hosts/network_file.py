"""The network file: all that is public about a run across hosts. See docs/formats.md."""

from collections.abc import Mapping
from pathlib import Path

import msgspec
import tomli_w

from agent import methods
from boolmesh.inputs.problem import Problem
from boolmesh.inputs.toml import Document
from boolmesh.running.planning import make_plan
from boolmesh.running.sizing import amount
from protocol import topology
from protocol.errors import InputError, Place, printable
from protocol.plan import COORDINATOR
from protocol.stored import text
from protocol.stored.network import FORMAT, Contact, Network, parse_network, tcp_address

HEADING = "# A boolmesh network. It is public, and every party needs the same one.\n"
ONE_PROCESS = "runs all agents in one process, so it is for `solve`, not for hosts or containers"
ONE_FILE = "is for `solve`: on hosts and in containers, all parties run the one file they agreed on"


def make(problem: Problem, contacts: Mapping[str, Contact], coordinator: Contact | None) -> Network:
    """The plan is worked out here, once, so that all parties have the same schedule."""
    if problem.options.get("clock") == "virtual":
        raise InputError(f"--clock virtual {ONE_PROCESS}")
    if "faulty_method" in problem.options:
        raise InputError(f"--faulty-method {ONE_FILE}")
    for name in problem.party_inputs:
        if name not in contacts:
            raise InputError("this agent needs an 'address' in a TOML config", None, name)
    return Network(
        format=FORMAT,
        plaintext=problem.options.get("plaintext", False),
        agents={name: contacts[name] for name in problem.party_inputs},
        coordinator=coordinator,
        plan=make_plan(problem),
    )


def dumps(network: Network) -> str:
    content = msgspec.json.decode(msgspec.json.encode(network.flat()))
    return HEADING + tomli_w.dumps(content)


def describe(network: Network, method_chosen: bool) -> str:
    """What the parties are about to agree to."""
    plan = network.plan
    method = methods.load(plan.method)
    privacy, traffic = method.privacy(plan), method.traffic(plan)
    names = [plan.name(index) for index in _parties(network)]
    contacts = [network.contact(index) for index in _parties(network)]
    width, reach = max(map(len, names)), max(len(contact.address) for contact in contacts)
    lines = [
        "Parties:",
        *(
            f"  {name:{width}}  {contact.address:{reach}}  {contact.public_key}".rstrip()
            for name, contact in zip(names, contacts, strict=True)
        ),
        f"Method: {plan.title}"
        + f", with the SHA-256 digest {plan.settings.code}" * bool(plan.settings.code)
        + ("" if method_chosen else ", the default, as none was given"),
        *([f"Committee: {', '.join(privacy.committee)}"] if privacy.committee else []),
        f"Privacy: {privacy.summary}",
        *([f"Traffic: about {amount(traffic)}"] if traffic and traffic >> 20 else []),
        f"Fingerprint of the network file: {network.fingerprint}",
    ]
    return "\n".join(map(printable, lines))


def read(path: Path | str) -> Network:
    """Any network file, even one whose keys are not filled in yet."""
    document, place = Document(text.load(path), FORMAT), Place(str(path))
    if "plan" not in document.content:
        raise InputError("this is no network file; `boolmesh network` makes one of a config", place)
    try:
        network = parse_network(document.content, methods.settings_of)
    except msgspec.ValidationError as error:
        cause, _, where = str(error).replace("`", "").partition(" - at $.")
        if where:
            place = document.locate(*(key.partition("[")[0] for key in where.split(".")))
        raise InputError(f"the network file is damaged: {printable(cause)}", place) from None
    methods.check(network.plan, "the network file is damaged", document.locate("plan"))
    return network


def check(network: Network, place: Place) -> None:
    """Refuse what would make parties wait for ever, or mistake one for another."""
    plan = network.plan
    if plan.clock == "virtual":
        raise InputError(f"its virtual clock {ONE_PROCESS}", place)
    if plan.diameter != topology.diameter(plan.graph):
        raise InputError("its diameter is not that of its edges; make the file anew", place)
    holders: dict[object, str] = {}
    for index in _parties(network):
        name, contact = plan.name(index), network.contact(index)
        if not contact.public_key and needs_key(network, index):
            raise InputError(f"{name} has no 'public_key'; `boolmesh keygen` makes one", place)
        if contact.address.startswith("ipc://") or tcp_address(contact.address)[0] == "*":
            raise InputError(f"the address of {name} must be a host:port to dial", place)
        marks = {"address": tcp_address(contact.address), "key": bytes.fromhex(contact.public_key)}
        for what, mark in marks.items():
            if mark and mark in holders:
                raise InputError(f"{holders[mark]} and {name} have the same {what}", place)
            holders[mark] = name


def needs_key(network: Network, index: int) -> bool:
    sealed = methods.load(network.plan.method).needs_keys and index != COORDINATOR
    return sealed or not network.plaintext


def _parties(network: Network) -> list[int]:
    return [*range(len(network.plan.agents)), *([COORDINATOR] if network.coordinator else [])]
