"""A folder of recordings, read as one run. The audit and `read_recording` both start here."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from protocol import wire
from protocol.errors import InputError, Place, ProtocolError
from protocol.messages import Hello
from protocol.plan import Plan, SettingsOf
from protocol.stored.files import read_small
from protocol.stored.recording import LinkFile, read_manifest


@dataclass(frozen=True)
class RecordedRun:
    plan: Plan
    """As it was read. The caller has the method check it."""
    links: dict[tuple[int, int], LinkFile]
    """By sender and receiver, the longest record first."""
    secrets: dict[tuple[int, str], Path]
    """By agent and name."""
    broken: dict[Path, str]
    """The link files that do not reach their end, with the reason."""
    other_runs: int
    """How many more the folder holds. The one with the most links is read."""
    rounds: int | None
    """Set where only the first rounds were kept."""


def read(folder: Path, place: Place, settings_of: SettingsOf) -> RecordedRun:
    runs: dict[Plan, dict[tuple[int, int], LinkFile]] = defaultdict(dict)
    broken = {}
    paths = _below(folder, "*.link")
    # Both ends may have recorded a link. The longer record comes last, and stays.
    for path in sorted(paths, key=lambda path: (path.stat().st_size, path)):
        try:
            link = LinkFile.open(path)
            entries = link.entries()
            first = next(entries, None)
            if not (first and isinstance(first.header, Hello)):
                raise ProtocolError("it does not start with the run's plan")
            plan = wire.plan_of(first.header, settings_of)
            if tuple(sorted((link.sender, link.receiver))) not in plan.edges:
                raise ProtocolError("it is of no link of the graph")
            runs[plan].pop((link.sender, link.receiver), None)
            runs[plan][link.sender, link.receiver] = link
            # Reading on to the end raises where the file breaks off.
            for _ in entries:
                pass
        except ProtocolError as error:
            broken[path] = str(error)
    manifests = {
        path.parent: read_manifest(path, read_small(path), settings_of)
        for path in _below(folder, "manifest.json")
        if _is_ours(path)
    }
    if runs:
        plan = max(runs, key=lambda plan: len(runs[plan]))
    elif manifests and not paths:
        # A lone agent has no links.
        plan = next(iter(manifests.values())).plan
    else:
        cause = "no link in it can be read" if paths else "this folder is not a --record folder"
        raise InputError(cause, place)
    secrets = {
        (manifest.agent, path.stem): path
        for parent, manifest in manifests.items()
        for path in parent.glob("*.secret")
        if manifest.plan == plan
    }
    links = dict(reversed(runs[plan].items()))
    rounds = min((each.rounds for each in manifests.values() if each.rounds), default=None)
    return RecordedRun(plan, links, secrets, broken, len(runs) - 1, rounds)


def _below(folder: Path, pattern: str) -> list[Path]:
    """In an agent's folder, in a run's, or in one that gathers the recordings of several hosts."""
    return [path for depth in ("", "*/", "*/*/") for path in folder.glob(depth + pattern)]


def _is_ours(manifest: Path) -> bool:
    """Other programs have manifests too, and a run that was cut off may leave an empty one."""
    return manifest.parent.resolve().name.startswith("agent-") and manifest.stat().st_size > 0
