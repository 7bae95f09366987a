"""DISROPT's consensus on a ring. Prints rounds per second.

Usage: mpirun -n AGENTS python disropt_ring.py ENTRIES ROUNDS
"""

import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import Consensus
from mpi4py import MPI

entries, rounds = map(int, sys.argv[1:])
world = MPI.COMM_WORLD
sides = [(world.rank + side) % world.size for side in (-1, 1)]
weights = [1 / 3 if i in (world.rank, *sides) else 0.0 for i in range(world.size)]
agent = Agent(in_neighbors=sides, out_neighbors=sides, in_weights=weights)
consensus = Consensus(agent, np.random.default_rng().random(entries))
consensus.run(2)
world.barrier()
start = time.perf_counter()
consensus.run(rounds)
world.barrier()
if world.rank == 0:
    print(rounds / (time.perf_counter() - start))
