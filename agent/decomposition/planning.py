"""Choosing the order of elimination by its estimated time, or saying why none will do."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import tee
from typing import NamedTuple

from agent.decomposition import ordering
from agent.decomposition.estimates import ROW_BYTES_A_SECOND, estimate
from agent.decomposition.ordering import MAX_BAG, Attempt
from agent.decomposition.rows import MAX_WIDTH, ROW_BYTES, Rows, TooLargeError
from agent.decomposition.tree import Tree
from agent.decomposition.variables import CLASH, TooWideError, Variables
from protocol.errors import InputError
from protocol.settings import SharingSettings


class SearchStage(NamedTuple):
    lookahead: int
    budget: int
    """Bytes for the rows of one order."""
    until: float
    """The estimated seconds of searching, over all stages, after which it tries no more orders."""


ROW_BUDGET = 2 << 30
"""About 30 million rows, which take under ten seconds to find."""
STAGES = (
    SearchStage(1 << 4, 32 << 20, 0.5),
    SearchStage(1 << 12, 256 << 20, 4),
    SearchStage(1 << 16, ROW_BUDGET, 10),
)
"""Most systems end in the first. A bad order is dropped cheaply there, and another may do well.
The last one ends soon enough that a refusal comes within half a minute."""
CHEAP = 0.05
"""Estimated seconds of computing below which another order cannot save what it costs to find."""
SLOW_ROUNDS = 0.2
"""Estimated seconds of waiting from which a flatter tree is worth looking for."""
SEPARATORS = (2, 16, 256)
"""The most entries of a separator at which nested dissection may cut, in each of its tries."""
FLATTER = 0.8
"""The share of its height below which a dissected tree is worth its rows."""
STEP = 1e-4
"""Seconds that one bag or relation takes to set up, however small it is."""
BLAMED = 5


def rows_of(
    variables: Variables, order: Sequence[int], lookahead: int, budget: int = ROW_BUDGET
) -> Rows:
    """Raises TooLargeError, or InputError if the public rules leave no row."""
    tree = Tree(order, variables.ties)
    rows = Rows(tree, variables.sizes, variables.relations, variables.scopes, lookahead, budget)
    if not rows.satisfiable:
        raise InputError(CLASH)
    return rows


class Search:
    def __init__(
        self, variables: Variables, agents: Sequence[str], settings: SharingSettings, latency: float
    ) -> None:
        """A round takes `latency` seconds."""
        self._variables, self._agents = variables, agents
        self._settings, self._latency = settings, latency
        self._best: Rows | None = None
        self._computing = self._waiting = float("inf")
        """Estimated seconds of the best order's run."""
        self._searching = 0.0

    def quickest(self) -> Rows:
        variables = self._variables
        limit = MAX_BAG if variables.relations else MAX_WIDTH
        attempts = ordering.minimum_fill(variables.sizes, variables.ties, limit)
        plain = next(attempts)
        if plain.order is None:
            raise self._refusal(plain.widest, " or more")
        blamed: Sequence[int] = ()
        orders = self._orders(plain.order, attempts)
        # Packed tables take no search for rows, so one stage tells all.
        stages = STAGES if variables.relations or variables.codes else STAGES[-1:]
        for stage, turn in zip(stages, tee(orders, len(stages)), strict=True):
            while not self._is_settled() and (order := next(turn, None)) is not None:
                failed_at = self._try(order, stage)
                if order is plain.order:
                    blamed = failed_at
                if self._searching > stage.until:
                    break
        if self._best is None:
            raise self._refusal(blamed, "")
        tree, stage = self._best.tree, STAGES[-1]._replace(lookahead=self._best.lookahead)
        for heaviest in SEPARATORS if self._waiting > SLOW_ROUNDS else ():
            order = ordering.dissected(tree, variables.sizes, heaviest)
            if Tree(order, variables.ties).height < FLATTER * self._best.tree.height:
                self._try(order, stage)
        return self._best

    def _is_settled(self) -> bool:
        """Whether further search would cost more than it is likely to save."""
        return self._computing < max(CHEAP, 2 * self._searching)

    def _orders(self, plain: list[int], attempts: Iterator[Attempt]) -> Iterator[list[int]]:
        """The most promising first."""
        variables = self._variables
        yield plain
        if self._is_small():
            yield self._derived_first(plain)
        varied = list(attempts)
        if variables.derived:
            varied.append(
                ordering.along_chains(variables.sizes, variables.ties, variables.derived, plain)
            )
        others = [a.order for a in sorted(varied, key=lambda a: a.entries) if a.order]
        yield from others[:1]
        yield ordering.sweep(len(variables.sizes), variables.ties)
        # Without relations the entries are the rows, so only the fewest were worth a look.
        if variables.relations:
            yield from others[1:]

    def _is_small(self) -> bool:
        """Whether there are sums or helpers, and so few other variables that all fit one bag."""
        variables = self._variables
        tied = {variable for scope in variables.ties for variable in scope}
        inputs = math.prod(variables.sizes[v] for v in tied.difference(variables.derived))
        return bool(variables.derived) and inputs <= ROW_BUDGET // ROW_BYTES

    def _derived_first(self, order: Sequence[int]) -> list[int]:
        """Then each is found from its arguments, and no bag has more rows than those have values.

        In another order, many sums of the same few variables can have far more combinations.
        """
        derived = self._variables.derived
        left_out = set(derived)
        return [*reversed(derived), *(v for v in order if v not in left_out)]

    def _try(self, order: Sequence[int], stage: SearchStage) -> Sequence[int]:
        """Keep an order if it is the quickest so far. Returns the bag where it failed, if any."""
        variables = self._variables
        # Rows that take longer to find than the best whole run cannot win.
        enough = (self._computing + self._waiting) * ROW_BYTES_A_SECOND
        self._searching += STEP * (len(variables.sizes) + len(variables.relations))
        try:
            rows = rows_of(variables, order, stage.lookahead, int(min(stage.budget, enough)))
        except TooLargeError as error:
            self._searching += error.spent / ROW_BYTES_A_SECOND
            return error.variables
        self._searching += rows.spent / ROW_BYTES_A_SECOND
        work = estimate(rows, self._settings)
        if work.seconds + work.rounds * self._latency < self._computing + self._waiting:
            self._best = rows
            self._computing, self._waiting = work.seconds, work.rounds * self._latency
        return ()

    def _refusal(self, bag: Sequence[int], more: str) -> TooWideError:
        variables = self._variables
        width = f"{width_of(variables, bag):,}{more}"
        limit = f"the limit is {MAX_WIDTH}"
        if variables.relations or variables.codes:
            limit = f"the public rules leave more rows of it than fit in {ROW_BUDGET >> 30} GiB"
        return TooWideError(
            f"the system is too wide: its {len(variables.names):,} variables give a width of "
            f"{width}, and {limit}; {blame(variables, self._agents, bag)}. It fits once fewer "
            "variables are tied together, they have fewer values, or public rules fix some of them"
        )


