"""The differential-privacy budget ε of each mechanism. docs/paper.md has the proofs.

Adjacent tables swap one entry, as in the paper's Definition 2.
"""

import math

GRID = 2.0**-30
"""Noised states lie on multiples of this."""
SENSITIVITY = 8
"""A bound on how far, in the 1-norm, a swap moves the projection of a point of [−1, 1]^d."""
USELESS = 20
"""From here on, the factor e^ε bounds nothing that matters."""


def laplace_cost(size: int, runs: int, rounds: int) -> float:
    """ε·σ under `laplace`. Rounding to the grid can move each entry one step further."""
    return (SENSITIVITY + size * GRID) * runs * rounds


def paper_cost(size: int, runs: int, rounds: int) -> float:
    """ε·σ by the paper's Theorem 5."""
    return (6 + (2 + 6 * math.sqrt(size)) * size) * runs * rounds


def flip_probability(epsilon: float) -> float:
    """Under `probe --epsilon`. A swap changes two entries, so each gets half of the budget."""
    odds = math.exp(-epsilon / 2)
    return odds / (1 + odds)
