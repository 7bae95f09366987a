"""What every reader returns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from agent.equations.formula import Formula, variables_of
from agent.equations.model import NO_MODEL, Choice, Model
from protocol.errors import InputError, Place
from protocol.plan import MAX_AGENTS, MAX_VARIABLES
from protocol.stored.text import Source

MAX_NAME = 200
MAX_PRIVATE = 100_000
MAX_LINES = 1_000_000


@dataclass(frozen=True)
class System:
    variables: tuple[str, ...]
    equations: list[tuple[str | None, Formula]]
    """Each with its owner's name, if it has one."""
    owned: bool = False
    """Whether the file says who the agents are, or leaves the equations to be dealt."""
    model: Model = NO_MODEL
    """`variables` has the bits of its choices."""
    places: Sequence[Place] = field(default=(), compare=False)
    """Of the equations, where the reader keeps them."""
    private_choices: tuple[Choice, ...] = ()

    def located(self, source: Source) -> Sequence[Place]:
        """Each equation's place, or at least its file."""
        return self.places or [Place(source.name)] * len(self.equations)


def natural_order(formulas: Iterable[Formula]) -> tuple[str, ...]:
    """The variables in use, with x2 before x10."""

    def key(name: str) -> tuple[list[str], str]:
        parts = re.split(r"([0-9]+)", name.casefold())
        return [part.zfill(MAX_NAME) if i % 2 else part for i, part in enumerate(parts)], name

    return tuple(sorted(variables_of(formulas), key=key))


def check_count(count: int, place: Place) -> None:
    """A reader that stops at the first variable too many gives one more than the limit."""
    if count > MAX_VARIABLES:
        many = "too many" if count == MAX_VARIABLES + 1 else f"{count:,}"
        raise InputError(f"there are {many} variables, and the limit is {MAX_VARIABLES:,}", place)


def check_private(count: int, place: Place) -> None:
    if count > MAX_PRIVATE:
        raise InputError(f"the limit is {MAX_PRIVATE:,} private variables", place)


def check_lines(source: Source) -> None:
    if source.text.count("\n") > MAX_LINES:
        raise InputError(
            f"there are too many lines: the limit is {MAX_LINES:,}, "
            f"for at most {MAX_AGENTS:,} agents",
            Place(source.name),
        )


def check_name(name: str, place: Place) -> str:
    if not (0 < len(name) <= MAX_NAME and name.isprintable()):
        raise InputError(f"a name must be 1 to {MAX_NAME} printable characters", place, name)
    return name


def check_variables(names: Sequence[str], place: Place) -> tuple[str, ...]:
    check_count(len(names), place)
    seen = set()
    for name in names:
        if "`" in check_name(name, place):
            raise InputError("a variable's name cannot contain a backtick", place, name)
        if name in seen:
            raise InputError("a variable is declared twice", place, name)
        seen.add(name)
    return tuple(names)
