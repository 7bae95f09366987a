"""A folder of link files, checked, and cut down to what one observer saw."""

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path

from agent import methods
from boolmesh.auditing import caveats
from boolmesh.auditing.attacks.view import View
from boolmesh.auditing.caveats import Caveat, gap
from boolmesh.auditing.observers import sees
from boolmesh.auditing.replay import Replay
from protocol import wire
from protocol.errors import InputError, Place, ProtocolError
from protocol.messages import Hello, Seed
from protocol.plan import Plan
from protocol.stored.files import read_small
from protocol.stored.recording import LinkFile, read_manifest


@dataclass(frozen=True)
class Traffic:
    plan: Plan
    links: dict[tuple[int, int], LinkFile]
    """The shortest record first."""
    secrets: dict[tuple[int, str], Path]
    broken: dict[Path, str]
    """The link files that do not reach their end, with the reason."""
    gaps: list[Caveat]
    """Those that every observer's view has."""

    def view(self, observers: frozenset[int]) -> tuple[View, list[Caveat]]:
        """What the observers saw, and what is missing from it."""
        plan = self.plan
        links = {ends: link for ends, link in reversed(self.links.items()) if sees(observers, ends)}
        view = View(
            plan,
            methods.load(plan.method).content(plan),
            observers,
            {ends: link.entries for ends, link in links.items()},
            {key: path.read_bytes for key, path in self.secrets.items() if key[0] in observers},
            None if plan.seed is None else Replay(plan),
        )
        entries = (entry for ends in links for entry in view.messages(*ends))
        if plan.edges and not any(e.size and not isinstance(e.header, Seed) for e in entries):
            raise InputError("this observer's links hold no state, so there is nothing to attack")
        return view, [*self.gaps, *self._link_gaps(observers, links), *caveats.of_secrets(view)]

    def _link_gaps(
        self, observers: Set[int], links: dict[tuple[int, int], LinkFile]
    ) -> list[Caveat]:
        gaps, expected = [], 2 * sum(sees(observers, edge) for edge in self.plan.edges)
        if len(links) < expected:
            fact = f"only {len(links)} of the {expected} link directions that this observer sees"
            remedy = (
                "Put every agent's recording in one folder, or capture all links from the start"
            )
            gaps.append(gap(f"{fact} are there to audit", remedy))
        if broken := [link.path for link in links.values() if link.path in self.broken]:
            fact = f"{len(broken)} of {len(links)} link records are incomplete"
            example = f"{broken[0].name}: {self.broken[broken[0]]}"
            gaps.append(gap(f"{fact} ({example})", "Record a run that finishes"))
        return gaps


def read(folder: Path, name: str) -> Traffic:
    """`name` is what the user called the recording or the capture."""
    manifests = [
        path for depth in ("", "*/", "*/*/") for path in folder.glob(depth + "manifest.json")
    ]
    runs: dict[Plan, dict[tuple[int, int], LinkFile]] = defaultdict(dict)
    broken = {}
    paths = [path for depth in ("", "*/", "*/*/") for path in folder.glob(depth + "*.link")]
    # Both ends may have recorded a link. The longer record comes last, and stays.
    for path in sorted(paths, key=lambda path: (path.stat().st_size, path)):
        try:
            link = LinkFile.open(path)
            entries = link.entries()
            first = next(entries, None)
            if not (first and isinstance(first.header, Hello)):
                raise ProtocolError("it does not start with the run's plan")
            plan = wire.plan_of(first.header, methods.settings_of)
            if tuple(sorted((link.sender, link.receiver))) not in plan.edges:
                raise ProtocolError("it is of no link of the graph")
            runs[plan].pop((link.sender, link.receiver), None)
            runs[plan][link.sender, link.receiver] = link
            for _ in entries:
                pass
        except ProtocolError as error:
            broken[path] = str(error)
    owners = {
        p.parent: read_manifest(p, read_small(p), methods.settings_of)
        for p in manifests
        if _is_ours(p)
    }
    if not runs and (paths or not owners):
        cause = "no link in it can be read" if paths else "this folder is not a --record folder"
        raise InputError(cause, Place(name))
    plan = max(runs, key=lambda plan: len(runs[plan])) if runs else next(iter(owners.values())).plan
    methods.check(plan, "the recorded plan is damaged", Place(name))
    gaps = []
    if len(runs) > 1:
        fact = f"it holds {len(runs)} different runs, and only {plan.run} is audited"
        gaps.append(gap(fact, "Keep each run in a recording of its own"))
    if kept := [manifest.rounds for manifest in owners.values() if manifest.rounds]:
        fact = f"the recording stops after round {min(kept)}, and later rounds may leak more"
        gaps.append(gap(fact, "Record the run again without --record-rounds"))
    secrets = {
        (manifest.agent, path.stem): path
        for parent, manifest in owners.items()
        for path in parent.glob("*.secret")
        if manifest.plan == plan
    }
    return Traffic(plan, runs[plan], secrets, broken, gaps)


def _is_ours(manifest: Path) -> bool:
    """Other programs have manifests too, and a run that was cut off may leave an empty one."""
    return manifest.parent.resolve().name.startswith("agent-") and manifest.stat().st_size > 0
