"""`make privacy`: audits and `distinguish` on every method, into docs/privacy.md."""

import tempfile
from pathlib import Path

import numpy as np

import boolmesh
from agent import tuning
from benchmarks.measure import ROOT, publish, table
from benchmarks.plots import SHARE, panels
from tests.support.audits import record
from tests.support.running import indices
from tests.support.systems import random_system

SYSTEMS, TRIALS = 10, 20
SETTINGS = {
    "`probe`": {},
    "`probe`, gossip": {"schedule": "gossip"},
    "`exact`": {"method": "exact"},
    "`approximate`, T = 100": {"method": "approximate", "rounds": 100},
    "`sat`": {"method": "sat"},
    "`laplace`, σ = 0.01, T = 100": {"method": "laplace", "rounds": 100},
    "`probe --epsilon 4`": {"epsilon": 4},
    "`probe --epsilon 4 --seed 1`": {"epsilon": 4, "seed": 1},
    "`secure`": {"method": "secure", "committee": ["a", "b", "c"]},
    "`wide`": {"method": "wide", "committee": ["a", "b", "c"]},
}
OBSERVERS = {"The wire": "wire", "a": "a", "d and e": "d,e", "a and c": "a,c"}
"""On the ring a, b, c, d, e."""
NOISY = [
    (3, 100, {"method": "laplace", "sigma": 1e4, "rounds": 5}),
    (8, 100, {"epsilon": 0.001}),
    (3, 60, {"method": "laplace", "sigma": 10, "rounds": 20}),
    (3, 60, {"method": "laplace", "sigma": 3, "rounds": 20}),
    (5, 20, {"method": "laplace", "sigma": 1, "rounds": 10}),
    (9, 20, {"method": "laplace", "sigma": 0.02, "runs": 32, "rounds": 2}),
    (3, 60, {"epsilon": 3}),
    (12, 40, {"epsilon": 0.5}),
]
"""Variables, audits and options."""
FIRST = {"ann": "a | b", "ben": "a", "cat": "b"}
SAME_ANSWER = FIRST | {"ben": "a & b"}
SWAPPED = FIRST | {"ben": "a & (b | c) | !a & !b & !c"}
VARIABLES = list("abc")


def audits(system, options, observers):
    """The answers of one recorded run, and its audit by each observer."""
    with tempfile.TemporaryDirectory() as temp:
        folder = Path(temp, "run")
        answers = record(folder, system, **options)
        truth = getattr(system, "equations", system)
        return answers, [boolmesh.audit(folder, observer=o, truth=truth) for o in observers]


def random_tables(seed):
    """Five tables of four variables, with at least one common solution."""
    tables = np.random.default_rng(seed).random((5, 16)) < 0.6
    tables[:, seed % 16] = True
    return dict(zip("abcde", tables, strict=True))


def summary(observer, verdicts):
    others = [
        agent
        for verdict in verdicts
        for name, agent in verdict.agents.items()
        if name not in observer.split(",")
    ]
    exact = [agent["accuracy"] for agent in others if agent["recovered"]]
    estimates = [agent["accuracy"] for agent in others if agent["estimate"]]
    assert set(exact) <= {1}
    parts = []
    if exact:
        parts.append(f"{len(exact) / len(others):.0%} recovered")
    if estimates:
        share, accuracy = len(estimates) / len(others), np.mean(estimates)
        parts.append(f"{share:.0%} estimated ({accuracy:.0%} right)")
    if any(remark["attack"] == "levels" for v in verdicts for remark in v.remarks):
        parts.append("classes")
    return "; ".join(parts) or " or ".join(sorted({f"`{v.verdict}`" for v in verdicts}))


def leaks():
    observers = OBSERVERS.values()
    for label, options in SETTINGS.items():
        runs = []
        for seed in range(SYSTEMS):
            luck = options.get("seed", seed)
            _, verdicts = audits(random_tables(seed), {"luck": luck, **options}, observers)
            runs.append(verdicts)
        yield label, *map(summary, observers, zip(*runs, strict=True))


