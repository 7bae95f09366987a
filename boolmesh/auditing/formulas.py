"""A short formula for a table, where there is one.

Tables are Python integers here, with assignment 0 as the lowest bit, so the two halves of one are
its cofactors in the first variable. Covers are Minato and Morreale's irredundant sums of products.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from agent.equations.formula import quoted
from protocol.arrays import Bits

MAX_TERMS = 48
"""A longer formula is no easier to read than its table."""
MAX_VARIABLES = 26
"""The table is unpacked to a byte an entry: 64 MiB."""
Cube = tuple[tuple[str, bool], ...]


class _TooLong(Exception):
    pass


def conjunction(formulas: Iterable[str | None]) -> str | None:
    texts = [text for text in formulas if text != "1"] or ["1"]
    if None in texts:
        return None
    return " & ".join(f"({text})" for text in texts) if texts[1:] else texts[0]


def short(table: Bits, variables: Sequence[str]) -> str | None:
    if len(variables) > MAX_VARIABLES:
        return None
    bits = np.unpackbits(table, count=1 << len(variables)).view(bool)
    names, parity = list[str](), list[str]()
    for name in map(quoted, variables):
        halves = bits.reshape(1 << len(names), 2, -1)
        if (halves[:, 0] != halves[:, 1]).all():
            parity.append(name)
        elif (halves[:, 0] != halves[:, 1]).any():
            names.append(name)
            continue
        bits = halves[:, 0].reshape(-1)
    value = int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
    if not parity:
        return _two_level(value, names)
    if not names:
        return ("!" if value else "") + " ^ ".join(parity)
    # A rule such as g = f reads best as an equivalence.
    rest = _two_level(value ^ _ones(len(names)), names)
    return rest and f"{' ^ '.join(parity)} <-> {rest}"


def _ones(count: int) -> int:
    return (1 << (1 << count)) - 1


def _two_level(value: int, names: list[str]) -> str | None:
    """The shorter of a sum of products and a product of sums."""
    if value in (0, _ones(len(names))):
        return "1" if value else "0"
    texts = []
    for negated, target in ((False, value), (True, value ^ _ones(len(names)))):
        cubes: list[Cube] = []
        try:
            _cover(target, target, names, (), cubes)
        except _TooLong:
            continue
        inner, outer = (" | ", " & ") if negated else (" & ", " | ")
        cubes.sort(key=lambda cube: [names.index(name) for name, _ in cube])
        # By De Morgan, a cube of the complement is a clause with every sign flipped.
        terms = [
            inner.join(f"!{name}" if true == negated else name for name, true in cube)
            for cube in cubes
        ]
        texts.append(outer.join(f"({t})" if terms[1:] and inner in t else t for t in terms))
    return min(texts, key=len, default=None)


def _cover(lower: int, upper: int, names: list[str], prefix: Cube, cubes: list[Cube]) -> int:
    """Add cubes for some function between `lower` and `upper`, and return that function."""
    if not lower:
        return 0
    if upper == _ones(len(names)):
        if len(cubes) == MAX_TERMS:
            raise _TooLong
        cubes.append(prefix)
        return upper
    name, *rest = names
    half, mask = 1 << len(rest), _ones(len(rest))
    lower0, lower1, upper0, upper1 = lower & mask, lower >> half, upper & mask, upper >> half
    false = _cover(lower0 & ~upper1, upper0, rest, (*prefix, (name, False)), cubes)
    true = _cover(lower1 & ~upper0, upper1, rest, (*prefix, (name, True)), cubes)
    either = _cover(lower0 & ~false | lower1 & ~true, upper0 & upper1, rest, prefix, cubes)
    return (true | either) << half | false | either
