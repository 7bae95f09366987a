"""The network file: all that is public about a run across hosts. See docs/formats.md."""

import json
from collections.abc import Mapping
from pathlib import Path

import msgspec
import tomli_w

from agent import methods
from agent.equations.statements import model_of
from boolmesh.inputs.problem import Problem
from boolmesh.inputs.toml import Document
from boolmesh.quantities import amount
from boolmesh.running.planning import make_plan
from protocol import topology
from protocol.errors import InputError, Place, printable
from protocol.plan import COORDINATOR, Plan
from protocol.stored import text
from protocol.stored.network import FORMAT, Contact, Network, parse_network, tcp_address

HEADING = "# A boolmesh network. It is public, and every party needs the same one.\n"
MAX_SPELLED = 12
"""Agents of a graph that an error spells out."""
ONE_PROCESS = "runs all agents in one process, so it is for `solve`, not for hosts or containers"
ONE_FILE = "is for `solve`: on hosts and in containers, all parties run the one file they agreed on"
SHOWN_LINES = 40
SHOWN_WIDTH = 200
"""Of the public part, in the summary."""


def make(problem: Problem, contacts: Mapping[str, Contact], coordinator: Contact | None) -> Network:
    """The plan is worked out here, once, so that all parties have the same schedule."""
    if problem.options.get("clock") == "virtual":
        raise InputError(f"--clock virtual {ONE_PROCESS}")
    if "faulty_method" in problem.options:
        raise InputError(f"--faulty-method {ONE_FILE}")
    if contacts.keys().isdisjoint(problem.party_inputs):
        first = next(iter(problem.party_inputs))
        raise InputError("this agent needs an 'address' in a TOML config", None, first)
    return Network(
        format=FORMAT,
        plaintext=problem.options.get("plaintext", False),
        agents={name: contacts.get(name, Contact()) for name in problem.party_inputs},
        coordinator=coordinator,
        plan=make_plan(problem),
    )


def dumps(network: Network) -> str:
    content = msgspec.json.decode(msgspec.json.encode(network.flat()))
    return HEADING + tomli_w.dumps(content, multiline_strings=True)


def describe(network: Network, method_chosen: bool) -> str:
    """What the parties are about to agree to."""
    plan = network.plan
    method = methods.load(plan.method)
    privacy, traffic = method.privacy(plan), method.traffic(plan)
    names = [plan.name(index) for index in _parties(network)]
    contacts = [network.contact(index) for index in _parties(network)]
    addresses = [contact.address or "only dials out" for contact in contacts]
    width, reach = max(map(len, names)), max(map(len, addresses))
    title = plan.title
    if plan.settings.code:
        title += f", with the SHA-256 digest {plan.settings.code}"
    if not method_chosen:
        title += ", the default, as none was given"
    if plan.settings.drop:
        title += f"; it loses messages with probability {plan.settings.drop:g}"
    if plan.settings.faulty:
        title += f"; faulty and silent: {', '.join(map(plan.name, plan.settings.faulty))}"
    lines = [
        "Parties:",
        *(
            f"  {name:{width}}  {address:{reach}}  {contact.public_key}".rstrip()
            for name, address, contact in zip(names, addresses, contacts, strict=True)
        ),
        *_public_part(plan),
        f"Method: {title}",
        *([f"Committee: {', '.join(privacy.committee)}"] if privacy.committee else []),
        f"Privacy: {privacy.summary}",
        *([f"Traffic: about {amount(traffic)}"] if traffic and traffic >> 20 else []),
        f"Fingerprint of the network file: {network.fingerprint}",
    ]
    return "\n".join(map(printable, lines))


def _public_part(plan: Plan) -> list[str]:
    if not plan.public:
        return []
    lines = plan.public.split("\n")
    shown = [line if len(line) <= SHOWN_WIDTH else f"{line[:SHOWN_WIDTH]}…" for line in lines]
    if lines[SHOWN_LINES:]:
        shown[SHOWN_LINES:] = [f"… and {len(lines) - SHOWN_LINES:,} more, in the network file"]
    return ["Public part:", *(f"  {line}" for line in shown)]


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
    try:
        model_of(network.plan)
    except InputError as error:
        cause = f"the network file is damaged: in its public part, {error.cause}"
        raise document.relocate(InputError(cause, error.place, error.found), "public") from None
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
        if contact.address.startswith(("ipc://", "*", "tcp://*")):
            raise InputError(f"the address of {name} must be a host:port to dial", place)
        address = contact.address and tcp_address(contact.address)
        marks = {"address": address, "key": bytes.fromhex(contact.public_key)}
        for what, mark in marks.items():
            if mark and mark in holders:
                raise InputError(f"{holders[mark]} and {name} have the same {what}", place)
            holders[mark] = name
    _check_links(network, place)


def _check_links(network: Network, place: Place) -> None:
    """Every link needs an end that can be dialled."""
    plan = network.plan
    links = list(plan.edges)
    if network.coordinator:
        links += [(index, COORDINATOR) for index in range(len(plan.agents))]
    for a, b in links:
        if not (network.contact(a).address or network.contact(b).address):
            advice = _graph_that_would_do(network)
            if b == COORDINATOR:
                advice = "give the coordinator one, or do without a coordinator"
            cause = (
                f"the link between {plan.name(a)} and {plan.name(b)} has no address at either end"
            )
            raise InputError(printable(f"{cause}, so neither can dial the other; {advice}"), place)


def _graph_that_would_do(network: Network) -> str:
    agents = network.plan.agents
    centre = next((name for name in agents if network.agents[name].address), None)
    if centre is None:
        return "no graph will do until one agent has an 'address', which may be a tunnel's"
    star = f"a star around {centre} would do:"
    if centre == agents[0]:
        return f"{star} give --graph star"
    if len(agents) > MAX_SPELLED:
        return f"{star} put its table first in the config, and give --graph star"
    edges = json.dumps([[centre, name] for name in agents if name != centre], ensure_ascii=False)
    return f"{star} give no --graph, and above the config's tables write graph = {edges}"


def needs_key(network: Network, index: int) -> bool:
    sealed = methods.load(network.plan.method).needs_keys and index != COORDINATOR
    return sealed or not network.plaintext


def _parties(network: Network) -> list[int]:
    return [*range(len(network.plan.agents)), *([COORDINATOR] if network.coordinator else [])]
