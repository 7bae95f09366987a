"""Which public variables equations read, and which equations belong together."""

from collections.abc import Iterable, Mapping, Sequence

from agent.equations.formula import Formula, is_private, variables_of
from protocol.settings import Scope


def groups(formulas: Sequence[Formula]) -> list[list[int]]:
    """The formulas' positions, together where they share private variables, and in order."""
    leader = list(range(len(formulas)))

    def find(position: int) -> int:
        while leader[position] != position:
            leader[position] = leader[leader[position]]
            position = leader[position]
        return position

    first_use: dict[str, int] = {}
    for position, formula in enumerate(formulas):
        for name in filter(is_private, variables_of([formula])):
            leader[find(position)] = find(first_use.setdefault(name, position))
    members: dict[int, list[int]] = {}
    for position in range(len(formulas)):
        members.setdefault(find(position), []).append(position)
    return list(members.values())


def read_by(formulas: Sequence[Formula]) -> list[list[str]]:
    """The public variables of each group."""
    used = (variables_of(formulas[position] for position in group) for group in groups(formulas))
    return [[name for name in names if not is_private(name)] for names in used]


def numbered(names: Iterable[str], index_of: Mapping[str, int]) -> Scope:
    return tuple(sorted({index_of[name] for name in names}))


class Cover:
    """Scopes, and the first of them that contains another."""

    def __init__(self, scopes: Iterable[Sequence[int]] = ()) -> None:
        self._count = 0
        self._holders: dict[int, int] = {}
        """For each variable, a bit for each scope that has it."""
        for scope in scopes:
            self.add(scope)

    def add(self, scope: Sequence[int]) -> None:
        for variable in scope:
            self._holders[variable] = self._holders.get(variable, 0) | 1 << self._count
        self._count += 1

    def find(self, scope: Scope) -> int | None:
        fitting = (1 << self._count) - 1
        for variable in scope:
            fitting &= self._holders.get(variable, 0)
        return (fitting & -fitting).bit_length() - 1 if fitting else None


def widest(scopes: Iterable[Iterable[str]], variables: Sequence[str]) -> list[Scope]:
    """The scopes that no other contains, sorted."""
    index_of = {name: index for index, name in enumerate(variables)}
    kept, cover = [], Cover()
    for scope in sorted({numbered(names, index_of) for names in scopes}, key=len, reverse=True):
        if cover.find(scope) is None:
            cover.add(scope)
            kept.append(scope)
    return sorted(kept)
