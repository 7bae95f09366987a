"""A large table from noisy residuals by principal component analysis, in time linear in its size.

A projection adds one number to the entries inside the table and another to those outside. So, less
its mean, each residual is a multiple of one vector with two values, plus noise. That is the spiked
covariance model (Paul, Statistica Sinica 2007). With noise of variance 1:

- Noise alone keeps the top singular value under the edge, √rows + √columns.
- Above the edge, the top singular vector is the two-valued one plus noise, and the singular value
  says how much of it is noise.

That splits the entries into two sides. The side whose entries sum to 1 in the states is the table.
"""

import math

import numpy as np
from numpy.typing import NDArray

from protocol.arrays import Bits, Floats

MARGIN = 5
"""Beyond the edge. Normal noise gets that far with a chance below exp(−5²/2), or 4 in 10^6."""
EM_STEPS = 40
EM_SETTLED = 1e-4
"""Two groups that are well apart settle in a few steps. Others gain nothing from more."""
EMPTY = 1e-12
"""The least share of a group, which keeps its logarithm finite."""


def estimate(
    sent: Floats, residuals: Floats, runs: int, noise: float, secret: NDArray[np.bool_]
) -> tuple[Bits, float] | None:
    """The table and the share of its `secret` entries expected to be right, unless all is noise.

    `noise` is the variance of an entry, and the first `runs` rows are from the first round.
    """
    from scipy.special import expit

    rows, size = residuals.shape
    centred = (residuals - residuals.mean(axis=1, keepdims=True)) / math.sqrt(noise)
    # These eigenvalues are the squared singular values, from a matrix of only rows × rows.
    values, vectors = np.linalg.eigh(centred @ centred.T)
    edge = (math.sqrt(rows) + math.sqrt(size) + MARGIN) ** 2
    if values[-1] > edge:
        direction = vectors[:, -1] @ centred / math.sqrt(values[-1])
        chances = _two_groups(
            direction, _noise_share(values[-1] / rows, size / rows) / size, secret
        )
    elif _least_spike(sent[:runs], noise) > edge:
        # Any table with two sides would have shown, so this one is constant.
        chances = np.ones(size)
    else:
        return None
    sides = np.where(chances > 0.5, 1, -1)
    certainties = np.maximum(chances, 1 - chances)
    right = certainties.mean()
    # The variance of the mean of sent·sides. Noise is fresh in every row. A misplaced entry is off
    # by twice its value, alike in all rounds, so only the runs average that out.
    variance = size * (noise / rows + 4 * (1 - right) * sent.var() / runs)
    log_odds = _upper_is_inside((sent @ sides).mean(), sides, right) / variance
    sure = expit(abs(log_odds))
    # If the sides are the wrong way round, just the misplaced entries are right.
    share = certainties[secret].mean()
    table = np.packbits((sides * log_odds > 0) & secret)
    return table, float(sure * share + (1 - sure) * (1 - share))


def _least_spike(first_round: Floats, noise: float) -> float:
    """What projecting random starts onto two sides adds to the top eigenvalue, in 999 of 1,000.

    Each run adds its variance times a χ² variable of one degree of freedom. Their sum falls short
    of its mean by the factor below about once in 1,000 tries, or less often with many runs.
    """
    shortfall = 4 + 10 ** (6 / len(first_round))
    return float(first_round.var(axis=1).sum() / noise / shortfall)


def _upper_is_inside(difference: float, sides: Floats, right: float) -> float:
    """The log-odds, at variance 1, that the side marked +1 is the table.

    `difference` is its sum less the other side's. For normal distributions around a and b, the
    log-odds of x are (a − b)·(x − (a + b)/2).
    """
    if abs(sides.sum()) == len(sides):
        # A constant table: all entries sum to 1 if it is true, and to 0 if it is false.
        return float(difference - sides[0] / 2)
    # a = −b = 2·right − 1, since misplaced entries shrink the true difference of 1.
    return 2 * (2 * right - 1) * difference


def _noise_share(value: float, ratio: float) -> float:
    """The share of the top singular vector's squared length that is noise.

    With γ = columns / rows, a spike s moves the covariance's top eigenvalue to (1 + s)(1 + γ/s),
    which is solved for s here. Its vector is then (1 − γ/s²) / (1 + γ/s) signal.
    """
    excess = value - 1 - ratio
    spike = (excess + math.sqrt(excess**2 - 4 * ratio)) / 2
    return (ratio / spike + ratio / spike**2) / (1 + ratio / spike)


def _two_groups(values: Floats, variance: float, secret: NDArray[np.bool_]) -> Floats:
    """Each value's chance of being from the upper of two normal distributions of this variance.

    By expectation-maximisation (EM): the groups' means from the chances, and the other way round.
    The entries that are not `secret` all lie in one group, so they get a prior of their own, and
    sway no other.
    """
    from scipy.special import expit, logit

    chances: Floats = (values > (values.min() + values.max()) / 2).astype(float)
    for _ in range(EM_STEPS):
        upper = float(chances.mean().clip(EMPTY, 1 - EMPTY))
        high = (chances * values).mean() / upper
        low = ((1 - chances) * values).mean() / (1 - upper)
        evidence = (high - low) * (values - (high + low) / 2) / variance
        before = chances
        for part in filter(np.any, (secret, ~secret)):
            evidence[part] += logit(chances[part].mean().clip(EMPTY, 1 - EMPTY))
        chances = expit(evidence)
        if np.abs(chances - before).max() < EM_SETTLED:
            break
    return chances
