"""`boolmesh deploy`, and the command that a Compose project starts with."""

import shlex
from pathlib import Path
from typing import Any

import click

from boolmesh.cli import flags
from protocol.errors import printable


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("--out", metavar="DIR", required=True, help="The new folder to write.")
@click.option(
    "--target",
    type=click.Choice(["compose", "kubernetes"], case_sensitive=False),
    default="compose",
    help="What will run it (default compose).",
)
@flags.value("--image", "NAME", str, "The name of the image that is built.")
@flags.value("--subnet", "CIDR", str, "Compose: addresses for the links (default 10.214.0.0/16).")
@flags.planning(one_machine=False)
@flags.recording
@flags.value("--timeout", "S", float, "Every container gives up after S seconds.")
@click.option("-v", "--verbose", count=True, help="Run every container with -v, or with -vv.")
def deploy(
    source: str,
    out: str,
    target: str,
    image: str | None,
    subnet: str | None,
    verbose: int,
    **given: Any,
) -> None:
    """Write a project that runs one container per agent.

    \b
    Examples:
      printf 'ann: a | b\\nben: !a | c\\ncat: b | c\\n' > rules.eq
      boolmesh deploy rules.eq --out mesh
      boolmesh deploy rules.eq --method secure --target kubernetes --out cluster
    """
    from boolmesh import inputs
    from boolmesh.deployment import project
    from boolmesh.inputs import options

    problem = inputs.load(source, options.check(given))
    with project.written(problem, Path(out), target, image, subnet, verbose) as commands:
        steps = "".join(
            f"    {printable(step)}\n" for step in (f"cd {shlex.quote(str(Path(out)))}", *commands)
        )
        print(f"Run it with:\n\n{steps}", end="", flush=True)


@click.command(hidden=True)
@click.argument("template")
@click.argument("folder")
def provision(template: str, folder: str) -> None:
    """Make a Compose project's keys, and fill them into its network file."""
    from boolmesh.deployment.provisioning import provision

    provision(Path(template), Path(folder))
