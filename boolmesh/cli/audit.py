"""`boolmesh audit`."""

import sys

import click

from boolmesh.cli import flags

LEAK = 1


@click.command()
@click.argument("recording")
@click.option(
    "--observer",
    metavar="WHO",
    default="wire",
    help="wire (default), who reads every link, or agents who pool what they saw: NAME[,NAME].",
)
@flags.value("--truth", "INPUT", str, "Score the attacks against the system that was solved.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@flags.report
def audit(
    recording: str, observer: str, truth: str | None, as_json: bool, report: str | None
) -> int:
    """Attack recorded traffic, and say what leaked. Exits with 1 on a leak.

    RECORDING is a folder that --record made, or a pcap or pcapng file.

    \b
    Examples:
      boolmesh solve configs/example1.eq --record run --record-secrets
      boolmesh audit run
      boolmesh audit run --observer alice --truth configs/example1.eq --report audit.html
    """
    from boolmesh import api
    from boolmesh.auditing import wording

    verdict = api.audit(recording, observer=observer, truth=truth, report=report)
    sys.stdout.writelines([verdict.to_json(), "\n"] if as_json else wording.readable(verdict))
    return LEAK if verdict.leak else 0
