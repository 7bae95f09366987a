"""The least cost of a `.wcsp` file by toulbar2, on one machine that sees all of it."""

import sys

import pytoulbar2

problem = pytoulbar2.CFN()
# Search along a tree decomposition by minimum fill-in, as its flags -B=1 -O=-3 do. Its default
# search is far slower on SPOT5 404.
problem.Option.btdMode = 1
problem.Option.setVarOrder("-3")
problem.Read(sys.argv[1])
print(round(problem.Solve()[1]))
