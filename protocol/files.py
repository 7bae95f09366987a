"""Rules for every file that boolmesh stores: it is versioned, and it replaces nothing."""

import os
from pathlib import Path
from typing import BinaryIO

from protocol.errors import InputError, Place

SMALL = 1 << 24
PRIVATE = 0o600
PUBLIC = 0o644


def file_error(error: OSError, path: Path | str) -> InputError:
    if isinstance(error, FileExistsError):
        return InputError("it exists already, and boolmesh overwrites nothing", Place(str(path)))
    return InputError((error.strerror or str(error)).lower(), Place(str(path)))


def create(path: Path, mode: int = PRIVATE) -> BinaryIO:
    """Open a new file for writing."""
    try:
        return open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb")
    except OSError as error:
        raise file_error(error, path) from None


def create_folder(path: Path) -> None:
    """Make a private folder. An empty one will do, since nothing in it can be lost."""
    try:
        if not (path.is_dir() and not any(path.iterdir())):
            path.mkdir(mode=0o700, parents=True)
    except OSError as error:
        raise file_error(error, path) from None


def read_small(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(SMALL)
    except OSError as error:
        raise file_error(error, path) from None


def check_format(content: object, newest: int, place: Place) -> None:
    """Refuse a file from a later release, before its other keys cause confusing errors."""
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and not 1 <= version <= newest:
        raise InputError(
            f"its format is version {version}, and this boolmesh reads up to version {newest}; "
            "it may be from a newer release",
            place,
        )
