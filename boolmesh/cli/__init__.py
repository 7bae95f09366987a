"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import contextlib
import io
import os
import sys
import traceback
from typing import TYPE_CHECKING

import click

from boolmesh.cli import audit, deploy, distinguish, hosts, scopes, solve, sweep, verbosity
from protocol.errors import BoolmeshError, InputError, RunError, printable

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

BAD_INPUT, RUN_FAILED, BROKEN_PIPE = 2, 3, 141


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="boolmesh")
def group() -> None:
    """Solve Boolean equations that are spread over parties who keep them private.

    \b
    Examples:
      printf 'ann: a | b\\nben: !a | c\\ncat: b | c\\n' > rules.eq
      boolmesh solve rules.eq
      boolmesh solve rules.eq --method secure --reveal count
      boolmesh solve rules.eq --record run && boolmesh audit run

    \b
    Exit status: 0 finished, 1 the audit found a leak, 2 bad input, 3 the run failed,
    4 the audit was inconclusive.
    """


for command in (
    *(solve.solve, audit.audit, distinguish.distinguish, sweep.sweep, scopes.scopes),
    *(hosts.keygen, hosts.network, hosts.agent, hosts.collect, deploy.deploy, deploy.provision),
):
    group.add_command(command)
for command in (solve.solve, distinguish.distinguish, sweep.sweep, hosts.agent, hosts.collect):
    verbosity.option(command)


class _Output(io.FileIO):
    """Standard output, whose failures are told from those of any other file."""

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Python must not try to flush the rest.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise RunError(f"standard output cannot be written: {error.strerror}") from None


def run() -> int:
    """Run the command of `sys.argv`, and return its exit status."""
    verbosity.start()
    try:
        return _invoke()
    except click.ClickException as error:
        with contextlib.suppress(OSError):
            error.show()
        return BAD_INPUT
    except BoolmeshError as error:
        return _fail(f"error: {error}", BAD_INPUT if isinstance(error, InputError) else RUN_FAILED)
    except MemoryError:
        return _fail("error: the input is too large for this machine's memory", BAD_INPUT)
    except BrokenPipeError:
        # Whoever read our output has seen enough.
        return BROKEN_PIPE
    except OSError as error:
        return _fail(f"error: {printable(str(error))}", RUN_FAILED)
    except Exception:
        # Left to itself Python would exit with 1, which scripts read as a leak.
        return _fail(f"{traceback.format_exc()}error: this is a fault in boolmesh", RUN_FAILED)


def _invoke() -> int:
    if (old := sys.stdout) is None:
        raise RunError("standard output cannot be written: it is closed")
    if old is sys.__stdout__ and isinstance(old, io.TextIOWrapper):
        output = io.BufferedWriter(_Output(old.fileno(), "w", closefd=False))
        by_line = old.line_buffering or old.write_through
        sys.stdout = io.TextIOWrapper(output, old.encoding, "backslashreplace", None, by_line)
    try:
        with group.make_context("boolmesh", sys.argv[1:]) as context:
            return int(group.invoke(context) or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    finally:
        sys.stdout.flush()


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr)
    return status
