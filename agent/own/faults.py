"""The faults that an own method must bear: dropped messages, and which agents are faulty.

Every draw is a hash of the seed and of names. So it is the same under both clocks, whatever the
order of events, and adding an agent leaves the others' luck as it was.
"""

import hashlib
import logging
import secrets
from collections.abc import Sequence

from protocol.errors import InputError
from protocol.plan import Plan

log = logging.getLogger("boolmesh")


class Drops:
    """Which of the arrays that come to one agent are lost."""

    def __init__(self, plan: Plan, receiver: int, probability: float) -> None:
        self._names = plan.agents
        self._prefix = f"{_seed(plan)}\0drop\0{plan.agents[receiver]}"
        self._threshold = int(probability * 2**64)
        self._outside_rounds = dict.fromkeys(plan.graph[receiver], 0)

    def lost(self, sender: int, round: int | None) -> bool:
        """An array's number is its round, or −1, −2, … for a link's arrays outside rounds."""
        if round is None:
            self._outside_rounds[sender] -= 1
            round = self._outside_rounds[sender]
        return _draw(f"{self._prefix}\0{self._names[sender]}\0{round}") < self._threshold


def choose_faulty(plan: Plan, who: int | str | Sequence[str]) -> tuple[int, ...]:
    """The indices of agents that are given by name, or of so many that the seed draws."""
    if isinstance(who, str):
        who = _parse(plan, who.strip())
    if isinstance(who, int):
        # The agents with the lowest draws, so that a larger number only adds to them.
        seed = _seed(plan)
        chosen = sorted(plan.agents, key=lambda name: _draw(f"{seed}\0faulty\0{name}"))[:who]
    else:
        chosen = list(who)
    index = {name: position for position, name in enumerate(plan.agents)}
    if unknown := [name for name in chosen if name not in index]:
        raise InputError(
            "--faulty takes a number or agents' names, and this is neither", None, unknown[0]
        )
    if len(set(chosen)) == len(index):
        raise InputError(f"--faulty must leave a sound agent, and there are {len(index):,} in all")
    return tuple(sorted({index[name] for name in chosen}))


def _parse(plan: Plan, text: str) -> int | list[str]:
    if text.isascii() and text.isdigit() and len(text) < 20:
        if text in plan.agents:
            log.warning(
                "--faulty %s is read as a number of agents; "
                "for the agent of that name, write '%s,'",
                *(text, text),
            )
        return int(text)
    if text in plan.agents:
        return [text]
    return [name.strip() for name in text.removesuffix(",").split(",")]


def _seed(plan: Plan) -> int:
    return secrets.randbits(128) if plan.seed is None else plan.seed


def _draw(label: str) -> int:
    """Uniform below 2^64."""
    return int.from_bytes(hashlib.blake2b(label.encode(), digest_size=8).digest())
