"""The processes and the private folder of a local run.

Agents are forked from a server that starts as a fresh interpreter, so none has ever held what the
launcher read. This module imports little: the server then loads NumPy while the launcher does.
"""

import contextlib
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import TracebackType
from typing import Self

from protocol.log import Relay, log

MAX_FOLDER = 70
"""Bytes of the folder's path that leave room in a socket's address, which holds about 104."""
GRACE = 3.0
"""Seconds for the fork server to end the agents and remove their files, before it is killed."""
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Our own packages are loaded by their location, so that no file of the user's can hide them.
_BOOT = """\
import gc, sys
gc.disable()
root, folder, *numbers = sys.argv[1:]
sys.path.insert(0, root)
import agent, boolmesh, protocol
sys.path.pop(0)
from agent.forkserver import serve
serve(folder, *map(int, numbers))
"""


class Cluster:
    """Leaving the `with` block leaves no process, socket or file behind."""

    def __enter__(self) -> Self:
        raise_file_limit()
        short = len(os.fsencode(tempfile.gettempdir())) <= MAX_FOLDER
        self.folder = Path(tempfile.mkdtemp(prefix="boolmesh-", dir=None if short else "/tmp"))
        self._listeners: list[socket.socket] = []
        self.control, theirs = socket.socketpair()
        # The server writes a byte here for each socket that it gets, and the pipe ends with it.
        self._receipts, their_receipts = os.pipe()
        root, passed = Path(__file__).parents[1], [theirs.fileno(), their_receipts]
        numbers = map(str, [*passed, log.getEffectiveLevel()])
        self._relay = Relay(self.folder / "log")
        try:
            with theirs, open(their_receipts, "wb"):
                self._server = subprocess.Popen(
                    [sys.executable, "-P", "-c", _BOOT, root, self.folder, *numbers],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    pass_fds=passed,
                    env=_environment(),
                    # Ctrl-C is for the launcher, which then ends the agents in good order.
                    start_new_session=True,
                )
        except BaseException:
            self._relay.close()
            self.control.close()
            os.close(self._receipts)
            shutil.rmtree(self.folder, ignore_errors=True)
            raise
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        for end in (self.control, *self._listeners):
            end.close()
        try:
            _await_end(self._receipts)
        finally:
            os.close(self._receipts)
            # The server is not reaped yet, so its id still names our group and no other.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()
            shutil.rmtree(self.folder, ignore_errors=True)
            self._relay.close()

    def listen(self, transport: str) -> tuple[str, socket.socket]:
        """An address that accepts connections already, so that no agent has to dial twice."""
        listener = socket.socket(socket.AF_UNIX if transport == "ipc" else socket.AF_INET)
        self._listeners.append(listener)
        if transport == "ipc":
            path = self.folder / str(len(self._listeners))
            listener.bind(str(path))
            address = f"ipc://{path}"
        else:
            listener.bind(("127.0.0.1", 0))
            address = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        listener.listen(socket.SOMAXCONN)
        listener.setblocking(False)
        return address, listener

    def launch(self, index: int, listener: socket.socket) -> None:
        """Start the agent that the folder's files `network` and `job-<index>` describe."""
        with listener:
            socket.send_fds(self.control, [index.to_bytes(4, "little")], [listener.fileno()])
            if sys.platform == "darwin":
                # There a socket can break if we close it while it is on its way.
                os.read(self._receipts, 1)


def raise_file_limit() -> int:
    """Allow as many descriptors as the system does, and return that number."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 1 << 16 if hard == resource.RLIM_INFINITY else min(hard, 1 << 16)
    while soft < wanted:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        except (ValueError, OSError):
            # macOS calls its hard limit infinite, and refuses what is above another one.
            wanted -= 1024
        else:
            return wanted
    return soft


def _environment() -> dict[str, str]:
    """Ours, with one BLAS thread per agent and without the working directory on the path."""
    here = Path.cwd()
    paths = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    kept = os.pathsep.join(path for path in paths if path and Path(path).resolve() != here)
    return {**os.environ, **ONE_THREAD, "PYTHONPATH": kept}


def _await_end(pipe: int) -> None:
    """Give the server time to clean up, without reaping it."""
    deadline = time.monotonic() + GRACE
    os.set_blocking(pipe, False)
    while time.monotonic() < deadline:
        try:
            if not os.read(pipe, 4096):
                return
        except BlockingIOError:
            time.sleep(0.001)
