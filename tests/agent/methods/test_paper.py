"""The paper's examples, and each of the corrections in docs/paper.md."""

import itertools
import math
import os

import numpy as np
import pytest
import scipy.stats

from agent.consensus import noise, search
from agent.consensus.projection import Projection
from agent.methods.laplace import noisy_runs
from boolmesh.running.trials import Trial
from protocol import budget
from protocol.tasks import together
from tests.support.running import in_memory, indices
from tests.support.systems import CONFIGS, EXAMPLE1, EXAMPLES, System

SOLUTIONS = [0, 2, 4, 5]


def matrices(name):
    nodes = Trial(CONFIGS / name, {}).nodes
    return [search.boolean_matricization(node.equation.table(), 8) for node in nodes]


@pytest.mark.parametrize(
    ("name", "values", "columns"),
    [
        ("example1.eq", (1, 0, 0), ("21222222", "11111122", "11121112")),
        ("example2.eq", (1, 0, 0), ("11212121", "22221222", "11111212")),
        ("example3.toml", (1, 1, 0), ("11111112", "22222112", "11111222")),
    ],
)
def test_the_matrices_are_those_of_the_paper(name, values, columns):
    """Each digit is the row of a column's 1. The table of f = 0 has the rows of M_f swapped."""
    for matrix, value, expected in zip(matrices(name), values, columns, strict=True):
        of_f = matrix if value else matrix[::-1]
        assert "".join(str(row + 1) for row in of_f.argmax(axis=0)) == expected


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("method", ["probe", "exact", "approximate", "sat", "secure"])
async def test_the_examples_at_every_agent(name, method):
    for answer in await Trial(CONFIGS / name, {"method": method}).run():
        assert [f"{index:03b}" for index in indices(answer)] == EXAMPLES[name]


def test_the_projection_is_the_papers():
    rng = np.random.default_rng(0)
    for table in rng.random((50, 16)) < 0.5:
        matrix, y = (
            search.boolean_matricization(np.packbits(table), 16).astype(float),
            rng.random(16),
        )
        expected = y - np.linalg.pinv(matrix) @ (matrix @ y - [0, 1])
        assert np.allclose(Projection.of(np.packbits(table), 16)(y[None].copy()), expected)


def test_the_search_assumes_nothing_about_which_coordinates_are_independent():
    rng = np.random.default_rng(0)
    for chosen in itertools.combinations(range(6), 3):
        weights = rng.random((7, 3))
        points = (weights / weights.sum(axis=1, keepdims=True)) @ np.eye(6)[list(chosen)]
        assert tuple(np.flatnonzero(search.boolean_vector_search(points))) == chosen


def test_theorem_3_needs_the_rank_of_h():
    """For x1 = x2 = x3 = 1 the paper's count is one run, and d − rank(H) + 1 is five."""
    system = System(["x1", "x2", "x3"], {"a": "x1", "b": "x2", "c": "x3"}, {})
    for runs in range(1, 7):
        answers = in_memory(system, method="exact", runs=runs, seed=0)
        assert [indices(answer) for answer in answers] == [[7] if runs >= 5 else []] * 3


@pytest.mark.parametrize(
    ("name", "step"), [("example3.toml", 5), ("example4.eq", 7), ("example1.eq", 7)]
)
async def test_algorithm_4_stops_where_the_limits_differ(name, step):
    answers = await Trial(CONFIGS / name, {"method": "sat", "step": 0.2}).run()
    assert [answer.decided_at for answer in answers] == [step] * 3


def test_an_agent_whose_limit_is_the_average_learns_the_verdict_too():
    """The ends hold δ^1 and δ^2, and the middle, which allows anything, sits halfway."""
    system = System(["x"], {"a": "x", "b": "1", "c": "!x"}, {}, "path")
    answers = in_memory(system, method="sat", step=0.2)
    assert [(answer.satisfiable, answer.decided_at) for answer in answers] == [(False, 5)] * 3


def test_example_3_has_no_solution_for_example_5_to_find():
    assert not np.prod([matrix[1] for matrix in matrices("example3.toml")], axis=0).any()


@pytest.mark.parametrize(("count", "largest"), [(1, 2.0), (2, 5.0), (3, 6.5), (4, 7.25)])
def test_the_sensitivity_stays_below_8(count, largest):
    """The move is convex in the state, so the corners of [−1, 1]^d hold its maximum.

    Tables with the same number of true entries differ only by a relabelling.
    """
    size = 1 << count
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=size)))
    worst = 0
    for inside in range(1, size):
        table = np.arange(size) < inside
        swapped = table.copy()
        swapped[[0, -1]] = False, True
        a, b = (Projection.of(np.packbits(t), size)(corners.copy()) for t in (table, swapped))
        worst = max(worst, np.abs(a - b).sum(axis=1).max())
    assert worst == pytest.approx(largest, abs=0.05)
    assert worst < budget.SENSITIVITY < budget.paper_cost(size, 1, 1)


@pytest.mark.parametrize("sigma", [0.001, 0.01, 0.05])
def test_sigma_is_the_scale_of_the_noise(sigma):
    values = noise.Laplace(sigma, np.random.default_rng(1).bytes)(np.zeros(200_000))
    assert np.abs(values).mean() == pytest.approx(sigma, rel=0.01)
    assert scipy.stats.kstest(values, "laplace", (0, sigma)).pvalue > 0.001


def test_the_noise_is_a_discrete_laplace_even_at_two_grid_steps():
    steps = noise.Laplace(2 * budget.GRID, np.random.default_rng(1).bytes).draw(400_000)
    for k in range(-4, 5):
        assert (steps == k).mean() == pytest.approx(scipy.stats.dlaplace.pmf(k, 0.5), rel=0.03)


@pytest.mark.parametrize("epsilon", [0.5, 2, 6])
def test_the_flip_rate(epsilon):
    flipped = noise.flip(
        np.zeros(1 << 17, np.uint8), 1 << 20, epsilon, np.random.default_rng(1).bytes
    )
    assert np.unpackbits(flipped).mean() == pytest.approx(
        1 / (1 + math.exp(epsilon / 2)), rel=0.015
    )


def test_noise_comes_from_the_operating_system_unless_seeded():
    assert Trial(EXAMPLE1, {}).nodes[0].entropy("noise") is os.urandom
    assert Trial(EXAMPLE1, {"seed": 1}).nodes[0].entropy("noise") is not os.urandom


@pytest.mark.slow
async def test_laplace_solves_example_1_in_95_of_100_trials():
    right = 0
    for seed in range(100):
        options = {"method": "laplace", "sigma": 0.01, "runs": 9, "rounds": 200, "seed": seed}
        answers = await Trial(EXAMPLE1, options).run()
        right += all(indices(answer)[0] in SOLUTIONS for answer in answers)
    assert right >= 95


async def test_step_4_needs_more_than_one_direction():
    options = {
        "method": "laplace",
        "sigma": 0.1,
        "runs": 900,
        "rounds": 200,
        "step": 0.2,
        "seed": 0,
    }
    points = await together(*map(noisy_runs, Trial(EXAMPLE1, options).nodes))

    def right(directions):
        return sum(
            all(search.nearest_boolean_vector(p[t::100], directions) in SOLUTIONS for p in points)
            for t in range(100)
        )

    assert right(4) > right(1) + 25
