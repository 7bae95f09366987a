"""Laying text out in a terminal."""

import unicodedata
from collections.abc import Sequence

WIDTH = 100


def cells(text: str) -> int:
    """The columns that it takes."""
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def aligned(texts: Sequence[str], widths: Sequence[int], gap: str = "  ") -> str:
    """Each at the right of its column."""
    return gap.join(" " * (w - cells(text)) + text for text, w in zip(texts, widths, strict=True))


def labelled(label: str, names: Sequence[str]) -> str:
    """A list after a label, in lines that never cut a name."""
    lines = [f"  {label} "]
    for name in [f"{name}," for name in names[:-1]] + [names[-1]]:
        if len(lines[-1]) + 1 + len(name) > WIDTH:
            lines.append(" " * (cells(label) + 3))
        lines[-1] += f" {name}"
    return "\n".join(lines) + "\n"
