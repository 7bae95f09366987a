# Example 4 of the paper. Its linear system has solutions, but none is Boolean: `--method sat`
# stops at step 7.
alice: (x1 | x2) & !x3 = 0
bob:   (x1 -> x2) | x3 = 0
carol: x1 & x3 = 1
