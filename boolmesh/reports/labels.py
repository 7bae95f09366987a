"""Where the labels of a drawn graph go, so that none lies on another."""

from collections.abc import Sequence

from boolmesh.reports.pictures import CANVAS

Position = tuple[float, float]
Box = tuple[float, float, float, float]
"""A centre, and half the width and height."""

MAX_LABELS = 32
ALONG = (0.4, 0.6, 0.5, 0.32, 0.68, 0.25, 0.75, 0.18, 0.82)
"""Off the middle first, where the links of a regular graph cross."""


def of_links(
    places: Sequence[Position], names: Sequence[str], labels: dict[tuple[int, int], str]
) -> dict[tuple[int, int], Position]:
    """A spot on its link for each label that finds room. The others show only on hover."""
    if len(labels) > MAX_LABELS:
        return {}
    taken: list[Box] = [(x, y, 12, 12) for x, y in places]
    for (x, y), name in zip(places, names, strict=True):
        taken.append((x, y + (23 if y > CANVAS[1] / 2 else -22), 4.5 * min(len(name), 22), 8))
    spots = {}
    # A short link has the fewest spots to choose from.
    for ends in sorted(labels, key=lambda ends: _length(places, ends)):
        (ax, ay), (bx, by) = (places[end] for end in ends)
        half = 3.6 * len(labels[ends]) + 3
        boxes = ((ax + share * (bx - ax), ay + share * (by - ay), half, 8) for share in ALONG)
        free = (box for box in boxes if not any(_overlap(box, other) for other in taken))
        if box := next(free, None):
            taken.append(box)
            spots[ends] = round(box[0], 1), round(box[1], 1)
    return spots


def _length(places: Sequence[Position], ends: tuple[int, int]) -> float:
    return abs(complex(*places[ends[0]]) - complex(*places[ends[1]]))


def _overlap(a: Box, b: Box) -> bool:
    return abs(a[0] - b[0]) < a[2] + b[2] and abs(a[1] - b[1]) < a[3] + b[3]
