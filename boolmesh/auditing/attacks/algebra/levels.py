"""An agent's last state under `probe` is constant on assignments that satisfy the same equations.

Each level lies above the witnesses' by the sum of one number per broken equation. Levels that are
no sum of two others are often single equations, and then give the tables, without their owners.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from boolmesh.auditing.attacks.findings import Finding, Limit, Sighting, flips_tell
from boolmesh.auditing.attacks.view import View
from protocol.arrays import FLOAT, WITNESSES, Bits, Floats, to_floats
from protocol.messages import Content

IDEA = (
    "Sorts the assignments by their values in the observer's own last state, which are equal where "
    "the same equations hold."
)
MAX_LEVELS = 1024
"""The most that are searched for tables."""
MAX_POOLED = 24
"""Each observer's table takes a bit of a 64-bit number, beside the answer's and the level."""
ERROR_MARGIN = 32
"""The witnesses should all be equal, so their spread shows the run's error. They are few and the
entries many, so the worst entry is given this much more."""
ROUNDING = 1e-13
UNCONVERGED = 1e-7
"""With a larger error, levels run into each other."""
SUM_MARGIN = 4
"""A sum of two levels is compared with a third, so three errors add up."""


def applies(view: View) -> bool:
    return Content.PROJECTIONS in view.content and any(name == "state" for _, name in view.secrets)


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    size, observers = view.plan.size, sorted(view.observers)
    own = [table for o in observers if (table := view.own_table(o)) is not None]
    kept = (view.secret(o, "state", (size + WITNESSES) * FLOAT.itemsize) for o in observers)
    data = next(filter(None, kept), None)
    if not (targets and flips_tell(view)):
        return
    if not (data and len(own) == len(observers)):
        yield Limit("did not run, because a kept secret is damaged", "Record the run again")
        return
    if len(observers) > MAX_POOLED:
        yield Limit(f"did not run: it takes up to {MAX_POOLED} observers", "Audit fewer at a time")
        return
    state = to_floats(data)
    middle = np.median(state[size:])
    tolerance = ERROR_MARGIN * np.abs(state[size:] - middle).max() + ROUNDING * (1 + abs(middle))
    if not (np.isfinite(state).all() and tolerance < UNCONVERGED):
        return
    # The added 0 finds the ground: the level of the witnesses, and so of the solutions.
    # What the public part excludes is put there too, so that it forms no class of its own.
    heights, level_of = _levels(np.append((state[:size] - middle) * view.is_secret, 0), tolerance)
    ground, level_of = level_of[-1], level_of[:-1]
    answer = level_of == ground

    # The observers could tell this much from their own tables and the answer.
    known = answer.astype(np.int64)
    for table in own:
        known = known << 1 | np.unpackbits(table, count=size)
    # If the levels split none of those classes further, they add nothing.
    if len(np.unique((level_of << (MAX_POOLED + 1)) | known)) == len(np.unique(known)):
        return
    if len(heights) > MAX_LEVELS:
        yield Limit(f"did not search its classes for tables: it does so up to {MAX_LEVELS:,}")
    tables = _tables(heights, ground, level_of, tolerance, len(view.plan.agents))
    familiar = {view.within_allowed(table).tobytes() for table in (*own, np.packbits(answer))}
    classes = len(np.unique(level_of[view.is_secret]))
    yield Sighting(
        f"the observer's last state sorts the assignments into {classes:,} classes, "
        "by which equations they satisfy",
        tuple(t for t in map(view.within_allowed, tables) if t.tobytes() not in familiar),
    )


def _levels(values: Floats, tolerance: float) -> tuple[Floats, NDArray[np.int64]]:
    """The distinct values in ascending order, and each value's place among them."""
    ordered = np.sort(values)
    heights = ordered[np.append(True, np.diff(ordered) > tolerance)]
    return heights, np.searchsorted(heights, values, "right") - 1


def _tables(
    heights: Floats, ground: int, level_of: NDArray[np.int64], tolerance: float, agents: int
) -> list[Bits]:
    """A table for each atom, a level that is no sum of two others, if atoms explain all levels."""
    if len(heights) > MAX_LEVELS:
        return []
    # is_level[a, b] says whether the heights of a and b add up to one, and nearest[a, b] to which.
    sums = heights[:, None] + heights
    nearest = np.searchsorted(heights, sums - SUM_MARGIN * tolerance).clip(max=len(heights) - 1)
    is_level = np.abs(heights[nearest] - sums) <= SUM_MARGIN * tolerance
    is_level[ground] = False
    proper = is_level.copy()
    proper[:, ground] = False
    atoms = sorted(set(range(len(heights))) - {ground, *nearest[proper].tolist()})
    if len(atoms) > agents:
        return []
    # Breadth first from the atoms: each level with the atoms that add up to it.
    broken = {ground: frozenset[int](), **{atom: frozenset([atom]) for atom in atoms}}
    frontier = list(atoms)
    for level in frontier:
        for atom in set(atoms) - broken[level]:
            if is_level[atom, level] and (total := int(nearest[atom, level])) not in broken:
                broken[total] = broken[level] | {atom}
                frontier.append(total)
    if len(broken) < len(heights):
        return []
    holds = np.array([[a not in broken[level] for level in range(len(heights))] for a in atoms])
    return [np.packbits(row[level_of]) for row in holds]
