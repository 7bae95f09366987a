"""Tests that know no method. Each gives every trial a score, which is higher for the first system.

Arrays have the two systems on their first axis and the trials on their second. A test is fitted to
the first `fit` trials of each system alone.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, combinations, islice

import numpy as np
from numpy.typing import NDArray

from boolmesh.auditing.distinguishing.samples import Key, Sample
from protocol.arrays import FLOAT, Bits, Floats

Score = tuple[str, Floats]
"""A test's name, and its scores."""

RIDGE = 1e-10
"""Added to variances, relative to their size: far above rounding errors, far below real spread."""
LEAST_VARIANCE = 1e-28
"""That of a constant: the square of the rounding error of numbers near 1."""
ORDINARY = (1e-100, 1e30)
"""Random bytes read as a float have a size in this range one time in five; states always do."""
SLACK = 24
"""A relation holds by chance in this many more trials than it has bits once in 2^SLACK times."""

# These bound the time of fitting. The earliest messages come first, since they leak most.
MAX_GAUSSIANS = 48
MAX_LINKS = 12
"""Whose messages get a Gaussian together."""
MAX_COLUMNS = 1024
"""That one test adds up."""
MAX_COMBINED = 1 << 14
"""Bytes of each trial that are made by XORing messages."""
MAX_WINDOWS = 32
"""Stretches of the view that are searched for relations, at a Gaussian elimination each."""


