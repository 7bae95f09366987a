"""`make paper`: the paper's examples, into the tables and plots of docs/paper.md."""

import asyncio
import functools
import itertools
import multiprocessing
import tempfile
import time

import numpy as np

import boolmesh
from agent import methods, tuning
from agent.consensus import search
from agent.methods.laplace import noisy_runs
from benchmarks.measure import ROOT, publish, solve, table
from benchmarks.plots import SHARE, panels
from boolmesh.quantities import amount
from boolmesh.running.trials import Trial
from protocol import budget
from protocol.tasks import together
from tests.support.running import indices

EXAMPLES = {
    number: ROOT / "configs" / f"example{number}.{'toml' if number == 3 else 'eq'}"
    for number in (1, 2, 3, 4)
}
SETTING = {"graph": "path", "step": 0.2}
RUNS, ROUNDS, TRIALS = 9, 500, 100
OURS, PAPERS = 4, 1
"""Directions in step 4 of Algorithm 5, with three agents."""
SIGMAS = (0.001, 0.01, 0.03, 0.1, 0.2, 0.3, 1, 10)
SIGMAS_FOR_EPSILON = (*SIGMAS, 10_000)
LENGTHS = (5, 10, 20, 50, 100, 200, ROUNDS)
ALL_CORRECT = "all three correct"


@functools.cache
def solutions(example):
    return [int(bits, 2) for bits in solve(EXAMPLES[example])[1]["solutions"]]


def matrices():
    """Each agent's matrix is M_f for an equation f = 1, and has its rows swapped for f = 0."""
    for example in (1, 2):
        cells = []
        for node, value in zip(Trial(EXAMPLES[example], {}).nodes, (1, 0, 0), strict=True):
            matrix = search.boolean_matricization(node.equation.table(), 8)
            rows = (matrix if value else matrix[::-1]).argmax(axis=0) + 1
            cells.append(f"δ₂[{' '.join(map(str, rows))}]")
        yield example, *cells


def answers():
    """From real processes, with the paper's graph and step."""
    for example, source in EXAMPLES.items():
        method = "exact" if example < 3 else "sat"
        result = solve(source, "--method", method, "--graph", "path", "--step", 0.2, "--seed", 1)[1]
        step = f", at step {result['decided_at']}" if method == "sat" else ""
        found = ", ".join(result["solutions"]) or result["status"]
        yield example, f"`{method}`", found + step, f"{result['rounds']:,}"


def trajectories():
    with tempfile.TemporaryDirectory() as folder:
        boolmesh.solve(EXAMPLES[3], method="sat", seed=1, record=folder, **SETTING)
        recording = boolmesh.read_recording(folder)
        states = {name: recording.states(name, "verdict")[:51] for name in recording.agents}
    with panels("trajectories", 2) as axes:
        for entry, panel in enumerate(axes):
            for name, own in states.items():
                panel.plot(own[:, entry], label=name)
            panel.set(xlabel="round", ylabel=f"entry {entry + 1} of the state")


def last_states(example, sigma, rounds):
    """By agent and trial. Runs are independent, so all trials travel as one state."""
    options = {"sigma": sigma, "runs": RUNS * TRIALS, "rounds": rounds, "seed": rounds, **SETTING}
    nodes = Trial(EXAMPLES[example], {"method": "laplace", **options}).nodes
    return np.reshape(asyncio.run(together(*map(noisy_runs, nodes))), (3, TRIALS, RUNS, -1))


@functools.cache
def experiments():
    """The last states by example, σ and T. Drawing the noise is most of the work."""
    noises = {(sigma, ROUNDS) for sigma in SIGMAS_FOR_EPSILON}
    noises |= set(itertools.product((0.01, 0.001), LENGTHS))
    settings = [(example, *noise) for example in (1, 2) for noise in noises]
    with multiprocessing.Pool(initializer=tuning.keep_freed_blocks) as pool:
        return dict(zip(settings, pool.starmap(last_states, settings, 1), strict=True))


def correct(example, sigma, rounds=ROUNDS, directions=OURS):
    """By agent and trial, whether Algorithm 5 returned a true solution."""
    choices = [
        [search.nearest_boolean_vector(points, directions) for points in agent]
        for agent in experiments()[example, sigma, rounds]
    ]
    return np.isin(choices, solutions(example))


