# Example 2 of the paper. The one solution is 100.
alice: (x1 | x2) & !x3 = 1
bob:   (x1 -> x2) | x3 = 0
carol: x1 & x3 = 0