def of(systems: Sequence[Sequence[Sample]], fit: int, size: int) -> Iterator[Score]:
    """`size` is the number of assignments."""
    states, bits = _arrays(systems)
    sizes = _sizes(systems)
    yield from _moments("the messages' sizes", sizes, fit)
    if states:
        values = np.concatenate([*states.values()], axis=2)
        yield from _moments("the means and spreads of the numbers", values, fit)
    for values in islice(_state_groups(states, size), MAX_GAUSSIANS):
        # A covariance can be estimated only from more trials than it has columns.
        yield "a likelihood ratio on the states", _gaussian(values[..., : fit // 2], fit)
    if bits:
        alike = [[a for a in bits if a.shape[2] == n] for n in sorted({a.shape[2] for a in bits})]
        yield from _frequencies("the frequencies of bits", bits, fit)
        if combined := _combined(alike):
            yield from _frequencies("the frequencies of bits in XORs of messages", combined, fit)
        for window in islice(_windows(alike, (fit - SLACK) // 8), MAX_WINDOWS):
            yield "relations among bits", _relations(np.unpackbits(window, axis=2), fit)


def _arrays(systems: Sequence[Sequence[Sample]]) -> tuple[dict[Key, Floats], list[Bits]]:
    """Each message as floats if it always reads as ordinary ones, and else as packed bits."""
    samples = [sample for system in systems for sample in system]
    states: dict[Key, Floats] = {}
    bits: list[Bits] = []
    seen: set[int] = set()
    for key in sorted({key for sample in samples for key in sample.payloads}, key=_earliest):
        rows = [sample.payloads.get(key, b"") for sample in samples]
        length = max(map(len, rows))
        data = b"".join(row.ljust(length, b"\0") for row in rows)
        # What is relayed, or sent to every neighbour, counts once.
        if not length or hash(data) in seen:
            continue
        seen.add(hash(data))
        array = np.frombuffer(data, np.uint8).reshape(2, -1, length)
        if length % FLOAT.itemsize == 0:
            sizes = np.abs(array.view(FLOAT))
            if ((sizes == 0) | (sizes > ORDINARY[0]) & (sizes < ORDINARY[1])).all():
                states[key] = array.view(FLOAT)
                continue
        bits.append(array)
    return states, bits


def _earliest(key: Key) -> tuple[int, Key]:
    return key[3], key


def _sizes(systems: Sequence[Sequence[Sample]]) -> Floats:
    keys = sorted({key for system in systems for sample in system for key in sample.sizes})
    return np.array([[[s.sizes.get(k, 0) for k in keys] for s in sys] for sys in systems], float)


def _state_groups(states: dict[Key, Floats], size: int) -> Iterator[Floats]:
    """The first entries of all messages, then of each link's, then each message alone."""
    links = sorted({key[:3] for key in states})
    for keys in [[*states], *([k for k in states if k[:3] == link] for link in links[:MAX_LINKS])]:
        if keys[1:]:
            yield np.concatenate([states[key][..., :size] for key in keys], axis=2)
    yield from states.values()


def _gaussian(values: Floats, fit: int) -> Floats:
    """The squared Mahalanobis distance (x − μ)ᵀ Σ⁻¹ (x − μ) from the second system, less the first.

    Up to a constant, that is twice the log-likelihood ratio. The ridge on Σ is tiny, so that a
    subspace on which one system's states lie decides it.
    """
    ridge = RIDGE * float(values[:, :fit].var(axis=1).mean()) + LEAST_VARIANCE

    def misfit(own: Floats) -> Floats:
        centred = own - own.mean(axis=0)
        variances, axes = np.linalg.eigh(centred.T @ centred / fit)
        scaled = (values - own.mean(axis=0)) @ axes / np.sqrt(np.abs(variances) + ridge)
        distances: Floats = (scaled**2).sum(axis=2)
        return distances

    return misfit(values[1, :fit]) - misfit(values[0, :fit])


def _moments(name: str, values: Floats, fit: int) -> Iterator[Score]:
    """Each column as a normal distribution of its own: Gaussian naive Bayes."""
    means, variances = values[:, :fit].mean(axis=1), values[:, :fit].var(axis=1)
    variances += RIDGE * (means**2 + variances).sum(axis=0) + LEAST_VARIANCE
    # The symmetric Kullback–Leibler divergence of the two, up to constants.
    apart = ((variances[::-1] + (means[0] - means[1]) ** 2) / variances).sum(axis=0)
    for best in _best(apart):
        first, second = (
            (values[..., best] - means[i, best]) ** 2 / variances[i, best] for i in (0, 1)
        )
        yield name, (second - first).sum(axis=2)


def _frequencies(name: str, arrays: list[Bits], fit: int) -> Iterator[Score]:
    """Each bit as a coin of its own: Bernoulli naive Bayes."""
    packed = np.concatenate(arrays, axis=2)
    counts = np.stack([(packed[:, :fit] >> 7 - i & 1).sum(axis=1) for i in range(8)], axis=2)
    # Half a trial more of each outcome keeps a constant bit's odds finite.
    ones = (counts.reshape(2, -1) + 0.5) / (fit + 1)
    log_odds = np.log(ones / (1 - ones))
    weights = log_odds[0] - log_odds[1]
    # The symmetric Kullback–Leibler divergence of two coins is this product.
    for best in _best(weights * (ones[0] - ones[1])):
        yield name, (packed[..., best // 8] >> (7 - best % 8).astype(np.uint8) & 1) @ weights[best]


def _best(merits: Floats) -> Iterator[NDArray[np.intp]]:
    """The best column, the best two, the best four and so on. Most columns only add noise."""
    order = np.argsort(-merits)[:MAX_COLUMNS]
    for power in range((2 * len(order) - 1).bit_length() if len(order) else 0):
        yield order[: 1 << power]


def _combined(alike: list[list[Bits]]) -> list[Bits]:
    """XORs of two messages of one length, and then of three, as far as there is room."""
    arrays = []
    groups = [group for group in alike if group[1:]]
    for group in groups:
        room = MAX_COMBINED // len(groups)
        pairs = len(group) * (len(group) - 1) // 2
        width = min(group[0].shape[2], max(1, room // pairs))
        choices = chain(combinations(group, 2), combinations(group, 3))
        for messages in islice(choices, room // width):
            arrays.append(np.bitwise_xor.reduce([message[..., :width] for message in messages]))
    return arrays


def _windows(alike: list[list[Bits]], room: int) -> Iterator[Bits]:
    """Few enough bytes for relations to mean something: the shortest messages whole, and then the
    same stretch of all messages of one length."""
    if room < 1:
        return
    yield np.concatenate([array[..., :room] for array in chain(*alike)], axis=2)[..., :room]
    for step in range(MAX_WINDOWS):
        for group in (group[:room] for group in alike):
            width = room // len(group)
            if step * width < group[0].shape[2]:
                yield np.concatenate([a[..., step * width :][..., :width] for a in group], axis=2)


def _relations(bits: Bits, fit: int) -> Floats:
    """Whether a trial breaks an affine relation over GF(2) that one system always kept.

    This is Gaussian elimination on the fitted trials. A column that it reduces to 0 there is the
    XOR of earlier ones: a relation. What is left of it in the other trials shows which break it.
    """
    trials = bits.shape[1]
    packed = np.packbits(bits.reshape(2 * trials, -1).T, axis=1, bitorder="little")
    # A column is an integer with a bit for each trial. The first is the constant.
    columns = [(1 << 2 * trials) - 1, *(int.from_bytes(row.tobytes(), "little") for row in packed)]
    broken = []
    for system in (0, 1):
        fitted = ((1 << fit) - 1) << (system * trials)
        pivots: dict[int, int] = {}
        breaks = 0
        for column in columns:
            while (pivot := (column & fitted).bit_length()) in pivots:
                column ^= pivots[pivot]
            if pivot:
                pivots[pivot] = column
            else:
                breaks |= column
        broken.append(np.array([breaks >> trial & 1 for trial in range(2 * trials)], float))
    scores: Floats = (broken[1] - broken[0]).reshape(2, trials)
    return scores
