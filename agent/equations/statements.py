"""Lines to a model and equations: declarations, and formulas that go on to the next line."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from agent.equations import names, values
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
from agent.equations.model import NO_MODEL, Choice, Model, NamedSum, Rule
from agent.equations.parser import MAX_SYMBOLS, Parser
from agent.equations.spellings import TOKEN, goes_on
from agent.equations.system import (
    check_count,
    check_name,
    check_private,
    check_variables,
    natural_order,
)
from protocol.errors import InputError, Place
from protocol.plan import MAX_VARIABLES, Plan
from protocol.stored.text import Source

log = logging.getLogger("boolmesh")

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
        self._fixed = public if isinstance(public, Model) else None
        self._given = NO_PUBLIC_PART if isinstance(public, Model) else public
        self._given_variables = dict.fromkeys(self._given.variables)
        self._named: dict[str, Choice | NamedSum] = {}
        self._declared_at: dict[str, Place] = {}
        self._sums: list[NamedSum] = []
        self._sizes: dict[str, int] = {}
        """The symbols of each sum, with those of the sums in it."""
        self._rules: dict[str, list[Rule]] = {}
        self._declared = None if variables is None else {*variables, *self._given.variables}
        self._parser = Parser(self._declared, named=self._named)
        self._private: dict[str, Place] = {}
        self._private_count = self._bits = 0
        self.private_choices: list[Choice] = []
        self.declares = False
        """Whether any line was a public one."""
        for named in self._fixed.named.values() if self._fixed else ():
            self._add(named)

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
        if self._fixed is not None:
            return self._fixed
        choices = (named for named in self._named.values() if isinstance(named, Choice))
        rules = (rule for same_line in self._rules.values() for rule in same_line)
        return Model(tuple(choices), tuple(self._sums), tuple(rules))

    def variables(self, place: Place) -> tuple[str, ...]:
        """The binary code of all that was read. Names that are not listed come first."""
        model = self.model()
        used = self._parser.used - model.choice_of.keys() - self._given_variables.keys()
        own = set(self._variables or ())
        listed = [
            *(name for name in self._given_variables if name not in own),
            *natural_order([[*used - own]]),
            *(self._variables or ()),
        ]
        public: list[str] = []
        for name in listed:
            named = self._named.get(name)
            public += named.bits if isinstance(named, Choice) else [] if named else [name]
        for name in [*public, *self._named]:
            if name in self._private:
                raise self._not_private(name)
        present = set(public)
        return check_variables([*(b for b in model.choice_of if b not in present), *public], place)

    def _not_private(self, name: str) -> InputError:
        for named in self._sums:
            if name in named.formula:
                return self._reads_private("a let", self._declared_at.get(named.name), name)
        for rule in self.model().rules:
            if name in rule.formula:
                return self._reads_private("a public rule", rule.place, name)
        cause = "a private variable has the name of a public one"
        if self._variables is None and name not in self._named:
            cause += ", which another agent uses without declaring it private"
        return InputError(cause, self._private[name], name)

    @staticmethod
    def _reads_private(what: str, place: Place | None, name: str) -> InputError:
        cause = f"everyone knows {what}, so it cannot read a private variable"
        return InputError(f"{cause}; write it into its owner's equation", place, name)

    def _var(self, lines: Sequence[Line], position: int) -> int:
        _, line = lines[position].keyword()
        listing = _listing(line)
        if listing is None:
            cause = "write var n in 1..8 for whole numbers, or var room in {red, green} for names"
            raise InputError(cause, line.place.at(line.start))
        for name in islice(listing[0], MAX_VARIABLES + 1):
            self._declare_public(Choice(name, listing[1]), line.place.at(line.start))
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
        self._declare_public(named, place)
        if self._sizes[name] > MAX_SYMBOLS:
            raise InputError(f"this sum is too long: the limit is {MAX_SYMBOLS:,} symbols", place)
        if line.owner is not None and self._fixed is None and not line.public:
            log.warning("%s: a let is public, with its factors, whoever's line it is", line.place)
        return position

    def _rule(self, lines: Sequence[Line], position: int) -> int:
        _, line = lines[position].keyword()
        position, text = self._feed(lines, position, line.start, {})
        formula = self._finish()
        if weighed(formula)[1]:
            raise InputError("a public rule must hold; give a preference to an agent", line.place)
        rules = [Rule(conjunct, text, line.place) for conjunct in conjuncts(formula)]
        formulas = (tuple(rule.formula) for rule in rules)
        if self._fixed is not None and not self._fixed.conjuncts.issuperset(formulas):
            raise _not_agreed("rule", line.place)
        self._rules.setdefault(text, rules)
        return position

    def _declare_public(self, named: Choice | NamedSum, place: Place) -> None:
        name = check_name(named.name, place)
        if self._fixed is not None:
            if self._named.get(name) != named:
                raise _not_agreed("declaration", place)
            return
        if name in self._named:
            cause = f"this name is declared twice, first at {self._declared_at[name]}"
            raise InputError(cause, place, name)
        self._declared_at[name] = place
        self._add(named)
        check_count(max(self._bits, len(self._named)), place)
        self._check_apart(named, place)

    def _add(self, named: Choice | NamedSum) -> None:
        self._named[named.name] = named
        if isinstance(named, NamedSum):
            self._sums.append(named)
            self._sizes[named.name] = len(named.formula) + self._growth(named.formula)
            return
        self._bits += len(named.bits)
        if self._declared is not None:
            self._declared.update(named.bits)
        self._learn_values(named)

    def _learn_values(self, choice: Choice) -> None:
        if not choice.numeric:
            self._parser.value_names.update(map(str, choice.values))

    def _check_apart(self, named: Choice | NamedSum, place: Place) -> None:
        """`a == b` must have one meaning, and a bit one owner."""
        owner = self._named.get(named.name.rpartition(".bit")[0])
        clashes = [named.name] if isinstance(owner, Choice) and named.name in owner.bits else []
        if isinstance(named, Choice):
            clashes += (bit for bit in named.bits if bit in self._named)
        if clashes:
            raise InputError("this name stands for a bit of another choice", place, clashes[0])
        if isinstance(named, Choice) and not named.numeric:
            clashes += (str(value) for value in named.values if value in self._named)
            clashes = [name for name in clashes if _has_names(self._named[name])]
            if named.name in self._parser.value_names:
                clashes.append(named.name)
        if clashes:
            raise InputError("this is both a choice and a value of a choice", place, clashes[0])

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
                self._learn_values(choice)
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
        number = self._parser.finish_sum().flattened(self._sums)
        if goal == "maximize":
            formulas = number.times(-1).penalties(0)
        elif number.low < 0:
            cause = "minimize costs the value of its sum, which must not be able to go below 0"
            advice = "add a constant, or maximize the opposite; its least value is"
            raise InputError(f"{cause}; {advice}", place, str(number.low))
        else:
            formulas = number.penalties(number.low)
        self._parser.count(sum(len(formula) + self._growth(formula) for formula in formulas))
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
        if self._sums:
            self._parser.count(self._growth(formula))
        return formula

    def _growth(self, formula: Formula) -> int:
        """The symbols of the sums that it names."""
        return sum(self._sizes.get(item, 0) for item in formula if isinstance(item, str))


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


def _has_names(named: Choice | NamedSum) -> bool:
    return isinstance(named, Choice) and not named.numeric


def _not_agreed(what: str, place: Place) -> InputError:
    cause = f"this {what} is not in the public part of the run, and a party's own file cannot add"
    return InputError(f"{cause} to that; put it under 'public' in the config", place)
