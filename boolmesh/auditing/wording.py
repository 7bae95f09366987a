"""An audit in words, for the terminal and for the report."""

import textwrap
from collections.abc import Iterator

from agent import methods
from boolmesh.auditing import observers
from boolmesh.auditing.verdict import Audit, Exposure
from boolmesh.results.output import WIDTH, counted
from boolmesh.running.sizing import amount

MAX_LINKS = 40


def headline(audit: Audit) -> str:
    who = observers.described(audit.observers)
    if audit.verdict == "inconclusive":
        return f"Inconclusive: the attacks found no leak for {who}, but that proves nothing"
    if audit._plan is None:
        return "No leak found: the links are encrypted, so no attack could run"
    if not audit.leak:
        return f"No leak found for {who}"
    others = [e for e in audit._exposures if not e.is_observer]
    counts = {
        "recovers": sum(e.recovered for e in others),
        "estimates": sum(e.estimated for e in others),
    }
    parts = " and ".join(f"{verb} {count:,}" for verb, count in counts.items() if count)
    if not parts:
        return f"Leak: {who} learns more than the answer"
    return f"Leak: {who} {parts} of {counted(len(others), 'equation')}"


def outcome(exposure: Exposure) -> str:
    """What became of one agent's table."""
    found, text = exposure.found, "not recovered"
    if exposure.is_observer:
        return "an observer"
    if found and exposure.recovered:
        text = f"recovered by {exposure.attack} in round {found.round}"
        text += ", which the answer gives away too" * exposure.implied
    elif found and exposure.estimated:
        text = f"an estimate by {exposure.attack}, expected to be {found.confidence:.0%} right"
    elif found:
        text += f"; {exposure.attack} found nothing that noise would not give"
    if exposure.blind is not None:
        score = "" if exposure.accuracy is None else f"{exposure.accuracy:.1%} right; "
        text += f" ({score}a blind guess gets {exposure.blind:.1%})"
    return text


def privacy(audit: Audit) -> str:
    """What the run promised."""
    if audit._plan is None:
        return "Encrypted links hide the messages from outsiders, and not from those who take part."
    return methods.load(audit._plan.method).privacy(audit._plan).summary


def grounds(audit: Audit) -> str:
    """Why the verdict is what it is."""
    if audit.leak:
        return "An attack got more than the answer and the observer's own equations give."
    if audit.caveats:
        return (
            "Attacks that fail are no proof of privacy, and the caveats stand in the way of a pass."
        )
    if audit._plan is None:
        return "The pass rests on the links' encryption, and holds for outsiders alone."
    return (
        "The pass rests on the run's guarantee, which covers this observer. The record was "
        "complete, and every attack that applies ran and failed."
    )


def advice(audit: Audit) -> list[str]:
    """What to do about the verdict."""
    plan = audit._plan
    if not audit.leak:
        settle = "Treat the equations as exposed to this observer until the caveats are settled."
        others = "Audit the other observers that matter: each party, and any that might pool views."
        return [settle] * bool(audit.caveats) + [others]
    assert plan
    method, steps = methods.load(plan.method), ["Treat what was found as known to this observer."]
    if method.covers(plan, {plan.agents.index(name) for name in audit.observers}):
        steps.append("The guarantee should have prevented this. Stop using this build; report it.")
    elif plan.settings.committee:
        steps.append("Choose a --committee whose members will not pool what they see.")
    else:
        steps.append("Solve with --method secure, under which parties learn only the answer.")
    if any(exposure.attack == "seed" for exposure in audit._exposures):
        steps.append("Leave out --seed wherever privacy matters: it stands in the public plan.")
    if not audit.observers:
        steps.append("Keep links encrypted (no --plaintext), so that no outsider has this view.")
    return [*steps, "Guard the recording and this report as you would the equations."]


def sizes_show(audit: Audit) -> str:
    assert audit.encrypted
    count = audit.encrypted["variables"]
    guess = "" if count is None else f" Their sizes point to {counted(count, 'variable')}."
    return f"Encrypted links still show who talked, when and how much.{guess}"


def encrypted_links(audit: Audit) -> list[tuple[str, str, str, str]]:
    """The source, destination, time and volume of each, the busiest first."""
    links = sorted(audit.encrypted["links"] if audit.encrypted else [], key=lambda k: -k["bytes"])
    zero = min((link["start"] for link in links), default=0)
    return [
        (
            k["from"],
            k["to"],
            f"{k['start'] - zero:.2f} s to {k['end'] - zero:.2f} s",
            amount(k["bytes"]),
        )
        for k in links
    ]


def readable(audit: Audit) -> Iterator[str]:
    yield f"{headline(audit)}\n\n"
    for exposure in audit._exposures:
        yield f"  {exposure.name}: {outcome(exposure)}\n"
        if exposure.table is not None:
            yield _indented(exposure.formula or "(no short formula; --json gives the table)")
    for remark in audit._remarks:
        yield f"\n  By {remark.attack}: {remark.text}.\n"
        if remark.formulas:
            yield "  That suggests:\n"
            yield from map(_indented, remark.formulas)
    if links := encrypted_links(audit):
        yield f"  {sizes_show(audit)}\n"
        yield from (f"    {a} → {b}: {size}, {when}\n" for a, b, when, size in links[:MAX_LINKS])
        if links[MAX_LINKS:]:
            yield f"    … and {len(links) - MAX_LINKS:,} more; --json lists all\n"
    if audit.caveats:
        yield "\nCaveats:\n"
        yield from (_filled(caveat, "  - ", "    ") for caveat in audit.caveats)
    yield "\n" + _filled(audit.answer["text"])
    yield _filled(f"Attacks that ran: {', '.join(audit.attacks) or 'none'}.")
    if audit.verdict == "none":
        yield _filled(grounds(audit))


def _indented(text: str) -> str:
    return _filled(text, " " * 6, " " * 6)


def _filled(text: str, first: str = "", rest: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        WIDTH, first, rest, break_on_hyphens=False, break_long_words=False
    )
    return wrapper.fill(text) + "\n"
