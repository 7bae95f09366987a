"""The failure detector: when to give up on a peer, and what can truthfully be said of why.

Time is counted in the mesh's ticks and not read from a clock, so a process that was itself frozen
blames nobody when it thaws.
"""

import logging
from collections.abc import Mapping

from protocol.errors import RunError
from protocol.links.meeting import GONE, Meeting
from protocol.links.peer import HEARTBEATS, Peer
from protocol.log import NOTICE, event, log
from protocol.plan import COORDINATOR, Plan

FIRST_REMINDER = 1.0
"""Seconds before the user is told whom we wait for. Peers that are up have answered by then."""
REMINDER = 10.0
"""Seconds between later reminders."""
MAX_NAMED = 5
"""Links in one message."""
UNLUCKY = 1e-4
"""A chance of losing all heartbeats within the silence limit that a long run may well meet."""


class Watch:
    """A peer may take `patience` seconds to appear, and may then be silent for the plan's limit."""

    def __init__(
        self, plan: Plan, own: int, peers: Mapping[int, Peer], meeting: Meeting, patience: float
    ) -> None:
        self._plan = plan
        self._own = own
        self._name = plan.name(own)
        self._peers = peers
        self._meeting = meeting
        self._patience = patience
        self._age = 0.0
        self._next_reminder = FIRST_REMINDER

    def tick(self, elapsed: float) -> RunError | None:
        """The failure that the time since the last tick has brought, if any."""
        self._age += elapsed
        failure = None
        waited_for = []
        for peer in self._peers.values():
            if peer.left:
                continue
            peer.silent += elapsed
            if peer.heard and not peer.pending:
                failure = failure or self._check_silence(peer, elapsed)
            else:
                waited_for.append(peer)
                failure = failure or self._check_stranger(peer, elapsed)
        if waited_for:
            failure = failure or self._check_patience(waited_for)
        if self._age >= self._next_reminder:
            self._next_reminder += REMINDER
            self._remind(waited_for)
        return failure

    def _check_silence(self, peer: Peer, elapsed: float) -> RunError | None:
        limit = self._plan.silence
        if peer.silent - elapsed <= limit / 2 < peer.silent:
            event(self._name, f"nothing has come from {peer.name} for {limit / 2:g} s")
        # A peer that we do not wait for may have finished, and its Leave been lost.
        if not peer.waiters or peer.silent <= limit:
            return None
        return RunError(
            f"the link between {self._name} and {peer.name} is down: nothing came from "
            f"{peer.name} for {limit:g} s; it died, froze or is cut off{self._simulated(peer)}"
        )

    def _check_stranger(self, peer: Peer, elapsed: float) -> RunError | None:
        if not peer.stranger:
            return None
        peer.stranger.age += elapsed
        # Both ends have the silence limit to be stopped in. Waiting GONE longer shows that this
        # one was not, and lets it see the same of us before we end.
        outstayed = peer.stranger.age > self._plan.silence + GONE and peer.silent < GONE
        if outstayed and (peer.pending or peer.waiters):
            return RunError(f"{peer.name} {peer.stranger.difference}")
        return None

    def _check_patience(self, waited_for: list[Peer]) -> RunError | None:
        late = [
            peer
            for peer in waited_for
            if (self._age if peer.pending else peer.silent) > self._patience
            and (peer.pending or peer.waiters)
        ]
        if not late:
            return None
        absent = list(filter(_absent, late))
        # One that gave up has most likely waited for the same party as we, so it comes second.
        absent = [peer for peer in absent if not peer.gave_up] or absent
        if not absent:
            return RunError(f"not all parties met in {self._patience:g} s: {self._elsewhere()}")
        causes = [self._never_came(peer) for peer in absent[:MAX_NAMED]]
        if len(absent) > MAX_NAMED:
            causes.append(f"{len(absent) - MAX_NAMED:,} more")
        return RunError(". And ".join(causes))

    def _never_came(self, peer: Peer) -> str:
        link = f"the link between {self._name} and {peer.name}"
        if peer.gave_up or peer.heard:
            return f"{link} came up, but not all met in {self._patience:g} s{_why(peer)}"
        address = peer.transport.address(peer.index)
        what = f"did not appear at {address}" if address else "did not appear"
        why = _why(peer) + self._simulated(peer)
        return f"{link} never came up: {peer.name} {what} in {self._patience:g} s{why}"

    def _simulated(self, peer: Peer) -> str:
        """The link's simulated loss, if that alone may have caused the silence."""
        loss = self._plan.simulation.between(self._own, peer.index).loss
        if COORDINATOR in (self._own, peer.index) or loss**HEARTBEATS < UNLUCKY:
            return ""
        return f". The link's simulated loss of {loss:g} may be why: lower it, or raise --silence"

    def _elsewhere(self) -> str:
        known = f"the links of {self._name} are up"
        ends = self._meeting.link_down()
        if not ends or max(ends) >= len(self._plan.agents):
            return f"{known}, but some between other parties are not"
        near, far = map(self._plan.name, ends)
        return f"{known}, but {near} has no link to {far}; the output of {near} says why"

    def _remind(self, waited_for: list[Peer]) -> None:
        absent = list(filter(_absent, waited_for))
        for peer in absent:
            address = peer.transport.address(peer.index)
            where = f" at {address}" if address else " to dial in"
            # In a local cluster the peer is on its way, and the user has nobody to hurry.
            level = NOTICE if peer.transport.remote else logging.DEBUG
            log.log(level, "%s is waiting for %s%s%s", self._name, peer.name, where, _why(peer))
        pending = any(peer.pending for peer in waited_for)
        if pending and not (self._meeting.over or any(peer.pending for peer in absent)):
            log.log(NOTICE, "%s is waiting for all to meet: %s", self._name, self._elsewhere())


def _absent(peer: Peer) -> bool:
    return not peer.heard or peer.silent > GONE


def _why(peer: Peer) -> str:
    if peer.stranger:
        return f"; the one that came {peer.stranger.difference}"
    if peer.heard:
        return f"; {peer.name} was there, and has been silent for {peer.silent:.0f} s"
    if peer.gave_up:
        return f"; {peer.name} was there, and gave up: {peer.gave_up}"
    trouble = peer.transport.trouble(peer.index)
    return trouble and f"; {trouble}"
