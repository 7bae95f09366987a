"""The log, which is the standard logger `boolmesh`. People paste it into reports, so nothing
that goes in may come from an equation, a table, a share or a key.

INFO (`-v`) has phases and link events, and DEBUG (`-vv`) the kind and size of every message.
"""

import json
import logging
import os
import threading
import traceback
from pathlib import Path

from protocol.errors import printable

NOTICE = 25
"""Between INFO and WARNING: what a party on a host is told even without `-v`."""
logging.addLevelName(NOTICE, "NOTICE")
RELAY_INTERVAL = 0.05
"""Seconds between looks at what other processes have logged: too short for a reader to notice."""
_RELAYED = ("levelno", "levelname", "created", "msecs", "process", "agent", "stack_info")

log = logging.getLogger("boolmesh")


def event(agent: str, text: str, level: int = logging.INFO, stack: str | None = None) -> None:
    """Log what one agent did or saw. The record has its name as `agent`, and in front."""
    if log.isEnabledFor(level):
        message = printable(f"{agent}: {text}")
        log.handle(
            log.makeRecord(log.name, level, "", 0, message, (), None, "", {"agent": agent}, stack)
        )


def frames_of(error: BaseException) -> str:
    """A traceback with its causes, and without their texts, which may quote anything."""
    chain = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and earlier not in chain:
        chain.append(earlier)
    return "\n".join(
        "Traceback (most recent call last):\n"
        + "".join(traceback.format_tb(each.__traceback__))
        + type(each).__name__
        for each in reversed(chain)
    )


class _Appender(logging.Handler):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._file = os.open(path, os.O_WRONLY | os.O_APPEND)

    def emit(self, record: logging.LogRecord) -> None:
        fields = {name: value for name, value in vars(record).items() if name in _RELAYED}
        line = json.dumps(fields | {"name": record.name, "msg": record.getMessage()})
        try:
            # One write to a file opened for appending, so that the lines of processes never mix.
            os.write(self._file, f"{line}\n".encode())
        except OSError:
            self.handleError(record)


def forward(path: Path, level: int) -> None:
    """Send this process's log, and its children's, to the `Relay` that made `path`."""
    log.setLevel(level)
    log.addHandler(_Appender(path))
    log.propagate = False


class Relay:
    """Gives what other processes `forward` to our own logger, and so to the caller's handlers.

    It goes through a file, since a full pipe would make agents wait for a slow terminal.
    """

    def __init__(self, path: Path) -> None:
        self._file = open(os.open(path, os.O_RDONLY | os.O_CREAT, 0o600), "rb")  # noqa: SIM115
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Pass on what is left."""
        self._closed.set()
        self._thread.join()
        self._file.close()

    def _follow(self) -> None:
        last = False
        unfinished = b""
        while not last:
            last = self._closed.wait(RELAY_INTERVAL)
            *lines, unfinished = (unfinished + self._file.read()).split(b"\n")
            for line in lines:
                log.handle(logging.makeLogRecord(json.loads(line)))
