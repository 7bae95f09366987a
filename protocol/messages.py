"""Every message of the protocol. docs/formats.md gives the bytes and the order."""

import math
from enum import Flag, auto
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Raw, Struct

from protocol.arrays import Buffer

Phase = Literal["probe", "verdict", "average", "solve"]
"""Which pass of the recursion a state belongs to; `sat` makes three."""
Purpose = Literal[
    "public",
    "keys",
    "mask",
    "share",
    "product",
    "opening",
    "answer",
    "base",
    "choice",
    "correction",
]
"""What a message of a computation on shares is for."""
Natural = Annotated[int, Meta(ge=0)]
Hexadecimal = Annotated[str, Meta(pattern="^[0-9a-f]{1,2501}$")]
"""A whole number up to 2^10,000, since msgpack's integers end at 2^64."""
MAX_AXES = 8
MAX_REASON = 2000
"""Characters of an Abort's reason."""


class Content(Flag):
    """What a method's traffic holds. A method states it, and an attack asks for it."""

    NOTHING_KNOWN = 0
    PROJECTIONS = auto()
    """States just as the projection left them."""
    NOISY_PROJECTIONS = auto()
    """Projected states with Laplace noise of scale `sigma`, clipped."""
    MASKS = auto()
    """The phase `probe`: one run by `schedule`, from masks whose seeds cross the links."""
    RUNS = auto()
    """The phase `solve`: `runs` runs side by side, from uniform starts."""
    COSTS = auto()
    """As MASKS, but each start is the masks plus the agent's costs, and nothing is projected."""
    ARRAYS = auto()
    """Whatever a user's own method sends."""
    SHARES = auto()
    """Sealed secret shares."""


class _Header(Struct, frozen=True, array_like=True, tag=str.lower, forbid_unknown_fields=True):
    """On the wire, an array of the class name in lower case and then the fields."""


class Hello(_Header, frozen=True):
    """Opens every link, with the sender's name and its encoded plan."""

    name: str
    plan: Raw


class Seed(_Header, frozen=True):
    """Carries the seed of a link's mask."""


class State(_Header, frozen=True):
    """Carries one block of the state that the sender holds after `round` rounds."""

    phase: Phase
    round: Natural
    block: Natural


class Sum(_Header, frozen=True):
    """Tree: carries one block of the sum of the starts in the sender's subtree."""

    block: Natural


class Mean(_Header, frozen=True):
    """Tree: carries one block of the mean of all starts, away from the root."""

    block: Natural


class Candidates(_Header, frozen=True):
    """Carries one piece of the sender's candidates, as packed bits."""

    exchange: Natural
    piece: Natural


class Maxima(_Header, frozen=True):
    """Carries the largest values that the sender has heard of."""

    exchange: Natural


class Offer(_Header, frozen=True):
    """Gossip: carries one block of the sender's state after `clock` updates."""

    phase: Phase
    clock: Natural
    block: Natural


class Reply(_Header, frozen=True):
    """Gossip: carries one block of what the offer's sender must add to its state."""

    phase: Phase
    clock: Natural
    block: Natural


class Wave(_Header, frozen=True):
    """Gossip: asks a subtree to echo once it is quiet."""


class Echo(_Header, frozen=True):
    """Gossip: a subtree was quiet, with this many updates made in it."""

    updates: Natural


class Done(_Header, frozen=True):
    """Gossip, or an own method: the whole network has come to an end."""


class Array(_Header, frozen=True):
    """An own method: carries one block of an array, of a round or, without one, sent by itself."""

    round: Natural | None
    dtype: Annotated[str, Meta(pattern=r"^(\|[biu]1|<[iuf][248]|<c(8|16))\Z")]
    shape: Annotated[tuple[Annotated[int, Meta(ge=0, le=2**32)], ...], Meta(max_length=MAX_AXES)]
    block: Natural

    @property
    def size(self) -> int:
        """The bytes of the whole array."""
        return math.prod(self.shape) * int(self.dtype[2:])


class Finished(_Header, frozen=True):
    """An own method has returned at the sender, after so many rounds."""

    rounds: Natural


class Idle(_Header, frozen=True):
    """An own method, to the root: what an agent is doing. Nothing means that it is busy again."""

    agent: Natural
    balance: Natural
    doing: Annotated[str, Meta(max_length=100)]
    finished: bool


class Routed(_Header, frozen=True):
    """On shares: carries the `count`-th message from `origin` to `target`, over any relays."""

    origin: Natural
    target: Natural
    count: Natural
    purpose: Purpose
    round: Natural
    """The committee's exchanges so far. In version 1, the piece of the table."""


class Progress(_Header, frozen=True):
    """To the coordinator: steps done, and steps in all where that is known."""

    done: Natural
    total: Natural | None


class Found(_Header, frozen=True):
    """To the coordinator: carries a piece of the answer as packed bits, from assignment `start`."""

    start: Natural


class Listed(_Header, frozen=True):
    """To the coordinator: carries `count` solutions, each as packed digits."""

    count: Natural


class Notes(_Header, frozen=True):
    """To the coordinator: more of the numbers that an own method noted under a key."""

    key: str
    values: list[bool | int | float]


class Report(_Header, frozen=True):
    """To the coordinator: an agent's answer, and what it cost."""

    satisfiable: bool
    count: Hexadecimal | None
    cost: Natural | Hexadecimal | None
    """A number below 2^63, and in hexadecimal from there on."""
    digest: str
    rounds: Natural
    false_candidates: Natural
    decided_at: Natural | None
    trace: tuple[tuple[int, float], ...]
    phases: tuple[tuple[int, Phase], ...]
    """The round at which each pass of the recursion began."""
    pid: int
    peak_memory: Natural
    sent: dict[int, Natural]
    resent: Natural
    waiting: float
    notes: dict[str, list[bool | int | float]]
    """Empty on the wire, where Notes go ahead with them."""


class Poll(_Header, frozen=True):
    """Asks for a Status. It is also the heartbeat."""

    serial: Natural


class Status(_Header, frozen=True):
    """Messages below `arrived` are in, and so are those in `early`. `serial` names the Poll."""

    serial: Natural
    arrived: Natural
    early: tuple[Natural, ...]
    epoch: Natural | None = None
    """Of the process whose messages it counts. New in version 3."""


class Presence(_Header, frozen=True):
    """On hosts: how far the sender is from knowing that all have met. See `links.barrier`."""

    epoch: Natural
    """Of the process that it is meant for."""
    generation: Annotated[int, Meta(ge=0, le=2**32)]
    level: Natural
    down: tuple[Natural, Natural] | None
    """A link that is waited for: the agent that waits, and its neighbour."""


class Leave(_Header, frozen=True):
    """The sender has finished and needs nothing more."""


class Abort(_Header, frozen=True):
    """The run has failed, for a reason that quotes no equation."""

    reason: Annotated[str, Meta(max_length=MAX_REASON)]
    bad_input: bool
    met: bool = True
    """Whether all parties had met. If not, the sender may start again. New in version 3."""


Header = (
    Hello
    | Seed
    | State
    | Sum
    | Mean
    | Candidates
    | Maxima
    | Offer
    | Reply
    | Wave
    | Echo
    | Done
    | Array
    | Finished
    | Idle
    | Routed
    | Progress
    | Found
    | Listed
    | Notes
    | Report
)
"""Headers of the messages that a link numbers, and delivers once and in order."""
Control = Poll | Status | Presence | Leave | Abort
"""What the two ends of a link say about the link itself."""


class Message(NamedTuple):
    header: Header
    data: Buffer = b""
