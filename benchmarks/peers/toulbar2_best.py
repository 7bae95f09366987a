"""The least cost of a weighted CNF file by toulbar2, on one machine that sees all of it."""

import sys

import pytoulbar2

problem = pytoulbar2.CFN()
problem.Read(sys.argv[1])
print(round(problem.Solve()[1]))