def all_correct(*setting, **options):
    return correct(*setting, **options).all(axis=0).mean()


def by_sigma():
    with panels("accuracy-sigma", 2, sharey=True) as axes:
        for example, panel in enumerate(axes, 1):
            outcomes = np.array([correct(example, sigma) for sigma in SIGMAS])
            for agent, name in enumerate(("alice", "bob", "carol")):
                panel.plot(SIGMAS, outcomes[:, agent].mean(axis=1), alpha=0.7, label=name)
            panel.plot(SIGMAS, outcomes.all(axis=1).mean(axis=1), "ko-", label=ALL_CORRECT)
            panel.set(title=f"Example {example}", xlabel="σ", xscale="log", ylim=SHARE)
        axes[0].set_ylabel("share of trials correct")


def by_rounds():
    with panels("accuracy-rounds", 2, sharey=True) as axes:
        for example, panel in enumerate(axes, 1):
            for sigma, style in ((0.01, "o-"), (0.001, "s--")):
                shares = [all_correct(example, sigma, rounds) for rounds in LENGTHS]
                panel.plot(LENGTHS, shares, style, label=f"σ = {sigma}")
            panel.set(title=f"Example {example}", xlabel="T", xscale="log", ylim=SHARE)
        axes[0].set_ylabel(ALL_CORRECT)


def flipped_is_exact(example, epsilon, seed):
    [answer, *_] = asyncio.run(Trial(EXAMPLES[example], {"epsilon": epsilon, "seed": seed}).run())
    return indices(answer) == solutions(example)


def by_epsilon():
    budgets = (1, 2, 4, 6, 8, 10, 14, 20)
    cost = budget.laplace_cost(8, RUNS, ROUNDS)
    with panels("accuracy-epsilon", 2, sharey=True) as axes:
        for example, panel in enumerate(axes, 1):
            shares = [
                np.mean([flipped_is_exact(example, epsilon, seed) for seed in range(TRIALS)])
                for epsilon in budgets
            ]
            panel.plot(budgets, shares, "o-", label="probe --epsilon: the whole set is exact")
            sigmas = SIGMAS_FOR_EPSILON
            shares = [all_correct(example, sigma) for sigma in sigmas]
            label = "laplace: each agent's one assignment is a solution"
            panel.plot([cost / sigma for sigma in sigmas], shares, "s-", label=label)
            panel.set(title=f"Example {example}", xlabel="ε", xscale="log", ylim=SHARE)
        axes[0].set_ylabel("share of trials")


def step_4():
    with panels("step-4", 2, sharey=True) as axes:
        for example, panel in enumerate(axes, 1):
            for directions, label in ((OURS, "n + 1 directions"), (PAPERS, "the paper's one")):
                shares = [all_correct(example, sigma, directions=directions) for sigma in SIGMAS]
                panel.plot(SIGMAS, shares, "o-", label=label)
            panel.set(title=f"Example {example}", xlabel="σ", xscale="log", ylim=SHARE)
        axes[0].set_ylabel(ALL_CORRECT)


def costs():
    """Rounds and bytes are of real processes. Local work is timed in memory, without sockets."""
    source = ROOT / "benchmarks" / "six-variables.eq"
    for method in methods.NAMES:
        result = solve(source, "--method", method, "--seed", 1)[1]
        # The first trial pays for the imports.
        for _ in range(2):
            trial, start = Trial(source, {"method": method, "seed": 1}), time.process_time()
            asyncio.run(trial.run())
        work = 1000 * (time.process_time() - start) / len(trial.nodes)
        yield f"`{method}`", f"{result['rounds']:,}", amount(result["bytes"]), f"{work:.1f} ms"


if __name__ == "__main__":
    tuning.keep_freed_blocks()
    publish("paper.md", "matrices", table(["Example", "M_f₁", "M_f₂", "M_f₃"], matrices()))
    publish("paper.md", "answers", table(["Example", "Method", "Answer", "Rounds"], answers()))
    heading = ["Method", "Rounds", "Sent by all", "Processor time per agent"]
    publish("paper.md", "costs", table(heading, costs()))
    for plot in (trajectories, by_sigma, by_rounds, by_epsilon, step_4):
        plot()
        print(f"Drew {plot.__name__}", flush=True)
