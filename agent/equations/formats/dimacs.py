"""DIMACS CNF, with XOR lines, and weighted CNF in both its forms. Each clause is an equation."""

import logging
import math
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from agent.equations.formats import dimacs_names, foreign
from agent.equations.formats.clauses import LITERAL, Clauses
from agent.equations.formula import private_name
from agent.equations.system import System, check_count, check_lines, check_private, check_variables
from protocol.errors import InputError, Place
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

ENDINGS = (".cnf", ".dimacs", ".xnf", ".wcnf")
SIGNATURE = re.compile(
    # After any comments, a header that is no equation such as `p or 1`, or a weighted clause.
    r"(?:\s++|[c#].*+\n)*+"
    r"(?:p\s+(?:w?cnf\b|inccnf\b|(?!(?:and|x?or)\s)[a-z]+\s+[0-9])"
    r"|(?:h|[0-9]++)(?:[^\S\n]++-?[0-9]++)++[^\S\n]*+(?:\n|$))",
    re.IGNORECASE,
)
_KIND = re.compile(r"\s*p\s+([a-z]{1,20}\+?)(?!\S)", re.IGNORECASE)
_NUMBERS = re.compile(r"\s+([0-9]{1,18})\s+([0-9]{1,18})(?:\s+([0-9]{1,30}))?\s*(?:[cC#].*)?")
_HARD = re.compile(r"^[^\S\n]*+[hH]\s", re.MULTILINE)
_PROJECTION = re.compile(r"\s*c\s+(?:p\s+show|ind)(?=\s+[-+]?[0-9])", re.IGNORECASE)
_LITERAL_WEIGHT = re.compile(r"\s*(?:c\s+p\s+weight|c\s+weights|c\s+w|w)\s+[-+]?[0-9]")
_UNDECLARED = "this literal's variable is not among the declared variables"


class _ProblemLine(NamedTuple):
    variables: int | None = None
    clauses: int | None = None
    top: float | None = math.inf
    """The least weight of a hard clause, or None where clauses have no weights."""
    projects: bool = False


def read(
    source: Source,
    variables: Sequence[str] | None = None,
    named: bool = False,
    mentioned: Collection[str] = (),
) -> System:
    """With `variables` the file is a party's own, and its other variables are private.

    The names in its comments are used where `variables` lists them. Without those they are all
    used if it is `named`, unless a public part has `mentioned` some by number and none by name.
    """
    check_lines(source)
    notes = _Notes()
    lines = notes.without(source.lines())
    first = next(lines, None)
    if first is None and source.ending == ".wcnf":
        log.warning("%s: it has no clause, so it rules nothing out", Place(source.name))
        return System(tuple(variables or ()), [])
    if first is None:
        raise InputError("it is empty: there is no 'p cnf' line in it", Place(source.name))
    if first.text.lstrip()[0] not in "pP" and (
        source.ending == ".wcnf" or _HARD.search(source.text)
    ):
        header = _ProblemLine()
        lines = chain([first], lines)
    else:
        header = _header(first, own=variables is not None)
    names = _names(source, header.variables, variables, mentioned) if variables or named else {}
    numbering = _Numbering(source.name, header.variables, variables, names)
    notes.weighted = header.top is not None
    reader = Clauses(numbering.variable, header.top)
    clauses = reader.read(lines, header.clauses)
    if header.clauses not in (None, len(clauses)):
        log.warning(
            "%s: the header says %d clauses, but there are %d; all of them count",
            *(first, header.clauses, len(clauses)),
        )
    if notes.weights:
        log.warning("%s: the weights of literals are not used", notes.weights)
    if variables is not None:
        numbering.check(notes)
    else:
        count = header.variables
        if count is None:
            count = max([*numbering.used, *names], default=0)
            check_count(count, first)
        variables = check_variables([numbering.name(n) for n in range(1, count + 1)], first)
        shown = set(notes.shown)
        if (shown or header.projects) and shown != set(range(1, count + 1)):
            place = next(iter(notes.shown.values()), first)
            log.warning("%s: the projection is not used; the answer is over all variables", place)
    return System(tuple(variables), [(None, clause) for clause in clauses], places=reader.places)


def _names(
    source: Source, count: int | None, variables: Sequence[str] | None, mentioned: Collection[str]
) -> dict[int, str]:
    """The names to use. A party's file is used by number if no name of it is public."""
    public = set(variables or mentioned)
    namings = dimacs_names.find(source, count, public)
    telling = [naming for naming in namings if naming.name != f"x{naming.number}"]
    if not telling:
        return {}
    may_name_all = variables is None and not any(f"x{n.number}" in public for n in telling)
    if may_name_all or any(naming.name in public for naming in telling):
        return dimacs_names.by_number(namings)
    log.warning(
        "%s: the names in its comments are not used, since the public variables have none of "
        "them; its variables are x1, x2, … by number, which another party may number differently",
        telling[0].place,
    )
    return {}


