"""Text to formula, by the shunting-yard algorithm. docs/inputs.md gives the syntax."""

import logging
import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from agent.equations import values
from agent.equations.formula import FALSE, NOT, OR, PLUS, TRUE, WORDS, Formula, Op
from agent.equations.model import Choice, NamedSum
from agent.equations.names import BAD_RANGE, DOTS, DOTS_IN_INDEX, expand, tidy
from agent.equations.operands import Operands, Token, checked, code_of
from agent.equations.operators import Operators
from agent.equations.spellings import BINARY, COMPARISON, NUMERIC, SPELLINGS, TOKEN, hint
from agent.equations.sums import Linear
from agent.equations.system import check_count
from protocol.errors import InputError, Place
from protocol.settings import MAX_COST

log = logging.getLogger("boolmesh")

MAX_SYMBOLS = 3_000_000
MAX_NESTING = 100_000
TOO_DEEP = f"the formula is nested more than {MAX_NESTING:,} levels deep"


class CountingFunction(NamedTuple):
    """A function that counts its true arguments."""

    bound: Literal["first", "last", "none"]
    """Where its whole-number argument stands."""
    test: Callable[[int, int], Formula]
    """What follows the count, given the bound and the number of other arguments."""


COUNTING = {
    "atleast": CountingFunction("first", lambda k, _: [Op("atleast", k)]),
    "atmost": CountingFunction("first", lambda k, _: [Op("atleast", k + 1), NOT]),
    "exactly": CountingFunction("first", lambda k, _: [Op("exactly", k)]),
}
# The weight 0 marks what must hold, so a preference that weighs nothing is made to hold always.
_PREFER = CountingFunction(
    "none", lambda k, _: [Op("prefer", k)] if k else [TRUE, OR, Op("prefer", 0)]
)
_SUM = CountingFunction("none", lambda *_: [])
_ALL_DIFFERENT = CountingFunction("none", lambda *_: [])
_FUNCTIONS = {**COUNTING, "prefer": _PREFER, "sum": _SUM, "alldifferent": _ALL_DIFFERENT}

_WEIGHT = re.compile(r"\s*+([-+]?[0-9][0-9.]*+)\s*+,")
_LINE_END = re.compile(r"\s*+(?:#|$)")
_ARGUMENT_END = re.compile(r"\s*+(?:[,)#]|$)")
_CALL = re.compile(r"\s*\(")
_FIRST_BOUND = re.compile(r"\s*([0-9]{1,9})\s*(,|(?=\)))")
_LAST_BOUND = re.compile(r"\s*([0-9]{1,9})\s*(?=\))")
_IN = re.compile(r"\s*+in(?![\w.\[])", re.IGNORECASE)
_WHOLE_LINE = "prefer(…) must be the whole equation"


@dataclass(slots=True)
class _Group:
    """An open parenthesis."""

    token: Token
    function: CountingFunction | None = None
    bound: int | None = None
    arguments: int = 0


