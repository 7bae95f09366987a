"""The log on standard error, and the option `-v`."""

import logging
import sys
import time

import click

from protocol.errors import printable
from protocol.log import NOTICE, log


class _Lines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.speaker = "boolmesh"
        """Who says what names no agent."""

    def emit(self, record: logging.LogRecord) -> None:
        line = printable(record.getMessage())
        if not hasattr(record, "agent"):
            if record.levelno >= logging.WARNING:
                line = f"warning: {line}"
            if log.level < NOTICE:
                line = f"{printable(self.speaker)}: {line}"
        if log.level < NOTICE:
            clock = time.strftime("%H:%M:%S", time.localtime(record.created))
            line = f"{clock}.{int(record.msecs):03} {line}"
        for frame in (record.stack_info or "").splitlines():
            line += f"\n{printable(frame)}"
        print(line, file=sys.stderr, flush=True)


_lines = _Lines()


def start() -> None:
    log.addHandler(_lines)
    log.setLevel(NOTICE)


def speak_as(name: str) -> None:
    """This process is one party, whose name goes on every line."""
    _lines.speaker = name


def _set_level(_: click.Context, __: click.Parameter, count: int) -> None:
    if count:
        log.setLevel(logging.INFO if count == 1 else logging.DEBUG)


option = click.option(
    "-v",
    "--verbose",
    count=True,
    expose_value=False,
    callback=_set_level,
    help="Log phases and link events on standard error; -vv adds every message's kind and size.",
)
