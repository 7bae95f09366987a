"""`probe` beside the wire, Python's start and a central solver; and the audit beside `probe`."""

import shutil
import sys

from benchmarks.measure import (
    BOOLMESH,
    MIB,
    PEER_PYTHON,
    PEERS,
    ROOT,
    Row,
    medians,
    random_cnf,
    satlib,
    solve,
    timed,
)


def beside_raw(source, name, target):
    result = solve(source)[1]
    ours, raw = medians(
        lambda: solve(source)[0],
        lambda: timed(sys.executable, PEERS / "raw_zmq.py", 8, result["bytes"])[0],
    )
    work = f"`probe`, ring of 8, {name}, {result['bytes'] / MIB:,.0f} MiB"
    peak = max(agent["peak_memory"] for agent in result["agents"].values()) / MIB
    return Row(work, f"{ours:.2f} s", f"Raw ZeroMQ: {raw:.2f} s", f"{ours / raw:.2f}", target), peak


def run(folder):
    row, peak = beside_raw(random_cnf(folder, 24), "24 variables", "2, then 1.25")
    yield row
    yield Row(
        "The same, memory per agent",
        f"{peak:.0f} MiB",
        "One state: 128 MiB",
        f"{peak / 128:.2f}",
        "224 MiB",
    )
    source = satlib(folder)
    row, peak = beside_raw(source, source.stem, "3")
    yield row
    yield Row("The same, memory per agent", f"{peak:.0f} MiB", "", "", "100 MiB")

    ours, python = medians(
        lambda: solve(ROOT / "configs" / "example1.eq")[0],
        lambda: timed(sys.executable, "-c", "import numpy, zmq.asyncio")[0],
        repeats=11,
    )
    yield Row(
        "Example 1",
        f"{ours:.2f} s",
        f"`import numpy, zmq.asyncio`: {python:.2f} s",
        f"{ours / python:.2f}",
        "4",
    )

    solve(source, "--record", folder / "run")
    audit, solving = medians(
        lambda: timed(BOOLMESH, "audit", folder / "run", ok=[1])[0], lambda: solve(source)[0]
    )
    shutil.rmtree(folder / "run")
    yield Row(
        f"Audit of {source.stem}",
        f"{audit:.2f} s",
        f"Solving it: {solving:.2f} s",
        f"{audit / solving:.2f}",
        "3",
    )

    source, enumerate_all = random_cnf(folder, 24), (PEER_PYTHON, PEERS / "pysat_count.py")
    assert int(timed(*enumerate_all, source)[1]) == solve(source)[1]["count"]
    probe, secure, central = medians(
        lambda: solve(source)[0],
        lambda: solve(source, "--method", "secure")[0],
        lambda: timed(*enumerate_all, source)[0],
        repeats=3,
    )
    for method, seconds in (("probe", probe), ("secure", secure)):
        beside = f"PySAT, with no privacy: {central:.2f} s"
        yield Row(
            f"`{method}`, ring of 8, 24 variables",
            f"{seconds:.2f} s",
            beside,
            f"{seconds / central:.0f}",
            "none",
        )
