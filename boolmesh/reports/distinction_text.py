"""What `distinguish` prints."""

import textwrap
from dataclasses import fields

from boolmesh.reports import json_text
from boolmesh.reports.terminal import WIDTH
from boolmesh.results.distinction import DistinctionRecord

FORMAT = 1


def as_json(found: DistinctionRecord) -> str:
    public = {field.name: getattr(found, field.name) for field in fields(found) if field.repr}
    return json_text.dumps({"format": FORMAT, **public})


def readable(found: DistinctionRecord) -> str:
    who = found.observer_in_words
    if found.distinguished:
        start = "Leak" if found.leak else "Within the claim"
        headline = f"{start}: {who} tells the two systems apart"
        closing = f"The test that did so looks at {found.test}."
    else:
        headline = f"Not distinguished: no test lets {who} tell the two systems apart"
        closing = (
            f"That is no proof of privacy. {found.trials:,} trials could have shown ε ≥ "
            f"{found.ceiling:.2f}."
        )
    figures = (
        f"  ε ≥ {found.epsilon_at_least:.2f} at {found.confidence:.0%} confidence; "
        f"the method claims {found.epsilon_claimed:.4g}\n"
        f"  right in {found.accuracy:.1%} of the trials that were held back, "
        f"of {found.trials:,} for each system"
    )
    notes = "\n".join(textwrap.fill(note, WIDTH) for note in [closing, *found.caveats])
    return f"{headline}\n\n{figures}\n\n{notes}"
