# Example 1 of the paper. The solutions are 000, 010, 100 and 101.
alice: x1 | x2 | !x3 = 1
bob:   x1 & (x1 <-> x2) = 0
carol: x2 & x3 = 0
