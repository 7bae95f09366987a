"""`distinguish`: run two systems many times, and try to tell from a view which of them ran.

`pair` checks that the observer should be unable to. `batches` run the trials, `samples` keeps what
each showed, `scores` fits tests to that, and `experiment` picks one and measures it.
"""
