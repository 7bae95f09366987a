"""Formulas in postfix order, which needs no recursion at any depth, and their text."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Op(NamedTuple):
    name: str
    k: int = 0
    """Its bound, factor or weight, which is never negative."""


Formula = list[str | Op]
"""A string pushes that variable, and an Op replaces its operands with its value.

A value is a truth or a whole number from 0, and a truth also serves as the number 0 or 1.

| Op | Takes | Gives |
| --- | --- | --- |
| `0`, `1`, `!`, `&`, `^`, `|`, `<->` | truths | a truth |
| `,` | two numbers | their sum |
| `times` | a number n | k·n |
| `complement` | a number n, at most k | k − n |
| `atleast`, `exactly` | a number n | the truth n ≥ k, or n = k |
| `prefer` | a truth, as the last Op | a preference of the weight k |

The name of a `let` pushes a number: its value less its `low`. A private variable's name comes from
`private_name`.
"""

FALSE, TRUE, NOT = Op("0"), Op("1"), Op("!")
AND, XOR, OR, IFF = Op("&"), Op("^"), Op("|"), Op("<->")
PLUS = Op(",")

BINDING = {PLUS: 0, IFF: 1, OR: 3, XOR: 4, AND: 5}
"""The binary operators, all commutative and associative, and how tightly each binds."""
TIGHTEST = 6

NAME = re.compile(r"\w[\w.]*")
INDEXED = r"\w[\w.]*+(?:\[\s*+[\w.]++(?:\s*+,\s*+[\w.]++)*+\s*+\][\w.]*+)*+"
"""The pattern of a name such as `x`, `x[1]` or `x[1, 2]`."""
WORDS = {"not": "!", "and": "&", "xor": "^", "or": "|", "true": "1", "false": "0"}


def private_name(owner: str, name: str) -> str:
    """No public name has a backtick, and two owners' names differ."""
    return f"`{owner}`{name}"


def is_private(name: str) -> bool:
    return name.startswith("`")


def variables_of(formulas: Iterable[Formula]) -> list[str]:
    """In the order of their first use."""
    return list({item: 0 for formula in formulas for item in formula if isinstance(item, str)})


def written_names(formulas: Iterable[Formula]) -> dict[str, str]:
    """Each private variable as its owner wrote it, with a number where two wrote the same."""
    written: dict[str, str] = {}
    taken: Counter[str] = Counter()
    for name in filter(is_private, variables_of(formulas)):
        own = name.rpartition("`")[2]
        while taken[own]:
            taken[own] += 1
            own = f"{own} ({taken[own]})"
        written[name], taken[own] = own, 1
    return written


def weighed(formula: Formula, relax: bool = False) -> tuple[Formula, int]:
    """What a formula asks for, and its weight, which is 0 if it may not be broken."""
    last = formula[-1]
    if isinstance(last, Op) and last.name == "prefer":
        return formula[:-1], last.k
    return formula, int(relax)


def total(terms: Iterable[tuple[Formula, int]]) -> Formula:
    """The sum of numbers with their factors, one after the other."""
    formula: Formula = []
    for number, factor in terms:
        first = not formula
        formula += number
        if factor != 1:
            formula.append(Op("times", factor))
        if not first:
            formula.append(PLUS)
    return formula or [FALSE]


def conjuncts(formula: Formula) -> list[Formula]:
    """The formulas that its outermost `&`s join."""
    starts: list[int] = []
    """Where the operand begins that ends at each position."""
    for position, item in enumerate(formula):
        if isinstance(item, str) or item in (FALSE, TRUE):
            starts.append(position)
        else:
            starts.append(starts[starts[-1] - 1] if item in BINDING else starts[-1])
    found, ends = [], [len(formula) - 1]
    while ends:
        end = ends.pop()
        if formula[end] == AND:
            ends += end - 1, starts[end - 1] - 1
        else:
            found.append(formula[starts[end] : end + 1])
    return found


def joined(left: deque[T], right: deque[T]) -> deque[T]:
    """Both in one deque. Moving only the shorter keeps any series of joins near linear."""
    if len(left) >= len(right):
        left.extend(right)
        return left
    right.extendleft(reversed(left))
    return right


def quoted(name: str) -> str:
    """A variable as the equation syntax writes it."""
    plain = re.fullmatch(INDEXED, name) and not re.search(r"\s|\.\.", name)
    return name if plain and not name[0].isdigit() and name.lower() not in WORDS else f"`{name}`"


def render(*formulas: Formula, lows: Mapping[str, int] | None = None) -> str:
    """Lines that read back as the same equations. `lows` has the `low` of each `let`."""
    written = written_names(formulas)
    lines = [f"private {' '.join(map(quoted, written.values()))}"] if written else []
    return "\n".join([*lines, *(_render(formula, written, lows or {}) for formula in formulas)])


_NUMBERS = -1
"""In place of a binding: arguments of `sum` that are not all truths."""


def _render(formula: Formula, written: Mapping[str, str], lows: Mapping[str, int]) -> str:
    stack: list[tuple[int, deque[str]]] = []

    def operand(binding: int) -> deque[str]:
        own, text = stack.pop()
        if own < binding:
            text.appendleft("(")
            text.append(")")
        return text

    def wrap(binding: int, before: str, after: str) -> None:
        text = stack.pop()[1]
        text.appendleft(before)
        text.append(after)
        stack.append((binding, text))

    for item in formula:
        if isinstance(item, str) and item in lows:
            stack.append((_NUMBERS, deque([f"{quoted(item)} - {lows[item]}"])))
        elif isinstance(item, str):
            stack.append((TIGHTEST, deque([quoted(written.get(item, item))])))
        elif item in (FALSE, TRUE):
            stack.append((TIGHTEST, deque([item.name])))
        elif item in BINDING:
            binding = min(stack[-1][0], stack[-2][0], 0) if item == PLUS else BINDING[item]
            right, left = operand(binding), operand(binding)
            left.append(", " if item == PLUS else f" {item.name} ")
            stack.append((binding, joined(left, right)))
        elif item == NOT:
            stack.append((TIGHTEST, joined(deque("!"), operand(TIGHTEST))))
        elif item.name == "times":
            wrap(_NUMBERS, f"{item.k}*sum(", ")")
        elif item.name == "complement":
            wrap(_NUMBERS, f"{item.k} - sum(", ")")
        elif stack[-1][0] == _NUMBERS:
            wrap(TIGHTEST, "(sum(", f") {'==' if item.name == 'exactly' else '>='} {item.k})")
        else:
            wrap(TIGHTEST, f"{item.name}({item.k}, ", ")")
    return "".join(stack.pop()[1])