def width_of(variables: Variables, bag: Sequence[int]) -> int:
    """In bits."""
    return sum((variables.sizes[variable] - 1).bit_length() for variable in bag)


def blame(variables: Variables, agents: Sequence[str], bag: Sequence[int]) -> str:
    """Of a bag: its most tied variables, and the scope and public line that have the most of it."""
    members, names, ties = set(bag), variables.names, Counter[int]()
    for scope in variables.ties:
        ties.update(dict.fromkeys(members.intersection(scope), len(scope) - 1))
    culprits = []
    if named := [names[variable] for variable, _ in ties.most_common() if variable < len(names)]:
        culprits.append(f"the variables {', '.join(named[:BLAMED])}")
    if sources := [source for source in variables.sources if source.variables & members]:
        culprits.append(max(sources, key=lambda s: len(s.variables & members)).description)
    scopes = [(s, agent) for agent, own in zip(agents, variables.scopes, strict=True) for s in own]
    scope, agent = max(scopes, key=lambda s: len(members.intersection(s[0])), default=((), ""))
    if len(members.intersection(scope)) > 1:
        culprits.append(f"an equation of {agent} that reads {listed([names[v] for v in scope])}")
    return f"most to blame are {', and '.join(culprits) or 'its variables’ many values'}"


def listed(names: Sequence[str]) -> str:
    shown = [*names[:BLAMED], "…"] if names[BLAMED:] else names
    return f"{len(names):,} ({', '.join(shown)})"
