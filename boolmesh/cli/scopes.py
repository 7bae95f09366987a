"""`boolmesh scopes`."""

import json
import logging

import click

from boolmesh.cli import flags

log = logging.getLogger("boolmesh")

WIDTH = 100


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@flags.value(
    "--variables", "A,B,C", str, "The public variables (default: all that are not private)."
)
@flags.value(
    "--public", "FILE", str, "The public part that the files use: a file of rules, or a config."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def scopes(
    files: tuple[str, ...], variables: str | None, public: str | None, as_json: bool
) -> None:
    """Print which public variables a party's equations read, for --method wide.

    The output goes under [agents.NAME] in a config, and is all that the others learn of the files.

    \b
    Example:
      printf 'mon | tue\\ntue -> !wed\\n' > ann.eq
      boolmesh scopes ann.eq
    """
    from agent.equations import formats
    from agent.equations.formats import dimacs_names
    from agent.equations.lines import NO_PUBLIC_PART
    from agent.equations.scopes import read_by, widest
    from boolmesh.inputs import config, objects
    from boolmesh.reports import json_text
    from boolmesh.running import telling_scopes
    from protocol.errors import InputError, Place
    from protocol.stored import text

    part = NO_PUBLIC_PART
    if public:
        source = text.load(public)
        is_config = config.is_config(source)
        part = config.public_part(source) if is_config else formats.read_public(source)
    declared = objects.declared(variables) if variables else None
    systems = []
    for source in map(text.load, files):
        if config.is_config(source):
            raise InputError("this is a config; give a party's own file", Place(source.name))
        own = declared
        if not declared and formats.is_dimacs(source):
            # As in a run, what the public part does not declare is private to the file.
            own = tuple(part.variables) or None
            if not public and dimacs_names.find(source, None, ()):
                log.warning(
                    "%s: the names in its comments are not used; to use them, list the public "
                    "ones with --variables, or give --public",
                    Place(source.name),
                )
        systems.append(formats.read(source, own, bool(public), part))
    names = list(dict.fromkeys(n for each in systems for n in each.model.names(each.variables)))
    whole = {bit: c.name for system in systems for bit, c in system.model.choice_of.items()}
    formulas = [formula for system in systems for _, formula in system.equations]
    read = ([whole.get(name, name) for name in scope] for scope in read_by(formulas))
    found = [[names[index] for index in scope] for scope in widest(read, names)]
    plain = [
        scope for scope in found if not any(set(scope) & s.model.named.keys() for s in systems)
    ]
    if telling_scopes.among(plain, formulas, len(names) if variables else None):
        telling_scopes.warn_owner()
    rows = [json.dumps(scope, ensure_ascii=False) for scope in found]
    line = f"scopes = [{', '.join(rows)}]"
    if as_json:
        print(json_text.dumps({"format": 1, "scopes": found}))
    else:
        print(line if len(line) <= WIDTH else "scopes = [\n    " + ",\n    ".join(rows) + ",\n]")
