"""Redo an agent's mixing, and subtract it from the state that the agent then sent.

What remains is the projection's work: one number inside the table and another outside. The side on
which the state sums to 1 is the table. This needs every input of one update of the target.
"""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from boolmesh.auditing.attacks import states
from boolmesh.auditing.attacks.findings import Finding, as_played
from boolmesh.auditing.attacks.view import View
from protocol.arrays import Bits, Floats, used_bits
from protocol.crypto.masks import SEED_BYTES, Masks
from protocol.messages import Content, Phase, Seed
from protocol.plan import Plan
from protocol.schedule import FIRST_WINDOW, heavy_ball
from protocol.settings import PaperSettings, ProbeSettings
from protocol.stored.snapshots import Snapshot

IDEA = (
    "Repeats an agent's averaging step and subtracts it from what the agent sent next, which "
    "leaves one value where its equation holds and another where it does not."
)
ROUNDING = 1e-12
"""Relative to the largest entry."""
DISTINCT = 100
"""How many times the rounding two shifts must lie apart, to be two and not one."""
SUM_ERROR = 1e-6
"""For a sum of up to 2^32 rounded entries, which must be 0 or 1."""


class Update(NamedTuple):
    mixed: Snapshot
    projected: Snapshot
    fresh: bool = False
    """Whether `mixed` is random, so that two groups cannot have equal shifts by design."""


def applies(view: View) -> bool:
    return Content.PROJECTIONS in view.content


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    for agent in targets:
        if found := table_of(view, agent):
            yield as_played(view, agent, *found)


def table_of(view: View, agent: int) -> tuple[Bits, int] | None:
    """The table that an agent projected onto, and the round that shows it."""
    for update in _updates(view, agent):
        if (table := read_table(update, view.plan.size)) is not None:
            return table, update.projected.time
    return None


def _updates(view: View, agent: int) -> Iterator[Update]:
    plan = view.plan
    if plan.timing == "gossip":
        for phase in ("probe", "solve"):
            known = states.by_clock(view, agent, phase)
            if phase == "probe" and 0 in known:
                yield from _start(view, agent, known[0])
            for before, mixed in states.transfers(view, agent, phase):
                if before.time + 1 in known:
                    yield Update(mixed, known[before.time + 1])
    elif Content.MASKS in view.content:
        for first in islice(states.projected(view, agent), 1):
            yield from _start(view, agent, first)
        yield from _rounds(view, agent, "probe")
    else:
        yield from _rounds(view, agent, "verdict")
        yield from _rounds(view, agent, "solve")


def _start(view: View, agent: int, first: Snapshot) -> Iterator[Update]:
    """The first state of `probe` is the projection of masks whose seeds crossed the links."""
    seeds = seeds_heard(view, agent)
    if len(seeds) == len(view.plan.masked(agent)):
        yield masked_start(agent, seeds, first)


def seeds_heard(view: View, agent: int) -> dict[int, bytes]:
    """The seeds of an agent's masks that the view has, by neighbour."""
    return {
        peer: entry.read()
        for peer in view.plan.graph[agent]
        for entry in islice(view.messages(min(agent, peer), max(agent, peer)), 2)
        if isinstance(entry.header, Seed) and entry.size == SEED_BYTES
    }


def masked_start(agent: int, seeds: dict[int, bytes], first: Snapshot) -> Update:
    masks = Masks(agent, seeds)

    def next_block(index: int) -> Floats:
        columns = first.blocks[index].columns
        values = np.empty((1, columns.stop - columns.start))
        masks.fill(values)
        return values

    return Update(first._replace(read=next_block), first, fresh=True)


def _rounds(view: View, agent: int, phase: Phase) -> Iterator[Update]:
    own = pairwise(states.rounds(view, agent, phase))
    theirs = [states.rounds(view, peer, phase) for peer in view.plan.graph[agent]]
    previous = None
    for (step, momentum), (now, then), *others in zip(_pace(view.plan), own, *theirs, strict=False):
        terms = states.mixing(step, now, others)
        if previous and momentum:
            terms += [(momentum, now), (-momentum, previous)]
        yield Update(states.combination(terms), then, fresh=phase != "probe" and not previous)
        previous = now


def _pace(plan: Plan) -> Sequence[tuple[float, float]]:
    """The steps and momenta of the first rounds, which the plan makes public."""
    if isinstance(plan.settings, ProbeSettings):
        return plan.settings.schedule[:FIRST_WINDOW]
    settings = plan.settings_as(PaperSettings)
    return [
        (settings.step, heavy_ball(*settings.spectrum)[1] if settings.spectrum else 0.0)
    ] * FIRST_WINDOW


def read_table(update: Update, size: int) -> Bits | None:
    """The table, from the first run alone, if everything about it checks out.

    The first group is the entries that were shifted as entry 0 was. All others must share one
    second shift. The state must then sum to 1 on one group, the table, and to 0 on the other.
    """
    shifts: list[float] = []
    sums = np.zeros(2)
    second_group = []
    for index, block in enumerate(update.projected.blocks):
        if block.rows.start:
            break
        real = np.s_[0, : size - block.columns.start]
        sent, mixed = update.projected.read(index)[real], update.mixed.read(index)[real]
        residual = sent - mixed
        tolerance = ROUNDING * (1 + max(np.abs(sent).max(), np.abs(mixed).max()))
        shifts = shifts or [residual[0]]
        second = ~(np.abs(residual - shifts[0]) <= tolerance)
        if second.any():
            shifts = [shifts[0], *(shifts[1:] or [residual[second.argmax()]])]
            two_values = not (second & ~(np.abs(residual - shifts[1]) <= tolerance)).any()
            if not (two_values and abs(shifts[1] - shifts[0]) > DISTINCT * tolerance):
                return None
        inside = sent @ second
        sums += sent.sum() - inside, inside
        second_group.append(np.packbits(second))
    table = np.concatenate(second_group)
    # With one shift, the second group is empty, and a sum of 0 means a table that is never true.
    if np.allclose(sums, (0, len(shifts) - 1), 0, SUM_ERROR):
        return table
    # One shift and a sum of 1 is a table that is always true, unless two shifts were equal.
    if np.allclose(sums, (1, 0), 0, SUM_ERROR) and (shifts[1:] or update.fresh):
        return ~table & used_bits(size)
    return None
