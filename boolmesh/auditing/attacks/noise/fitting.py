"""The Bayesian posterior over tables for noisy states, from their moments alone.

A projected state sums to 1 inside the table and to 0 outside. Let t mark the inside, and o = 1 − t.
Under normal noise, `averaging` and `invariant` each come to a negative log-likelihood, the loss

    (N − 2·s·t + t·Q·t) / |t|  +  o·Q·o / |o|  −  bonus · (the number of sides that are not empty).

N, s and Q are the weighted count, sum and second moments of the states y, so the first numerator is
Σ(1 − y·t)² and the second Σ(y·o)². The loss is measured from that of states that were never
projected. A table's merit is ln(prior) − loss, and the sum of e^merit over all tables is the Bayes
factor against such states.

The likeliest table alone fits the noise too, so an estimate takes each entry's probability over all
tables: by listing them where they are few, and else by population annealing.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.arrays import Bits, Floats

MAX_LISTED = 16
"""Entries up to which all tables are listed: 2^16 of them."""
MAX_SAMPLED = 256
"""Entries up to which tables are sampled. A sweep takes time in their square."""
DECIDED = 12
"""Log-odds at which an entry is beyond doubt: e^−12 is 6 in a million."""
CONSTANT_LEAD = 4
"""Log-odds for each entry by which a constant table must lead to need no sampling. The number of
other tables makes up for ln 2 of that, and the rest allows for a better one than we found."""

# These five trade time against how well `confidence` is calibrated, which `make privacy` measures.
DIRECTIONS = 6
"""Eigenvectors from which the descent starts."""
POPULATION = 160
MAX_STEPS = 24
SWEEPS = 4
"""Over which a population's final probabilities are averaged."""
STEP_SPREAD = 0.7
"""The standard deviation of the log-weights in a step. About e^−0.7², or 60 %, of a population
then still counts after it is drawn again."""

TINY = 1e-9
"""Well above rounding errors, and far below any spread of losses or step of β that matters."""


class Loss(NamedTuple):
    """The formula above. Tables are rows of 0 and 1, over the entries that may be inside."""

    samples: float
    s: Floats
    q: Floats
    sums: Floats
    """Q·1 and 1·Q·1, like `size`, are over all entries."""
    total: float
    size: int
    bonus: float

    def terms(self, tables: Floats) -> Floats:
        """What the loss of each table depends on: t·Q·t, s·t, t·Q·1 and |t|."""
        squares = (tables @ self.q * tables).sum(1)
        return np.array([squares, tables @ self.s, tables @ self.sums, tables.sum(1)])

    def of_terms(self, terms: Floats) -> Floats:
        square, linear, mixed, count = terms
        inside = self.samples - 2 * linear + square
        # o·Q·o = (1 − t)·Q·(1 − t)
        outside = self.total - 2 * mixed + square
        rest = self.size - count
        losses: Floats = (count > 0) * (inside / np.maximum(count, 1) - self.bonus)
        losses += (rest > 0) * (outside / np.maximum(rest, 1) - self.bonus)
        return losses

    def of(self, tables: Floats) -> Floats:
        return self.of_terms(self.terms(tables))

    def of_one(self, table: Floats) -> float:
        return float(self.of(table[None])[0])

    def of_flips(self, t: Floats) -> Floats:
        """The loss with each one entry flipped, or infinity where the table would be constant."""
        # Flipping entry i adds sign = ±1 to it. So t·Q·t grows by 2·sign·(Q·t)_i + Q_ii, and the
        # three linear terms by sign times their i-th coefficient.
        sign = 1 - 2 * t
        squares = 2 * sign * (self.q @ t) + self.q.diagonal()
        steps = [squares, sign * self.s, sign * self.sums, sign]
        losses = self.of_terms(self.terms(t[None]) + steps)
        return np.where(_has_two_sides(t.sum() + sign, len(t)), losses, np.inf)


