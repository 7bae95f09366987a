"""MathML's conditions on levels, as formulas."""

import itertools
import operator
from collections import deque
from collections.abc import Callable

from agent.equations.formats.sbml.markup import Element
from agent.equations.formats.sbml.species import Species
from agent.equations.formula import AND, FALSE, IFF, NOT, OR, PLUS, TRUE, XOR, Formula, Op, joined
from protocol.errors import InputError, Place

Postfix = deque[str | Op]
MathValue = Postfix | Species | float
"""A formula, which as a level is 1 where it is true; a species' level; or a number."""
LookUp = Callable[[Element], Species | float]

_JOINS = {"and": (AND, TRUE), "or": (OR, FALSE), "xor": (XOR, FALSE)}
# Each on numbers, and then what follows the first and the second of two formulas.
_RELATIONS: dict[str, tuple[Callable[[float, float], bool], Formula, Formula]] = {
    "eq": (operator.eq, [], [IFF]),
    "neq": (operator.ne, [], [XOR]),
    "lt": (operator.lt, [NOT], [AND]),
    "leq": (operator.le, [NOT], [OR]),
    "gt": (operator.gt, [], [NOT, AND]),
    "geq": (operator.ge, [], [NOT, OR]),
}


def condition(math: Element, look_up: LookUp) -> Formula:
    """`look_up` gives the meaning of a `ci`. The tree is walked without recursion."""
    if len(math.children) != 1:
        raise InputError("expected one condition in this math element", math.place)
    values: list[MathValue] = []
    pending = [(math.children[0], False)]
    while pending:
        element, ready = pending.pop()
        if element.tag != "apply" or not element.children:
            values.append(_leaf(element, look_up))
        elif not ready:
            pending += [(element, True), *((child, False) for child in element.children[:0:-1])]
        else:
            first = len(values) - len(element.children) + 1
            values[first:] = [_applied(element.children[0], values[first:])]
    return list(_truth(values[0]))


def _leaf(element: Element, look_up: LookUp) -> MathValue:
    if element.tag in ("true", "false"):
        return float(element.tag == "true")
    if element.tag == "ci":
        return look_up(element)
    if element.tag != "cn" or element.children:
        raise InputError("this part of MathML is not read", element.place, element.tag)
    try:
        if (number := float(element.text)) == number:
            return number
    except ValueError:
        pass
    raise InputError("expected a number", element.place, element.text.strip())


def _applied(function: Element, operands: list[MathValue]) -> Postfix:
    name = function.tag
    count = len(operands)
    if name in _JOINS:
        return _joined(name, [_truth(operand) for operand in operands])
    if name == "not" and count == 1:
        return _then(_truth(operands[0]), [NOT])
    if name == "implies" and count == 2:
        return _joined("or", [_then(_truth(operands[0]), [NOT]), _truth(operands[1])])
    if name in _RELATIONS and count == 2:
        return _compared(name, operands[0], operands[1], function.place)
    # A chain a ≤ b ≤ c reads b twice. Nested formulas would double at each step.
    if name in _RELATIONS and count > 2 and not any(isinstance(x, deque) for x in operands):
        pairs = itertools.pairwise(operands)
        return _joined("and", [_compared(name, a, b, function.place) for a, b in pairs])
    cause = "this operator is not read, or not with so many operands"
    raise InputError(cause, function.place, name)


def _compared(name: str, a: MathValue, b: MathValue, place: Place) -> Postfix:
    holds, after_first, after_second = _RELATIONS[name]
    if isinstance(b, float):
        if isinstance(a, float):
            return _truth(float(holds(a, b)))
        return _at_levels(a, lambda level: holds(level, b), b, place)
    if isinstance(a, float):
        return _at_levels(b, lambda level: holds(a, level), a, place)
    if _highest(a) == _highest(b) == 1:
        return joined(_then(_truth(a), after_first), _then(_truth(b), after_second))
    # With h the highest level of b, a + (h − b) is never negative, and compares with h as a with b.
    h = _highest(b)
    tests = {
        "eq": [Op("exactly", h)],
        "neq": [Op("exactly", h), NOT],
        "geq": [Op("atleast", h)],
        "lt": [Op("atleast", h), NOT],
        "gt": [Op("atleast", h + 1)],
        "leq": [Op("atleast", h + 1), NOT],
    }
    return _then(joined(_level(a), _level(b)), [Op("complement", h), PLUS, *tests[name]])


def _at_levels(
    operand: Postfix | Species, holds: Callable[[float], bool], number: float, place: Place
) -> Postfix:
    """Where the operand has a level at which its comparison with `number` holds."""
    levels = [level for level in range(_highest(operand) + 1) if holds(level)]
    if isinstance(operand, Species):
        operand.check_level(number, place)
        if operand.choice:
            return deque(operand.choice.among(levels))
    if len(levels) != 1:
        return _truth(float(bool(levels)))
    return _then(_truth(operand), [] if levels == [1] else [NOT])


def _highest(operand: Postfix | Species) -> int:
    return max(operand.highest, 1) if isinstance(operand, Species) else 1


def _level(operand: Postfix | Species) -> Postfix:
    if isinstance(operand, Species):
        return deque(operand.choice.code if operand.choice else [operand.id])
    return operand


def _joined(name: str, operands: list[Postfix]) -> Postfix:
    op, neutral = _JOINS[name]
    result: Postfix = operands[0] if operands else deque([neutral])
    for operand in operands[1:]:
        result = _then(joined(result, operand), [op])
    return result


def _truth(operand: MathValue) -> Postfix:
    """A level or a number is true unless it is 0."""
    if isinstance(operand, float):
        return deque([TRUE if operand else FALSE])
    if isinstance(operand, Species) and operand.choice:
        return _then(_level(operand), [Op("atleast", 1)])
    return _level(operand)


def _then(formula: Postfix, more: Formula) -> Postfix:
    formula.extend(more)
    return formula
