"""The options `public` and `public_file`: rules and declarations beside a system."""

import os

from agent.equations import formats
from agent.equations.formats import equations
from agent.equations.lines import PublicPart
from boolmesh.inputs.options import Options
from protocol.stored import text

OPTIONS = ("public", "public_file")
LINES = "the public part"
"""What errors call the lines of `public`."""


def read(options: Options) -> PublicPart:
    parts = []
    if "public_file" in options:
        parts.append(formats.read_public(text.load(os.fspath(options["public_file"]))))
    lines = options.get("public", [])
    # The flag for a file is --public, and a file's name would parse as a variable's.
    if isinstance(lines, os.PathLike) or (isinstance(lines, str) and is_file_name(lines)):
        parts.append(formats.read_public(text.load(os.fspath(lines))))
    elif lines:
        joined = lines if isinstance(lines, str) else "\n".join(lines)
        parts.append(equations.read_public(text.from_text(LINES, joined)))
    return PublicPart(
        tuple(line for part in parts for line in part.lines),
        tuple(dict.fromkeys(name for part in parts for name in part.variables)),
    )


def is_file_name(lines: str) -> bool:
    endings = (".txt", *(ending for known in formats.FORMATS for ending in known.endings))
    return "\n" not in lines and text.Source(lines, "").ending in endings