class Fit(NamedTuple):
    table: Bits
    confidence: float
    log_odds: float
    """The logarithm of the Bayes factor against states that were never projected."""


def fit(
    samples: float, s: Floats, q: Floats, secret: NDArray[np.bool_], bonus: float = 0.0
) -> Fit | None:
    """Only the `secret` entries may be inside. None for a large table that is left in doubt."""
    loss = Loss(samples, s[secret], q[secret][:, secret], q.sum(0)[secret], q.sum(), len(s), bonus)
    found = _listed(loss) if len(loss.s) <= MAX_LISTED else _searched(loss)
    if found is None:
        return None
    chances, log_odds = found
    # There is one exact row of chances, or two sampled ones. A sample is too sure of its own
    # leanings, so each one's guesses are scored by the other's chances.
    other = chances[::-1]
    confidence = np.where(chances > 0.5, other, 1 - other).mean()
    table = secret.copy()
    table[secret] = chances.mean(0) > 0.5
    return Fit(np.packbits(table), float(confidence), log_odds)


def _has_two_sides(ones: Floats, size: int) -> NDArray[np.bool_]:
    return (ones > 0) & (ones < size)


@functools.cache
def _prior(size: int) -> Floats:
    """The logarithm of a table's probability, by its number of ones.

    Real equations are often nearly always true or false, so each number k of ones is equally
    likely. One table then has 1 / ((d + 1)·C(d, k)) = k!·(d − k)! / (d + 1)!.
    """
    factorials = np.array([math.lgamma(k + 1) for k in range(size + 1)])
    prior: Floats = factorials + factorials[::-1] - math.lgamma(size + 2)
    return prior


def _listed(loss: Loss) -> tuple[Floats, float]:
    """Each entry's probability of being inside, as a row, and the log-odds."""
    size = len(loss.s)
    tables = (np.arange(1 << size)[:, None] >> np.arange(size) & 1).astype(float)
    merits = _prior(size)[tables.sum(1).astype(int)] - loss.of(tables)
    weights = np.exp(merits - merits.max())
    return weights[None] @ tables / weights.sum(), float(merits.max() + np.log(weights.sum()))


def _searched(loss: Loss) -> tuple[Floats, float] | None:
    """As `_listed`, by a descent, and by sampling if that leaves doubt.

    The two constant tables have one sum fewer to meet, which makes them a trap for any search. So
    they are kept out of it, and weighed at the end.
    """
    size = len(loss.s)
    prior = _prior(size)
    best = min((_descend(loss, start) for start in _starts(loss)), key=loss.of_one)
    least = loss.of_one(best)
    merit = prior[int(best.sum())] - least
    runner_up = min(loss.of_flips(best).min(), loss.of_one(1 - best))
    never, always = (prior[0] - loss.of_one(np.full(size, value)) for value in (0.0, 1.0))
    if runner_up > least + DECIDED or max(never, always) > merit + CONSTANT_LEAD * size:
        chances, log_odds = best[None], merit
    elif size > MAX_SAMPLED:
        return None
    else:
        # A fixed seed, so that an audit of one recording always says the same.
        random = np.random.default_rng(0)
        rows, odds = zip(*(_sample(loss, best, merit, random) for _ in range(2)), strict=True)
        chances, log_odds = np.array(rows), max(odds)
    # An entry is inside by way of a table with two sides, or of the one that is always true.
    total = np.logaddexp.reduce([log_odds, never, always])
    return chances * math.exp(log_odds - total) + math.exp(always - total), float(total)


def _starts(loss: Loss) -> Iterator[Floats]:
    """Q is least along a table. So cut each of its least eigenvectors where that fits best."""
    size = len(loss.s)
    centred = loss.q - loss.q.mean(0) - loss.q.mean(1)[:, None] + loss.q.mean()
    # The constant added here moves the direction of all ones to the far end.
    directions = np.linalg.eigh(centred + np.abs(centred).max() + 1).eigenvectors.T
    for direction in directions[: DIRECTIONS if size <= MAX_SAMPLED else 1]:
        ranks = direction.argsort().argsort()
        for side in (ranks, size - 1 - ranks):
            # Row k has the k + 1 entries that lie furthest to one end.
            cuts = (side < np.arange(1, size)[:, None]).astype(float)
            yield cuts[loss.of(cuts).argmin()]


