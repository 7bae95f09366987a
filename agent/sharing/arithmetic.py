"""Whole numbers on secret shares: adding and comparing them, entry by entry.

Numbers are bit-sliced: a `Number` has the axes (a member's shares, digits from the lowest, packed
entries). So one AND gate on a digit serves all entries at once.

Carries are found in one of two ways. Where the entries are few, rounds cost more than gates, and a
parallel prefix circuit takes ⌈log₂ d⌉ + 1 rounds for d digits. Where they are many, a ripple of d
rounds takes the fewest gates. The choice follows from public sizes alone.
"""

from collections.abc import Sequence

import numpy as np

from agent.sharing.circuits import open_bits
from agent.sharing.committee import Committee, Evaluator, Gate, Shares

Number = Shares


async def add(evaluator: Evaluator, numbers: Sequence[Number], digits: int) -> Number:
    """The sum, which must fit so many digits: a carry out of the last is dropped."""
    numbers = list(numbers)
    # Carry-save adders turn three numbers into two, in one round and without any carry chain.
    while len(numbers) > 2:
        numbers.sort(key=lambda number: number.shape[1])
        used = len(numbers) // 3 * 3
        triples = [_alike(*numbers[start : start + 3]) for start in range(0, used, 3)]
        numbers = numbers[used:]
        for total, carry in await full_adders(evaluator, triples):
            numbers += [total, _doubled(carry)[:, :digits]]
    if len(numbers) == 1:
        return numbers[0]
    a, b = _alike(*numbers)
    digits = min(digits, a.shape[1] + 1)
    if digits == 1:
        return a ^ b
    carries = await _carries(evaluator, a[:, : digits - 1], b[:, : digits - 1])
    return _padded(a ^ b, digits) ^ _doubled(carries)


async def full_adders(
    evaluator: Evaluator, triples: Sequence[Sequence[Shares]]
) -> list[tuple[Shares, Shares]]:
    """For each three bits, their sum a ⊕ b ⊕ c and their carry, the majority.

    majority(a, b, c) = (a ⊕ c)(b ⊕ c) ⊕ c: it is c unless both others differ from c.
    """
    both = await _ands(evaluator, *((a ^ c, b ^ c) for a, b, c in triples))
    return [(a ^ b ^ c, differ ^ c) for (a, b, c), differ in zip(triples, both, strict=True)]


async def lesser(evaluator: Evaluator, a: Number, b: Number) -> Number:
    """min(a, b) = a ⊕ [a > b]·(a ⊕ b)."""
    # With d digits ¬b is 2^d − 1 − b, so a + ¬b carries out of the last digit just when a > b.
    greater = await _carry_out(evaluator, a, evaluator.invert(b))
    [change] = await _ands(evaluator, (greater.repeat(a.shape[1], axis=1), a ^ b))
    return a ^ change


def ranked(evaluator: Evaluator, allowed: Shares, cost: Number) -> Number:
    """The cost under one more digit, which puts every forbidden entry above all allowed ones."""
    return np.concatenate([cost, evaluator.invert(allowed)[:, None]], axis=1)


async def where_zero(evaluator: Evaluator, allowed: Shares, number: Number) -> Shares:
    """The allowed entries at which the number is 0."""
    bits = np.concatenate([evaluator.invert(number), allowed[:, None]], axis=1)
    while half := bits.shape[1] // 2:
        [both] = await _ands(evaluator, (bits[:, :half], bits[:, half : 2 * half]))
        bits = np.concatenate([both, bits[:, 2 * half :]], axis=1)
    return bits[:, 0]


async def where_equal(evaluator: Evaluator, allowed: Shares, number: Number, value: int) -> Shares:
    """The allowed entries at which the number has this public value."""
    difference = number.copy()
    ones = [digit for digit in range(number.shape[1]) if value >> digit & 1]
    difference[:, ones] = evaluator.invert(number[:, ones])
    return await where_zero(evaluator, allowed, difference)


async def open_cost(committee: Committee, rank: Number) -> int | None:
    """The cost of the first entry of a `ranked` number. If it is forbidden, only that is opened."""
    bits = np.right_shift(rank[:, :, 0], 7)
    [forbidden] = await open_bits(committee, bits[:, -1:])
    return None if forbidden else await open_number(committee, bits[:, :-1])


