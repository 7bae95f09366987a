"""ZeroMQ's framing (ZMTP 3, RFC 23): a greeting, then frames of flags, length and body."""

from collections.abc import Callable

from protocol.wire import MAX_ENVELOPE

GREETING = 64
"""Its bytes 0 and 9 are a signature, and 12 to 31 name the security mechanism."""
_MORE, _LONG, _COMMAND = 1, 2, 4
_SEALED = b"\x07MESSAGE"
_SEALING = len(_SEALED) + 8 + 16 + 1
"""What CURVE adds to a frame: its name, a nonce, a tag and the flags."""


def starts_greeting(data: bytes) -> bool:
    return data[:1] == b"\xff" and data[9:10] == b"\x7f"


class Frames:
    """Reads one direction of a connection. Of an encrypted frame, only the size shows."""

    def __init__(
        self,
        on_message: Callable[[list[bytes], float], None],
        on_sealed: Callable[[int, float], None],
    ) -> None:
        self._on_message, self._on_sealed = on_message, on_sealed
        self._buffer = bytearray()
        self._mechanism = b""
        self._parts: list[bytes] = []
        self.foreign = False
        """Whether this has turned out to be something else."""

    def feed(self, data: bytes, time: float) -> None:
        self._buffer += data
        if not self._mechanism:
            self.foreign = len(self._buffer) >= 10 and not starts_greeting(bytes(self._buffer[:10]))
            if len(self._buffer) >= GREETING:
                self._mechanism = bytes(self._buffer[12:32])
                del self._buffer[:GREETING]
        while self._mechanism and not self.foreign and (frame := self._frame()):
            flags, body = frame
            if self._mechanism.startswith(b"CURVE"):
                if body.startswith(_SEALED) and len(body) >= _SEALING:
                    self._on_sealed(len(body) - _SEALING, time)
            elif not flags & _COMMAND:
                self._parts = [*self._parts[:2], body]
                if not flags & _MORE:
                    self._on_message(self._parts, time)
                    self._parts = []
        if self.foreign:
            self._buffer.clear()

    def _frame(self) -> tuple[int, bytes] | None:
        buffer = self._buffer
        # A byte of flags, and a length of eight bytes or of one.
        start = 9 if buffer and buffer[0] & _LONG else 2
        if len(buffer) < start:
            return None
        flags, end = buffer[0], start + int.from_bytes(buffer[1:start], "big")
        self.foreign = end > 2 * MAX_ENVELOPE
        if len(buffer) < end:
            return None
        body = bytes(buffer[start:end])
        del buffer[:end]
        return flags, body
