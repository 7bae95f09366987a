"""What a local worker process does first.

It imports none of `agent`, `protocol` and `coordinator` at its top, since a file of the user's may
hide them until `shadowing.load_ours` has run.
"""

import importlib
import os
import shutil
import threading
import time

from boolmesh import shadowing

WATCH_SECONDS = 0.2
"""How long a worker may outlive a caller that was killed."""


def start(caller: int, folder: str, module: str) -> None:
    """`folder` has the pool's temporary files, and `module` the function that it will run."""
    # Ctrl-C is for the caller, which then ends the workers.
    os.setsid()
    # What a user's method prints must not get into the caller's JSON.
    os.dup2(2, 1)
    threading.Thread(target=_end_with, args=(caller, folder), daemon=True).start()
    shadowing.load_ours()
    importlib.import_module(module)


def _end_with(caller: int, folder: str) -> None:
    while os.getppid() == caller:
        time.sleep(WATCH_SECONDS)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)