async def open_number(committee: Committee, digits: Shares) -> int:
    """One number whose digits take a byte each, from the lowest."""
    return sum(bit << digit for digit, bit in enumerate(await open_bits(committee, digits)))


class Minimum:
    """The least cost of an allowed entry of many pieces. No piece's own minimum is ever opened."""

    def __init__(self, committee: Committee, size: int) -> None:
        """A piece has `size` entries."""
        self._committee, self._size = committee, size
        self._pool: list[Number] = []

    async def add(self, allowed: Shares, cost: Number) -> None:
        rank = ranked(self._committee, allowed, cost)
        while self._pool:
            rank = await lesser(self._committee, self._pool.pop(), rank)
        self._pool.append(rank)

    async def open(self) -> int | None:
        rank, size = self._pool.pop(), self._size
        while (size := size // 2) > 0:
            # Halves of fewer than eight entries lie in one byte.
            low, high = np.split(rank, 2, axis=2) if size >= 8 else (rank, rank << np.uint8(size))
            rank = await lesser(self._committee, low, high)
        return await open_cost(self._committee, rank)


async def _carries(evaluator: Evaluator, a: Number, b: Number) -> Number:
    """The carry out of each digit of a + b."""
    digits = a.shape[1]
    if a.shape[2] > evaluator.narrow:
        carries, carry = np.empty_like(a), np.zeros_like(a[:, 0])
        for digit in range(digits):
            [(_, carry)] = await full_adders(evaluator, [(a[:, digit], b[:, digit], carry)])
            carries[:, digit] = carry
        return carries
    # Kogge and Stone: after each step, a digit speaks for the 2·span digits that end at it.
    [generates] = await _ands(evaluator, (a, b))
    generates, propagates, span = generates.copy(), a ^ b, 1
    while span < digits:
        generates[:, span:], propagates[:, span:] = await _join_spans(
            evaluator, generates, propagates, slice(span, None), slice(-span)
        )
        span *= 2
    return generates


async def _carry_out(evaluator: Evaluator, a: Number, b: Number) -> Number:
    """The last of the `_carries`, for which a tree of spans is enough."""
    if a.shape[2] > evaluator.narrow:
        return (await _carries(evaluator, a, b))[:, -1:]
    [generates] = await _ands(evaluator, (a, b))
    propagates = a ^ b
    while paired := generates.shape[1] // 2 * 2:
        joined = await _join_spans(
            evaluator, generates, propagates, slice(1, paired, 2), slice(0, paired, 2)
        )
        generates, propagates = (
            np.concatenate([new, old[:, paired:]], axis=1)
            for new, old in zip(joined, (generates, propagates), strict=True)
        )
    return generates


async def _join_spans(
    evaluator: Evaluator, generates: Number, propagates: Number, high: slice, low: slice
) -> tuple[Number, Number]:
    """Whether two adjacent spans of digits generate a carry, and whether they pass one on.

    G = G_high ⊕ P_high·G_low and P = P_high·P_low. No span does both, so ⊕ serves as OR.
    """
    passing = propagates[:, high]
    passed, both = await _ands(
        evaluator, (passing, generates[:, low]), (passing, propagates[:, low])
    )
    return generates[:, high] ^ passed, both


async def _ands(evaluator: Evaluator, *pairs: tuple[Shares, Shares]) -> list[Shares]:
    """One layer of gates, on pairs of any shape."""
    outputs = await evaluator.multiply([Gate(_flat(x), _flat(y)) for x, y in pairs])
    return [output.reshape(x.shape) for output, (x, _) in zip(outputs, pairs, strict=True)]


def _flat(shares: Shares) -> Shares:
    # Outside the committee there are no shares, so NumPy could not work out a length of −1.
    return (
        shares.reshape(len(shares), shares.shape[1] * shares.shape[2])
        if shares.ndim == 3
        else shares
    )


def _alike(*numbers: Number) -> list[Number]:
    digits = max(number.shape[1] for number in numbers)
    return [_padded(number, digits) for number in numbers]


def _padded(number: Number, digits: int) -> Number:
    rows, present, length = number.shape
    if present == digits:
        return number
    return np.concatenate([number, np.zeros((rows, digits - present, length), np.uint8)], axis=1)


def _doubled(number: Number) -> Number:
    return np.concatenate([np.zeros_like(number[:, :1]), number], axis=1)
