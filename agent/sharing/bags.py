"""The tree decomposition of `wide`, which follows from the public scopes and an order.

Variables are known here by their place in the order. Each has a bag: itself, and the later
variables that it is still tied to once the earlier ones are gone. The bag's parent is that of the
first of those. A last bag with no variable is the root, and joins separate components.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from protocol.plan import Plan
from protocol.settings import Scope, WideSettings
from protocol.tables import Axes


@dataclass
class Bag:
    axes: Axes = ()
    parent: int = -1
    children: list[int] = field(default_factory=list)
    height: int = 0

    @property
    def separator(self) -> Axes:
        """The variables that its parent has too."""
        return self.axes[1:]


class Tree:
    def __init__(self, order: Sequence[int], scopes: Iterable[Scope]) -> None:
        self.order, self.root = order, len(order)
        self._places = {variable: place for place, variable in enumerate(order)}
        self.bags = [Bag() for _ in range(self.root + 1)]
        members: list[set[int]] = [{place} for place in range(self.root)] + [set()]
        for axes in map(self.axes, scopes):
            members[self.home(axes)].update(axes)
        for place, bag in enumerate(self.bags[: self.root]):
            bag.axes = tuple(sorted(members[place]))
            bag.parent = self.home(bag.separator)
            members[bag.parent].update(bag.separator)
            parent = self.bags[bag.parent]
            parent.children.append(place)
            parent.height = max(parent.height, bag.height + 1)

    @classmethod
    def of(cls, plan: Plan) -> "Tree":
        return cls(
            plan.settings_as(WideSettings).order,
            (scope for own in plan.settings.scopes for scope in own),
        )

    @property
    def width(self) -> int:
        return max(len(bag.axes) for bag in self.bags)

    @property
    def entries(self) -> int:
        """Of all bags' tables."""
        return sum(1 << len(bag.axes) for bag in self.bags)

    def axes(self, scope: Scope) -> Axes:
        return tuple(sorted(self._places[variable] for variable in scope))

    def home(self, axes: Axes) -> int:
        """The bag in which a table over these variables is multiplied in."""
        return axes[0] if axes else self.root

    def levels(self) -> list[list[int]]:
        """The bags by height, so that each comes after its children. The root is alone on top."""
        levels: list[list[int]] = [[] for _ in range(self.bags[self.root].height + 1)]
        for place, bag in enumerate(self.bags):
            levels[bag.height].append(place)
        return levels
