"""`boolmesh keygen`, `network`, `agent` and `collect`: parties on machines of their own."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from boolmesh.cli import display, flags, verbosity
from protocol.errors import InputError, Place, printable
from protocol.stored.files import PUBLIC, undone_on_failure, write_new

if TYPE_CHECKING:
    from boolmesh.hosts.party import Terms


@click.command()
@click.argument("name")
@flags.value("--out", "FILE", str, "Where the secret key goes (default NAME.key).")
def keygen(name: str, out: str | None) -> None:
    """Make one party's key pair, and print its public key.

    \b
    Example:
      boolmesh keygen alice
    """
    from agent.equations.system import check_name
    from protocol.stored import keys

    check_name(name, Place("NAME"))
    if out is None and os.sep in name:
        raise InputError("this name cannot be a file's; say where the key goes with --out")
    pair, path = keys.generate(), out or f"{name}.key"
    keys.write(Path(path), name, pair)
    with undone_on_failure(Path(path)):
        click.echo(f"Keep {printable(path)} secret. The public key, for the config:", err=True)
        print(pair.public_key, flush=True)


@click.command()
@click.argument("config")
@click.option("--out", metavar="FILE", required=True, help="The network file to write.")
@flags.planning(one_machine=False)
def network(config: str, out: str, **given: Any) -> None:
    """Make the public network file that every party needs.

    CONFIG is a TOML config in which each agent has a public_key, and an address unless it only
    dials out. It needs no equations, and none goes into the network file. It prints what the
    parties agree to, and a fingerprint that each of their agents prints too.

    \b
    Example, for two parties and a coordinator on this machine:
      echo 'variables = ["a", "b"]' > parties.toml
      party() { echo "$1 = {address = '127.0.0.1:$3', public_key = '$(boolmesh keygen $2)'}"; }
      party agents.ann ann 7701 >> parties.toml
      party agents.ben ben 7702 >> parties.toml
      party coordinator hub 7703 >> parties.toml
      boolmesh network parties.toml --method secure --out network.toml
    """
    from boolmesh import inputs
    from boolmesh.hosts import network_file
    from boolmesh.inputs import options
    from boolmesh.running import local

    problem = inputs.load(config, options.check(given))
    made = network_file.make(problem, problem.extras.contacts, problem.extras.coordinator)
    network_file.check(made, Place(config))
    if made.plaintext:
        logging.getLogger("boolmesh").warning(local.PLAINTEXT_WARNING)
    path = Path(out)
    write_new(path, network_file.dumps(made).encode(), PUBLIC)
    with undone_on_failure(path):
        # Read back, so that we describe just what the parties will read.
        written = network_file.read(path)
        print(network_file.describe(written, "method" in problem.options), flush=True)


@click.command()
@click.argument("network")
@click.option("--name", metavar="N", required=True, help="The agent's name in the network file.")
@click.option(
    "--equation",
    metavar="FILE",
    required=True,
    multiple=True,
    help="The agent's private equations, in any input format but TOML. May be repeated.",
)
@flags.value("--method", "FILE.py", str, "The party's copy of the network's own method.")
@flags.joining
@flags.recording
@flags.printing
def agent(name: str, equation: tuple[str, ...], as_json: bool, dimacs: bool, **given: Any) -> int:
    """Run one agent of a network file, and print its answer.

    \b
    Example, after that of `boolmesh network`:
      echo 'a | b' > ann.eq; echo '!a' > ben.eq
      boolmesh agent network.toml --name ann --equation ann.eq --key ann.key &
      boolmesh agent network.toml --name ben --equation ben.eq --key ben.key &
    """
    import asyncio

    from agent.user_code import Code
    from boolmesh.hosts import party
    from boolmesh.inputs import options
    from boolmesh.running import local

    display.check_style(as_json, dimacs)
    verbosity.speak_as(name)
    recording = options.check({key: given[key] for key in given if key.startswith("record")})
    record, statuses = local.recording_settings(recording, inbound=True), list[int]()
    asyncio.run(
        party.run_agent(
            _terms(given),
            name,
            equation,
            Code.of_file(Path(given["method"])) if given["method"] else None,
            record,
            lambda result: statuses.append(display.show(result, as_json, dimacs)),
        )
    )
    return statuses[0]


@click.command()
@click.argument("network")
@flags.joining
@flags.printing
def collect(as_json: bool, dimacs: bool, **given: Any) -> int:
    """Collect and print the answers of a network's agents.

    With BOOLMESH_OUTPUT=json in the environment, the default output is JSON.

    \b
    Example, after that of `boolmesh agent`:
      boolmesh collect network.toml --key hub.key
    """
    import asyncio

    from boolmesh.hosts import party

    display.check_style(as_json, dimacs)
    verbosity.speak_as("the coordinator")
    as_json |= not dimacs and os.environ.get("BOOLMESH_OUTPUT", "").lower() == "json"
    with display.progress("Solving") as on_progress:
        result = asyncio.run(party.run_coordinator(_terms(given), on_progress))
    return display.show(result, as_json, dimacs)


def _terms(given: dict[str, Any]) -> "Terms":
    from boolmesh.hosts.party import Terms
    from boolmesh.inputs import options
    from protocol.settings import Positive

    return Terms(
        network=given["network"],
        key=given["key"],
        bind=given["bind"],
        plaintext=given["plaintext"],
        wait=options.convert(given["wait"], Positive, "wait", None),
        timeout=options.check({"timeout": given["timeout"]}).get("timeout"),
    )
