"""A finished decision diagram over public variables, as arrays that give a piece of its table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.equations.packed import Packed
from protocol.arrays import Bits

IN_WORD = 6
"""This many variables change within 64 entries of a table."""
_PATTERNS = [np.packbits(np.arange(64) >> bit & 1).view(np.uint64) for bit in range(IN_WORD)]


class Diagram(NamedTuple):
    levels: list[tuple[str, NDArray[np.intp]]]
    """From the root: a variable, and each node's two children in the next level, false first.

    No path skips a level. The last IN_WORD variables of the plan come last, in the plan's order.
    """
    leaves: NDArray[np.bool_]

    def piece(self, logic: Packed, index: int) -> Bits:
        """Every piece takes the same operations, on arrays of the same sizes."""
        levels = [(logic.bit_of[name], children) for name, children in self.levels]
        # From the leaves up, each node of the lowest levels becomes its 64 entries of the table.
        words = np.where(self.leaves, ~np.uint64(0), np.uint64(0))
        while levels and levels[-1][0] < IN_WORD:
            bit, children = levels.pop()
            false, true = words[children.T]
            words = false & ~_PATTERNS[bit] | true & _PATTERNS[bit]

        # From the root down: follow the piece's own value of a variable that is constant in it,
        # and both children for any other.
        nodes = np.zeros(1, np.intp)
        axes = []
        for bit, children in levels:
            if 1 << bit >= logic.entries:
                nodes = children[:, index * logic.entries >> bit & 1].take(nodes)
            else:
                nodes = children.take(nodes, axis=0).ravel()
                axes.append(bit)

        # One axis a variable: put them in the table's order, and repeat along those not read.
        bits = range(logic.entries.bit_length() - 2, IN_WORD - 1, -1)
        cube = words.take(nodes).reshape([2] * len(axes))
        cube = cube.transpose([axes.index(bit) for bit in bits if bit in axes])
        piece = np.empty([2] * len(bits), np.uint64)
        piece[...] = cube.reshape([1 + (bit in axes) for bit in bits])
        return piece.reshape(-1).view(np.uint8)[: logic.length].reshape(logic.shape)
