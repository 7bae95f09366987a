"""The paper's recursion, or a variant in which each agent ignores the farthest state that it hears.

`error` is the distance from the true solution, which is given for this measurement alone.
"""

import numpy as np

import boolmesh


async def run(node: boolmesh.Node):
    target = np.eye(node.size)[int(node.parameters["solution"], 2)]
    x = node.random.random(node.size)
    for _ in range(node.parameters["rounds"]):
        heard = await node.exchange(x)
        pulls = np.reshape([*heard.values()], (-1, node.size)) - x
        if node.parameters["rule"] == "ignore the farthest":
            pulls = pulls[np.argsort((pulls**2).sum(axis=1))[:-1]]
        x = node.project(x + node.parameters["step"] * pulls.sum(axis=0))
        node.note(error=np.linalg.norm(x - target))
    return x > 0.5
