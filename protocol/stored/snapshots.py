"""State vectors in recorded messages. They stay on disk, and are read a block at a time."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from protocol.arrays import FLOAT, WITNESSES, Block, Floats, blocks, to_floats
from protocol.messages import Mean, Offer, Phase, Reply, State, Sum
from protocol.plan import Plan
from protocol.settings import PaperSettings
from protocol.stored.recording import Heard

Carrier = State | Offer | Reply | Sum | Mean
"""The messages that carry an array in the shape of a state."""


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


def _layout(plan: Plan, phase: Phase) -> Iterator[Block]:
    settings = plan.settings
    runs = settings.runs if phase == "solve" and isinstance(settings, PaperSettings) else 1
    return blocks(runs, plan.size, plan.size + (WITNESSES if phase == "probe" else 0))


def snapshots(
    plan: Plan, messages: Iterable[Heard], kind: type[Carrier], phase: Phase
) -> Iterator[Snapshot]:
    """One link's whole arrays, up to the first message that is not what the plan calls for."""
    # The layout is only ever as long as the file, whatever size the plan claims.
    layout = _layout(plan, phase)
    coming = next(layout)
    parts: list[tuple[Block, Heard]] = []
    for entry in messages:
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
            layout, parts = _layout(plan, phase), []
        coming = following or next(layout)


def _on_disk(time: int, parts: list[tuple[Block, Heard]]) -> Snapshot:
    def read(index: int) -> Floats:
        block, entry = parts[index]
        return to_floats(entry.read()).reshape(block.rows.stop - block.rows.start, -1)

    return Snapshot(time, [block for block, _ in parts], read)
