"""Roughly how fast an ordinary core computes on shares, for estimates made before a run.

The benchmarks of `secure` give both figures, for all members' work together.
"""

GATES_A_SECOND = 5e8
"""AND gates under replicated sharing, with the work around them."""
TRANSFERS_A_SECOND = 5e6
"""Oblivious transfers."""
LONG = 120
"""Seconds from which a run is worth a warning."""


def duration(seconds: float) -> str:
    """Of a long run."""
    return f"{seconds / 60:,.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
