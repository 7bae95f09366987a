"""Algorithm 3: Algorithm 2 for exactly T rounds, read within the error that they leave.

The paper needs bounds on the rate of convergence in advance. Here the agents take the rate from the
decay that they observe. Guarantee: local. The answer is never certain.
"""

from dataclasses import replace

from agent.methods import exact, paper
from agent.methods.declaration import Fields, GivenOptions
from agent.node import AgentNode, Answer
from protocol.plan import Plan


async def run(node: AgentNode) -> Answer:
    return await exact.solve(node, await node.table(), stop_early=False)


def _complete(plan: Plan, options: GivenOptions) -> Fields:
    fields = paper.parameters(plan, options, paper.DEFAULT_ROUNDS)
    return fields | paper.pace(plan, fields["step"])


METHOD = replace(
    exact.METHOD,
    run=run,
    complete=_complete,
    check=paper.check_constant_step,
    schedules=("rounds",),
    certain=lambda plan: False,
)