def _header(line: Place, own: bool) -> _ProblemLine:
    kind = _KIND.match(line.text)
    if kind and kind[1].lower() not in ("cnf", "wcnf"):
        raise foreign.error(f"DIMACS of the kind {kind[1].upper()}", line)
    numbers = kind and _NUMBERS.fullmatch(line.text, kind.end())
    if not (kind and numbers):
        cause = "expected the header 'p cnf VARIABLES CLAUSES'"
        if LITERAL.match(line.text.lstrip()):
            cause += "; weighted CNF without a header needs an 'h' line or the ending .wcnf"
        raise InputError(cause, line.at(0))
    count = int(numbers[1])
    clauses = int(numbers[2])
    if not own:
        check_count(count, line.at(numbers.start(1)))
    if kind[1].lower() == "cnf":
        # Model counters add how many variables the projection has.
        return _ProblemLine(count, clauses, None, int(numbers[3] or count) not in (0, count))
    return _ProblemLine(count, clauses, int(numbers[3]) if numbers[3] else math.inf)


class _Notes:
    """What model counters write between the clauses."""

    def __init__(self) -> None:
        self.shown: dict[int, Place] = {}
        """The variables of the projection, each with its line."""
        self._listed = 0
        self.weights: Place | None = None
        self.weighted = False
        """Whether the clauses have weights, so that a `w` line shows another format."""

    def without(self, lines: Iterator[Place]) -> Iterator[Place]:
        for line in lines:
            start = line.text.lstrip()[0]
            if start == "%":
                return
            if start not in "cCw":
                yield line
            elif _LITERAL_WEIGHT.match(line.text) and not (start == "w" and self.weighted):
                self.weights = self.weights or line
            elif start == "w":
                yield line
            elif projection := _PROJECTION.match(line.text):
                for match in re.finditer(r"\S+", line.text[projection.end() :]):
                    if not LITERAL.fullmatch(match[0]) or int(match[0]) == 0:
                        break
                    self.shown[abs(int(match[0]))] = line
                    self._listed += 1
                    check_count(self._listed, line)


class _Numbering:
    """Which variable each number stands for."""

    def __init__(
        self, file: str, count: int | None, public: Sequence[str] | None, names: dict[int, str]
    ) -> None:
        self._file = file
        self._count = count
        self._public = None if public is None else set(public)
        self._names = names
        self._taken = set(names.values())
        self.used: dict[int, Place] = {}
        self._private: set[int] = set()

    def name(self, number: int) -> str:
        """Its name in the comments, unless only its number is public."""
        numbered = f"x{number}"
        while numbered in self._taken:
            numbered += "'"
        name = self._names.get(number, numbered)
        if self._public is not None and name not in self._public and numbered in self._public:
            return numbered
        return name

    def variable(self, number: int, place: Place) -> str:
        name = self.name(number)
        if self._count is not None and number > self._count:
            raise InputError(_UNDECLARED, place, str(number))
        self.used.setdefault(number, place)
        if self._public is None:
            check_count(number, place)
        elif name not in self._public:
            self._private.add(number)
            check_private(len(self._private), place)
            return private_name(self._file, name.replace("`", "'"))
        return name

    def check(self, notes: _Notes) -> None:
        """Hold a party's own file against its projection."""
        public = self.used.keys() - self._private
        # Without a projection, a file that reads nothing public is numbered for another system.
        fits = notes.shown or public or self._names
        strangers = self._private & notes.shown.keys() if fits else self._private
        if strangers:
            raise InputError(_UNDECLARED, self.used[min(strangers)], str(min(strangers)))
        file = Place(self._file)
        if self._names and any(self.name(n) != self._names.get(n) for n in public):
            log.warning("%s: some public variables are matched by name, and some by number", file)
        folded = {name.casefold() for name in self._public or ()}
        if any(self.name(number).casefold() in folded for number in self._private):
            log.warning("%s: a name differs from a public one only in letter case", file)
        if self._private and not notes.shown:
            log.warning("%s: it has no 'c p show' line, so all that is not public is private", file)
        elif notes.shown and not public <= notes.shown.keys():
            log.warning("%s: public variables stay public, though the projection omits them", file)
