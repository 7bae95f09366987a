"""The first step of a Compose project: a key in each party's volume, and the network file."""

import os
from pathlib import Path

import msgspec

from boolmesh.hosts import network_file
from protocol.errors import InputError, Place
from protocol.stored import keys
from protocol.stored.files import file_error
from protocol.stored.network import Contact, Network, tcp_address


def with_keys(network: Network, pairs: dict[str, keys.KeyPair]) -> Network:
    """Fill in the public keys, which `pairs` has by host."""

    def keyed(contact: Contact) -> Contact:
        return Contact(contact.address, pairs[tcp_address(contact.address)[0]].public_key)

    agents = {name: keyed(contact) for name, contact in network.agents.items()}
    coordinator = network.coordinator and keyed(network.coordinator)
    return msgspec.structs.replace(network, agents=agents, coordinator=coordinator)


def provision(template: Path, folder: Path) -> None:
    """Running it again changes no key, since Podman reruns it for each service that needs it."""
    network, pairs = network_file.read(template), {}
    user, _, group = os.environ.get("BOOLMESH_OWNER", "-1:-1").partition(":")
    contacts = list(filter(None, [*network.agents.values(), network.coordinator]))
    if not all(contact.address for contact in contacts):
        cause = (
            "every party needs an address, which names its container; `deploy` writes such a file"
        )
        raise InputError(cause, Place(str(template)))
    try:
        for contact in contacts:
            host = tcp_address(contact.address)[0]
            path = folder / host / "secret.key"
            if not path.exists():
                keys.write(path, host, keys.generate())
            os.chown(path, int(user), int(group))
            pairs[host] = keys.read(path)
        draft = folder / "network" / "draft"
        draft.write_text(network_file.dumps(with_keys(network, pairs)), "utf-8")
        draft.replace(draft.with_name("network.toml"))
    except OSError as error:
        raise file_error(error, error.filename or folder) from None
