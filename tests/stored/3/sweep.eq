ann: a
ben: b
cat: a | b
