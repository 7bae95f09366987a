"""`boolmesh audit`."""

from pathlib import Path

import click

from boolmesh.cli import flags

LEAK, INCONCLUSIVE = 1, 4

observer_option = flags.value(
    "--observer",
    "WHO",
    str,
    "Agents who pool what they saw: NAME[,NAME]. By default, the wire: a reader of every link.",
)


@click.command()
@click.argument("recording")
@observer_option
@flags.value("--truth", "INPUT", str, "Score the attacks against the system that was solved.")
@click.option("--redact", is_flag=True, help="Say whose rules were recovered, and show none.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@flags.report
def audit(
    recording: str,
    observer: str | None,
    truth: str | None,
    redact: bool,
    as_json: bool,
    report: str | None,
) -> int:
    """Attack recorded traffic, and say what leaked.

    RECORDING is a folder that --record made, or a pcap or pcapng file. The exit status is 1 on a
    leak, 0 where a guarantee covers the observer and no attack succeeds, and else 4.

    \b
    Examples:
      printf 'ann: a | b\\nben: !a | c\\ncat: b | c\\n' > rules.eq
      boolmesh solve rules.eq --record run --record-secrets
      boolmesh audit run
      boolmesh audit run --observer ann --truth rules.eq --report audit.html
    """
    from boolmesh.audit_result import Audit
    from boolmesh.auditing import auditor
    from boolmesh.reports import audit_page, page

    if report is not None:
        page.check_target(Path(report))
    record = auditor.audit(Path(recording), observer, truth, redact)
    outcome = Audit(record)
    # The audit is printed first, so that a report which fails cannot lose it.
    print(outcome.to_json() if as_json else outcome, flush=True)
    if report is not None:
        audit_page.write(record, Path(report))
    return {"leak": LEAK, "inconclusive": INCONCLUSIVE, "none": 0}[outcome.verdict]
