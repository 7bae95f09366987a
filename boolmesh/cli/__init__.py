"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import io
import logging
import os
import sys

import click

from boolmesh.cli import audit, deploy, hosts, solve, sweep
from protocol.errors import BoolmeshError, InputError, printable

BAD_INPUT, RUN_FAILED, BROKEN_PIPE = 2, 3, 141


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="boolmesh")
def group() -> None:
    """Solve Boolean equations that are spread over parties who keep them private.

    \b
    Examples:
      boolmesh solve configs/example1.eq
      boolmesh solve rules.eq --method secure --reveal count
      boolmesh solve rules.eq --record run && boolmesh audit run

    \b
    Exit status: 0 finished, 1 the audit found a leak, 2 bad input, 3 the run failed.
    """


for command in (
    *(solve.solve, audit.audit, sweep.sweep, deploy.deploy, deploy.provision),
    *(hosts.keygen, hosts.network, hosts.agent, hosts.collect),
):
    group.add_command(command)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + printable(record.getMessage()), file=sys.stderr, flush=True)


def run() -> int:
    """Run the command of `sys.argv`, and return its exit status."""
    log = logging.getLogger("boolmesh")
    log.addHandler(_Notices())
    log.setLevel(logging.INFO)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with group.make_context("boolmesh", sys.argv[1:]) as context:
            status = group.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except BoolmeshError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else RUN_FAILED
    except MemoryError:
        print("error: the input is too large for this machine's memory", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:
        # Whoever read our output has seen enough. Python must not try to flush the rest.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    return int(status or 0)
