"""Evaluating many circuits at once, so that their AND gates share rounds of communication.

A circuit is a coroutine that awaits nothing but `multiply`. A batch runs each up to its next
layer of gates, has the committee multiply all those layers together, and resumes each with its own
outputs. The circuits are stepped here, and not by asyncio, so that every agent lists the gates in
the same order.
"""

import asyncio
import types
from collections import deque
from collections.abc import Coroutine, Generator, Sequence
from itertools import islice
from typing import Any

from agent.sharing.committee import ANYONE, Committee, Evaluator, Gate, Owners, Shares

Circuit = Coroutine[Any, Any, None]


class CircuitBatch:
    def __init__(self, committee: Committee) -> None:
        self._committee = committee
        self._ready: deque[tuple[Circuit, list[Shares] | None]] = deque()

    def evaluator(self, owners: Owners = ANYONE) -> Evaluator:
        """For a circuit of this batch whose values all come from these owners' inputs."""
        return _Batched(self._committee, owners)

    def start(self, circuit: Circuit) -> None:
        """A running circuit may start others, which join the same round."""
        self._ready.append((circuit, None))

    async def run(self) -> None:
        """Until every circuit has ended."""
        while waiting := self._step():
            layer = [gate for _, gates in waiting for gate in gates]
            outputs = iter(await self._committee.multiply(layer))
            self._ready += ((c, list(islice(outputs, len(gates)))) for c, gates in waiting)
            del waiting, layer, outputs
            # A layer within one owner's inputs sends nothing, and heartbeats must go on.
            await asyncio.sleep(0)

    def _step(self) -> list[tuple[Circuit, list[Gate]]]:
        waiting = []
        while self._ready:
            circuit, outputs = self._ready.popleft()
            try:
                waiting.append((circuit, circuit.send(outputs)))
            except StopIteration:
                continue
        return waiting


class _Batched(Evaluator):
    def __init__(self, committee: Committee, owners: Owners) -> None:
        self._committee, self._owners = committee, owners
        self.narrow = committee.narrow

    async def multiply(self, gates: Sequence[Gate]) -> list[Shares]:
        owned = [
            Gate(gate.x, gate.y, self._owners, self._owners) if gate.x_owners is ANYONE else gate
            for gate in gates
        ]
        return await _suspend(owned)

    def invert(self, shares: Shares, owners: Owners = ANYONE) -> Shares:
        return self._committee.invert(shares, self._owners)


@types.coroutine
def _suspend(gates: list[Gate]) -> Generator[list[Gate], list[Shares], list[Shares]]:
    """Hand the gates to `CircuitBatch._step`, and come back with their outputs."""
    return (yield gates)