class Parser:
    """Takes each formula's lines with `feed`, and hands it over with `finish`."""

    def __init__(
        self,
        declared: Collection[str] | None,
        functions: Mapping[str, CountingFunction] = _FUNCTIONS,
        named: Mapping[str, Choice | NamedSum] | None = None,
        value_names: Collection[str] = (),
    ) -> None:
        """A variable that is not among `declared` is an error.

        `named` has the public choices and sums. Without it, the syntax has no numbers. Whether one
        of the choices' `value_names` is meant as a variable shows only at the formula's end.
        """
        self._declared, self._functions = declared, functions
        self._named, self._numbers = {} if named is None else named, named is not None
        self.used: set[str] = set()
        """The public yes-or-no variables of all formulas so far."""
        self.declaring = False
        """Whether a variable needs no declaration just now."""
        self._value_names = value_names
        self._undecided: list[tuple[Token, str]] = []
        self._operands = Operands(MAX_SYMBOLS)
        self._operators = Operators(self._operands)
        self._groups: list[_Group] = []
        self._negations = 0
        self._wants_operand = True
        self._just_called = self._preferred = False

    @property
    def unfinished(self) -> bool:
        return self._wants_operand or bool(self._groups)

    @property
    def in_sum(self) -> bool:
        """Whether what was fed so far ends in a number, or in a term of one."""
        last, stack = self._operators.last, self._operands.stack
        return bool(last and last.binding > COMPARISON and last.symbol != "!") or bool(
            stack and stack[-1].value
        )

    def feed(self, line: Place, start: int, private: Mapping[str, str | Choice]) -> int:
        """Returns where the text ends. `private` has each private variable's name in formulas."""
        self._line, self._position, self._private = line, start, private
        if self._just_called:
            self._token = Token(line, start, "")
            self._wants_operand = self._first_argument()
        while (match := TOKEN.match(line.text, self._position)) and match[4] != "#":
            text, word, literal, symbol = match.groups()
            self._token, self._position = Token(line, match.start(1), text), match.end()
            self._operands.count(self._token)
            if symbol:
                symbol = SPELLINGS.get(symbol, symbol)
            elif word:
                symbol = word if word.isdigit() else WORDS.get(word.lower())
            if not self._wants_operand:
                self._wants_operand = self._after_operand(symbol or (word and word.lower()))
            elif symbol:
                self._wants_operand = self._before_operand(symbol)
            else:
                self._wants_operand = self._name(literal or tidy(word), not literal)
        return self._position

    def finish(self) -> Formula:
        self._end()
        self._operands.need_truth()
        self._operands.stack.pop()
        formula, self._operands.output = self._operands.output, []
        return formula

    def finish_sum(self) -> Linear:
        if self._preferred:
            raise self._token.error(_WHOLE_LINE)
        self._end()
        top = self._operands.stack[-1]
        top.compared = False
        return checked(self._operands.pop_number(), top.token)

    def count(self, symbols: int) -> None:
        """Symbols that the last formula will grow by."""
        self._operands.count(self._token, symbols)

    def _end(self) -> None:
        self._token = Token(self._line, self._position, "")
        if self._wants_operand:
            raise self._token.error("the formula ends where a variable or '(' must follow")
        if self._groups:
            raise self._never_closed()
        self._operators.end_argument()
        for token, name in self._undecided:
            if token not in self._operands.as_values:
                self._use(name, token)
        self._undecided.clear()
        self._operands.as_values.clear()
        self._wants_operand, self._preferred = True, False

    def _unexpected(self, cause: str) -> InputError:
        return self._token.error(cause + hint(self._token.text))

    def _never_closed(self) -> InputError:
        return self._groups[-1].token._replace(text="").error("this '(' is never closed")

    def _name(self, name: str, bare: bool) -> bool:
        if call := _CALL.match(self._line.text, self._position):
            return self._call(name, call.end())
        known = name in self._named or name in (self._declared or ())
        if bare and ".." in name and not known:
            self._dotted(name)
        else:
            self._variable(name)
        return False

    def _variable(self, name: str) -> None:
        token, operands = self._token, self._operands
        meant = self._private.get(name) or self._named.get(name)
        if isinstance(meant, str):
            operands.push(token, sys.intern(meant), name)
        elif isinstance(meant, Choice) and not meant.numeric:
            operands.push_value(token, meant, name)
        elif meant:
            operands.push_value(token, Linear.of(meant), name)
        else:
            if name in self._value_names:
                self._undecided.append((token, name))
            elif self._value_names or name not in self.used:
                self._check_no_value(name)
                self._use(name, token)
            operands.push(token, sys.intern(name), name)

    def _check_no_value(self, name: str) -> None:
        """A name that is compared with a choice is a slip among its values, and no variable."""
        last = self._operators.last
        if (
            last
            and last.binding == COMPARISON
            and isinstance(self._operands.stack[-1].value, Choice)
        ):
            code_of(self._operands.stack[-1], name, self._token.place)

    def _use(self, name: str, token: Token) -> None:
        known = self._declared is None or name in self._declared or name in self.used
        if not (known or self.declaring):
            raise InputError("this variable is not among the declared variables", token.place, name)
        self.used.add(name)
        check_count(len(self.used), token.place)

    def _dotted(self, word: str) -> None:
        """A range, or else a name with dots."""
        group = self._groups[-1] if self._groups else None
        is_argument = (
            group is not None
            and group.function is not None
            and group.function is not _PREFER
            and not self._operators.last
            and _ARGUMENT_END.match(self._line.text, self._position)
        )
        names = expand(word)
        if names is None:
            if DOTS.search(word):
                if is_argument or word != self._token.text or DOTS_IN_INDEX.search(word):
                    raise self._token.error(BAD_RANGE)
                if word not in self.used:
                    log.warning(
                        "%s: this is read as one name, and not as a range", self._token.place
                    )
            self._variable(word)
        elif group and is_argument:
            self._variable(next(names))
            for name in names:
                self._operands.count(self._token)
                self._end_argument(group)
                self._variable(name)
        else:
            raise self._token.error("a range stands for arguments, as in atleast(1, x1..x5)")

    def _call(self, name: str, arguments: int) -> bool:
        function = self._functions.get(name.lower())
        if function is None:
            raise self._unexpected(f"unknown function (there are {', '.join(self._functions)})")
        self._position = arguments
        if function is _PREFER and (self._operands.stack or self._operators.last or self._groups):
            raise self._token.error(_WHOLE_LINE)
        self._open(function)
        return self._first_argument()

    def _first_argument(self) -> bool:
        """Take the number that may start a call, unless the line ends first."""
        group, text = self._groups[-1], self._line.text
        self._just_called = bool(_LINE_END.match(text, self._position))
        if self._just_called:
            return True
        if group.function is _PREFER:
            group.bound = 1
            if weight := _WEIGHT.match(text, self._position):
                if not re.fullmatch("[0-9]{1,19}", weight[1]) or int(weight[1]) > MAX_COST:
                    cause = "a weight is a whole number from 0 to 2^63 - 1"
                    raise self._token.error(cause)
                group.bound, self._position = int(weight[1]), weight.end()
        elif group.function and group.function.bound == "first":
            bound = _FIRST_BOUND.match(text, self._position)
            if not bound:
                raise self._token.error("this function's first argument must be a whole number")
            group.bound, self._position = int(bound[1]), bound.end()
            if not bound[2]:
                self._operands.push(self._token, FALSE)
                return False
        return True

    def _before_operand(self, symbol: str) -> bool:
        token = self._token
        if symbol == "!" or (symbol == "-" and self._numbers):
            last = self._operators.last
            self._negations = self._negations + 1 if last and last.symbol == symbol else 1
            self._check_depth(self._negations)
            self._operators.prefix(symbol, token)
            return True
        if symbol == "(":
            self._open(None)
            return True
        if symbol in ("0", "1"):
            self._operands.push(token, TRUE if symbol == "1" else FALSE)
        elif self._numbers and symbol.isascii() and symbol.isdigit():
            self._operands.push_value(token, Linear(values.whole_number(symbol, token.place)))
        else:
            raise self._unexpected(
                "expected a variable, 0, 1, '!' or '(', but found something else"
            )
        return False

    def _after_operand(self, symbol: str | None) -> bool:
        if self._preferred and symbol != ")":
            raise self._token.error(_WHOLE_LINE)
        if symbol in BINARY or (self._numbers and symbol in NUMERIC and not self._back_arrow()):
            self._operators.infix(symbol, self._token)
            return True
        negated = symbol == "!" and _IN.match(self._line.text, self._position)
        if self._numbers and (symbol == "in" or negated):
            listed = values.read(self._line, negated.end() if negated else self._position)
            self._operators.before_in()
            self._operands.member(self._token, listed, bool(negated))
            self._position = listed.end
            return False
        if symbol == "," and self._groups and self._groups[-1].function:
            return self._next_argument(self._groups[-1])
        if symbol != ")":
            first = not self._line.text[: self._token.offset].strip()
            if self._groups and first and not hint(self._token.text):
                raise self._never_closed()
            raise self._unexpected("expected an operator, but found something else")
        if not self._groups:
            raise self._token.error("this closes no '('")
        self._close(self._groups[-1])
        return False

    def _back_arrow(self) -> bool:
        """Others write `a <- b` for b -> a, so after a truth it is not taken for a < -b."""
        return self._line.text.startswith("<-", self._token.offset) and not self.in_sum

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self._token.error(TOO_DEEP)

    def _open(self, function: CountingFunction | None) -> None:
        self._check_depth(len(self._groups) + 1)
        self._groups.append(_Group(self._token._replace(offset=self._position - 1), function))
        self._operators.open()

    def _next_argument(self, group: _Group) -> bool:
        assert group.function
        if group.function is _PREFER:
            cause = "prefer takes a weight and then one formula, as in prefer(3, a & b)"
            raise self._token.error(cause)
        bound = group.function.bound == "last" and _LAST_BOUND.match(
            self._line.text, self._position
        )
        if bound:
            group.bound, self._position = int(bound[1]), bound.end()
        else:
            self._end_argument(group)
        return not bound

    def _end_argument(self, group: _Group) -> None:
        operands = self._operands
        self._operators.end_argument()
        operands.stack[-1].compared = False
        if group.function is _SUM:
            operands.push_value(group.token, operands.pop_number())
            if group.arguments:
                operands.add(group.token, 1)
        elif group.function and group.function is not _ALL_DIFFERENT:
            operands.need_truth()
            if group.arguments:
                operands.connect(PLUS, operands=2)
        group.arguments += 1

    def _close(self, group: _Group) -> None:
        self._end_argument(group)
        self._groups.pop()
        self._operators.close()
        if group.function is _ALL_DIFFERENT:
            self._operands.all_different(group.token, group.arguments)
        elif group.function and group.function is not _SUM:
            if group.function.bound == "last" and group.bound is None:
                raise self._token.error("this function's last argument must be a whole number")
            self._operands.connect(*group.function.test(group.bound or 0, group.arguments))
            self._preferred = group.function is _PREFER
