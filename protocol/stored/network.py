"""A network: the plan, and where and under which public key each party is found."""

import hashlib
import re
from typing import Any

import msgspec
from msgspec import Struct

from protocol.plan import COORDINATOR, Plan, SettingsOf, parse_plan
from protocol.stored.keys import is_key

FORMAT = 3
_TCP = re.compile(r"(?:tcp://)?(\[[0-9a-fA-F:.]+\]|[A-Za-z0-9][\w.-]*|\*):(\d{1,5})", re.ASCII)


def tcp_address(text: str) -> tuple[str, int]:
    """The host and port of `host:port`, with or without `tcp://`."""
    match = _TCP.fullmatch(text)
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError(f"an address must be host:port, not {text!r}")
    return match[1], int(match[2])


class Contact(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    address: str = ""
    """Where others dial it. Without one it listens nowhere, and dials them."""
    public_key: str = ""

    def __post_init__(self) -> None:
        if self.address and not self.address.startswith("ipc://"):
            tcp_address(self.address)
        if self.public_key and not is_key(self.public_key):
            raise ValueError("a public key is the 64 hexadecimal digits that `keygen` printed")


class Network(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    format: int
    plaintext: bool = False
    agents: dict[str, Contact]
    coordinator: Contact | None = None
    plan: Plan

    def __post_init__(self) -> None:
        if set(self.agents) != set(self.plan.agents):
            raise ValueError("its table of agents does not have the agents of the plan")

    def flat(self) -> dict[str, Any]:
        """The network as its file has it."""
        fields: dict[str, Any] = msgspec.to_builtins(self)
        return fields | {"plan": self.plan.flat()}

    def contact(self, index: int) -> Contact:
        if index == COORDINATOR:
            assert self.coordinator
            return self.coordinator
        return self.agents[self.plan.agents[index]]

    def fingerprinted(self) -> "Network":
        """Fold the addresses and keys into the run's name, which neighbours compare."""
        contacts = [*map(self.agents.get, self.plan.agents), self.coordinator]
        facts = [self.plan.run, *([c.address, c.public_key] for c in contacts if c)]
        digest = hashlib.sha256(msgspec.msgpack.encode(facts)).hexdigest()
        plan = msgspec.structs.replace(self.plan, run=digest[:32])
        return msgspec.structs.replace(self, plan=plan)

    @property
    def fingerprint(self) -> str:
        """For people to compare. It covers all that a network file says, however it was saved."""
        facts = [self.plaintext, self.fingerprinted().plan.flat()]
        # Any shorter, and whoever makes the file could make two with the same one.
        digest = hashlib.sha256(msgspec.json.encode(facts, order="sorted")).digest()[:16]
        return digest.hex("-", 2)


def parse_network(flat: dict[str, Any], settings_of: SettingsOf) -> Network:
    """The inverse of `Network.flat`. Raises msgspec.ValidationError."""
    try:
        plan = parse_plan(flat.get("plan"), settings_of)
    except msgspec.ValidationError as error:
        cause, _, where = str(error).partition(" - at `$")
        raise msgspec.ValidationError(f"{cause} - at `$.plan{where or '`'}") from None
    return msgspec.convert(flat | {"plan": plan}, Network)
