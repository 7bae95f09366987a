"""Running a grid of settings, for several seeds each.

`settings` reads the `grid`. `runner` hands each of its points to a worker, which `runs` it, and
`judging` compares the answer with a reference. The `csv_file` and the file of `notes` keep the
results, with `fingerprints` to resume by, and `plot` draws them.
"""
