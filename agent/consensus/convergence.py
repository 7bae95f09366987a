"""Running the paper's recursion until the agents, among themselves, find that it has converged.

After each window of rounds they flood two numbers, and so all decide alike: the largest change of
an entry in the last round, and the largest gap between two neighbours' entries.

    the gap is tiny                        the states agree, on a solution of the linear system
    the change is tiny, but not the gap    the limits differ, so that system has no solution
    neither shrinks any more               the run fails, since it cannot tell which

Tables that differ in one entry converge about d times more slowly than others, so a small change
alone proves nothing. That is why STILL and APART lie seven orders of magnitude apart.
"""

import math
from enum import Enum
from typing import NamedTuple

from agent.consensus.flooding import maxima
from agent.consensus.pace import first_pace
from agent.consensus.recursion import Movement, Recursion
from agent.node import AgentNode
from protocol.errors import RunError
from protocol.schedule import FIRST_WINDOW
from protocol.settings import PaperSettings

STILL = 1e-13
"""A change that counts as none: some hundreds of rounding errors of an entry near 1."""
STILL_PER_STEP = 1e-12
"""The same for small steps, which shrink every change without bringing the limit any nearer."""
MEASURABLE = 10 * STILL
"""Below this change, the observed decay is mostly rounding, and must not retune the momentum."""
APART = 1e-6
"""A gap that counts as real once the states are still."""
EQUAL = 1e-11
"""A gap that counts as none. It is far enough above rounding errors to be reached."""
ENTRY_ERROR = 1e-9
"""The error allowed in an entry of the limit: a thousandth of what `search` takes for zero."""

FIRST_CHECKPOINT = 1024
"""The round at which progress is first noted. It is judged whenever the rounds have doubled."""
STALLED = 0.999
"""Numbers that keep this much of their size between checkpoints will not converge in time."""
MAX_ROUNDS = 2_000_000
"""Ends a run that creeps on without stalling. Even small states take many minutes to get here."""


def agreement(size: int) -> float:
    """The gap at which states count as equal. An entry can be off by d times the gap."""
    return min(EQUAL, ENTRY_ERROR / size)


class StopReason(Enum):
    AGREED = "the states are equal"
    APART = "the states have stopped, and differ"
    CUT_SHORT = "the rounds ran out"


class Convergence(NamedTuple):
    ending: StopReason
    error: float
    """How far an entry may still move, judging by the decay so far."""


async def converge(node: AgentNode, recursion: Recursion, stop_early: bool = True) -> Convergence:
    """Run until an ending or the plan's `rounds`; without `stop_early`, always all those rounds."""
    settings = node.plan.settings_as(PaperSettings)
    pace = first_pace(settings)
    last_round = settings.rounds or MAX_ROUNDS
    watchdog = _Watchdog()
    before = Movement(math.inf, math.inf)
    while True:
        window = max(FIRST_WINDOW, pace.window(recursion.round))
        window = min(window, last_round - recursion.round)
        for count in range(1, window + 1):
            own = await recursion.advance(pace.step, pace.momentum, watch=count == window)
            node.progress(recursion.round, None if stop_early else last_round)
        node.observe(own.gap)
        now = Movement(*await maxima(node, own))
        decay = (now.change / before.change) ** (1 / window) if before.change else 0.0
        ending = _ending(now, recursion.round, node.plan.size, settings.step)
        if recursion.round == settings.rounds or (stop_early and ending != StopReason.CUT_SHORT):
            return Convergence(ending, _error_left(now, decay, recursion.round))
        if not settings.rounds:
            watchdog.check(now, recursion.round)
        if now.change > MEASURABLE:
            pace.observe(decay)
        before = now


def _ending(now: Movement, rounds: int, size: int, step: float) -> StopReason:
    """What the run has shown, if it ends here."""
    if now.gap < agreement(size):
        return StopReason.AGREED
    # The first round has no earlier state to compare with, so its change is always zero.
    is_still = rounds > 1 and now.change < min(STILL, step * STILL_PER_STEP)
    return StopReason.APART if is_still and now.gap > APART else StopReason.CUT_SHORT


def _error_left(now: Movement, decay: float, rounds: int) -> float:
    """The changes to come add up to change · (1 + r + r² + …) = change / (1 − r), for the decay r.

    Where no decay shows, take it that the states go on for as many rounds again.
    """
    rounds_to_go = 1 / (1 - decay) if 0 < decay < 1 else rounds
    return max(now.change * rounds_to_go, now.gap)


class _Watchdog:
    """Fails a run that has no set number of rounds, and is getting nowhere."""

    def __init__(self) -> None:
        self._checkpoint = Movement(math.inf, math.inf)
        self._due = FIRST_CHECKPOINT

    def check(self, now: Movement, rounds: int) -> None:
        if rounds < min(self._due, MAX_ROUNDS):
            return
        then = self._checkpoint
        stalled = now.change > STALLED * then.change and now.gap > STALLED * then.gap
        if stalled or rounds == MAX_ROUNDS:
            raise RunError(
                f"the agents cannot decide: after {rounds:,} rounds their states "
                f"are {now.gap:.1e} apart and barely move; try `--method probe`"
            )
        self._checkpoint = now
        self._due = 2 * rounds
