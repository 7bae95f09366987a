"""An audit in words, for the terminal and for the page."""

import textwrap
from collections import Counter
from collections.abc import Iterator

from agent.equations.formula import quoted
from boolmesh.auditing import observers
from boolmesh.quantities import amount, counted
from boolmesh.reports.terminal import WIDTH
from boolmesh.results.audit import AuditRecord, Exposure

MAX_LINKS = 40
MAX_SCOPES = 12
"""Of one agent. The page and the JSON have all."""
REDACTED = "Redacted: no rule, table or scope is shown."


def headline(audit: AuditRecord) -> str:
    who = observers.described(audit.observers)
    if audit.verdict == "inconclusive":
        return f"Inconclusive: the attacks found no leak for {who}, but that proves nothing"
    if audit.plan is None:
        return "No leak found: the links are encrypted, so no attack could run"
    if not audit.leak:
        return f"No leak found for {who}" + (", but see the warning" if audit.warnings else "")
    counts = Counter(exposure.standing for exposure in audit.exposures)
    recovered, estimated = counts["recovered"], counts["estimated"]
    if recovered and estimated:
        gains = f"recovers the equations of {recovered:,} and estimates those of {estimated:,}"
    elif recovered or estimated:
        verb = "recovers" if recovered else "estimates"
        gains = f"{verb} the equations of {recovered or estimated:,}"
    else:
        return f"Leak: {who} learns more than the answer"
    others = len(audit.exposures) - counts["observer"]
    return (
        f"Leak: {who} {gains} of {counted(others, 'other agent' if audit.observers else 'agent')}"
    )


def outcome(exposure: Exposure) -> str:
    """What became of one agent's table."""
    if exposure.standing == "observer":
        return "an observer"
    if exposure.standing == "recovered":
        text = f"recovered by {exposure.attack} in round {exposure.round}"
        if exposure.implied:
            text += ", which the answer gives away too"
    elif exposure.standing == "estimated":
        text = f"an estimate by {exposure.attack}, expected to be {exposure.confidence:.0%} right"
    elif exposure.implied:
        text = "not recovered by an attack, but the answer gives it away"
    elif exposure.attack:
        text = f"not recovered; {exposure.attack} found nothing that noise would not give"
    else:
        text = "not recovered"
    scores = []
    if exposure.accuracy is not None:
        scores.append(f"{exposure.accuracy:.1%} right")
    if exposure.blind_accuracy is not None:
        scores.append(f"a blind guess gets {exposure.blind_accuracy:.1%}")
    return f"{text} ({'; '.join(scores)})" if scores else text


def scopes(exposure: Exposure) -> list[str]:
    return [f"{{{', '.join(map(quoted, scope))}}}" for scope in exposure.public_scopes]


def caveats(audit: AuditRecord) -> list[str]:
    return [f"{fact[0].upper()}{fact[1:]}. {remedy}." for fact, remedy in audit.caveats]


def attacks_that_ran(audit: AuditRecord) -> list[str]:
    return [attack.name for attack in audit.attacks if attack.worked]


def grounds(audit: AuditRecord) -> str:
    """Why the verdict is what it is."""
    if audit.leak:
        return "An attack got more than the answer and the observer's own equations give."
    if audit.caveats:
        return (
            "Attacks that fail are no proof of privacy, and the caveats stand in the way of a pass."
        )
    if audit.plan is None:
        return "The pass rests on the links' encryption, and holds for outsiders alone."
    return (
        "The pass rests on the run's guarantee, which covers this observer. The record was "
        "complete, and every attack that applies ran and failed."
    )


def advice(audit: AuditRecord) -> Iterator[str]:
    """What to do about the verdict."""
    if not audit.leak:
        if audit.caveats:
            yield "Treat the equations as exposed to this observer until the caveats are settled."
        yield "Audit the other observers that matter: each party, and any that might pool views."
        return
    assert audit.plan
    yield "Treat what was found as known to this observer."
    if audit.covered:
        yield "The guarantee should have prevented this. Stop using this build; report it."
    elif audit.plan.settings.committee:
        yield "Choose a --committee whose members will not pool what they see."
    else:
        yield "Solve with --method secure, under which parties learn only the answer."
    if any(exposure.attack == "seed" for exposure in audit.exposures):
        yield "Leave out --seed wherever privacy matters: it stands in the public plan."
    if not audit.observers:
        yield "Keep links encrypted (no --plaintext), so that no outsider has this view."
    if audit.redacted:
        yield "Guard the recording as you would the equations."
    else:
        yield (
            "Guard the recording and this report as you would the equations. "
            "With --redact, a report shows none of them."
        )


def sizes_show(audit: AuditRecord) -> str:
    count = audit.variables_by_size
    guess = "" if count is None else f" Their sizes point to {counted(count, 'variable')}."
    return f"Encrypted links still show who talked, when and how much.{guess}"


def encrypted_links(audit: AuditRecord) -> list[tuple[str, str, str, str]]:
    """The source, destination, time and volume of each, the busiest first."""
    zero = min((link.start for link in audit.encrypted), default=0)
    return [
        (
            link.source,
            link.destination,
            f"{link.start - zero:.2f} s to {link.end - zero:.2f} s",
            amount(link.bytes),
        )
        for link in sorted(audit.encrypted, key=lambda link: -link.bytes)
    ]


def readable(audit: AuditRecord) -> str:
    """What `boolmesh audit` prints."""
    return "\n".join(_lines(audit))


def _lines(audit: AuditRecord) -> Iterator[str]:
    yield headline(audit)
    yield from (_filled(f"Warning: {warning}") for warning in audit.warnings)
    if audit.redacted:
        yield REDACTED
    yield ""
    for exposure in audit.exposures:
        yield f"  {exposure.name}: {outcome(exposure)}"
        if exposure.exposed and not audit.redacted:
            yield _indented(exposure.formula or "(no short formula; --json gives the table)")
        if public := scopes(exposure):
            yield _indented(f"public scopes: {' '.join(public[:MAX_SCOPES])}")
            if public[MAX_SCOPES:]:
                yield _indented(f"… and {len(public) - MAX_SCOPES:,} more; --json lists all")
    for remark in audit.remarks:
        yield f"\n  By {remark.attack}: {remark.text}."
        if remark.formulas:
            yield "  That suggests:"
            yield from map(_indented, remark.formulas)
    if links := encrypted_links(audit):
        yield f"  {sizes_show(audit)}"
        yield from (f"    {a} → {b}: {size}, {when}" for a, b, when, size in links[:MAX_LINKS])
        if links[MAX_LINKS:]:
            yield f"    … and {len(links) - MAX_LINKS:,} more; --json lists all"
    if audit.caveats:
        yield "\nCaveats:"
        yield from (_filled(caveat, "  - ", "    ") for caveat in caveats(audit))
    yield ""
    yield _filled(audit.answer.text)
    yield _filled(f"Attacks that ran: {', '.join(attacks_that_ran(audit)) or 'none'}.")
    if audit.verdict == "none":
        yield _filled(grounds(audit))


def _indented(text: str) -> str:
    return _filled(text, " " * 6, " " * 6)


def _filled(text: str, first: str = "", rest: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        WIDTH, first, rest, break_on_hyphens=False, break_long_words=False
    )
    return wrapper.fill(text)
