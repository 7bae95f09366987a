"""What bucket elimination over some rows will take. All of it follows from public sizes."""

from dataclasses import dataclass

from agent.decomposition.rows import Rows
from agent.rates import GATES_A_SECOND, TRANSFERS_A_SECOND
from protocol.settings import SharingSettings

ENTRIES_A_SECOND = 1e8
"""Rows that are opened and counted, or bits that are moved by an index."""
ROW_BYTES_A_SECOND = 3e8
"""How fast the search for rows spends its budget."""


@dataclass
class Estimate:
    gates: int = 0
    transfers: int = 0
    """Under `--trust self`."""
    rounds: int = 0
    rows: int = 0
    opened: int = 0
    """The rows of the bags whose tables are opened."""
    most_bits: int = 0
    """Of the parts of one bag, spread over its rows."""
    seconds: float = 0.0
    """Of processor time."""


def estimate(rows: Rows, settings: SharingSettings) -> Estimate:
    total, members = Estimate(), set(settings.committee)
    owners: list[set[int]] = [set() for _ in rows.tree.bags]
    depths = [0] * len(owners)
    moved = 0
    for place, bag in enumerate(rows.tree.bags):
        layout, inputs = rows.bags[place].layout, rows.bags[place].inputs
        total.rows += layout.rows
        owners[place].update((own.owner for own in inputs), *(owners[c] for c in bag.children))
        if not owners[place]:
            continue
        parts = len(inputs) + sum(1 for child in bag.children if owners[child])
        digits = ((settings.max_cost or 0) * len(owners[place])).bit_length()
        merges, stages = layout.rows - layout.groups, (layout.largest_group - 1).bit_length()
        # Each further part takes an AND and an adder of a gate a digit. Each merge of two rows
        # takes an OR, or two gates a digit to compare and choose. A kept bit takes one a digit.
        gates = (parts - 1) * (1 + digits) * layout.rows + merges * (1 + 2 * digits)
        gates += digits * layout.rows if merges else 0
        total.gates += gates
        holders = len(owners[place]) if owners[place] <= members else len(members)
        if settings.trust == "self":
            total.transfers += gates * holders * (holders - 1)
        carries = digits.bit_length() + 1 if digits else 0
        depth = (parts - 1).bit_length() + (carries if parts > 1 else 0) + stages * (1 + carries)
        depths[place] = (
            depth + (1 if merges else 0) + max((depths[c] for c in bag.children), default=0)
        )
        total.opened += layout.rows if merges else 0
        bits = (parts + 2) * (1 + digits) * layout.rows
        total.most_bits = max(total.most_bits, bits)
        moved += 0 if layout.packed else bits
    total.rounds = max(depths) * (2 if settings.trust == "self" else 1)
    total.seconds = (
        total.gates / GATES_A_SECOND
        + total.transfers / TRANSFERS_A_SECOND
        + (total.rows + moved) / ENTRIES_A_SECOND
        + rows.spent / ROW_BYTES_A_SECOND
    )
    return total
