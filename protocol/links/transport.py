"""What carries a mesh's packets: ZeroMQ sockets, or queues inside one process."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from protocol.arrays import Buffer

Deliver = Callable[[int, list[Buffer]], None]
"""Takes a peer's index and the frames of one packet from it."""
Accuse = Callable[[int, str], None]
"""Takes a peer's index and what it did wrong, which ends the run."""


class Transport(ABC):
    """It may lose packets. Those to one peer keep their order, or else cost a retransmission.

    It calls `Deliver` and `Accuse` from the event loop, never from within one of its own methods.
    """

    remote = False
    """Whether other people start the peers, so that one may be late or be started again."""

    @abstractmethod
    def send(self, peer: int, frames: list[Buffer]) -> None:
        """Send one packet, without blocking."""

    def idle(self, peer: int) -> bool:
        """Whether every packet for this peer is on its way, and none waits for a connection."""
        return True

    def address(self, peer: int) -> str:
        """Where this peer is dialled, if it is."""
        return ""

    def trouble(self, peer: int) -> str:
        """What is known of why nothing comes from this peer, if anything."""
        return ""

    @abstractmethod
    def close(self) -> None:
        """Deliver nothing more. What was sent should still arrive."""


Connect = Callable[[Sequence[int], Deliver, Accuse], Transport]
"""Opens a transport to these peers."""
