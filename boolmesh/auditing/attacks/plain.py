"""Look for formula text, and for tables as bits, bytes or floats.

This is the search that an unwary audit would stop at. Any d random bits look like a table, so it
skips ciphertext and seeds, and reports only what contains the answer and differs from it.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from boolmesh.auditing.attacks.findings import Finding, Sighting
from boolmesh.auditing.attacks.view import View
from protocol.arrays import FLOAT, Bits, to_bits
from protocol.messages import Array, Candidates, Routed, Seed
from protocol.stored.recording import Heard

IDEA = "Searches the messages for formulas and truth tables that were sent as they are."
PEEK = 4096
"""Bytes of a payload that are searched for text."""
MIN_SIZE = 8
"""Smaller tables turn up by chance."""
_TEXT = re.compile(rb"[ -~]{24,}|\A[ -~\s]{5,}\Z")
"""A run of printable bytes too long for chance, or a short payload that is all text."""


def applies(view: View) -> bool:
    return True


def run(view: View, targets: Sequence[int]) -> Iterator[Finding]:
    plan, answer = view.plan, view.answer
    name = "|".join(map(re.escape, plan.variables)) or "[01]"
    # A variable, an operator, and another variable or a constant.
    formula = re.compile(rf"\b({name})[ )]*([&|^=]+|<?[-=]>|and|x?or)[ (!~]*({name}|[01])\b")
    for agent in targets:
        for entry in (e for peer in view.hearers(agent) for e in view.messages(agent, peer)):
            if isinstance(entry.header, Routed | Seed) or not entry.size:
                continue
            texts = (text.decode() for text in _TEXT.findall(entry.read(PEEK)))
            if any(map(formula.search, texts)):
                yield Sighting(f"{plan.agents[agent]} sent text that reads as a formula")
                break
            if not isinstance(entry.header, Array) and _shows_table(entry, plan.size, answer):
                yield Sighting(f"{plan.agents[agent]} sent a set that is wider than the answer")
                break


def _shows_table(entry: Heard, size: int, answer: dict[int, Bits]) -> bool:
    known = answer.get(entry.header.piece if isinstance(entry.header, Candidates) else 0)
    if size < MIN_SIZE:
        return False
    if known is not None and entry.size == len(known):
        bits = to_bits(entry.read())
    elif entry.size in (size, size * FLOAT.itemsize):
        values = np.frombuffer(entry.read(), np.uint8 if entry.size == size else FLOAT)
        if not ((values == 0) | (values == 1)).all():
            return False
        bits = np.packbits(values == 1)
    else:
        return False
    if known is None:
        return bool(bits.any())
    return bool((bits & known == known).all() and (bits != known).any())
