"""Algorithm 5: K runs of T noisy rounds, from which each agent picks one assignment.

The start is sent as it is, and every later state is projected, noised and clipped. The answer is
read from noised states alone, so it falls under the same ε. Guarantee: differential.
"""

import asyncio
import math

import numpy as np

from agent.consensus import search
from agent.consensus.noise import Laplace
from agent.consensus.projection import Projection
from agent.consensus.recursion import Recursion
from agent.methods import paper
from agent.methods.declaration import Fields, GivenOptions, Method, Privacy, differential_privacy
from agent.node import AgentNode, Answer
from protocol import budget
from protocol.arrays import FLOAT, Floats
from protocol.errors import InputError
from protocol.messages import Content
from protocol.plan import Plan
from protocol.settings import LaplaceSettings

DEFAULT_SIGMA = 0.01
"""As in the paper's Example 5."""
SIGMA_RANGE = (1e-8, 1e8)
"""What whole numbers of grid steps can represent."""


async def run(node: AgentNode) -> Answer:
    plan = node.plan
    points = await noisy_runs(node)
    # The paper takes one direction of least variance, but H has up to n + 1.
    directions = min(len(plan.agents) + 1, plan.size)
    among = np.unpackbits(node.valid_codes(), count=plan.size).astype(bool)
    choice = await asyncio.to_thread(search.nearest_boolean_vector, points, directions, among)
    return node.answer(np.packbits(np.arange(plan.size) == choice))


async def noisy_runs(node: AgentNode) -> Floats:
    """Step 3: the agent's last state of each run."""
    plan = node.plan
    settings = plan.settings_as(LaplaceSettings)
    assert settings.rounds
    recursion = Recursion(
        node,
        "solve",
        node.random("starts").random((settings.runs, plan.size)),
        Projection.of(await node.table(), plan.size),
        perturb=Laplace(settings.sigma, node.entropy("noise")),
    )
    for _ in range(settings.rounds):
        node.observe((await recursion.advance(settings.step, watch=True)).gap)
        node.progress(recursion.round, settings.rounds)
    return await recursion.result()


def _complete(plan: Plan, options: GivenOptions) -> Fields:
    if "sigma" in options and "epsilon" in options:
        raise InputError("give --sigma or --epsilon, not both: each decides the other")
    fields = paper.parameters(plan, options, paper.DEFAULT_ROUNDS)
    cost = budget.laplace_cost(plan.size, fields["runs"], fields["rounds"])
    if "epsilon" in options:
        return fields | {"sigma": cost / options["epsilon"], "epsilon": options["epsilon"]}
    sigma = options.get("sigma", DEFAULT_SIGMA)
    return fields | {"sigma": sigma, "epsilon": cost / sigma}


def _check(plan: Plan) -> None:
    paper.check_constant_step(plan)
    settings = plan.settings_as(LaplaceSettings)
    assert settings.rounds
    degree = max(map(len, plan.graph))
    # Only then is mixing an average, which keeps a state in [−1, 1]^d as the sensitivity assumes.
    if settings.step * degree > 1:
        raise InputError(f"laplace's ε holds only for a step of at most 1/{degree} here")
    if not SIGMA_RANGE[0] <= settings.sigma <= SIGMA_RANGE[1]:
        raise InputError(f"σ would be {settings.sigma:.3g}; it must lie between 1e-8 and 1e8")
    epsilon = budget.laplace_cost(plan.size, settings.runs, settings.rounds) / settings.sigma
    if not math.isclose(epsilon, settings.epsilon):
        raise InputError(
            f"it claims ε = {settings.epsilon:.4g}, "
            f"but its runs, rounds and σ give ε = {epsilon:.4g}"
        )


def _memory(plan: Plan, index: int) -> int:
    """The eigenvectors at the end take about four d × d matrices."""
    return paper.memory(plan, index) + 4 * plan.size**2 * FLOAT.itemsize


def _privacy(plan: Plan) -> Privacy:
    settings = plan.settings_as(LaplaceSettings)
    assert settings.rounds
    by_the_paper = budget.paper_cost(plan.size, settings.runs, settings.rounds) / settings.sigma
    return differential_privacy(plan, settings.epsilon, settings.sigma, by_the_paper)


METHOD = Method(
    run=run,
    libraries=("numpy.random",),
    options=(*paper.OPTIONS, "sigma", "epsilon"),
    settings=LaplaceSettings,
    complete=_complete,
    check=_check,
    memory=_memory,
    traffic=paper.traffic,
    advice=paper.advice,
    leaner=paper.LEANER,
    certain=lambda plan: False,
    guesses=True,
    privacy=_privacy,
    content=lambda plan: Content.NOISY_PROJECTIONS | Content.RUNS,
)
