"""A Byzantine agent: in every round it sends everyone a multiple of the opposite assignment."""

import numpy as np

import boolmesh


async def run(node: boolmesh.Node):
    opposite = node.size - 1 - int(node.parameters["solution"], 2)
    lie = node.parameters["exaggeration"] * np.eye(node.size)[opposite]
    for _ in range(node.parameters["rounds"]):
        await node.exchange(lie)
