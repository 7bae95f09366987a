"""Against a method that we do not know: look at the first arrays that each agent sent.

Nothing shows that what is found is the sender's own table, so it is reported as a guess.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boolmesh.auditing.attacks.algebra import subset
from boolmesh.auditing.attacks.findings import Finding, Limit, Sighting
from boolmesh.auditing.attacks.view import View
from protocol.arrays import Bits
from protocol.messages import Content
from protocol.stored.recording import whole_arrays

IDEA = (
    "Looks in an own method's arrays for two values in the form of a truth table, and for entries "
    "that add up to 1 as those of a projected state do."
)
EARLY = 64
"""Arrays of a link that are searched. Later ones are near the answer, which is no leak."""
SUMMED = 4
"""Arrays that are searched for sums, which only work while states are still random."""


def applies(view: View) -> bool:
    return Content.ARRAYS in view.content


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    plan = view.plan
    for agent in filter(view.hearers, targets):
        name, first = plan.agents[agent], view.hearers(agent)[0]
        sent = (a for peer in view.hearers(agent) for a in _early(view, agent, peer, EARLY))
        shapes = (_as_table(values, plan.size) for values in sent)
        tables = (table for table in shapes if table is not None and not view.is_public(table))
        if (table := next(tables, None)) is not None:
            yield Sighting(f"{name} sent an array that has the form of a truth table", (table,))
        elif len(plan.variables) > subset.MAX_VARIABLES:
            yield Limit(f"tried no sums: that takes up to {subset.MAX_VARIABLES} variables")
        else:
            table = _summing(list(_early(view, agent, first, SUMMED))[1:], plan.size)
            if table is not None and not view.is_public(table):
                yield Sighting(f"what {name} sent adds up to 1 on one set of assignments", (table,))


def _early(view: View, sender: int, receiver: int, count: int) -> Iterator[NDArray[Any]]:
    return (values for _, values in islice(whole_arrays(view.messages(sender, receiver)), count))


def _as_table(values: NDArray[Any], size: int) -> Bits | None:
    """As it is, scaled, negated or packed, and perhaps with a few more entries behind it."""
    flat = values.reshape(-1)
    if values.dtype == np.uint8 and 8 * len(flat) == size:
        # A real table repeats its bytes, and random bytes do not.
        return flat if len(np.unique(flat)) <= max(1, len(flat) // 4) else None
    if not size <= len(flat) < 2 * size + 2 or values.dtype.kind == "c":
        return None
    levels = np.unique(flat[:size])
    return np.packbits(flat[:size] == levels[-1]) if len(levels) == 2 and size > 2 else None


def _summing(arrays: list[NDArray[Any]], size: int) -> Bits | None:
    """A start is often sent as it is, so the caller leaves that out."""
    states = [a for a in arrays if a.dtype == float and a.shape[-1:] == (size,) and a.size]
    table = subset.common([row for state in states for row in state.reshape(-1, size)[:2]])
    return np.packbits(table) if table is not None and 0 < table.sum() < size else None
