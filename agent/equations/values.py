"""What follows `in`: a range such as `-3..3`, or a set such as `{2, 5..7}` or `{red, green}`."""

import re
from itertools import islice
from typing import NamedTuple

from agent.equations import names
from agent.equations.formula import WORDS
from agent.equations.model import numeric_values
from agent.equations.system import check_name
from protocol.errors import InputError, Place

MAX_NUMBER = 10**18
"""The size of a value, a factor, a bound or a sum. The span of a sum then fits in 63 bits."""
MAX_RANGE = 1 << 20
MAX_LISTED = 4096
"""Values in braces. Each gap between them adds a comparison to every use of the choice."""

_NUMBERS = r"([-−]?[0-9]++)(?:\s*+\.{2,3}\s*+([-−]?[0-9]++))?+(?![\w.\[])"
START = rf"\s*+(?:\{{|(?=[-−]?[0-9]++\s*+\.\.){_NUMBERS})"
"""The pattern of the start of such values."""
_START = re.compile(START)
_ITEM = re.compile(rf"\s*+({_NUMBERS}|({names.WORD})|`([^`]+)`)")
_SEPARATOR = re.compile(r"\s*+(,?)\s*+(\}?)")


class ValueList(NamedTuple):
    """Either numbers or names."""

    ranges: list[range]
    names: list[str]
    end: int
    """The offset that follows them."""


def whole_number(digits: str, place: Place) -> int:
    magnitude = digits.lstrip("-−").lstrip("0") or "0"
    if len(magnitude) > len(str(MAX_NUMBER)) or int(magnitude) > MAX_NUMBER:
        raise InputError(f"this number is too large: the limit is {MAX_NUMBER:,}", place, digits)
    return int(magnitude) if digits[0].isdigit() else -int(magnitude)


def read(line: Place, start: int) -> ValueList:
    opening = _START.match(line.text, start)
    if not opening:
        cause = "after 'in' comes a range such as 1..8, or values in braces such as {red, green}"
        raise InputError(cause, line.at(start))
    if opening[1]:
        span = _range(opening[1], opening[2], line.at(opening.start(1)))
        return ValueList([span], [], opening.end())
    ranges: list[range] = []
    words: list[str] = []
    position = opening.end()
    while item := _ITEM.match(line.text, position):
        place = line.at(item.start(1))
        if item[2]:
            ranges.append(_range(item[2], item[3], place))
        else:
            words += [item[5]] if item[5] else _words(names.tidy(item[4]), place)
        if ranges and words:
            cause = "values are all numbers or all names; a number in backticks is a name"
            raise InputError(cause, place, item[1])
        _check_listed(len(ranges) + len(words), place)
        after = _SEPARATOR.match(line.text, item.end())
        assert after
        position = after.end()
        if after[2]:
            return ValueList(ranges, [check_name(word, place) for word in words], position)
        if not after[1]:
            raise InputError("expected ',' or '}' after a value", line.at(position))
    empty = not (ranges or words) and line.text[position:].lstrip().startswith("}")
    raise InputError("this set is empty" if empty else "expected a value", line.at(position))


def declared(listed: ValueList, place: Place) -> range | tuple[int, ...] | tuple[str, ...]:
    """The values of a choice."""
    if len(listed.ranges) == 1:
        if len(listed.ranges[0]) > MAX_RANGE:
            raise InputError(f"this range has too many values: the limit is {MAX_RANGE:,}", place)
        return listed.ranges[0]
    _check_listed(sum(map(len, listed.ranges)), place)
    numbers = [number for span in listed.ranges for number in span]
    seen: set[int | str] = set()
    for value in numbers or listed.names:
        if value in seen:
            raise InputError("a value is listed twice", place, str(value))
        seen.add(value)
    return numeric_values(numbers) if numbers else tuple(listed.names)


def _range(first: str, last: str | None, place: Place) -> range:
    low, high = whole_number(first, place), whole_number(last or first, place)
    if low > high:
        cause = "this range is empty; write its lower end first"
        raise InputError(cause, place, f"{first}..{last}")
    return range(low, high + 1)


def _words(word: str, place: Place) -> list[str]:
    if word.lower() in WORDS:
        raise InputError("a value with the name of an operator goes in backticks", place, word)
    expanded = names.expand(word)
    if expanded is None and names.DOTS.search(word):
        raise InputError(names.BAD_RANGE, place, word)
    return [word] if expanded is None else list(islice(expanded, MAX_LISTED + 1))


def _check_listed(count: int, place: Place) -> None:
    if count > MAX_LISTED:
        raise InputError(f"there are too many values in braces: the limit is {MAX_LISTED:,}", place)
