"""Lines to a model and equations: declarations, and formulas that go on to the next line."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from agent.equations import names, values
from agent.equations.declarations import Declarations
from agent.equations.formula import (
    WORDS,
    Formula,
    conjuncts,
    private_name,
    quoted,
    variables_of,
    weighed,
)
from agent.equations.lines import NO_PUBLIC_PART, Line, PublicPart, with_whole_sets
from agent.equations.model import NO_MODEL, Choice, Model, Rule
from agent.equations.parser import Parser
from agent.equations.spellings import TOKEN, goes_on
from agent.equations.system import (
    check_name,
    check_private,
    check_variables,
    natural_order,
)
from protocol.errors import InputError, Place, printable
from protocol.plan import MAX_VARIABLES, Plan
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

LET_IS_PUBLIC = "%s: a let is public, with its factors, whoever's line it is"
_LET = re.compile(rf"(?:({names.WORD})|`([^`]+)`)\s*+=(?![=>])")
_Private = dict[str, str | Choice]


class Statement(NamedTuple):
    owner: str | None
    formula: Formula
    place: Place


def model_of(plan: Plan) -> Model:
    """The public part that a plan carries. Raises InputError if it is not one of that plan."""
    return _read_model(plan.public, plan.variables) if plan.public else NO_MODEL


@lru_cache(maxsize=8)
def _read_model(text: str, variables: tuple[str, ...]) -> Model:
    place = Place("the public part")
    statements = Statements(variables)
    [rest] = statements.declare([[Line(None, at, 0) for at in Source(place.file, text).lines()]])
    if rest:
        raise InputError("expected a line that starts with var, let or public", rest[0].place)
    if statements.variables(place) != variables:
        raise InputError("the plan's variables lack the bits of a choice", place)
    return statements.model()


class Statements:
    """Reads all lines of one input, which share its limits and its public part."""

    def __init__(
        self, variables: Sequence[str] | None, public: PublicPart | Model = NO_PUBLIC_PART
    ) -> None:
        """A Model is that of a run, which a party's lines may use or repeat, and cannot add to."""
        self._variables = variables
        self._public = Declarations(public if isinstance(public, Model) else None)
        self._given = NO_PUBLIC_PART if isinstance(public, Model) else public
        self._declared = None if variables is None else {*variables, *self._given.variables}
        self._parser = Parser(
            self._declared, named=self._public.named, value_names=self._public.value_names
        )
        self._private: dict[str, Place] = {}
        self._private_count = 0
        self.private_choices: list[Choice] = []
        self.declares = False
        """Whether any line was a public one."""

    def declare(self, parts: Sequence[Sequence[Line]]) -> list[list[Line]]:
        """Takes the `var`, `let` and `public` lines out of each part, since they hold for all."""
        rest = [list(with_whole_sets(part)) for part in (self._given.lines, *parts)]
        found = {line.keyword()[0] for part in rest for line in part}
        for keyword, take in (("var", self._var), ("let", self._let), ("public", self._rule)):
            if keyword not in found:
                continue
            self.declares = True
            for index, lines in enumerate(rest):
                rest[index], position = [], 0
                while position < len(lines):
                    if lines[position].keyword()[0] == keyword:
                        position = take(lines, position)
                    else:
                        rest[index].append(lines[position])
                        position += 1
        if rest[0]:
            cause = "a public part has no private variables or wishes; give this line to an agent"
            raise InputError(cause, rest[0][0].place)
        return rest[1:]

    def read(self, lines: Sequence[Line], party: str = "") -> list[Statement]:
        """What `declare` left. The private variables of lines without an owner are `party`'s."""
        private: dict[str | None, _Private] = {}
        declarations: dict[str | None, Place] = {}
        rest = []
        for line in lines:
            keyword, listing = line.keyword()
            if keyword == "private":
                own = private.setdefault(line.owner, {})
                self._declare_private(listing, line.owner or party, own)
                declarations.setdefault(line.owner, line.place)
            else:
                rest.append(line)
        equations = list(self._equations(rest, private))
        used = set(variables_of(formula for _, formula, _ in equations)) if private else set()
        for owner, place in declarations.items():
            bits = ([v] if isinstance(v, str) else v.bits for v in private[owner].values())
            if not all(map(used.issuperset, bits)):
                log.warning("%s: not every private variable is in an equation of its owner", place)
        return equations

    def model(self) -> Model:
        return self._public.model()

    def variables(self, place: Place) -> tuple[str, ...]:
        """The binary code of all that was read. Names that `variables` lacks come first."""
        own, named = set(self._variables or ()), self._public.named
        given = [name for name in self._given.variables if name not in own]
        used = self._parser.used - self._public.bits - own - set(given)
        if self._given.variables:
            self._warn_of_unknown([*used, *own], place)
        code: list[str] = []
        for name in [*given, *natural_order([[*used]]), *(self._variables or ())]:
            if name not in named:
                code.append(name)
            elif isinstance(choice := named[name], Choice):
                code += choice.bits
        for name in [*code, *named]:
            if name in self._private:
                self._public.check_unread(name)
                cause = "a private variable has the name of a public one"
                if self._variables is None and name not in named:
                    cause += ", which another agent uses without declaring it private"
                raise InputError(cause, self._private[name], name)
        present = set(code)
        unlisted = (bit for bit in self.model().choice_of if bit not in present)
        return check_variables([*unlisted, *code], place)

    def _warn_of_unknown(self, variables: Sequence[str], place: Place) -> None:
        """Where a public file lists its variables, another name is more often a slip than meant."""
        model = self.model()
        formulas = [*(r.formula for r in model.rules), *(each.formula for each in model.sums)]
        known = {*self._given.variables, *model.named, *model.choice_of, *variables_of(formulas)}
        if unknown := natural_order([[name for name in variables if name not in known]]):
            more = f" and {len(unknown) - 5:,} more" if unknown[5:] else ""
            listed = printable(", ".join(unknown[:5])) + more
            log.warning("%s: the public part does not have these variables: %s", place, listed)

    def _var(self, lines: Sequence[Line], position: int) -> int:
        _, line = lines[position].keyword()
        listing = _listing(line)
        if listing is None:
            cause = "write var n in 1..8 for whole numbers, or var room in {red, green} for names"
            raise InputError(cause, line.place.at(line.start))
        for name in islice(listing[0], MAX_VARIABLES + 1):
            choice = Choice(name, listing[1])
            self._public.declare(choice, line.place.at(line.start))
            if self._declared is not None:
                self._declared.update(choice.bits)
        return position + 1

    def _let(self, lines: Sequence[Line], position: int) -> int:
        _, line = lines[position].keyword()
        place, head = line.place.at(line.start), _LET.match(line.place.text, line.start)
        if not head or (head[1] and (head[1].isdigit() or ".." in head[1])):
            raise InputError("write let NAME = SUM, as in let price = 3*a + 2*b", place)
        name = head[2] or names.tidy(head[1])
        if head[1] and name.lower() in WORDS:
            raise InputError("the name of an operator goes in backticks", place, name)
        position, text = self._feed(lines, position, head.end(), {}, in_sum=True)
        named = self._parser.finish_sum().named(name, f"let {quoted(name)} = {text}")
        if name in self._parser.used:
            raise InputError("a let can read only the lets above it", place, name)
        self._parser.count(len(named.formula))
        self._public.declare(named, place)
        if line.owner is not None and not line.public:
            log.warning(LET_IS_PUBLIC, line.place)
        return position

    def _rule(self, lines: Sequence[Line], position: int) -> int:
        _, line = lines[position].keyword()
        position, text = self._feed(lines, position, line.start, {})
        formula = self._finish()
        if weighed(formula)[1]:
            raise InputError("a public rule must hold; give a preference to an agent", line.place)
        self._public.require([Rule(conjunct, text, line.place) for conjunct in conjuncts(formula)])
        return position

    def _declare_private(self, line: Line, owner: str, own: _Private) -> None:
        place = line.place.at(line.start)
        listing = _listing(line)
        if not listing and line.place.text.partition("#")[0].rstrip().endswith(","):
            raise InputError("this list ends in a comma; start each line with 'private'", place)
        for name in listing[0] if listing else names.listed(line.place, line.start, strict=True):
            if check_name(name, place) in own:
                raise InputError("a private variable is declared twice", place, name)
            own[name] = hidden = private_name(owner, name)
            self._private_count += 1
            if listing:
                own[name] = choice = Choice(hidden, listing[1])
                self._private_count += max(len(choice.bits) - 1, 0)
                self.private_choices.append(choice)
                self._public.learn_values(choice)
            check_private(self._private_count, place)
            self._private.setdefault(name, place)

    def _equations(
        self, lines: Sequence[Line], private: Mapping[str | None, _Private]
    ) -> Iterator[Statement]:
        position = 0
        while position < len(lines):
            goal, line = lines[position].keyword()
            own = private.get(line.owner, {})
            position, _ = self._feed(lines, position, line.start, own, in_sum=bool(goal))
            for formula in self._objective(goal, line.place) if goal else [self._finish()]:
                yield Statement(line.owner, formula, line.place)

    def _objective(self, goal: str, place: Place) -> list[Formula]:
        number = self._parser.finish_sum().flattened(self._public.sums)
        if goal == "maximize":
            formulas = number.times(-1).penalties(0)
        elif number.low < 0:
            cause = "minimize costs the value of its sum, which must not be able to go below 0"
            advice = "add a constant, or maximize the opposite; its least value is"
            raise InputError(f"{cause}; {advice}", place, str(number.low))
        else:
            formulas = number.penalties(number.low)
        self._parser.count(sum(len(each) + self._public.growth(each) for each in formulas))
        return formulas

    def _feed(
        self, lines: Sequence[Line], position: int, start: int, own: _Private, in_sum: bool = False
    ) -> tuple[int, str]:
        """Parses a line from `start`, and those that go on. Returns the next one, and the text."""
        parser, parts = self._parser, []
        parser.declaring = lines[position].public
        while True:
            place = lines[position].place
            parts.append(place.text[start : parser.feed(place, start, own)].strip())
            position += 1
            following = lines[position] if position < len(lines) else None
            if not following or following.owner is not None or following.place.file != place.file:
                break
            text, start = following.place.text, 0
            if not (parser.unfinished or goes_on(text, 0, in_sum or parser.in_sum)):
                break
        return position, " ".join(parts)

    def _finish(self) -> Formula:
        formula = self._parser.finish()
        self._parser.count(self._public.growth(formula))
        return formula


def _listing(line: Line) -> tuple[Iterator[str], Sequence[int] | Sequence[str]] | None:
    """The names and the values of `a, b in 1..8`."""
    split = line.split_at_in()
    if split is None:
        return None
    listed = values.read(line.place, split[1])
    if (more := TOKEN.match(line.place.text, listed.end)) and more[4] != "#":
        raise InputError(
            "the line must end after the values", line.place.at(more.start(1)), more[1]
        )
    declared = values.declared(listed, line.place.at(split[1] + 1))
    return names.listed(split[0], line.start, strict=True), declared
