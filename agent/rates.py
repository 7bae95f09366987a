"""Roughly how fast an ordinary core computes on shares, for estimates made before a run.

The benchmarks of `secure` give both figures, for all members' work together.
"""

GATES_A_SECOND = 5e8
"""AND gates under replicated sharing, with the work around them."""
TRANSFERS_A_SECOND = 5e6
"""Oblivious transfers."""
