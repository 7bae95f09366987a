"""The public part of a system while its lines are read."""

from collections.abc import Sequence

from agent.equations.formula import Formula
from agent.equations.model import Choice, Model, NamedSum, Rule
from agent.equations.parser import MAX_SYMBOLS
from agent.equations.system import check_count, check_name
from protocol.errors import InputError, Place


class Declarations:
    def __init__(self, agreed: Model | None) -> None:
        """An `agreed` model is that of a run. Lines may repeat it, and cannot add to it."""
        self.agreed = agreed
        self.named: dict[str, Choice | NamedSum] = {}
        self.sums: list[NamedSum] = []
        self.bits: set[str] = set()
        """Of all choices."""
        self.value_names: set[str] = set()
        self._places: dict[str, Place] = {}
        self._sizes: dict[str, int] = {}
        """The symbols of each sum, with those of the sums in it."""
        self._rules: dict[str, Sequence[Rule]] = {}
        for named in agreed.named.values() if agreed else ():
            self._add(named)

    def declare(self, named: Choice | NamedSum, place: Place) -> None:
        name = check_name(named.name, place)
        if self.agreed is not None:
            if self.named.get(name) != named:
                raise _not_agreed("declaration", place)
            return
        if name in self.named:
            cause = f"this name is declared twice, first at {self._places[name]}"
            raise InputError(cause, place, name)
        self._places[name] = place
        self._add(named)
        check_count(max(len(self.bits), len(self.named)), place)
        if self._sizes.get(name, 0) > MAX_SYMBOLS:
            raise InputError(f"this sum is too long: the limit is {MAX_SYMBOLS:,} symbols", place)
        self._check_apart(named, place)

    def require(self, rules: Sequence[Rule]) -> None:
        """The conjuncts of one line. A line that stands twice counts once."""
        formulas = (tuple(rule.formula) for rule in rules)
        if self.agreed is not None and not self.agreed.conjuncts.issuperset(formulas):
            raise _not_agreed("rule", rules[0].place)
        self._rules.setdefault(rules[0].text, rules)

    def model(self) -> Model:
        if self.agreed is not None:
            return self.agreed
        choices = (named for named in self.named.values() if isinstance(named, Choice))
        rules = (rule for same_line in self._rules.values() for rule in same_line)
        return Model(tuple(choices), tuple(self.sums), tuple(rules))

    def growth(self, formula: Formula) -> int:
        """The symbols of the sums that it names."""
        if not self.sums:
            return 0
        return sum(self._sizes.get(item, 0) for item in formula if isinstance(item, str))

    def check_unread(self, private: str) -> None:
        """The name is that of someone's private variable."""
        readers = [
            *(("a let", each.formula, self._places.get(each.name)) for each in self.sums),
            *(("a public rule", rule.formula, rule.place) for rule in self.model().rules),
        ]
        for what, formula, place in readers if self.agreed is None else ():
            if private in formula:
                cause = f"everyone knows {what}, so it cannot read a private variable"
                raise InputError(f"{cause}; write it into its owner's equation", place, private)

    def learn_values(self, choice: Choice) -> None:
        if not choice.numeric:
            self.value_names.update(map(str, choice.values))

    def _add(self, named: Choice | NamedSum) -> None:
        self.named[named.name] = named
        if isinstance(named, NamedSum):
            self._sizes[named.name] = len(named.formula) + self.growth(named.formula)
            self.sums.append(named)
        else:
            self.bits.update(named.bits)
            self.learn_values(named)

    def _check_apart(self, named: Choice | NamedSum, place: Place) -> None:
        """A bit must have one owner, and `a == b` one meaning."""
        for name in (named.name, *named.bits):
            if name in self.bits and name in self.named:
                raise InputError("this name stands for a bit of another choice", place, name)
        if not isinstance(named, Choice) or named.numeric:
            return
        for name in (named.name, *map(str, named.values)):
            other = self.named.get(name)
            if name in self.value_names and isinstance(other, Choice) and not other.numeric:
                raise InputError("this is both a choice and a value of a choice", place, name)


def _not_agreed(what: str, place: Place) -> InputError:
    cause = f"this {what} is not in the public part of the run, and a party's own file cannot add"
    return InputError(f"{cause} to that; put it under 'public' in the config", place)
