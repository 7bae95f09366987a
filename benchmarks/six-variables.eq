# Eight agents on a ring, for the table of costs in docs/paper.md.
x1 | x2 | !x3
x2 -> x4
x3 ^ x5 | x6
atleast(2, x1, x4, x5, x6)
!(x1 & x6)
x4 | x5
x2 <-> x6 | x3
atmost(4, x1, x2, x3, x4, x5, x6)
