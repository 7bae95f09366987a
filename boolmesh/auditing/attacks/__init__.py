"""The attacks. Each is handed an observer's view, and the agents whose tables are still unknown."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from boolmesh.auditing.attacks import averaging, invariant, levels, plain, residual, shares
from boolmesh.auditing.attacks.findings import Finding
from boolmesh.auditing.attacks.view import View


class Attack(NamedTuple):
    applies: Callable[[View], bool]
    run: Callable[[View, Sequence[int]], Iterator[Finding]]


ATTACKS = {
    "plain search": Attack(plain.applies, plain.run),
    "residual": Attack(residual.applies, residual.run),
    "averaging": Attack(averaging.applies, averaging.run),
    "invariant": Attack(invariant.applies, invariant.run),
    "levels": Attack(levels.applies, levels.run),
    "shares": Attack(shares.applies, shares.run),
}
