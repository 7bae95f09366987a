"""The states that a view shows. They stay on disk, and are read a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from boolmesh.auditing.attacks.view import View
from protocol.arrays import FLOAT, WITNESSES, Block, Floats, blocks, to_floats
from protocol.messages import Mean, Offer, Phase, Reply, State, Sum
from protocol.plan import Plan
from protocol.schedule import GOSSIP_SHARE
from protocol.settings import PaperSettings
from protocol.stored.recording import Heard

Carrier = State | Offer | Reply | Sum | Mean
EARLY_TRANSFERS = 64
"""Gossip gives most away before it converges, so only this many per link are looked at."""


class Snapshot(NamedTuple):
    """An array in the shape of a state, at a round or at a tick of its sender's clock."""

    time: int
    blocks: list[Block]
    read: Callable[[int], Floats]

    def whole(self, rows: int | None = None) -> Floats:
        """All of it, or its first rows."""
        blocks = [block for block in self.blocks if rows is None or block.rows.start < rows]
        array = np.empty((blocks[-1].rows.stop, blocks[-1].columns.stop))
        for index, block in enumerate(blocks):
            array[block] = self.read(index)
        return array[:rows]


class Transfer(NamedTuple):
    """Gossip: an agent's state as it served an offer, and that state plus what it added."""

    before: Snapshot
    mixed: Snapshot


def combination(terms: list[tuple[float, Snapshot]]) -> Snapshot:
    """A weighted sum, at the time of its first term."""

    def read(index: int) -> Floats:
        return sum((weight * part.read(index) for weight, part in terms), np.zeros(1))

    return terms[0][1]._replace(read=read)


def mixing(step: float, own: Snapshot, theirs: Iterable[Snapshot]) -> list[tuple[float, Snapshot]]:
    """The terms of own + step·Σ(other − own)."""
    terms = [(step, other) for other in theirs]
    return [(1 - step * len(terms), own), *terms]


def rounds(view: View, agent: int, phase: Phase) -> Iterator[Snapshot]:
    """An agent's state in each round from the first. It sends all its neighbours the same."""
    for hearer in view.hearers(agent)[:1]:
        for count, snapshot in enumerate(snapshots(view, agent, hearer, State, phase)):
            if snapshot.time != count:
                return
            yield snapshot


def transfers(view: View, agent: int, phase: Phase) -> Iterator[Transfer]:
    """A reply is a share of the difference from the offer, and so gives its sender's state."""
    for peer in view.hearers(agent):
        offers = snapshots(view, peer, agent, Offer, phase)
        replies = snapshots(view, agent, peer, Reply, phase)
        for offer, reply in islice(zip(offers, replies, strict=False), EARLY_TRANSFERS):
            yield Transfer(
                combination([(1 / GOSSIP_SHARE, reply), (1, offer)]),
                combination([(1 / GOSSIP_SHARE - 1, reply), (1, offer)]),
            )


def by_clock(view: View, agent: int, phase: Phase) -> dict[int, Snapshot]:
    """Gossip: an agent's state at those ticks of its clock that show."""
    known = {transfer.before.time: transfer.before for transfer in transfers(view, agent, phase)}
    for peer in view.hearers(agent):
        offers = islice(snapshots(view, agent, peer, Offer, phase), EARLY_TRANSFERS)
        known |= {offer.time: offer for offer in offers}
    return dict(sorted(known.items()))


def projected(view: View, agent: int) -> Iterator[Snapshot]:
    """The projected states that an agent sent, from the earliest on."""
    if view.plan.timing == "tree":
        yield from _start_in_tree(view, agent)
    for phase in ("probe", "verdict", "solve"):
        if view.plan.timing == "gossip":
            yield from by_clock(view, agent, phase).values()
        else:
            # Only `probe` projects its start.
            yield from islice(rounds(view, agent, phase), int(phase != "probe"), None)


def noisy_updates(view: View, agent: int) -> Iterator[tuple[Snapshot, Snapshot]]:
    """Under the paper's constant step: each round's mixed state, and what was then sent."""
    theirs = [rounds(view, peer, "solve") for peer in view.plan.graph[agent]]
    for (now, then), *others in zip(pairwise(rounds(view, agent, "solve")), *theirs, strict=False):
        yield combination(mixing(view.plan.settings_as(PaperSettings).step, now, others)), then


def _start_in_tree(view: View, agent: int) -> Iterator[Snapshot]:
    """What an agent passed on, less what its children had passed to it."""
    parent, children = view.plan.in_tree(agent)
    if parent is None:
        means = (mean for peer in children for mean in snapshots(view, agent, peer, Mean, "probe"))
        terms = [(float(len(view.plan.agents)), mean) for mean in islice(means, 1)]
    else:
        terms = [(1, total) for total in islice(snapshots(view, agent, parent, Sum, "probe"), 1)]
    for child in children:
        terms += [(-1, part) for part in islice(snapshots(view, child, agent, Sum, "probe"), 1)]
    if len(terms) == 1 + len(children):
        yield combination(terms)


def _layout(plan: Plan, phase: Phase) -> Iterator[Block]:
    runs = plan.settings_as(PaperSettings).runs if phase == "solve" else 1
    return blocks(runs, plan.size, plan.size + (WITNESSES if phase == "probe" else 0))


def snapshots(
    view: View, sender: int, receiver: int, kind: type[Carrier], phase: Phase
) -> Iterator[Snapshot]:
    """Whole arrays, up to the first message that is not what the plan calls for."""
    # The layout is only ever as long as the file, whatever size the plan claims.
    layout = _layout(view.plan, phase)
    coming = next(layout)
    parts: list[tuple[Block, Heard]] = []
    for entry in view.messages(sender, receiver):
        header = entry.header
        if not isinstance(header, kind) or getattr(header, "phase", phase) != phase:
            continue
        rows, columns = (span.stop - span.start for span in coming)
        if header.block != len(parts) or entry.size != rows * columns * FLOAT.itemsize:
            return
        parts.append((coming, entry))
        following = next(layout, None)
        if following is None:
            yield _on_disk(getattr(header, "round", getattr(header, "clock", 0)), parts)
            layout, parts = _layout(view.plan, phase), []
        coming = following or next(layout)


def _on_disk(time: int, parts: list[tuple[Block, Heard]]) -> Snapshot:
    def read(index: int) -> Floats:
        block, entry = parts[index]
        return to_floats(entry.read()).reshape(block.rows.stop - block.rows.start, -1)

    return Snapshot(time, [block for block, _ in parts], read)
