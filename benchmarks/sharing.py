"""What delay, two parties, one solution and the best compromise cost under `secure`."""

import random

from benchmarks.measure import PEER_PYTHON, PEERS, Row, medians, random_cnf, solve, timed, versus


def weighted_cnf(folder, variables):
    """Loose hard clauses, and soft ones that cannot all hold."""
    rng, lines = random.Random(variables), []
    for weight, size in [("h", 3)] * 2 * variables + [(None, 2)] * 3 * variables:
        literals = [v * rng.choice((-1, 1)) for v in rng.sample(range(1, variables + 1), size)]
        lines.append(f"{weight or rng.randint(1, 5)} {' '.join(map(str, literals))} 0\n")
    (folder / "weighted.wcnf").write_text("".join(lines))
    return folder / "weighted.wcnf"


def run(folder):
    def secure(variables, agents, *more):
        return random_cnf(folder, variables), "--method", "secure", "--agents", agents, *more

    yield versus(
        "3 agents, 28 variables, `--delay 20`",
        secure(28, 3, "--delay", 20),
        "No delay",
        secure(28, 3),
    )
    yield versus("2 agents, 24 variables", secure(24, 2), "3 agents", secure(24, 3))
    yield versus("2 agents, 30 variables", secure(30, 2), "3 agents", secure(30, 3), repeats=1)
    first, verdict = (secure(28, 3, "--reveal", reveal) for reveal in ("first", "verdict"))
    yield versus("3 agents, 28 variables, `--reveal first`", first, "`verdict`", verdict)
    count = secure(20, 16, "--reveal", "count")
    yield versus("16 agents, 20 variables, `--reveal count`", count, "`solutions`", secure(20, 16))

    source, rc2 = weighted_cnf(folder, 20), (PEER_PYTHON, PEERS / "pysat_best.py")
    cost = int(timed(*rc2, source)[1])
    for method in ("probe", "secure"):
        words = source, "--method", method, "--agents", 3
        assert solve(*words)[1]["cost"] == cost
        ours, theirs = medians(lambda words=words: solve(*words)[0], lambda: timed(*rc2, source)[0])
        work = f"`--best` by `{method}`, 3 agents, 20 variables"
        beside = f"PySAT's RC2, with no privacy: {theirs:.2f} s, cost {cost}"
        yield Row(work, f"{ours:.2f} s, cost {cost}", beside, f"{ours / theirs:.0f}")
