"""The value of a formula, over any kind of truth value: packed bits, or decision diagrams."""

import operator
from collections import deque
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, Generic, NamedTuple, TypeVar

from agent.equations.formula import (
    AND,
    BINDING,
    FALSE,
    IFF,
    NOT,
    OR,
    PLUS,
    TRUE,
    XOR,
    Formula,
    joined,
)

T = TypeVar("T", bound=Any)


class BitSliced(NamedTuple, Generic[T]):
    """A whole number for each assignment."""

    planes: list[T]
    """Its binary digits, from the lowest."""
    most: int
    """A bound that holds whatever the values are, and so fixes the number of digits."""


class Logic(Generic[T]):
    """Gates on values that have `~`, `&`, `|` and `^`.

    The two constants are known by identity and cost nothing. No gate looks into any other value.
    """

    def __init__(self, zero: T, one: T) -> None:
        self.zero, self.one = zero, one

    def evaluate(self, formula: Formula, variable: Callable[[str], T]) -> T:
        value: T = self._run(formula, variable)
        return value

    def number(self, formula: Formula, variable: Callable[[str], T | BitSliced[T]]) -> BitSliced[T]:
        """Of a formula that gives a number. A `let` may stand for one too."""
        return self._count(self._run(formula, variable))

    def _run(self, formula: Formula, variable: Callable[[str], T | BitSliced[T]]) -> Any:
        stack: list[Any] = []
        binary = {AND: self.and_, OR: self.or_, XOR: self.xor, IFF: self._iff}
        for item in formula:
            if isinstance(item, str):
                stack.append(variable(item))
            elif item in binary:
                stack.append(binary[item](stack.pop(), stack.pop(), True))
            elif item == NOT:
                stack.append(self.not_(stack.pop()))
            elif item == PLUS:
                stack.append(self.add(self._count(stack.pop()), self._count(stack.pop())))
            elif item in (FALSE, TRUE):
                stack.append(self.one if item == TRUE else self.zero)
            elif item.name == "times":
                stack.append(self.times(self._count(stack.pop()), item.k))
            elif item.name == "complement":
                stack.append(self.complement(self._count(stack.pop()), item.k))
            else:
                count = self._count(stack.pop())
                stack.append(self._compare(count, item.k, item.name == "exactly"))
        return stack.pop()

    def gate(self, symbol: str, a: T, b: T, spent: bool) -> T:
        """`spent` says that the caller needs neither operand again."""
        value: T = _GATES[symbol](a, b)
        return value

    def not_(self, a: T) -> T:
        value: T = self.one if a is self.zero else self.zero if a is self.one else ~a
        return value

    def and_(self, a: T, b: T, spent: bool = False) -> T:
        if a is self.zero or b is self.one:
            return a
        return b if b is self.zero or a is self.one else self.gate("&", a, b, spent)

    def or_(self, a: T, b: T, spent: bool = False) -> T:
        if a is self.one or b is self.zero:
            return a
        return b if b is self.one or a is self.zero else self.gate("|", a, b, spent)

    def xor(self, a: T, b: T, spent: bool = False) -> T:
        return b if a is self.zero else a if b is self.zero else self.gate("^", a, b, spent)

    def _iff(self, a: T, b: T, spent: bool) -> T:
        return self.xor(a, self.not_(b), spent)

    def penalty(self, holds: T, weight: int) -> BitSliced[T]:
        """The weight where a preference is broken, and 0 where it holds."""
        broken = self.not_(holds)
        digits = range(weight.bit_length())
        return BitSliced([broken if weight >> digit & 1 else self.zero for digit in digits], weight)

    def add(self, a: BitSliced[T], b: BitSliced[T]) -> BitSliced[T]:
        total, carry, most = [], self.zero, a.most + b.most
        for x, y in zip_longest(a.planes, b.planes, fillvalue=self.zero):
            either = self.xor(x, y)
            total.append(self.xor(either, carry))
            if len(total) < most.bit_length():
                carry = self.or_(self.and_(x, y), self.and_(either, carry))
        return BitSliced([*total, carry][: most.bit_length()], most)

    def times(self, number: BitSliced[T], factor: int) -> BitSliced[T]:
        """Shift and add. A truth takes no gate, since its shifted copies do not overlap."""
        product: BitSliced[T] = BitSliced([], 0)
        for digit in range(factor.bit_length()):
            if factor >> digit & 1:
                shifted = BitSliced([self.zero] * digit + number.planes, number.most << digit)
                product = self.add(product, shifted)
        return product

    def complement(self, number: BitSliced[T], k: int) -> BitSliced[T]:
        """k − number, by long subtraction. It means nothing where the number is above k."""
        difference, borrow = [], self.zero
        for digit in range(k.bit_length()):
            plane = number.planes[digit] if digit < len(number.planes) else self.zero
            either = self.xor(plane, borrow)
            if k >> digit & 1:
                difference.append(self.not_(either))
                borrow = self.and_(plane, borrow)
            else:
                difference.append(either)
                borrow = self.or_(plane, borrow)
        return BitSliced(difference, k)

    def _count(self, value: T | BitSliced[T]) -> BitSliced[T]:
        return value if isinstance(value, BitSliced) else BitSliced([value], 1)

    def _compare(self, number: BitSliced[T], k: int, exactly: bool) -> T:
        """Where the number is at least k, or equals it."""
        if k > number.most:
            return self.zero
        result = self.one
        for position, plane in enumerate(number.planes):
            if k >> position & 1:
                result = self.and_(result, plane)
            elif exactly:
                result = self.and_(result, self.not_(plane))
            else:
                result = self.or_(result, plane)
        return result


_GATES = {"&": operator.and_, "|": operator.or_, "^": operator.xor}


def shallow(formula: Formula) -> Formula:
    """Evaluate the hungrier operand first (Sethi and Ullman), so the stack stays logarithmic."""
    stack = []
    for item in formula:
        if isinstance(item, str) or item in (FALSE, TRUE):
            stack.append((1, deque([item])))
            continue
        if item in BINDING:
            second, first = stack.pop(), stack.pop()
            if second[0] > first[0]:
                first, second = second, first
            stack.append((max(first[0], second[0] + 1), joined(first[1], second[1])))
        stack[-1][1].append(item)
    return list(stack.pop()[1])
