"""Many calls of one function: in this process, on a local pool, or on a Dask cluster.

The pool and the cluster are both a `concurrent.futures` executor. The pool is loky's, whose workers
are fresh interpreters that never import the caller's script, so that needs no `__main__` guard.
"""

import contextlib
import itertools
import logging
import os
import pickle
import tempfile
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from msgspec import Meta

from boolmesh.inputs.options import convert
from boolmesh.running import worker_start
from coordinator.cluster import ONE_THREAD
from protocol.errors import InputError, RunError, printable

log = logging.getLogger("boolmesh")

Label = TypeVar("Label")
Task = TypeVar("Task")
TaskResult = TypeVar("TaskResult")

Jobs = Annotated[int, Meta(ge=1, le=1024)]
AHEAD = 4
"""Tasks handed over for each worker: none then idles, and a long sweep is never all in memory."""
CONNECT_SECONDS = 10
"""Enough for a scheduler that was started a moment ago."""
CHECK_SECONDS = 5
"""How often a cluster that returns nothing is asked whether it has any workers."""

_ONE_AT_A_TIME = threading.Lock()
"""A task changes the log's handlers and loads a user's module, which a process has only once."""


@dataclass(frozen=True)
class Parallelism:
    """The options `jobs` and `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    @classmethod
    def checked(cls, jobs: object, scheduler: object, default: "Parallelism") -> "Parallelism":
        if jobs is not None and scheduler is not None:
            raise InputError("give --jobs or --scheduler, not both: a cluster has its own workers")
        if scheduler is not None:
            return cls(
                scheduler=convert(scheduler, Annotated[str, Meta(min_length=1)], "scheduler", None)
            )
        return default if jobs is None else cls(convert(jobs, Jobs, "jobs", None))


@dataclass(frozen=True)
class _Pool:
    executor: futures.Executor
    size: Callable[[], int]
    """The number of workers, which a cluster may change."""
    losses: tuple[type[BaseException], ...]
    """What the executor raises when it has lost a task for good."""
    complaint: str


class Workers(Generic[Task, TaskResult]):
    """Runs `function`, which must stand at the top of a module, on picklable tasks."""

    def __init__(self, function: Callable[[Task], TaskResult], parallelism: Parallelism) -> None:
        self._function = function
        self._parallelism = parallelism
        self._stack = contextlib.ExitStack()
        self._pool: _Pool | None = None
        self._warnings: set[str] = set()

    def __enter__(self) -> "Workers[Task, TaskResult]":
        """Workers start now, and load their modules while the caller prepares the tasks."""
        if address := self._parallelism.scheduler:
            self._pool = self._stack.enter_context(_cluster(address))
        elif self._parallelism.jobs > 1:
            pool = _local_pool(self._parallelism.jobs, self._function.__module__)
            self._pool = self._stack.enter_context(pool)
        log.addFilter(self._is_news)
        self._stack.callback(log.removeFilter, self._is_news)
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Whatever still runs is abandoned. Local workers are killed, and Dask's cannot be."""
        if self._parallelism.scheduler and kind and not issubclass(kind, Exception):
            log.warning(
                "the cluster's workers finish the runs that they have begun; "
                "restart any whose run does not end"
            )
        self._stack.close()

    @property
    def count(self) -> int:
        return max(self._pool.size(), 1) if self._pool else 1

    def run(
        self, tasks: Iterable[tuple[Label, Task]]
    ) -> Generator[tuple[Label, TaskResult], None, None]:
        """Each task's label and result, as it ends. Finished ones come before any failure."""
        if self._pool is None:
            yield from ((label, self._function(task)) for label, task in tasks)
            return
        try:
            yield from self._spread(self._pool, iter(tasks))
        except self._pool.losses:
            raise RunError(self._pool.complaint) from None

    def _spread(
        self, pool: _Pool, tasks: Iterator[tuple[Label, Task]]
    ) -> Iterator[tuple[Label, TaskResult]]:
        import cloudpickle

        pending: dict[futures.Future[bytes], Label] = {}
        while True:
            # A broken pool takes no more. Its pending futures say so, after the finished ones.
            with contextlib.suppress(*(pool.losses if pending else ())):
                room = max(AHEAD * self.count - len(pending), 0)
                for label, task in itertools.islice(tasks, room):
                    # As bytes, since Dask would take lists and dataclasses apart to find tasks.
                    call = cloudpickle.dumps((self._function, task, log.getEffectiveLevel()))
                    pending[pool.executor.submit(_call, call)] = label
            if not pending:
                return
            ended, _ = futures.wait(pending, CHECK_SECONDS, futures.FIRST_COMPLETED)
            for future in sorted(ended, key=lambda f: f.cancelled() or bool(f.exception())):
                done, records = pickle.loads(future.result())
                for record in records:
                    log.handle(record)
                yield pending.pop(future), done
            if not ended and not pool.size():
                log.warning("the cluster has no workers; waiting for `dask worker` to add one")

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Every task may give the same warning, and once is enough."""
        if record.levelno < logging.WARNING:
            return True
        is_news = record.getMessage() not in self._warnings
        self._warnings.add(record.getMessage())
        return is_news


def _call(call: bytes) -> bytes:
    """At a worker: the function's result, and what it logged."""
    import queue
    from logging.handlers import QueueHandler

    function, task, level = pickle.loads(call)
    records = queue.Queue[logging.LogRecord]()
    with _ONE_AT_A_TIME:
        log.handlers = [QueueHandler(records)]
        log.propagate = False
        log.setLevel(level)
        return pickle.dumps((function(task), list(records.queue)))


