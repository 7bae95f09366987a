"""Privacy noise, drawn with whole numbers alone.

Textbook Laplace noise in floating point leaks its input through the low bits (Mironov, CCS 2012).
So values are rounded to a grid, and get a whole number of grid steps from the discrete Laplace
distribution, sampled exactly as in Canonne, Kamath and Steinke (NeurIPS 2020, Algorithms 1 and 2).
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from protocol.arrays import Bits, Floats
from protocol.budget import GRID, flip_probability

Entropy = Callable[[int], bytes]
Integers = NDArray[np.int64]
BATCH = 1 << 15
"""Draws at a time: enough to hide NumPy's cost per call, in arrays that still fit the cache."""
_FAR = 1 << 61
"""Grid steps beyond which every value is clipped alike. Sums up to here do not overflow."""


def flip(table: Bits, size: int, epsilon: float, entropy: Entropy) -> Bits:
    """Randomised response on each entry of a table."""
    # Rounding up never gives less privacy than was asked for.
    threshold = np.uint64(max(1, math.ceil(flip_probability(epsilon) * 2**64)))
    flipped = table.copy()
    for start in range(0, size, 8 * BATCH):
        flips = np.packbits(_words(entropy, min(8 * BATCH, size - start)) < threshold)
        flipped[start // 8 : start // 8 + len(flips)] ^= flips
    return flipped


class Laplace:
    """Adds noise of scale `sigma`, and clips to [−1, 1]."""

    def __init__(self, sigma: float, entropy: Entropy) -> None:
        self._scale = math.ceil(sigma / GRID)
        self._entropy = entropy
        self._spare = np.empty(0, np.int64)

    def __call__(self, values: Floats) -> Floats:
        noise = self.draw(values.size).reshape(values.shape)
        steps = np.rint(values / GRID).astype(np.int64) + noise
        return np.clip(steps * GRID, -1, 1)

    def draw(self, count: int) -> Integers:
        """Grid steps k with probability proportional to exp(−|k| / scale)."""
        while len(self._spare) < count:
            self._spare = np.append(self._spare, self._attempt(max(BATCH, count)))
        drawn, self._spare = self._spare[:count], self._spare[count:]
        return drawn

    def _attempt(self, count: int) -> Integers:
        """Algorithm 2, by rejection sampling: fewer than `count` draws survive.

        |k| = remainder + quotient · scale. A uniform remainder is kept with probability
        exp(−remainder / scale), and the quotient counts the heads in a row of a coin with
        probability 1/e. The product of the two is exp(−|k| / scale).
        """
        remainders = self._below(self._scale, count)
        remainders = remainders.compress(self._exp_coins(remainders, self._scale))
        quotients = np.zeros(len(remainders), np.int64)
        going = np.arange(len(remainders))
        while len(going):
            going = going.compress(self._exp_coins(np.ones(len(going), np.int64), 1))
            quotients[going] += 1
        sizes = remainders + np.minimum(quotients, _FAR // self._scale) * self._scale
        negative = self._below(2, len(sizes)) == 1
        # Zero would otherwise come twice as often as it should.
        steps: Integers = np.where(negative, -sizes, sizes)[~(negative & (sizes == 0))]
        return steps

    def _exp_coins(self, numerators: Integers, denominator: int) -> NDArray[np.bool_]:
        """Algorithm 1: coins that are true with probability exp(−γ), for γ = numerator/denominator.

        Toss coins of probability γ/1, γ/2, γ/3, … until the first tails. The first k are all heads
        with probability γ^k / k!, so the last toss is an odd one with 1 − γ + γ²/2! − … = exp(−γ).
        A coin of γ/k is one of 1/k and one of γ. It needs γ ≤ 1.
        """
        heads = np.empty(len(numerators), bool)
        going = np.arange(len(numerators))
        k = 1
        while len(going):
            heads[going] = k % 2 == 1
            if k > 1:
                going = going.compress(self._below(k, len(going)) == 0)
            if denominator > 1:
                going = going.compress(self._below(denominator, len(going)) < numerators[going])
            k += 1
        return heads

    def _below(self, bound: int, count: int) -> Integers:
        """Uniform whole numbers, without the bias of a bare division."""
        if bound == 1:
            return np.zeros(count, np.int64)
        # Random bytes are the main cost. Take the narrowest word that has four bits to spare, so
        # that under 1 in 16 fall beyond the last whole multiple of the bound, and are drawn again.
        width = next((size for size in (1, 4) if 16 * bound < 256**size), 8)
        words = np.frombuffer(self._entropy(width * count), f"<u{width}")
        numbers: Integers = (words // (256**width // bound)).astype(np.int64)
        biased = np.flatnonzero(numbers >= bound)
        if len(biased):
            numbers[biased] = self._below(bound, len(biased))
        return numbers


def _words(entropy: Entropy, count: int) -> NDArray[np.uint64]:
    return np.frombuffer(entropy(8 * count), "<u8")
