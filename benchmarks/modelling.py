"""What a sum costs beside clauses."""

import random

from benchmarks.measure import random_cnf, versus

OPTIONS = 20
MOST = 1000
"""The highest price."""


def budget(folder):
    """Each party has prices of its own, and can pay for about half of the options."""
    rng, lines = random.Random(OPTIONS), []
    for party in ("ann", "ben", "cy"):
        prices = [rng.randint(1, MOST) for _ in range(OPTIONS)]
        terms = " + ".join(f"{price}*x{number}" for number, price in enumerate(prices, 1))
        lines.append(f"{party}: {terms} <= {sum(prices) // 2}\n")
    (folder / "budget.eq").write_text("".join(lines))
    return folder / "budget.eq"


def run(folder):
    secure = "--method", "secure", "--agents", 3
    yield versus(
        f"3 secret budgets over {OPTIONS} options, with prices up to {MOST:,}",
        (budget(folder), *secure),
        f"Clauses over {OPTIONS} variables",
        (random_cnf(folder, OPTIONS), *secure),
    )