def calibration():
    for variables, count, options in NOISY:
        verdicts = [
            audits(random_system(i, (variables,) * 2, (3, 3)), {"luck": i, **options}, [None])[1][0]
            for i in range(count)
        ]
        agents = [agent for v in verdicts for agent in v.agents.values() if agent["confidence"]]
        shares = (f"{np.mean([a[key] for a in agents]):.1%}" for key in ("confidence", "accuracy"))
        yield flags(options), variables, f"{sum(v.leak for v in verdicts)} of {count}", *shares


def flags(options):
    words = (
        f"--{key} {value if isinstance(value, str) else format(value, 'g')}"
        for key, value in options.items()
        if key != "method"
    )
    return f"`{' '.join([options.get('method', 'probe'), *words])}`"


def distinguished():
    for second, observer, trials, options in (
        (SAME_ANSWER, "ann", 1200, {}),
        (SAME_ANSWER, "ann", 1200, {"method": "secure"}),
        (SAME_ANSWER, "ann,cat", 300, {"method": "secure", "trust": "self"}),
        (SWAPPED, None, 3000, {"epsilon": 2}),
    ):
        found = boolmesh.distinguish(
            FIRST, second, observer=observer, trials=trials, variables=VARIABLES, **options
        )
        who = {None: "The wire", "ann": "One of three agents"}.get(observer, "Two of three agents")
        yield (
            flags(options),
            who,
            f"{trials:,}",
            f"{found.epsilon_claimed:g}",
            f"{found.epsilon_at_least:g}",
        )


def plot_epsilon():
    claims = (0.5, 1, 2, 3, 4, 6)
    bounds = [
        boolmesh.distinguish(FIRST, SWAPPED, trials=1500, variables=VARIABLES, epsilon=claim)
        for claim in claims
    ]
    with panels("audited-epsilon", 1) as [axes]:
        axes.plot(claims, [found.epsilon_at_least for found in bounds], "o-", label="audited")
        axes.plot((0, 6), (0, 6), "k:", label="claimed")
        axes.set(xlabel="claimed ε", ylabel="lower bound on ε, at 99%")


def contest(options, solved):
    """On Example 1: the solver's share of right trials, and the wire's and a blind guesser's
    share of right table entries."""
    scores = []
    for seed in range(TRIALS):
        source = ROOT / "configs" / "example1.eq"
        answers, [verdict] = audits(source, {"luck": seed, **options}, ["wire"])
        agents = verdict.agents.values()
        scores.append(
            [
                all(solved(set(indices(answer)), {0, 2, 4, 5}) for answer in answers),
                np.mean([agent["accuracy"] for agent in agents]),
                np.mean([agent["blind_accuracy"] for agent in agents]),
            ]
        )
    return np.mean(scores, axis=0)


def plot():
    sigmas, budgets = (0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10), (0.5, 1, 2, 4, 6, 8, 10, 14)
    laplace = {"method": "laplace", "runs": 9, "rounds": 100}
    series = {
        ("laplace", "σ", sigmas): [contest({**laplace, "sigma": s}, set.issubset) for s in sigmas],
        ("probe --epsilon", "ε", budgets): [contest({"epsilon": e}, set.__eq__) for e in budgets],
    }
    lines = {
        "solver: trials right": "o-",
        "attacker: table entries right": "s-",
        "blind guess: entries right": "k:",
    }
    with panels("attacker", 2, sharey=True) as axes:
        for panel, ((title, name, values), scores) in zip(axes, series.items(), strict=True):
            for (label, style), column in zip(lines.items(), np.transpose(scores), strict=True):
                panel.plot(values, column, style, label=label)
            panel.set(title=title, xlabel=name, xscale="log", ylim=SHARE)
        axes[0].set_ylabel("share")


if __name__ == "__main__":
    tuning.keep_freed_blocks()
    publish("privacy.md", "leaks", table(["Method", *OBSERVERS], leaks()))
    heading = ["Run", "Variables", "Audits with a leak", "Claimed right", "Truly right"]
    publish("privacy.md", "calibration", table(heading, calibration()))
    heading = ["Run", "Observer", "Trials", "Claimed ε", "Audited ε, at least"]
    publish("privacy.md", "distinguished", table(heading, distinguished()))
    plot()
    plot_epsilon()
