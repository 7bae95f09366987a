"""The measurements and plots of the docs. The Makefile runs them."""

import os

# Before NumPy loads: agents that are forked from here must not start a thread per core each.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
