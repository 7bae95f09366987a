"""Rules for every file that boolmesh stores: it is versioned, and it replaces nothing."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from protocol.errors import InputError, Place

SMALL = 1 << 24
"""The most that is read of a key file or a manifest, should the path lead to something endless."""
MARK_WITHIN = 512
"""Bytes from its start within which a page or a picture of ours has its mark."""
PRIVATE = 0o600
PUBLIC = 0o644


def file_error(error: OSError, path: Path | str) -> InputError:
    if isinstance(error, FileExistsError):
        return InputError("it exists already, and will not be overwritten", Place(str(path)))
    return InputError((error.strerror or str(error)).lower(), Place(str(path)))


def create(path: Path, mode: int = PRIVATE) -> BinaryIO:
    """Open a new file for writing."""
    try:
        return open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb")
    except OSError as error:
        raise file_error(error, path) from None


def write_new(path: Path, content: bytes, mode: int = PRIVATE) -> None:
    """Write a new file whole, or not at all."""
    file = create(path, mode)
    try:
        with undone_on_failure(path), file:
            file.write(content)
    except OSError as error:
        raise file_error(error, path) from None


@contextlib.contextmanager
def undone_on_failure(file: Path) -> Iterator[None]:
    """Remove a file that we have just made if the rest fails, so that it blocks no retry."""
    with _on_failure(file.unlink):
        yield


@contextlib.contextmanager
def new_folder(path: Path) -> Iterator[None]:
    """Make a private folder. If filling it fails, all is put back as it was."""
    check_new_folder(path)
    # Only the real path tells which folders are new, where it has `..` in it.
    real = path.resolve()
    missing = [folder for folder in (real, *real.parents) if not os.path.lexists(folder)]
    check_new_folder(real)

    def undo() -> None:
        for entry in real.iterdir() if real.is_dir() else ():
            if entry.is_dir():
                shutil.rmtree(entry)
            else:
                entry.unlink()
        for folder in filter(os.path.isdir, missing):
            folder.rmdir()

    with _on_failure(undo):
        create_folder(path)
        yield


@contextlib.contextmanager
def _on_failure(undo: Callable[[], None]) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        # Whoever read our output has seen enough, and the work is whole.
        raise
    except BaseException:
        with contextlib.suppress(OSError):
            undo()
        raise


def check_new_folder(path: Path) -> None:
    """An empty folder will do, since nothing in it can be lost."""
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise FileExistsError
    except OSError as error:
        raise file_error(error, path) from None


def create_folder(path: Path) -> None:
    """Make a private folder."""
    check_new_folder(path)
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(error, path) from None


def check_replaceable(path: Path, mark: bytes) -> None:
    """Only a report or plot of our own, known by a mark near its start, may be drawn anew."""
    try:
        if path.exists():
            if not path.is_file():
                raise FileExistsError
            with path.open("rb") as file:
                if (start := file.read(MARK_WITHIN)) and mark not in start:
                    raise FileExistsError
    except OSError as error:
        raise file_error(error, path) from None
    if not os.access(path.parent, os.W_OK):
        raise InputError("its folder is missing or read-only", Place(str(path)))


def replace(path: Path, content: bytes, mark: bytes) -> None:
    check_replaceable(path, mark)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    file = create(draft)
    try:
        with undone_on_failure(draft):
            with file:
                file.write(content)
            draft.replace(path)
    except OSError as error:
        raise file_error(error, path) from None


def read_small(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(SMALL + 1)
    except OSError as error:
        raise file_error(error, path) from None
    if len(content) > SMALL:
        raise InputError(f"it is larger than the limit of {SMALL >> 20} MiB", Place(str(path)))
    return content


def check_format(content: object, newest: int, place: Place) -> None:
    """Refuse a file from a later release, before its other keys cause confusing errors."""
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and not 1 <= version <= newest:
        raise InputError(
            f"its format is version {version}, and this boolmesh reads up to version {newest}; "
            "it may be from a newer release",
            place,
        )
