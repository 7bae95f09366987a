"""Linear sums, and the Boolean formulas that compare, minimize and maximize them.

A formula's numbers are never negative. So a sum is its least value, and for each term how far it is
above its own least: f·(x − low) for a factor f ≥ 0, and |f|·(high − x) for a negative one.

A formula reads every variable of its sum, whatever the factors and the bound are. Those may be
secret, while under `wide` it is public which variables an equation reads.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from agent.equations.formula import AND, FALSE, IFF, NOT, OR, TRUE, XOR, Formula, Op, total
from agent.equations.model import Choice, Indicator, NamedSum, Quantity, within


@dataclass
class Linear:
    """A constant and terms, in the order written. Like terms are one."""

    constant: int = 0
    terms: dict[Hashable, tuple[Quantity, int]] = field(default_factory=dict)

    @classmethod
    def of(cls, quantity: Quantity) -> "Linear":
        return cls(0, {_key(quantity): (quantity, 1)})

    def add(self, other: "Linear", factor: int = 1) -> "Linear":
        """Adds a multiple of the other in place."""
        self.constant += factor * other.constant
        for key, (quantity, own) in other.terms.items():
            self.terms[key] = quantity, self.terms.get(key, (quantity, 0))[1] + factor * own
        return self

    def times(self, factor: int) -> "Linear":
        return Linear().add(self, factor)

    @property
    def low(self) -> int:
        return self.constant + sum(min(f * q.low, f * q.high) for q, f in self.terms.values())

    @property
    def high(self) -> int:
        return self.constant + sum(max(f * q.low, f * q.high) for q, f in self.terms.values())

    def formula(self) -> Formula:
        """The number value − low."""
        return total((_above_least(q, factor), abs(factor)) for q, factor in self.terms.values())

    def within(self, ranges: Iterable[range]) -> Formula:
        low = self.low
        shifted = (range(span.start - low, span.stop - low) for span in ranges)
        return within(self.formula(), shifted, self.high - low)

    def compared(self, symbol: str) -> Formula:
        """Where it stands in this relation to 0."""
        if symbol in ("=", "!="):
            equal = self.within([range(1)])
            return equal if symbol == "=" else [*equal, NOT]
        if symbol in (">", ">="):
            return self.within([range(1 if symbol == ">" else 0, self.high + 1)])
        return self.within([range(self.low, 0 if symbol == "<" else 1)])

    def named(self, name: str, text: str) -> NamedSum:
        terms = tuple(self.terms.values())
        return NamedSum(name, self.low, self.high, self.formula(), terms, self.constant, text)

    def flattened(self, sums: Sequence[NamedSum]) -> "Linear":
        """With the terms of each `let` in its place, so that like terms in two of them are one."""
        flat = self.times(1)
        for named in reversed(sums):
            if named.name in flat.terms:
                _, factor = flat.terms.pop(named.name)
                flat.add(Linear(named.constant, {_key(t[0]): t for t in named.terms}), factor)
        return flat

    def penalties(self, least: int) -> list[Formula]:
        """Preferences that together cost `least` + value − low. It must be flattened."""
        formulas: list[Formula] = [[FALSE, Op("prefer", least)]] if least else []
        for quantity, factor in self.terms.values():
            assert not isinstance(quantity, NamedSum)
            formulas += _penalties(quantity, factor)
        return formulas or [[TRUE, Op("prefer", 1)]]


def _key(quantity: Quantity) -> Hashable:
    return tuple(quantity.formula) if isinstance(quantity, Indicator) else quantity.name


def _above_least(quantity: Quantity, factor: int) -> Formula:
    number: Formula = [quantity.name] if isinstance(quantity, NamedSum) else quantity.formula
    if factor >= 0:
        return number
    if isinstance(quantity, Indicator):
        return [*number, NOT]
    return [*number, Op("complement", quantity.high - quantity.low)]


def _penalties(quantity: Choice | Indicator, factor: int) -> Iterator[Formula]:
    """Each reads all of the term's bits. With the factor 0 they cannot be broken."""
    if isinstance(quantity, Indicator):
        parts = [(_above_least(quantity, factor), 1)]
    else:
        reads_all = [*quantity.code, Op("atleast", 0), AND]
        parts = [([*part, *reads_all], weight) for part, weight in _parts(quantity, factor < 0)]
    for part, weight in parts:
        wish = [*part, NOT] if factor else [*part, TRUE, OR]
        yield [*wish, Op("prefer", abs(factor) * weight or 1)]


def _parts(choice: Choice, downwards: bool) -> Iterator[tuple[Formula, int]]:
    """Truths whose weights add up to value − low, or if `downwards` to high − value."""
    for code, size in choice.gaps:
        past = [*choice.code, Op("atleast", code)]
        yield [*past, NOT] if downwards else past, size
    last = len(choice.values) - 1
    for position, (bit, weight) in enumerate(zip(choice.bits, choice.weights, strict=True)):
        if not downwards:
            yield [bit], weight
        elif sum(choice.weights) == last:
            yield [bit, NOT], weight
        else:
            # A digit of last − code is the XOR of both digits and the borrow, and there is a
            # borrow where the code's lower digits make more than those of `last`.
            lower = zip(choice.bits[position + 1 :], choice.weights[position + 1 :], strict=True)
            borrow = [*total(([b], w) for b, w in lower), Op("atleast", last % weight + 1)]
            yield [bit, *borrow, IFF if last & weight else XOR], weight
