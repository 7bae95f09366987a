"""The tree decomposition that an order of variable elimination gives.

Variables are known here by their place in the order. Each has a bag: itself, and the later
variables that it is still tied to once the earlier ones are gone. Those are the bag's separator,
and its parent is the bag of the first of them. A last bag with no variable is the root, and joins
separate components. The size of the largest bag is one more than the treewidth that it shows.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from protocol.settings import Scope

Places = tuple[int, ...]
"""Variables by their place in the order, ascending."""


@dataclass
class Bag:
    places: Places = ()
    parent: int = -1
    children: list[int] = field(default_factory=list)
    height: int = 0

    @property
    def separator(self) -> Places:
        """The variables that its parent has too."""
        return self.places[1:]


def bags_of(order: Sequence[int], scopes: Iterable[Scope]) -> Iterator[Places]:
    """Each variable's bag in turn, so that the caller can give up on a bad order."""
    place_of = {variable: place for place, variable in enumerate(order)}
    members = [{place} for place in range(len(order))]
    for scope in filter(None, scopes):
        places = [place_of[variable] for variable in scope]
        members[min(places)].update(places)
    for bag in map(sorted, members):
        yield tuple(bag)
        if separator := bag[1:]:
            members[separator[0]].update(separator)


class Tree:
    def __init__(self, order: Sequence[int], scopes: Iterable[Scope]) -> None:
        self.order = order
        self.root = len(order)
        self.place_of = {variable: place for place, variable in enumerate(order)}
        self.bags = [Bag() for _ in range(self.root + 1)]
        for place, places in enumerate(bags_of(order, scopes)):
            bag = self.bags[place]
            bag.places = places
            bag.parent = self.home(bag.separator)
            parent = self.bags[bag.parent]
            parent.children.append(place)
            parent.height = max(parent.height, bag.height + 1)

    @property
    def height(self) -> int:
        return self.bags[self.root].height

    def places(self, scope: Scope) -> Places:
        return tuple(sorted(self.place_of[variable] for variable in scope))

    def home(self, places: Places) -> int:
        """The bag that takes in a table over these variables."""
        return places[0] if places else self.root

    def levels(self) -> list[list[int]]:
        """The bags below the root by falling height, so that each comes after its parent."""
        levels: list[list[int]] = [[] for _ in range(self.height)]
        for place, bag in enumerate(self.bags[: self.root]):
            levels[bag.height].append(place)
        return levels[::-1]

    def depth_first(self) -> Iterable[int]:
        """The bags below the root, each followed by all that are below it."""
        pending = list(self.bags[self.root].children)
        while pending:
            yield (place := pending.pop())
            pending += self.bags[place].children
