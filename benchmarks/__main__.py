"""`make bench`: measure, and write the tables of docs/performance.md. Names pick some of them."""

import sys
import tempfile
from pathlib import Path

from benchmarks import best, clock, methods, modelling, rounds, scaling, sharing, sweeps, wide, wire
from benchmarks.measure import publish, table

GROUPS = {
    "wire": wire,
    "rounds": rounds,
    "scaling": scaling,
    "methods": methods,
    "sharing": sharing,
    "modelling": modelling,
    "wide": wide,
    "best": best,
    "clock": clock,
    "sweeps": sweeps,
}
HEADING = ["What is run", "Result", "Compared with", "Result ÷ comparison"]
OWN_HEADINGS = {"scaling": ["What is run", "Result", "Traffic", "Relative time per byte"]}

for name in sys.argv[1:] or GROUPS:
    with tempfile.TemporaryDirectory() as folder:
        rows = list(GROUPS[name].run(Path(folder)))
    publish("performance.md", name, table(OWN_HEADINGS.get(name, HEADING), rows))
