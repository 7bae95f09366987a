"""The public part of a system, and the binary code that stands for its choices.

The methods know only Boolean variables. This is the one place that turns names into bits and back.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from agent.equations.formula import (
    AND,
    FALSE,
    NOT,
    OR,
    Formula,
    Op,
    is_private,
    quoted,
    total,
)
from agent.equations.logic import BitSliced, Logic
from protocol.errors import Place

Value = bool | int | str | None
"""None for a code that is no value, which no sound agent lists."""


@dataclass(frozen=True)
class Choice:
    """A `var`, or a private number. The code c stands for `values[c]`."""

    name: str
    values: Sequence[int] | Sequence[str]
    """Numbers ascend, and are a `range` if they have no gap. Names are as they were written."""

    @cached_property
    def bits(self) -> tuple[str, ...]:
        """The Boolean variables of its code, the most significant first."""
        width = (len(self.values) - 1).bit_length()
        return tuple(f"{self.name}.bit{digit}" for digit in reversed(range(width)))

    @cached_property
    def weights(self) -> tuple[int, ...]:
        """What each bit adds to the code: a power of two, but for a private choice's first bit.

        That one weighs just enough to reach the last value, so every code is a value. Some values
        then have two codes, which does no harm where nothing counts them.
        """
        weights = [1 << digit for digit in reversed(range(len(self.bits)))]
        if weights and is_private(self.name):
            weights[0] = len(self.values) - weights[0]
        return tuple(weights)

    @property
    def numeric(self) -> bool:
        return isinstance(self.values[0], int)

    @cached_property
    def numbers(self) -> Sequence[int]:
        """Its values, or for names their positions."""
        if isinstance(self.values, range):
            return self.values
        return [v if isinstance(v, int) else code for code, v in enumerate(self.values)]

    @property
    def low(self) -> int:
        return self.numbers[0]

    @property
    def high(self) -> int:
        return self.numbers[-1]

    @cached_property
    def gaps(self) -> list[tuple[int, int]]:
        """Each code that follows a gap, and how many numbers are missing there."""
        if isinstance(self.numbers, range):
            return []
        steps = enumerate(pairwise(self.numbers), 1)
        return [(code, high - low - 1) for code, (low, high) in steps if high - low > 1]

    @cached_property
    def code(self) -> Formula:
        """Its code, as a number."""
        return total(([bit], weight) for bit, weight in zip(self.bits, self.weights, strict=True))

    @cached_property
    def formula(self) -> Formula:
        """The number value − low, which is the code and the gaps below it."""
        skipped = (([*self.code, Op("atleast", code)], size) for code, size in self.gaps)
        return total([(self.code, 1), *skipped])

    def among(self, codes: Iterable[int]) -> Formula:
        """Where its code is one of these. It reads every bit, whichever they are."""
        return within(self.code, runs(codes), len(self.values) - 1)

    def decode(self, assignment: Mapping[str, bool]) -> int | str | None:
        """None for a code that is no value."""
        code = sum(w for bit, w in zip(self.bits, self.weights, strict=True) if assignment[bit])
        return self.values[code] if code < len(self.values) else None

    @property
    def text(self) -> str:
        """Its `var` line."""
        if isinstance(self.values, range):
            return f"var {quoted(self.name)} in {self.low}..{self.high}"
        values = (quoted(v) if isinstance(v, str) else str(v) for v in self.values)
        return f"var {quoted(self.name)} in {{{', '.join(values)}}}"


@dataclass(frozen=True)
class Indicator:
    """A truth that counts as 0 or 1."""

    formula: Formula
    low: int = 0
    high: int = 1


@dataclass(frozen=True)
class NamedSum:
    """A `let`: `constant` and each term times its factor."""

    name: str
    low: int
    high: int
    """Bounds on its value, from those of its terms."""
    formula: Formula
    """The number value − low, over bits and the names of earlier sums."""
    terms: "Sequence[tuple[Quantity, int]]" = field(compare=False, repr=False)
    constant: int
    text: str = field(compare=False)
    """Its `let` line."""

    @cached_property
    def bits(self) -> tuple[str, ...]:
        """The digits of value − low from the highest, for where scopes are public.

        There a sum is a variable of its own. No name of a user's has a backtick.
        """
        width = max(1, (self.high - self.low).bit_length())
        return tuple(f"{self.name}`{digit}" for digit in reversed(range(width)))

    @cached_property
    def code(self) -> Formula:
        """The number value − low, over its own bits."""
        return total(([bit], 1 << digit) for digit, bit in enumerate(reversed(self.bits)))


Quantity = Choice | Indicator | NamedSum


@dataclass(frozen=True)
class Rule:
    """One conjunct of a `public` line."""

    formula: Formula
    text: str
    """The whole line, without the word `public`."""
    place: Place = field(compare=False)


@dataclass(frozen=True)
class Model:
    """All that is public of a system, besides the names of its yes-or-no variables."""

    choices: tuple[Choice, ...] = ()
    sums: tuple[NamedSum, ...] = ()
    rules: tuple[Rule, ...] = ()
    """That each code is a value is not among them: see `valid_codes`."""

    def __bool__(self) -> bool:
        return bool(self.choices or self.sums or self.rules)

    @property
    def has_values(self) -> bool:
        """Whether an answer says more in names and values than in bits."""
        return bool(self.choices or self.sums)

    @cached_property
    def text(self) -> str:
        """Lines that read back as the same model. The plan carries them."""
        rules = dict.fromkeys(f"public {rule.text}" for rule in self.rules)
        return "\n".join([*(c.text for c in self.choices), *(s.text for s in self.sums), *rules])

    @cached_property
    def named(self) -> Mapping[str, Choice | NamedSum]:
        return {**{c.name: c for c in self.choices}, **{s.name: s for s in self.sums}}

    @cached_property
    def choice_of(self) -> Mapping[str, Choice]:
        """For each bit of a code."""
        return {bit: choice for choice in self.choices for bit in choice.bits}

    @cached_property
    def conjuncts(self) -> frozenset[tuple[str | Op, ...]]:
        return frozenset(tuple(rule.formula) for rule in self.rules)

    def valid_codes(self) -> list[Formula]:
        """For each choice with spare codes, that its code is a value."""
        return [
            [*choice.code, Op("atleast", len(choice.values)), NOT]
            for choice in self.choices
            if len(choice.values) < 1 << len(choice.bits)
        ]

    def constraints(self) -> list[Formula]:
        """All that a solution owes to the public part, over bits alone."""
        return [*self.valid_codes(), *(self.expanded(rule.formula) for rule in self.rules)]

    def expanded(self, formula: Formula) -> Formula:
        """With each sum in place of its name."""
        if not self.sums:
            return formula
        backwards: Formula = []
        waiting = list(formula)
        while waiting:
            item = waiting.pop()
            if isinstance(item, str) and isinstance(named := self.named.get(item), NamedSum):
                waiting += named.formula
            else:
                backwards.append(item)
        return backwards[::-1]

    def over_sum_bits(self, formula: Formula) -> Formula:
        """With each sum's own bits in place of its name."""
        if not self.sums:
            return formula
        named = (self.named.get(item) if isinstance(item, str) else None for item in formula)
        return [
            part
            for item, each in zip(formula, named, strict=True)
            for part in (each.code if isinstance(each, NamedSum) else [item])
        ]

    def scoped_bits(self, variables: Sequence[str]) -> tuple[str, ...]:
        """What the indices in a plan's scopes stand for: its variables, and then the sums' bits."""
        return (*variables, *(bit for each in self.sums for bit in each.bits))

    def declared(self, names: Iterable[str]) -> list[str]:
        """These names, with each choice or sum once in place of its bits."""
        return list(dict.fromkeys(self._name_of_bit.get(name, name) for name in names))

    def bits_of(self, names: Iterable[str]) -> list[str]:
        """All bits of the variables, choices and sums that these names, or bits, belong to."""
        whole = (self.named[n].bits if n in self.named else (n,) for n in self.declared(names))
        return [bit for bits in whole for bit in bits]

    @cached_property
    def _name_of_bit(self) -> Mapping[str, str]:
        return {bit: name for name, named in self.named.items() for bit in named.bits}

    def names(self, variables: Iterable[str]) -> list[str]:
        """The public names of a binary code: its choices and other variables, and then the sums."""
        listed = (self.choice_of[v].name if v in self.choice_of else v for v in variables)
        return list(dict.fromkeys([*listed, *self.named]))

    def values(self, variables: Sequence[str], solutions: Sequence[str]) -> list[dict[str, Value]]:
        """Strings of 0 and 1, in the public names."""
        count = len(solutions)
        digits = np.frombuffer("".join(solutions).encode(), np.uint8) == ord("1")
        bits = dict(zip(variables, digits.reshape(count, len(variables)).T, strict=True))
        logic = Logic(np.zeros(count, bool), np.ones(count, bool))
        sums: dict[str, BitSliced[np.ndarray]] = {}

        def number(formula: Formula) -> BitSliced[np.ndarray]:
            return logic.number(formula, lambda name: sums[name] if name in sums else bits[name])

        def whole(sliced: BitSliced[np.ndarray]) -> list[int]:
            shifted = (plane.astype(np.int64) << d for d, plane in enumerate(sliced.planes))
            return list(map(int, sum(shifted, np.zeros(count, np.int64))))

        columns: dict[str, Sequence[Value]] = {}
        for name in self.names(variables):
            named = self.named.get(name)
            if named is None:
                columns[name] = bits[name].tolist()
            elif isinstance(named, Choice):
                codes = whole(number(named.code))
                columns[name] = [named.values[c] if c < len(named.values) else None for c in codes]
            else:
                sums[name] = number(named.formula)
                columns[name] = [named.low + above for above in whole(sums[name])]
        return [{name: column[row] for name, column in columns.items()} for row in range(count)]


