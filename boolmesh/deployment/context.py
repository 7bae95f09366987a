"""A build context made of the running installation, so that a project fetches no `boolmesh`."""

from importlib import metadata, resources
from pathlib import Path

import tomli_w

from boolmesh import shadowing

PACKAGES = ("boolmesh", *shadowing.PACKAGES)


def files() -> dict[str, bytes]:
    """By path in the project."""
    root, templates = Path(shadowing.ROOT), resources.files(__package__ or "") / "templates"
    sources = (path for package in PACKAGES for path in sorted((root / package).rglob("*")))
    return {
        "Dockerfile": (templates / "Dockerfile").read_bytes(),
        ".dockerignore": (templates / "dockerignore").read_bytes(),
        "pyproject.toml": _pyproject().encode(),
        **{
            str(path.relative_to(root)): path.read_bytes()
            for path in sources
            if path.is_file() and path.suffix != ".pyc"
        },
    }


def _pyproject() -> str:
    ours = metadata.distribution("boolmesh")
    return tomli_w.dumps(
        {
            "build-system": {
                "requires": ["setuptools>=77"],
                "build-backend": "setuptools.build_meta",
            },
            "project": {
                "name": ours.name,
                "version": ours.version,
                "dependencies": [need for need in ours.requires or () if "extra ==" not in need],
                "scripts": {entry.name: entry.value for entry in ours.entry_points},
            },
            "tool": {
                "setuptools": {
                    "packages": {"find": {"include": [f"{package}*" for package in PACKAGES]}},
                    "package-data": {"*": ["templates/*"]},
                }
            },
        }
    )
