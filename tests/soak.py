"""Random systems, graphs, methods and faults on real processes: `make soak`."""

import contextlib
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.measure import table
from tests.support.rules import random_rules
from tests.support.running import alive, start, until
from tests.support.systems import CONFIGS

SIGNALS = {
    "agent killed": signal.SIGKILL,
    "agent frozen": signal.SIGSTOP,
    "Ctrl-C": signal.SIGINT,
    "launcher killed": signal.SIGKILL,
}
KINDS = {
    "probe": {},
    "gossip": {"schedule": "gossip"},
    "tree": {"schedule": "tree"},
    "probe best": {"best": True},
    "exact": {"method": "exact"},
    "sat": {"method": "sat"},
    "secure": {"method": "secure"},
    "secure first": {"method": "secure", "reveal": "first"},
    "secure best": {"method": "secure", "best": True},
    "secure self": {"method": "secure", "trust": "self"},
    "two parties": {"method": "secure"},
    "wide": {"method": "wide"},
    "wide two": {"method": "wide"},
    "own": {"method": str(CONFIGS / "methods" / "rumour.py")},
}
FATAL = (*SIGNALS, "timed crash")
FAULTS = ("none", "loss", "delay and jitter", "narrow links", "slow agent", "outage", *FATAL)
ACCEPTABLE = ("right answer", "clear failure")
HANG = 120


class Run(NamedTuple):
    fault: str
    outcome: str
    detail: str = ""


def draw_system(seed, kind, variables):
    size = (0, 3 if kind in ("exact", "sat") else variables)
    weights = (0, 1, 3) if "best" in kind else (0,)
    agents = (2, 2) if "two" in kind else (3, 5)
    return random_rules(seed, size, agents, weights, private=2)


def run(seed):
    rng, fault = random.Random(seed), FAULTS[seed % len(FAULTS)]
    kind = rng.choice(list(KINDS))
    system = draw_system(seed, kind, variables=10)
    with tempfile.TemporaryDirectory(prefix="bm") as folder:
        source, temp = Path(folder, "in.toml"), Path(folder, "t")
        source.write_text(config(system, kind, fault, rng))
        temp.mkdir()
        launcher = start("solve", source, "--json", "--max-solutions", 0, "--seed", seed, temp=temp)
        family = inflict(launcher, fault, rng)
        try:
            out, err = launcher.communicate(timeout=HANG)
        except subprocess.TimeoutExpired:
            launcher.kill()
            return Run(fault, "hang", source.read_text())
        try:
            until(lambda: not any(map(alive, family)) and not os.listdir(temp), 10)
        except AssertionError:
            return Run(fault, "left something behind", err)
    if launcher.returncode == 0:
        result, (cost, expected) = json.loads(out), system.best()
        right = result["solutions"] == (expected[:1] if "first" in kind else expected)
        right &= result.get("cost", cost) == cost
        return Run(fault, "right answer" if right else "wrong answer", out)
    expected = {"Ctrl-C": (130, -2), "launcher killed": (-9,)}.get(fault, (3,))
    clear = fault in FATAL and launcher.returncode in expected and "Traceback" not in err
    return Run(fault, "clear failure" if clear else "unexpected failure", err)


def config(system, kind, fault, rng):
    lines = [
        f"variables = {system.variables}",
        f"graph = '{'ring' if fault == 'outage' else system.graph}'",
        *(f"{key} = {json.dumps(value)}" for key, value in KINDS[kind].items()),
        f"transport = '{rng.choice(['ipc', 'tcp'])}'",
    ]
    # Methods of hundreds of rounds get milder links, or the soak would take all day.
    mild = 1 if kind in ("probe", "tree", "secure", "own", "probe best") else 0.1
    lines += {
        "loss": [f"loss = {rng.uniform(0.05, 0.3) * mild}"],
        "delay and jitter": [f"{key} = {rng.uniform(0, 30) * mild}" for key in ("delay", "jitter")],
        "narrow links": [f"bandwidth = {rng.uniform(5, 20) / mild}"],
    }.get(fault, ["silence = 3", f"delay = {30 * mild}"] * (fault in FATAL))
    for name, text in system.equations.items():
        lines += [f"[agents.{name}]", f"equation = '''{text}'''"]
    lines += {
        "slow agent": ["slow = 10"],
        "timed crash": [f"crash = {rng.uniform(0, 0.2)}"],
        "outage": [
            "[[links]]",
            "between = ['p0', 'p1']",
            f"outages = [[{rng.uniform(0, 0.02)}, 1]]",
        ],
    }.get(fault, [])
    return "\n".join(lines)


def inflict(launcher, fault, rng):
    """Wait for the first agent, send the fault's signal, and return the processes seen."""
    family, ours = [], psutil.Process(launcher.pid)
    with contextlib.suppress(psutil.NoSuchProcess):
        while len(family) < 2 and alive(ours):
            family = ours.children(recursive=True)
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.2))
        family = ours.children(recursive=True) or family
        if fault in SIGNALS:
            victim = rng.choice(family[1:] or [ours]) if fault.startswith("agent") else ours
            victim.send_signal(SIGNALS[fault])
    return family


def summarise(seeds, results, faults):
    """Print each bad run's seed and then a table, and return the exit status."""
    tally = Counter()
    for seed, result in zip(seeds, results, strict=True):
        tally[result.fault, result.outcome] += 1
        if result.outcome not in ACCEPTABLE:
            print(f"seed {seed}, {result.fault}: {result.outcome}\n{result.detail}", flush=True)
    rows = []
    for fault in faults:
        total = sum(runs for (kind, _), runs in tally.items() if kind == fault)
        right, clear = (tally[fault, outcome] for outcome in ACCEPTABLE)
        rows.append([fault, total, right, clear, total - right - clear])
    print(table(["Fault", "Runs", "Right answer", "Clear failure", "Anything else"], rows))
    return int(any(outcome not in ACCEPTABLE for _, outcome in tally))


def main(count):
    # Most of a run is waiting, so a few go side by side.
    with ThreadPoolExecutor(3) as pool:
        return summarise(range(count), pool.map(run, range(count)), FAULTS)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
