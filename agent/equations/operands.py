"""What the operators do to truths, numbers and choices, and which mixtures are mistakes."""

import logging
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from agent.equations.formula import AND, FALSE, NOT, OR, TRUE, Formula, Op, quoted
from agent.equations.model import Choice, Indicator
from agent.equations.spellings import hint
from agent.equations.sums import Linear
from agent.equations.values import MAX_NUMBER, ValueList
from protocol.errors import InputError, Place

log = logging.getLogger("boolmesh")


class Token(NamedTuple):
    line: Place
    offset: int
    text: str

    @property
    def place(self) -> Place:
        return self.line.at(self.offset)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.place, self.text)


@dataclass(slots=True)
class Operand:
    token: Token
    """Its name or number, or else its last operator."""
    start: int
    """Where the formula of a truth begins in the output. It runs up to the next truth's."""
    value: Linear | Choice | None = None
    """None for a truth, and a Choice only if its values are names."""
    name: str = ""
    """If it is just a name."""
    compared: bool = False
    """Whether it is a comparison, and not in parentheses."""
    foreign: bool = False
    """Whether it is a sum such as a + b, which other tools read as a truth."""


class Operands:
    """The stack of a formula's operands. Each method replaces the top ones with its result."""

    def __init__(self, limit: int) -> None:
        self.output: Formula = []
        self.stack: list[Operand] = []
        self.as_values: set[Token] = set()
        """The names that turned out to be values of choices."""
        self._limit, self._symbols = limit, 0

    def count(self, token: Token, symbols: int = 1) -> None:
        """What a sum compiles to counts too, so that a short line cannot fill the memory."""
        self._symbols += symbols
        if self._symbols > self._limit:
            raise token.error(f"the equations are too long: the limit is {self._limit:,} symbols")

    def push(self, token: Token, item: str | Op, name: str = "") -> None:
        self.stack.append(Operand(token, len(self.output), None, name))
        self.output.append(item)

    def push_value(self, token: Token, value: Linear | Choice, name: str = "") -> None:
        self.stack.append(Operand(token, len(self.output), value, name))

    def need_truth(self) -> None:
        top = self.stack[-1]
        if isinstance(top.value, Choice):
            example = "as in room == red"
            raise top.token.error(f"this is a choice, not a truth; compare it, {example}")
        if top.value is not None:
            advice = hint(top.token.text) if top.foreign else "; compare it, as in n >= 1"
            raise top.token.error(f"this is a number, not a truth{advice}")

    def connect(self, *ops: str | Op, operands: int = 1) -> None:
        """Apply Boolean operators. Of two operands, the first is known to be a truth."""
        self.need_truth()
        if operands == 2:
            self.stack.pop()
        top = self.stack[-1]
        top.name, top.compared = "", False
        self.output += ops

    def pop_number(self) -> Linear:
        top = self.stack.pop()
        if isinstance(top.value, Choice):
            raise top.token.error("this choice has names for values, so it is not a number")
        if top.value is not None:
            return top.value
        if top.compared:
            raise top.token.error(CHAINED)
        if top.name and top.token.text[0].isdigit():
            raise top.token.error(
                "numbers are whole and have only digits, and a factor needs '*', as in 2*a; "
                "a name such as this goes in backticks here"
            )
        formula = self.output[top.start :]
        del self.output[top.start :]
        self.count(top.token, len(formula) - 1)
        if formula in ([FALSE], [TRUE]):
            return Linear(int(formula == [TRUE]))
        return Linear.of(Indicator(formula))

    def negate(self, token: Token) -> None:
        foreign = self.stack[-1].value is None
        number = self.pop_number()
        self.count(token, len(number.terms))
        self.push_value(token, number.times(-1))
        self.stack[-1].foreign = foreign and bool(number.terms)

    def add(self, token: Token, sign: int) -> None:
        first, second = self.stack[-2:]
        foreign = _maybe_truth(first)
        if sign > 0:
            foreign &= _maybe_truth(second)
        else:
            # As in `il-2` or `my-name`, the dash may be meant as part of a name.
            around = token.line.text[max(token.offset - 1, 0) : token.offset + 2]
            foreign &= " " not in around and (_maybe_truth(second) or second.token.text.isdigit())
        right = self.pop_number()
        self.count(token, len(right.terms))
        self.push_value(token, self.pop_number().add(right, sign))
        self.stack[-1].foreign = foreign

    def multiply(self, token: Token) -> None:
        truths = all(map(_maybe_truth, self.stack[-2:]))
        right, left = self.pop_number(), self.pop_number()
        if left.terms and right.terms:
            cause = "sums are linear, so '*' needs a whole number on one side"
            raise token.error(cause + (hint("*") if truths else ""))
        product = left.times(right.constant) if left.terms else right.times(left.constant)
        self.count(token, len(product.terms))
        self.push_value(token, checked(product, token))

    def compare(self, token: Token, symbol: str) -> None:
        left, right = self.stack[-2:]
        if isinstance(left.value, Choice) or isinstance(right.value, Choice):
            formula = self._compare_choices(token, symbol)
        else:
            if symbol in ("=", "!=") and _maybe_truth(left) and _maybe_truth(right):
                raise _ambiguous(left if left.foreign else right)
            second, first = self.pop_number(), self.pop_number()
            for named, own, other in ((left, first, second), (right, second, first)):
                if not other.terms:
                    bound = [range(other.constant, other.constant + 1)]
                    _check_values(named, own, bound, symbol in ("=", "!="))
            formula = checked(first.add(second, -1), token).compared(symbol)
        self._push_comparison(token, formula)

    def member(self, token: Token, listed: ValueList, negated: bool) -> None:
        top = self.stack[-1]
        if isinstance(top.value, Choice):
            self.stack.pop()
            words = listed.names or [str(listed.ranges[0].start)]
            formula = top.value.among([code_of(top, word, token.place) for word in words])
        elif listed.names:
            if top.value is None and top.name:
                raise _undeclared(top, "{red, green}")
            raise token.error("a number cannot be among names")
        else:
            number = checked(self.pop_number(), token)
            _check_values(top, number, listed.ranges, True)
            self.count(token, (len(listed.ranges) - 1) * len(number.formula()))
            formula = number.within(listed.ranges)
        self._push_comparison(token, [*formula, NOT] if negated else formula)

    def all_different(self, token: Token, count: int) -> None:
        arguments = self.stack[-count:]
        truths = [operand for operand in arguments if operand.value is None and operand.name]
        if len(truths) > 2:
            raise _undeclared(truths[0])
        self.count(token, count * (count - 1) // 2)
        choices = [operand.value for operand in arguments if isinstance(operand.value, Choice)]
        if len(choices) == count:
            del self.stack[-count:]
            room = len({value for choice in choices for value in choice.values})
            pairs = (_related(a, b, "!=", token) for a, b in combinations(choices, 2))
        else:
            numbers = [self.pop_number() for _ in arguments][::-1]
            room = _room(numbers)
            differences = (a.times(1).add(b, -1) for a, b in combinations(numbers, 2))
            pairs = (checked(difference, token).compared("!=") for difference in differences)
        formula: Formula = []
        for pair in pairs:
            self.count(token, len(pair))
            formula += [*pair, AND] if formula else pair
        if room < count:
            # The pairs imply it, but a SAT solver takes exponential time to see that.
            formula += [FALSE, AND]
        self.stack.append(Operand(token, len(self.output)))
        self.output += formula or [TRUE]

    def _compare_choices(self, token: Token, symbol: str) -> Formula:
        right, left = self.stack.pop(), self.stack.pop()
        if isinstance(left.value, Choice) and isinstance(right.value, Choice):
            return _related(left.value, right.value, symbol, token)
        owner, word = (left, right) if isinstance(left.value, Choice) else (right, left)
        assert isinstance(owner.value, Choice)
        if not (word.name or word.token.text.isdigit()):
            raise token.error("compare a choice with one of its values, or with another choice")
        value = Linear(code_of(owner, word.name or word.token.text, word.token.place))
        self.as_values.add(word.token)
        del self.output[word.start :]
        difference = Linear.of(owner.value).add(value, -1)
        return (difference if owner is left else difference.times(-1)).compared(symbol)

    def _push_comparison(self, token: Token, formula: Formula) -> None:
        self.count(token, len(formula))
        self.stack.append(Operand(token, len(self.output), compared=True))
        self.output += formula


CHAINED = "comparisons do not chain; write 1 <= n & n <= 5, or put one in parentheses"


def checked(number: Linear, token: Token) -> Linear:
    factors = (abs(factor) for _, factor in number.terms.values())
    if max(-number.low, number.high, *factors) > MAX_NUMBER:
        raise token.error(f"this sum can get too large: the limit is {MAX_NUMBER:,}")
    return number


def code_of(owner: Operand, word: str, place: Place) -> int:
    assert isinstance(owner.value, Choice)
    values = owner.value.values
    if word not in values:
        # The cause may leave its agent, so it says nothing of the equation.
        listed = ", ".join(map(str, values))
        found = f"{word}', since '{owner.name}' is one of '{listed}"
        raise InputError("the choice has no such value", place, found)
    return values.index(word)


def _related(first: Choice, second: Choice, symbol: str, token: Token) -> Formula:
    """Two choices are equal where their values have the same name, and ordered as declared."""
    if first.values == second.values:
        return Linear.of(first).add(Linear.of(second), -1).compared(symbol)
    if symbol not in ("=", "!="):
        raise token.error("only choices with the same list of values have an order")
    codes = {value: code for code, value in enumerate(second.values)}
    equal = [*first.among([]), *second.among([]), OR]
    for code, value in enumerate(first.values):
        if value in codes:
            equal += [*first.among([code]), *second.among([codes[value]]), AND, OR]
    return equal if symbol == "=" else [*equal, NOT]


def _room(numbers: list[Linear]) -> int:
    """A bound on how many different values they can have."""
    return max(number.high for number in numbers) - min(number.low for number in numbers) + 1


def _maybe_truth(operand: Operand) -> bool:
    return operand.value is None or operand.foreign


def _ambiguous(operand: Operand) -> InputError:
    return operand.token.error(
        "others mean a truth by this; to count, write exactly(1, a, b) or sum(a, b) == 1; "
        + hint(operand.token.text).removeprefix("; ")
    )


def _undeclared(operand: Operand, values: str = "0..9") -> InputError:
    return InputError(
        "this variable is yes or no, since no line gives it values; declare it, as in",
        operand.token.place,
        f"var {quoted(operand.name)} in {values}",
    )


def _check_values(operand: Operand, number: Linear, ranges: list[range], exact: bool) -> None:
    """A variable alone is set against these numbers. If `exact`, each is meant as its value."""
    if not operand.name:
        return
    if operand.value is None:
        if any(span.start < 0 or span.stop > 2 for span in ranges):
            raise _undeclared(operand)
        return
    [(quantity, _)] = number.terms.values()
    if exact and isinstance(quantity, Choice):
        singles = (span.start for span in ranges if len(span) == 1)
        if any(value not in quantity.numbers for value in singles):
            log.warning("%s: this variable never has a value that is named", operand.token.place)
