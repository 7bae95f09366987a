"""The virtual clock on a ring: beside a bare SimPy model, and from 1,000 to 10,000 agents.

Each figure is the processor time of one whole `boolmesh.solve`, with planning and the result, in a
fresh process that has imported what it needs. Memory is what that call adds to the process's peak.
"""

import json
import resource
import sys
import time

import numpy as np

import boolmesh
from benchmarks.measure import MIB, PEER_PYTHON, PEERS, Row, medians, timed

AGENTS, ROUNDS, SCALING_ROUNDS = 1000, 200, 50


async def exchange(node):
    """A state of 8 floats, and no computing."""
    x = np.zeros(node.size)
    for _ in range(node.parameters["rounds"]):
        await node.exchange(x)


def simulate(agents, rounds, delay):
    options = {"agents": agents, "parameters": {"rounds": rounds}, "delay": delay, "seed": 1}
    result = boolmesh.solve(["a | b | c"], method=exchange, clock="virtual", **options)
    assert (result.rounds, len(result.agents)) == (rounds, agents)


def peak():
    size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return size / MIB if sys.platform == "darwin" else size / 1024


def ours(agents, rounds, delay):
    """Seconds and MiB."""
    return json.loads(timed(sys.executable, "-m", "benchmarks.clock", agents, rounds, delay)[1])


def simpy(delay):
    python = PEER_PYTHON if PEER_PYTHON.exists() else sys.executable
    return float(timed(python, PEERS / "simpy_ring.py", AGENTS, ROUNDS, delay / 1000)[1])


def beside_simpy(delay):
    seconds = medians(lambda: ours(AGENTS, ROUNDS, delay)[0], lambda: simpy(delay), repeats=3)
    we, they = (2 * AGENTS * ROUNDS / each for each in seconds)
    work = f"Messages per second, ring of {AGENTS:,}, {ROUNDS} rounds, {delay} ms links"
    return Row(work, f"{we:,.0f}", f"SimPy: {they:,.0f}", f"{we / they:.2f}")


def scaling():
    runs = [[ours(n, SCALING_ROUNDS, 100) for n in (10 * AGENTS, AGENTS)] for _ in range(3)]
    large, small = np.median(runs, axis=0)
    for column, (what, unit) in enumerate((("Time", "s"), ("Memory", "MiB"))):
        yield Row(
            f"{what}, ring of {10 * AGENTS:,}, {SCALING_ROUNDS} rounds, 100 ms links",
            f"{large[column]:.3g} {unit}",
            f"Ring of {AGENTS:,}: {small[column]:.3g} {unit}",
            f"{large[column] / small[column]:.1f}",
        )


def run(folder):
    yield beside_simpy(100)
    yield beside_simpy(0)
    yield from scaling()


if __name__ == "__main__":
    simulate(3, 1, 0)
    memory, started = peak(), time.process_time()
    simulate(*map(int, sys.argv[1:]))
    print(json.dumps([time.process_time() - started, peak() - memory]))