NO_MODEL = Model()


def numeric_values(numbers: Collection[int]) -> range | tuple[int, ...]:
    """The numbers as a Choice holds them."""
    span = range(min(numbers), max(numbers) + 1)
    return span if len(span) == len(numbers) else tuple(sorted(numbers))


def runs(numbers: Iterable[int]) -> list[range]:
    """The fewest ranges that have just these numbers."""
    found: list[range] = []
    for number in sorted(set(numbers)):
        start = found.pop().start if found and found[-1].stop == number else number
        found.append(range(start, number + 1))
    return found


def within(number: Formula, ranges: Iterable[range], most: int) -> Formula:
    """Where a number from 0 to `most` is in one of the ranges. It is read even if none is."""
    formula: Formula = []
    for span in ranges:
        start, stop = max(span.start, 0), min(span.stop, most + 1)
        if start >= stop:
            continue
        if stop - start == 1:
            test = [*number, Op("exactly", start)]
        elif stop > most:
            test = [*number, Op("atleast", start)]
        elif start == 0:
            test = [*number, Op("atleast", stop), NOT]
        else:
            test = [*number, Op("atleast", start), *number, Op("atleast", stop), NOT, AND]
        formula += [*test, OR] if formula else test
    return formula or [*number, Op("atleast", 0), FALSE, AND]
