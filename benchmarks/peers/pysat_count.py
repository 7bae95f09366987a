"""Every solution of a CNF file, on one machine that sees all of it. Prints how many there are."""

import sys

from pysat.formula import CNF
from pysat.solvers import Solver

with Solver(name="cadical153", bootstrap_with=CNF(from_file=sys.argv[1])) as solver:
    print(sum(1 for _ in solver.enum_models()))
