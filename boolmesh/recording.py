"""`boolmesh.read_recording`: a run's states and messages, read from disk as they are asked for."""

import contextlib
import heapq
import logging
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent import methods
from coordinator.cluster import raise_file_limit
from protocol.arrays import FLOAT
from protocol.errors import InputError, Place, ProtocolError
from protocol.messages import Array, Maxima, Offer, Phase, State, Sum
from protocol.plan import TABLE_VARIABLES
from protocol.stored import recorded_run
from protocol.stored.files import file_error
from protocol.stored.recording import Entry, LinkFile, whole_arrays
from protocol.stored.snapshots import Carrier, snapshots

log = logging.getLogger("boolmesh")

PHASES: tuple[Phase, ...] = ("probe", "verdict", "average", "solve")
_CARRIERS: dict[str, type[Carrier]] = {"rounds": State, "gossip": Offer, "tree": Sum}


class RecordedMessage(NamedTuple):
    time: float
    """In seconds since 1970."""
    sender: str
    receiver: str
    kind: str
    array: NDArray[Any]
    """Floats for a state, an own method's array as it was sent, and else the payload's bytes."""


class Recording:
    """A `record` folder. `agents` and `variables` are those of the run's plan."""

    agents: list[str]
    variables: list[str]

    def __init__(self, folder: Path) -> None:
        self._place = Place(str(folder))
        try:
            recorded = recorded_run.read(folder, self._place, methods.settings_of)
        except OSError as error:
            raise file_error(error, error.filename or folder) from None
        methods.check(recorded.plan, "the recorded plan is damaged", self._place)
        self._plan = recorded.plan
        self._links = recorded.links
        self.agents = list(self._plan.agents)
        self.variables = list(self._plan.variables)
        if recorded.other_runs:
            log.warning("%s holds several runs, and only %s is read", folder, self._plan.run)
        if recorded.rounds:
            log.warning("the recording stops after round %d", recorded.rounds)
        for path, reason in islice(recorded.broken.items(), 1):
            log.warning("%s: %s; it is read as far as it goes", path, reason)

    def states(self, name: str, phase: str | None = None) -> NDArray[Any]:
        """The states that an agent sent: rounds on the first axis, and assignments on the last.

        `phase` picks a pass of `sat`. By default it is the last.
        """
        if name not in self.agents:
            raise InputError("the recording has no agent of this name", self._place, name)
        agent = self.agents.index(name)
        links = [link for link in self._links.values() if link.sender == agent]
        found = (
            self._own_states(links) if self._plan.settings.code else self._our_states(links, phase)
        )
        if found is None:
            within = f" in the phase {phase}" if phase else ""
            raise InputError(f"the recording has no state of this agent{within}", self._place, name)
        return found

    def messages(self) -> Iterator[RecordedMessage]:
        """Every message of every link, in the order of time."""
        raise_file_limit()
        return heapq.merge(*map(self._messages, self._links.values()), key=lambda m: m.time)

    def _our_states(self, links: list[LinkFile], chosen: str | None) -> NDArray[Any] | None:
        plan, kind = self._plan, _CARRIERS[self._plan.timing]
        if len(plan.variables) > TABLE_VARIABLES:
            return None
        for phase in reversed(PHASES[:1] if kind is Sum else PHASES):
            if chosen not in (None, phase):
                continue
            # In rounds, every neighbour gets the same.
            some = links[:1] if kind is State else links
            sent = [s for link in some for s in snapshots(plan, _entries(link), kind, phase)]
            if sent:
                result = np.empty((len(sent), sent[0].blocks[-1].rows.stop, plan.size))
                for row, snapshot in zip(result, sorted(sent, key=lambda s: s.time), strict=True):
                    row[...] = snapshot.whole()[:, : plan.size]
                return result if phase == "solve" else result[:, 0]
        return None

    def _own_states(self, links: list[LinkFile]) -> NDArray[Any] | None:
        rounds: dict[int, NDArray[Any]] = {}
        direct = []
        for link in links:
            unseen = (e for e in _entries(link) if getattr(e.header, "round", None) not in rounds)
            for entry, values in whole_arrays(unseen):
                assert isinstance(entry.header, Array)
                if entry.header.round is None:
                    direct.append((entry.time, values))
                else:
                    rounds[entry.header.round] = values
        sent = list(rounds.values()) or [values for _, values in sorted(direct, key=lambda d: d[0])]
        if len({values.shape for values in sent}) > 1:
            raise InputError("this agent's arrays differ in shape; use messages()", self._place)
        if rounds:
            sent = [rounds[r] if r in rounds else sent[0] * np.nan for r in range(max(rounds) + 1)]
        return np.stack(sent) if sent else None

    def _messages(self, link: LinkFile) -> Iterator[RecordedMessage]:
        ends, size = (self.agents[link.sender], self.agents[link.receiver]), self._plan.size
        blocks: list[Entry] = []
        for entry in _entries(link):
            header, kind = entry.header, type(entry.header).__name__.lower()
            if isinstance(header, Array):
                blocks = [*blocks, entry] if header.block else [entry]
                if sum(block.size for block in blocks) == header.size:
                    yield from (
                        RecordedMessage(entry.time, *ends, kind, a) for _, a in whole_arrays(blocks)
                    )
                continue
            floats = isinstance(header, Carrier | Maxima) and entry.size % FLOAT.itemsize == 0
            values: NDArray[Any] = np.frombuffer(entry.read(), FLOAT if floats else np.uint8)
            if getattr(header, "phase", "") == "solve" and len(values) % size == 0:
                values = values.reshape(-1, size)
            yield RecordedMessage(entry.time, *ends, kind, values)


def _entries(link: LinkFile) -> Iterator[Entry]:
    with contextlib.suppress(ProtocolError):
        yield from link.entries()