def _descend(loss: Loss, table: Floats) -> Floats:
    """Flip the entry that lowers the loss most, until none does."""
    for _ in range(2 * len(table)):
        flipped = loss.of_flips(table)
        if not flipped.min() < loss.of_one(table):
            break
        table[flipped.argmin()] = 1 - table[flipped.argmin()]
    return table


def _sample(
    loss: Loss, best: Floats, merit: float, random: np.random.Generator
) -> tuple[Floats, float]:
    tables, log_odds = _anneal(loss, random)
    # The annealing can miss a narrow peak that the descent found. So `best` gets its share of the
    # population: e^merit / (e^merit + e^log_odds).
    tables[: round(POPULATION * math.exp(merit - np.logaddexp(merit, log_odds)))] = best
    chances = np.mean([_sweep(loss, tables, 1, random).mean(0) for _ in range(SWEEPS)], axis=0)
    return chances, max(merit, log_odds)


def _anneal(loss: Loss, random: np.random.Generator) -> tuple[Floats, float]:
    """Tables from the posterior, and the log-odds.

    The tables start from the prior, and follow prior·e^(−β·loss) as β grows from 0 to 1. A step
    weighs each by e^(−step·loss), draws the population again by those weights, and moves it by a
    sweep. The product of the steps' mean weights estimates the Bayes factor.
    """
    size = len(loss.s)
    ones = random.integers(1, size, (POPULATION, 1))
    tables = (random.random((POPULATION, size)).argsort() < ones).astype(float)
    beta = 0.0
    log_odds = 0.0
    for left in range(MAX_STEPS, 0, -1):
        losses = loss.of(tables)
        # The second bound makes the last step reach β = 1.
        step = min(1 - beta, max(STEP_SPREAD / (losses.std() + TINY), (1 - beta) / left**2))
        weights = np.exp(step * (losses.min() - losses))
        beta += step
        log_odds += math.log(weights.mean()) - step * losses.min()
        drawn = random.choice(tables, POPULATION, p=weights / weights.sum())
        tables = _sweep(loss, drawn, beta, random)
        if beta > 1 - TINY:
            break
    return tables, log_odds


def _sweep(loss: Loss, tables: Floats, beta: float, random: np.random.Generator) -> Floats:
    """Gibbs sampling: update every entry of every table once, in place."""
    size = len(loss.s)

    def merits(terms: Floats) -> Floats:
        rarity: Floats = _prior(size)[terms[3].astype(int)]
        return rarity - beta * loss.of_terms(terms)

    def accepted(gains: Floats) -> Floats:
        """1 with probability 1 / (1 + e^−gain), and else 0."""
        return (random.logistic(size=len(tables)) < gains).astype(float)

    # A table and its complement fit almost alike, and no path of single flips joins them.
    turned = accepted(merits(loss.terms(1 - tables)) - merits(loss.terms(tables)))
    np.abs(tables - turned[:, None], out=tables)
    terms = loss.terms(tables)
    now = merits(terms)
    for entry, row in enumerate(loss.q):
        # How a flip changes the four terms, as in `Loss.of_flips`.
        sign = 1 - 2 * tables[:, entry]
        step = sign * np.array([[0], [loss.s[entry]], [loss.sums[entry]], [1]])
        step[0] = 2 * sign * (tables @ row) + row[entry]
        gains = merits(terms + step) - now
        flips = accepted(gains) * _has_two_sides(terms[3] + sign, size)
        tables[:, entry] += flips * sign
        terms += flips * step
        now += flips * gains
    return tables
