"""`boolmesh scopes`."""

import json

import click

from boolmesh.cli import flags

WIDTH = 100


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@flags.value(
    "--variables", "A,B,C", str, "The public variables (default: all that are not private)."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def scopes(files: tuple[str, ...], variables: str | None, as_json: bool) -> None:
    """Print which public variables a party's equations read, for --method wide.

    The output goes under [agents.NAME] in a config, and is all that the others learn of the files.

    \b
    Example:
      printf 'mon | tue\\ntue -> !wed\\n' > ann.eq
      boolmesh scopes ann.eq
    """
    from agent.equations import formats
    from agent.equations.scopes import read_by, widest
    from boolmesh.inputs import config, objects
    from boolmesh.reports import json_text
    from boolmesh.running import telling_scopes
    from protocol.errors import InputError, Place
    from protocol.stored import text

    systems = []
    for source in map(text.load, files):
        if config.is_config(source):
            raise InputError("this is a config; give a party's own file", Place(source.name))
        systems.append(formats.read(source, objects.declared(variables) if variables else None))
    names = list(dict.fromkeys(name for system in systems for name in system.variables))
    formulas = [formula for system in systems for _, formula in system.equations]
    found = [[names[index] for index in scope] for scope in widest(read_by(formulas), names)]
    if telling_scopes.among(found, formulas, len(names) if variables else None):
        telling_scopes.warn_owner()
    rows = [json.dumps(scope, ensure_ascii=False) for scope in found]
    line = f"scopes = [{', '.join(rows)}]"
    if as_json:
        print(json_text.dumps({"format": 1, "scopes": found}))
    else:
        print(line if len(line) <= WIDTH else "scopes = [\n    " + ",\n    ".join(rows) + ",\n]")
