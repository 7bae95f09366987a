import contextlib
import os
import tempfile
from pathlib import Path

import psutil
import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, database=None, max_examples=200)
settings.load_profile("quick")
pytest.register_assert_rewrite("tests.support")


@pytest.fixture
def temp():
    """A folder with a path short enough to hold a run's sockets."""
    with tempfile.TemporaryDirectory(prefix="bm") as folder:
        yield Path(folder)


@pytest.fixture(autouse=True)
def _end_what_a_failed_test_started():
    before = set(psutil.Process().children())
    yield
    for child in set(psutil.Process().children()) - before:
        with contextlib.suppress(psutil.NoSuchProcess):
            # A pool's resource trackers serve the whole process, and end with it.
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()
