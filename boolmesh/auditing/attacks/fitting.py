"""The likeliest table for noisy states, from their moments alone.

With t marking the inside and o the outside, both noisy attacks come to a negative log-likelihood

    (N − 2·s·t + t·Q·t) / |t|  +  o·Q·o / |o|  −  bonus · (the number of groups that are not empty)

in which each fraction is how far N states lie from one of the table's two sums.
"""

from typing import NamedTuple

import numpy as np

from protocol.arrays import Bits, Floats

MAX_SIZE = 1 << 11
RANDOM_STARTS = 24


class Loss(NamedTuple):
    samples: float
    s: Floats
    q: Floats
    bonus: float = 0.0

    def around(self, t: Floats) -> tuple[float, Floats]:
        """The loss of a table, and of each table that differs from it in one entry."""
        o, sign = 1 - t, np.append(0, 1 - 2 * t)
        qt, qo, diagonal = self.q @ t, self.q @ o, np.append(0, self.q.diagonal())
        inside = self.samples - 2 * self.s @ t + t @ qt + 2 * sign * np.append(0, qt - self.s)
        outside = o @ qo - 2 * sign * np.append(0, qo)
        losses = sum(
            np.where(count > 0, (distance + diagonal) / np.maximum(count, 1) - self.bonus, 0)
            for distance, count in ((inside, t.sum() + sign), (outside, o.sum() - sign))
        )
        assert isinstance(losses, np.ndarray)
        return float(losses[0]), losses[1:]


def fit(loss: Loss, hint: Floats) -> tuple[Bits, float]:
    """The best table that a descent finds, and the share of entries expected to be right.

    `hint` is a vector that tends to take one value inside the table and another outside.
    """
    split = hint > (hint.min() + hint.max()) / 2
    random = np.random.default_rng(0).random((RANDOM_STARTS if len(hint) <= 256 else 0, len(hint)))
    starts = [split, ~split, split | ~split, split & ~split, *(random < 0.5)]
    table = min((_descend(loss, s.astype(float)) for s in starts), key=lambda t: loss.around(t)[0])
    best, flipped = loss.around(table)
    confidence = float(np.mean(1 / (1 + np.exp(np.minimum(best - flipped, 0)))))
    return np.packbits(table > 0), confidence


def _descend(loss: Loss, table: Floats) -> Floats:
    for _ in range(2 * len(table)):
        here, flipped = loss.around(table)
        if not flipped.min() < here:
            break
        table[flipped.argmin()] = 1 - table[flipped.argmin()]
    return table
