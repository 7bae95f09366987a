"""Running the paper's recursion until the agents, among themselves, find that it has converged.

Every so often they flood their largest change and their largest gap to a neighbour, so all decide
alike on the same two numbers. Tables that differ in one entry converge about d times more slowly
than others, so a small change alone proves nothing.
"""

import math
from enum import Enum
from typing import NamedTuple

from agent.consensus.flooding import maxima
from agent.consensus.recursion import Movement, Recursion
from agent.node import AgentNode
from protocol.errors import RunError
from protocol.schedule import FIRST_WINDOW, heavy_ball
from protocol.settings import PaperSettings

STILL = 1e-13
APART = 1e-6
MAX_ROUNDS = 2_000_000


def agreement(size: int) -> float:
    """The gap at which states count as equal. An entry can be off by d times the gap."""
    return min(1e-11, 1e-9 / size)


class Ending(Enum):
    AGREED = "the states are equal"
    APART = "the states have stopped, and differ"
    CUT_SHORT = "the rounds ran out"


class Convergence(NamedTuple):
    ending: Ending
    error: float
    """How far an entry may still move, judging by the decay so far."""


class _Constant:
    """The paper's schedule."""

    def __init__(self, step: float) -> None:
        self.step, self.momentum = step, 0.0

    def window(self, done: int) -> int:
        return done // 16

    def observe(self, decay: float) -> None:
        """A constant step has nothing to learn."""


class _Adaptive(_Constant):
    """Heavy-ball momentum, tuned to the slowest mode seen so far.

    That mode depends on everyone's tables, so no plan can know it. A decay slower than the
    momentum's own gives its eigenvalue away (Hageman and Young's adaptive procedure).
    """

    def __init__(self, step: float, low: float, high: float) -> None:
        self._low, self._high = low, high
        self.step, self.momentum = step, heavy_ball(low, high)[1]
        self._settling = True

    def window(self, done: int) -> int:
        return math.ceil(1 / (1 - math.sqrt(self.momentum)))

    def observe(self, decay: float) -> None:
        if self._settling:
            self._settling = False
        elif self.momentum**0.35 < decay < 1:
            slowest = (1 + self.momentum - decay - self.momentum / decay) / self.step
            self._low = min(self._low, max(0.8 * slowest, self._low / 30))
            self.step, self.momentum = heavy_ball(self._low, self._high)
            self._settling = True


async def converge(node: AgentNode, recursion: Recursion, stop_early: bool = True) -> Convergence:
    plan = node.plan
    settings = plan.settings_as(PaperSettings)
    pace = (
        _Adaptive(settings.step, *settings.spectrum)
        if settings.spectrum
        else _Constant(settings.step)
    )
    last_round = settings.rounds or MAX_ROUNDS
    # A smaller step makes every change smaller, without bringing the limit any nearer.
    still = min(STILL, settings.step * 1e-12)
    before = checkpoint = Movement(math.inf, math.inf)
    next_checkpoint = 1024
    while True:
        window = max(FIRST_WINDOW, pace.window(recursion.round))
        window = min(window, last_round - recursion.round)
        for left in reversed(range(window)):
            own = await recursion.advance(pace.step, pace.momentum, watch=not left)
            node.progress(recursion.round, None if stop_early else last_round)
        node.observe(own.gap)
        now = Movement(*await maxima(node, own))
        decay = (now.change / before.change) ** (1 / window) if before.change else 0.0
        ending = Ending.CUT_SHORT
        if now.gap < agreement(plan.size):
            ending = Ending.AGREED
        elif now.change < still and now.gap > APART and recursion.round > 1:
            ending = Ending.APART
        if recursion.round == settings.rounds or (stop_early and ending != Ending.CUT_SHORT):
            rounds_to_go = 1 / (1 - decay) if 0 < decay < 1 else recursion.round
            return Convergence(ending, max(now.change * rounds_to_go, now.gap))
        if not settings.rounds and recursion.round >= min(next_checkpoint, MAX_ROUNDS):
            stalled = now.change > 0.999 * checkpoint.change and now.gap > 0.999 * checkpoint.gap
            if stalled or recursion.round == MAX_ROUNDS:
                raise RunError(
                    f"the agents cannot decide: after {recursion.round:,} rounds their states "
                    f"are {now.gap:.1e} apart and barely move; try `--method probe`"
                )
            checkpoint, next_checkpoint = now, 2 * recursion.round
        if now.change > 10 * STILL:
            pace.observe(decay)
        before = now