def cores() -> int:
    """Those that this process may use, also inside a container with a quota."""
    import loky

    return int(loky.cpu_count())


@contextlib.contextmanager
def _local_pool(jobs: int, module: str) -> Iterator[_Pool]:
    import loky

    # A killed worker cannot remove its runs' private files, so they all go into one folder.
    with tempfile.TemporaryDirectory(prefix="bm-", ignore_cleanup_errors=True) as folder:
        with _safe_import_path():
            executor = loky.ProcessPoolExecutor(
                jobs,
                initializer=worker_start.start,
                initargs=(os.getpid(), folder, module),
                env=ONE_THREAD | {"TMPDIR": folder},
            )
            # The processes start with the first task.
            executor.submit(int)
        try:
            complaint = "a worker process died; it may have run out of memory"
            yield _Pool(executor, lambda: jobs, (futures.BrokenExecutor,), complaint)
        finally:
            executor.shutdown(kill_workers=True)


@contextlib.contextmanager
def _safe_import_path() -> Iterator[None]:
    """loky starts `python -m`, which would import a `random.py` from the working directory."""
    if os.environ.get("PYTHONSAFEPATH"):
        yield
        return
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        del os.environ["PYTHONSAFEPATH"]


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise RunError(f"no Dask scheduler answers at {printable(address)}") from None
    except (ValueError, TypeError, RuntimeError) as error:
        cause = f"--scheduler takes an address such as tcp://127.0.0.1:8786 ({error})"
        raise InputError(printable(cause), None, address) from None
    with contextlib.ExitStack() as stack:
        # These log tracebacks about a lost scheduler, which our own error reports, and about
        # results that were on their way when we left.
        for dask_log in map(logging.getLogger, ("distributed.client", "tornado.application")):
            stack.callback(dask_log.setLevel, dask_log.level)
            dask_log.setLevel(logging.CRITICAL)
        stack.enter_context(client)
        _check_workers(client)
        yield _Pool(
            # Not pure: equal tasks, such as batches of trials, must each be run.
            client.get_executor(pure=False),
            lambda: client.scheduler_info().get("n_workers", 0),
            (dask.KilledWorker, dask.client.ClosedClientError, futures.CancelledError, OSError),
            f"the cluster at {printable(address)} lost a task: its scheduler has gone, "
            "or the task's workers kept dying",
        )


def _check_workers(client: Any) -> None:
    # Defined here so that it travels by value, and runs on a worker that lacks boolmesh.
    def version() -> str:
        from importlib import metadata

        try:
            return f"boolmesh {metadata.version('boolmesh')}"
        except metadata.PackageNotFoundError:
            return "no boolmesh"

    for worker, theirs in client.run(version, on_error="ignore").items():
        if theirs != version():
            raise RunError(printable(f"the worker {worker} has {theirs}, and this is {version()}"))
    if any(threads > 1 for threads in client.nthreads().values()):
        log.warning(
            "a worker does one run at a time, whatever its threads; "
            "start it with `dask worker --nworkers N --nthreads 1` to use N cores"
        )
