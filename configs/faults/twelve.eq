# Twelve agents, and the one solution 101. Any eleven of them still pin the states down to it:
# their tables and the table of all ones have rank 8, which is the length of a state.
variables: a, b, c
ann: a
ben: !b
cat: c
dan: a ^ b
eve: b ^ c
fay: a <-> c
gus: !(a ^ b ^ c)
hal: a & c
ida: !b & c
jon: a & !b
kim: atleast(2, a, !b, c)
lea: exactly(2, a, b, c)
