"""Deciding that all parties have met, though each hears only its neighbours and any may restart.

It is a synchroniser's count. An agent is at level 0 until it hears all its neighbours, and then at

    level = 1 + the lowest level of a neighbour.

So level k proves that all within k links have appeared, and with the diameter D, level D that all
have. That is too little: one of them may have died before the last came. Such a one stays below D,
which holds all others below 2·D. So the goal is 2·D, which proves that all were there at one time.

Levels that rest on a stopped process must go. Whoever notices one begins a new generation, every
agent adopts the highest that it hears of, and only levels of an agent's own generation count.
"""

from collections.abc import Iterable


class Barrier:
    def __init__(self, neighbours: Iterable[int], diameter: int) -> None:
        self.goal = 2 * diameter
        self.generation = 0
        self.levels = dict.fromkeys(neighbours, -1)
        """Of the neighbours in this generation, or −1."""

    @property
    def level(self) -> int:
        return min(1 + min(self.levels.values(), default=self.goal), self.goal)

    @property
    def passed(self) -> bool:
        return self.level == self.goal

    def hear(self, neighbour: int, generation: int, level: int) -> None:
        if generation > self.generation:
            self._begin(generation)
        if generation == self.generation:
            self.levels[neighbour] = max(self.levels[neighbour], level)

    def lose_one(self) -> None:
        self._begin(self.generation + 1)

    def _begin(self, generation: int) -> None:
        self.generation = generation
        self.levels = dict.fromkeys(self.levels, -1)
