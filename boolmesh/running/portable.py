"""A problem together with its parties' files, for a worker that cannot read the caller's disk."""

import contextlib
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from msgspec import structs

from boolmesh.inputs.problem import Problem
from protocol.errors import InputError, RunError
from protocol.stored import text


@dataclass(frozen=True)
class PortableProblem:
    """The graph and a user's method need no files: a Problem has its edges and its code."""

    problem: Problem
    texts: dict[str, str]
    """By path. The files stay files, since a plan differs where its maker saw the equations."""

    @classmethod
    def of(cls, problem: Problem, remote: bool) -> "PortableProblem":
        paths = [path for party in problem.party_inputs.values() for path in party.files if remote]
        return cls(problem, {path: text.load(path).text for path in paths})

    @contextlib.contextmanager
    def unpacked(self) -> Iterator[Problem]:
        """The problem on private copies of the files. Errors name the originals."""
        if not self.texts:
            yield self.problem
            return
        with tempfile.TemporaryDirectory(prefix="boolmesh-") as folder:
            # A file keeps its name, whose ending may say its format.
            copies = {p: Path(folder, str(i), Path(p).name) for i, p in enumerate(self.texts)}
            for path, copy in copies.items():
                copy.parent.mkdir()
                copy.write_text(self.texts[path], encoding="utf-8")
            party_inputs = {
                name: structs.replace(party, files=[str(copies[path]) for path in party.files])
                for name, party in self.problem.party_inputs.items()
            }
            try:
                yield replace(self.problem, party_inputs=party_inputs)
            except InputError as error:
                raise InputError(_renamed(error.discreet(), copies), None, error.found) from None
            except RunError as error:
                raise RunError(_renamed(str(error), copies)) from None


def _renamed(message: str, copies: dict[str, Path]) -> str:
    for path, copy in copies.items():
        message = message.replace(str(copy), path)
    return message
