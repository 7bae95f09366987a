"""A seed stands in the plan, so anyone can draw the masks, starts and noise again.

With those, the first state that an agent projects gives its table to whoever hears it.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from boolmesh.auditing.attacks import states
from boolmesh.auditing.attacks.algebra import residual, subset
from boolmesh.auditing.attacks.findings import Finding, RecoveredTable
from boolmesh.auditing.attacks.view import Draws, View
from protocol.arrays import Bits, Floats
from protocol.budget import GRID
from protocol.messages import Content
from protocol.settings import PaperSettings
from protocol.stored.snapshots import Snapshot

IDEA = "Draws the run's randomness again from the seed in its public plan, and takes it off."
ROUNDING = 8 * GRID
"""Noisy states lie on a grid, and a comparison of two shifts adds up a few such roundings."""


def applies(view: View) -> bool:
    return view.draws is not None and bool(view.content & (Content.MASKS | Content.RUNS))


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    assert view.draws
    if Content.MASKS in view.content:
        attack = _unmask
    elif Content.NOISY_PROJECTIONS in view.content:
        attack = _denoise
    else:
        attack = _restart
    for agent in filter(view.hearers, targets):
        if found := attack(view, view.draws, agent):
            yield RecoveredTable(agent, *found)


def _unmask(view: View, draws: Draws, agent: int) -> tuple[Bits, int] | None:
    plan, first = view.plan, next(states.projected(view, agent), None)
    seeds, heard = draws.mask_seeds(agent), residual.seeds_heard(view, agent)
    # Nothing else would show that the flips are not the ones that were drawn.
    if first is None or not (heard and heard.items() <= seeds.items()):
        return None
    table = None
    if first.time == 0:
        start = residual.masked_start(agent, seeds, first)
        table = residual.read_table(start, plan.size)
    found = None if table is None else (table, 0)
    if not plan.settings.epsilon:
        return found
    found = found or residual.table_of(view, agent) or subset.table_of(view, agent)
    return found and (found[0] ^ draws.flips(agent), found[1])


def _restart(view: View, draws: Draws, agent: int) -> tuple[Bits, int] | None:
    for mixed, sent in _first_update(view, draws, agent):
        table = residual.read_table(residual.Update(mixed, sent, fresh=True), view.plan.size)
        if table is not None:
            return table, sent.time
    return None


def _first_update(view: View, draws: Draws, agent: int) -> Iterator[tuple[Snapshot, Snapshot]]:
    """Round 1, for which the observer need not have heard the starts."""
    step = view.plan.settings_as(PaperSettings).step
    peers = view.plan.graph[agent]
    for sent in islice(states.rounds(view, agent, "solve"), 1, 2):
        # One block's rows are enough, and all runs together may not fit in memory.
        blocks = [block for block in sent.blocks if not block.rows.start]
        rows = blocks[0].rows.stop
        mixed = (1 - step * len(peers)) * draws.starts(agent, rows)
        for peer in peers:
            mixed += step * draws.starts(peer, rows)
        yield Snapshot(0, blocks, [mixed[block] for block in blocks].__getitem__), sent


def _denoise(view: View, draws: Draws, agent: int) -> tuple[Bits, int] | None:
    """Clipping destroys entries. Those that it spares in one row show which are on one side."""
    noise = draws.noise(agent)
    side = np.zeros(view.plan.size)
    later = islice(states.noisy_updates(view, agent), 1, None)
    for before, after in chain(_first_update(view, draws, agent), later):
        mixed = before.whole()
        sent, drawn = after.whole(len(mixed)), np.empty_like(mixed)
        # The noise is one stream, so that of rows which are not read is drawn too.
        for block in after.blocks:
            values = noise(drawn[:1, block.columns].size * (block.rows.stop - block.rows.start))
            if block.rows.start < len(drawn):
                drawn[block] = values.reshape(drawn[block].shape)
        shifts = np.where(np.abs(sent) < 1, sent - drawn - mixed, np.nan)
        for row in shifts:
            _extend(side, row)
        fitting = [t for t in (side > 0, side < 0) if side.all() and _fits(t, mixed, shifts)]
        if len(fitting) == 1:
            return np.packbits(fitting[0]), after.time
    return None


def _extend(side: Floats, shifts: Floats) -> None:
    """Give a side, 1 or −1, to each entry that can be compared with one that has its own."""
    spared = np.flatnonzero(~np.isnan(shifts))
    if len(spared) > 1 or len(side) == len(spared):
        if not side.any():
            side[spared[0]] = 1
        for anchor in spared[side[spared] != 0][:1]:
            new = spared[side[spared] == 0]
            same = np.abs(shifts[new] - shifts[anchor]) < ROUNDING
            side[new] = np.where(same, side[anchor], -side[anchor])


def _fits(inside: NDArray[np.bool_], mixed: Floats, shifts: Floats) -> bool:
    """Whether projecting onto this table gives these shifts: to a sum of 1 inside, 0 outside."""
    within = (1 - mixed @ inside) / max(inside.sum(), 1)
    without = -(mixed @ ~inside) / max((~inside).sum(), 1)
    errors = np.abs(np.where(inside, within[:, None], without[:, None]) - shifts)
    return not (errors > ROUNDING).any()
