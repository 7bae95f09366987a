"""Our methods through the real retransmission logic, on the virtual clock, with random faults.

    python -m tests.simulated_soak 10000      # seeds 0 to 9,999, on every core
    python -m tests.simulated_soak 1 4711     # that seed alone

After a failure the other agents go on, as on hosts, and each must find out for itself. Every agent
has to end, with the answer of a brute force or, where a fault is fatal, with a clear error.
"""

import asyncio
import json
import logging
import random
import re
import sys
import tempfile
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from boolmesh.running.supervisor import links_of
from boolmesh.running.trials import Trial
from protocol import virtual_time
from protocol.errors import RunError
from tests.soak import KINDS, draw_system, summarise
from tests.support.rules import listed

FAULTS = ("loss and jitter", "narrow links", "outages", "link cut for good", "crash")
"""Each comes on top of loss, delay and jitter."""
FATAL = FAULTS[-2:]
COSTLY = ("gossip", "sat", "secure self", "two parties", "wide two")
"""These take five to ten times as long as the others, and are drawn a third as often."""
SILENCE = 5
HANG = 3600
"""Simulated seconds. The slowest runs that end take a few minutes."""
SPIN = 300
"""Real seconds, for a run whose clock stands still."""
CLEAR = re.compile(
    r"agent p\d died|the link between p\d and p\d (is down|never came up)"
    # An agent that has its answer gives up on a cut link, and its Leave bypasses the outage.
    r"|p\d left before the run was over"
)


class Run(NamedTuple):
    fault: str
    outcome: str
    resent: int = 0
    detail: str = ""


def run(seed):
    rng, fault = random.Random(seed), FAULTS[seed % len(FAULTS)]
    [kind] = rng.choices(list(KINDS), [1 if kind in COSTLY else 3 for kind in KINDS])
    system = draw_system(seed, kind, variables=6)
    text = config(system, kind, fault, rng)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.toml").write_text(text)
        trial = Trial(Path(folder, "in.toml"), {"seed": seed, "max_solutions": 0})
    try:
        endings = asyncio.run(asyncio.wait_for(virtual_time.run_aside(play(trial)), SPIN))
    except (TimeoutError, RunError):
        return Run(fault, "hang", 0, f"{text}\n{traceback.format_exc()}")
    outcomes = [ending.outcome for ending in endings]
    resent = sum(links_of(node).resent for node in trial.nodes)
    return Run(fault, judge(outcomes, system, kind, fault), resent, f"{text}\n{outcomes}")


async def play(trial):
    return await asyncio.wait_for(trial.simulate(to_the_end=True), HANG)


def judge(outcomes, system, kind, fault):
    cost, expected = system.best()
    expected = expected[:1] if "first" in kind else expected
    failures = [each for each in outcomes if isinstance(each, Exception)]
    for answer in (each for each in outcomes if each not in failures):
        found = listed(answer, len(system.variables)) if answer.solutions else []
        if (answer.satisfiable, found) != (bool(expected), expected):
            return "wrong answer"
        if "best" in kind and answer.cost != cost:
            return "wrong answer"
    if not failures:
        return "right answer"
    clear = fault in FATAL and all(CLEAR.match(str(failure)) for failure in failures)
    return "clear failure" if clear else "unexpected failure"


def config(system, kind, fault, rng):
    delay = rng.choice([0, 1, 5, 20]) * rng.random()
    # Faults strike at times from 1 ms to 1 s, so that they meet every phase of short and long runs.
    when = 10 ** rng.uniform(-3, 0) * rng.choice([0, 1, 1, 1, 1])
    # The link that fails must exist.
    graph = rng.choice(["ring", "path", "star", "complete"])
    options = {
        **KINDS[kind],
        "variables": system.variables,
        "graph": graph if fault in ("outages", "link cut for good") else system.graph,
        "clock": "virtual",
        "silence": SILENCE,
        "loss": rng.choice([0.02, 0.1, 0.3]) * rng.random(),
        "delay": delay,
        "jitter": 2 * delay * rng.random(),
    }
    if fault == "narrow links":
        options["bandwidth"] = rng.uniform(0.5, 10)
    lines = [f"{key} = {json.dumps(value)}" for key, value in options.items()]
    victim = rng.choice(list(system.equations))
    for name, text in system.equations.items():
        lines += [f"[agents.{name}]", f"equation = '''{text}'''"]
        if fault == "crash" and name == victim:
            lines.append(f"crash = {when}")
    outages = {
        "outages": [[when, when + rng.uniform(0.01, 1)], [when + 1.5, when + 2]],
        "link cut for good": [[when, 1e6]],
    }
    if fault in outages:
        lines += ["[[links]]", "between = ['p0', 'p1']", f"outages = {outages[fault]}"]
    return "\n".join(lines)


def main(count, first=0):
    seeds = range(first, first + count)
    with ProcessPoolExecutor(initializer=logging.disable) as pool:
        return summarise(seeds, pool.map(run, seeds, chunksize=20), FAULTS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
