"""The operators that wait for their operands, in the shunting-yard algorithm.

`=` binds tightly between numbers, and most loosely between truths. After a truth it may be either,
as in `a & b = c` and `a & b = c + d`, so it waits as a tight one until its right side is known.
"""

from dataclasses import dataclass
from typing import NamedTuple

from agent.equations.formula import FALSE, NOT, TRUE
from agent.equations.operands import CHAINED, Operands, Token
from agent.equations.spellings import BINARY, COMPARISON, NUMERIC, PREFIX

_EQUALITIES = ("=", "!=")


class _Waiting(NamedTuple):
    binding: int
    symbol: str
    token: Token


@dataclass(slots=True)
class _Level:
    """The whole formula, or what stands in one pair of parentheses."""

    floor: int
    """How many operators wait outside it."""
    equates: bool = False
    """Whether the argument so far has a loose '=' or '!='."""


class Operators:
    def __init__(self, operands: Operands) -> None:
        self._operands = operands
        self._waiting: list[_Waiting] = []
        self._levels = [_Level(0)]

    @property
    def last(self) -> _Waiting | None:
        """The last one that waits within the innermost parentheses."""
        return self._waiting[-1] if len(self._waiting) > self._levels[-1].floor else None

    def open(self) -> None:
        self._levels.append(_Level(len(self._waiting)))

    def close(self) -> None:
        self._levels.pop()

    def end_argument(self) -> None:
        self._reduce(0)
        self._levels[-1].equates = False

    def prefix(self, symbol: str, token: Token) -> None:
        self._waiting.append(_Waiting(PREFIX, symbol, token))

    def infix(self, symbol: str, token: Token) -> None:
        if symbol in NUMERIC:
            binding = NUMERIC[symbol]
            self._reduce(binding, comparing=binding == COMPARISON)
        else:
            binding = BINARY[symbol][0]
            # a -> b is !a | b, and it groups to the right.
            self._reduce(binding + 1 if symbol == "->" else binding)
            if symbol == "->":
                self._operands.connect(NOT)
            else:
                self._operands.need_truth()
        self._waiting.append(_Waiting(binding, symbol, token))

    def before_in(self) -> None:
        self._reduce(COMPARISON, comparing=True)

    def _reduce(self, binding: int, comparing: bool = False) -> None:
        """Apply those that bind at least so tightly. `comparing` says that a comparison follows."""
        waiting, operands, floor = self._waiting, self._operands, self._levels[-1].floor
        while len(waiting) > floor and waiting[-1].binding >= binding:
            own, symbol, token = waiting[-1]
            if symbol == "!" and binding >= COMPARISON and operands.stack[-1].value is not None:
                return  # `!n == 3` can only mean `!(n == 3)`.
            waiting.pop()
            if own < COMPARISON:
                operands.connect(BINARY[symbol][1], operands=2)
            elif symbol == "!":
                operands.connect(NOT)
            elif own == PREFIX:
                operands.negate(token)
            elif symbol == "*":
                operands.multiply(token)
            elif own > COMPARISON:
                operands.add(token, 1 if symbol == "+" else -1)
            elif symbol in _EQUALITIES and self._between_truths(comparing):
                self._loosen(symbol, token)
            else:
                operands.compare(token, symbol)

    def _between_truths(self, comparing: bool) -> bool:
        left, right = self._operands.stack[-2:]
        return left.value is None and (right.value is None or comparing)

    def _loosen(self, symbol: str, token: Token) -> None:
        """All that waits belongs to its left side, so it is applied with the right side aside."""
        level, stack, output = self._levels[-1], self._operands.stack, self._operands.output
        if level.equates:
            raise token.error("an equation has one '=' or '!='; put any other in parentheses")
        if stack[-2].compared and output[stack[-1].start :] in ([FALSE], [TRUE]):
            raise token.error(CHAINED)
        level.equates = True
        if self.last:
            right = stack.pop()
            formula = output[right.start :]
            del output[right.start :]
            self._reduce(0)
            right.start = len(output)
            stack.append(right)
            output += formula
        self._waiting.append(_Waiting(0, symbol, token))
