"""The clauses of a DIMACS file: plain, XOR and weighted."""

import logging
import re
from collections.abc import Callable, Iterable

from agent.equations.formats import foreign
from agent.equations.formula import FALSE, NOT, OR, TRUE, XOR, Formula, Op
from agent.equations.system import MAX_LINES
from protocol.errors import InputError, Place
from protocol.settings import MAX_COST

log = logging.getLogger("boolmesh")

MAX_SYMBOLS = 10_000_000
LITERAL = re.compile(r"[-+]?[0-9]{1,18}")
_WEIGHT = re.compile(r"[0-9]{1,30}")
# The mark of an XOR clause, a comment to the end of the line, or a word.
_TOKEN = re.compile(r"[xX](?![A-Za-z])|(?:[cC](?!\S)|#).*|\S+")
_FOREIGN = {
    **dict.fromkeys("aed", "a quantified formula (QDIMACS)"),
    "w": "a weighted counting problem",
}


class Clauses:
    def __init__(self, variable: Callable[[int, Place], str], top: float | None) -> None:
        """Unless `top` is None each clause starts with a weight, and is hard from `top` on."""
        self._variable = variable
        self._top = top
        self._literals: dict[str, Formula] = {}
        self._clauses: list[Formula] = []
        self.places: list[Place] = []
        """Where each clause ends."""
        self._clause: Formula = []
        self._join = OR
        self._weight: float | None = None

    def read(self, lines: Iterable[Place], promised: int | None) -> list[Formula]:
        literals = self._literals
        last = None
        symbols = 0
        for line in lines:
            for match in _TOKEN.finditer(line.text):
                token = match[0]
                last = line
                symbols += 1
                if symbols > MAX_SYMBOLS:
                    cause = f"the clauses are too long: the limit is {MAX_SYMBOLS:,} numbers"
                    raise InputError(cause, line)
                # Most tokens are a literal that was seen before, within a clause.
                if token in literals and self._clause:
                    self._clause += literals[token]
                    self._clause.append(self._join)
                elif token[0] != "#" and token[:2].rstrip() not in ("c", "C"):
                    self._take(token, line, match.start())
        if last and (self._clause or self._join == XOR or self._weight is not None):
            if not self._clause or len(self._clauses) + 1 != promised:
                raise InputError("the last clause has no closing 0; the file may be cut off", last)
            log.warning("%s: the last clause has no closing 0", last)
            self._close(last)
        return self._clauses

    def _take(self, token: str, line: Place, offset: int) -> None:
        if token in _FOREIGN and not self._clause:
            raise foreign.error(_FOREIGN[token], line)
        if self._top is not None and self._weight is None:
            if not (token in ("h", "H") or _WEIGHT.fullmatch(token)):
                cause = "a clause starts with 'h' or a weight, which is a whole number"
                raise InputError(cause, line.at(offset), token)
            self._weight = int(token) if token.isdigit() else self._top
            if MAX_COST < self._weight < self._top:
                cause = "the weight of a clause that may be broken is at most 2^63 - 1"
                raise InputError(cause, line.at(offset), token)
        elif token in ("x", "X") and not self._clause:
            self._join = XOR
        elif token not in self._literals and not LITERAL.fullmatch(token):
            raise InputError("expected a literal or 0", line.at(offset), token)
        elif number := int(token):
            if token not in self._literals:
                name = self._variable(abs(number), line.at(offset))
                self._literals[token] = [name] if number > 0 else [name, NOT]
            literal = self._literals[token]
            self._clause += [*literal, self._join] if self._clause else literal
        else:
            self._close(line)

    def _close(self, line: Place) -> None:
        if len(self._clauses) == MAX_LINES:
            raise InputError(f"there are too many clauses: the limit is {MAX_LINES:,}", line)
        clause = self._clause or [FALSE]
        if self._weight == 0:
            clause += [TRUE, OR]
        elif self._weight and self._top is not None and self._weight < self._top:
            clause.append(Op("prefer", int(self._weight)))
        self._clauses.append(clause)
        self.places.append(line)
        self._clause = []
        self._join = OR
        self._weight = None
