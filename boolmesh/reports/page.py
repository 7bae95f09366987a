"""Filling a template and storing the page. Jinja escapes every value, so names stay text."""

import os
from pathlib import Path

from protocol.errors import InputError, Place
from protocol.files import create, file_error

MARK = b'<meta name="generator" content="boolmesh">'


def check_target(path: Path) -> None:
    """Refuse, before the work is done, a path where a page cannot go or would destroy something."""
    try:
        if path.exists():
            with path.open("rb") as file:
                if path.stat().st_size and MARK not in file.read(512):
                    raise InputError("it exists, and is not an earlier report", Place(str(path)))
        if not os.access(path.parent, os.W_OK):
            raise InputError("its folder is missing or read-only", Place(str(path)))
    except OSError as error:
        raise file_error(error, path) from None


def write(path: Path, template: str, **values: object) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = environment.get_template(template).render(**values)
    check_target(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with create(draft) as file:
            file.write(html.encode())
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise file_error(error, path) from None
