"""The step α and the momentum β of a recursion that runs until it converges.

The error is a sum of modes, one for each eigenvalue λ of the Laplacian as the projections restrict
it. A round takes a mode's size e from e_t to

    e_(t+1) = (1 + β − αλ)·e_t − β·e_(t−1)

so in the long run it shrinks by a factor r each round, where r² − (1 + β − αλ)·r + β = 0. With
`heavy_ball(low, high)`, |r| = √β for every λ in [low, high], and a smaller λ gives a larger r.

The smallest λ depends on everyone's tables, so no plan can know it. But an observed decay r above
√β gives it away, as λ = (1 + β − r − β/r) / α. This is Hageman and Young's adaptive procedure.
"""

import math

from protocol.schedule import heavy_ball
from protocol.settings import PaperSettings

OVERRUN = 16
"""A constant pace checks after every 1/16 of the rounds so far, and so overruns by no more."""
ACCEPTED_RATE = 0.7
"""Retune once the rate −log r is below this part of the best, −log √β. A retuning wastes a window
of rounds, so a small gain is not worth one."""
UNDERESTIMATE = 0.8
"""Faster modes that have not died out yet make the estimate of λ too high. Too high a `low` slows
the recursion much more than too low a one."""
MAX_DROP = 30
"""The most by which one retuning divides `low`. A passing plateau looks like λ = 0, which would
set β to 1 and stop all decay."""


class ConstantPace:
    """The paper's: a constant step, and no momentum."""

    def __init__(self, step: float) -> None:
        self.step = step
        self.momentum = 0.0

    def window(self, done: int) -> int:
        """The rounds until the next check for convergence, after `done` rounds."""
        return done // OVERRUN

    def observe(self, decay: float) -> None:
        """A constant step has nothing to learn."""


class AdaptivePace:
    """Polyak's heavy-ball momentum, tuned to the slowest mode seen so far."""

    def __init__(self, step: float, low: float, high: float) -> None:
        self._low, self._high = low, high
        self.step = step
        _, self.momentum = heavy_ball(low, high)
        self._just_tuned = True

    def window(self, done: int) -> int:
        """About the rounds in which the modes of [low, high] shrink by a factor of e."""
        return math.ceil(1 / (1 - math.sqrt(self.momentum)))

    def observe(self, decay: float) -> None:
        """Take in r, the factor by which the change shrank in each round of the last window."""
        if self._just_tuned:
            # The first window under new parameters shows their transient, not the slowest mode.
            self._just_tuned = False
        elif self.momentum ** (ACCEPTED_RATE / 2) < decay < 1:
            slowest = (1 + self.momentum - decay - self.momentum / decay) / self.step
            self._low = min(self._low, max(UNDERESTIMATE * slowest, self._low / MAX_DROP))
            self.step, self.momentum = heavy_ball(self._low, self._high)
            self._just_tuned = True


def first_pace(settings: PaperSettings) -> ConstantPace | AdaptivePace:
    if settings.spectrum:
        return AdaptivePace(settings.step, *settings.spectrum)
    return ConstantPace(settings.step)
