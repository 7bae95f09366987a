"""The names that comments give to the numbered variables of a DIMACS file.

No standard says how, and comments hold prose too. So the one style that names most variables is
taken to be the file's, and a style that prose has as well must name more than one.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from protocol.errors import InputError, Place
from protocol.stored.text import Source

_NUMBER = r"(?P<number>[0-9]{1,18})"
_SIGN = r"(?:<?[-=]+>|==?|:)"
_STYLES = (
    # `c 7 Radio`, `c 7 FM radio`, `c 7$ helper`, `c 7: Radio`, `c var 7 = Radio`, `c varname 7 x`.
    re.compile(
        rf"(?:(?:v|var|variable|varname)\s++)?{_NUMBER}\$?(?:\s*+{_SIGN}\s*+|\s++)(?P<name>\S.*)",
        re.IGNORECASE,
    ),
    # `c Radio 7`, `c Radio -> 7`, `c var Radio = 7`.
    re.compile(rf"(?:var\s++)?(?P<name>\S+?)(?:\s*+{_SIGN}\s*+|\s++){_NUMBER}", re.IGNORECASE),
)
_COMMENT = re.compile(r"\s*+[cC]\s++(.{1,1000}?)\s*+")
_NO_NAME = re.compile(
    r"(?:variables?|vars|clauses?|literals|constraints)(?:$|[\s,;.])|[-+0-9\s.]*+$", re.IGNORECASE
)
# Kmax adds an option's type, and any value.
_KCONFIG_TYPE = re.compile(r"(\S++)\s++(?:(?:hidden_|choice_)?bool|nonbool)(?:\s.*)?")
_QUOTED = re.compile(r"""(["'])(.+)\1""")


class Naming(NamedTuple):
    number: int
    name: str
    place: Place


def find(source: Source, count: int | None, public: Collection[str]) -> list[Naming]:
    """The comments that name one of `count` variables. A `public` name is never taken for prose."""
    styles: list[list[Naming]] = [[] for _ in _STYLES]
    for line in source.lines():
        if not (comment := _COMMENT.fullmatch(line.text)):
            continue
        for pattern, found in zip(_STYLES, styles, strict=True):
            if match := pattern.fullmatch(comment[1]):
                number = int(match["number"])
                name = _bare(match["name"])
                is_variable = number > 0 and (count is None or number <= count)
                if is_variable and (name in public or not _NO_NAME.match(name)):
                    found.append(Naming(number, name, line))

    def evidence(found: list[Naming]) -> tuple[int, int]:
        return sum(naming.name in public for naming in found), len({n.number for n in found})

    found = max(styles, key=evidence)
    listed, named = evidence(found)
    if found is styles[0]:
        # `c 3 colours for a map` is prose.
        sure = named > 1 or any(" " not in naming.name for naming in found)
    else:
        # So are `c seed 7` and `c width = 3`.
        sure = named > 1 and 2 * named > (count or 0)
    return found if listed or sure else []


def by_number(namings: list[Naming]) -> dict[int, str]:
    """One name for each, and no name twice. Prose that starts with a number yields to a name."""
    plain = {naming.number for naming in namings if " " not in naming.name}
    names: dict[int, str] = {}
    numbers: dict[str, int] = {}
    for number, name, place in namings:
        if " " in name and number in plain:
            continue
        if names.setdefault(number, name) != name:
            raise InputError("this variable has another name already", place, name)
        if numbers.setdefault(name, number) != number:
            raise InputError("another variable has this name already", place, name)
    return names


def _bare(name: str) -> str:
    if typed := _KCONFIG_TYPE.fullmatch(name):
        name = typed[1]
    quoted = _QUOTED.fullmatch(name)
    return " ".join((quoted[2] if quoted else name).split())
