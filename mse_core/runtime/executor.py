"""Runs tasks in this process, in worker processes on this machine, or on a Dask cluster."""

import os
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, Generic, TypeVar

import cloudpickle

from ..diagnostics import Option, error
from ..errors import InputError
from . import cache
from .workers import IDLE_SECONDS, TASK_FOLDER, WorkerPool, control_folder, waiting_for, worker_checkpoint

MAX_WORKERS = 256
POLL_SECONDS = 0.2
_MAX_STUDY_WORKERS = 7
_MAX_ATTEMPTS = 3
_CONNECT_SECONDS = 10

T = TypeVar("T")
Call = tuple[Any, ...]
"""A function, followed by its arguments."""

# A process cannot raise its priority again, so searches and studies each have their own workers.
_SEARCH_POOL = WorkerPool(niceness=10)
_STUDY_POOL = WorkerPool(niceness=1)


def _pickle(value: object) -> bytes:
    try:
        return cloudpickle.dumps(value)
    except (pickle.PicklingError, TypeError) as cause:
        template = "The work cannot be sent to another process ({cause}). Set {option} to 1."
        raise InputError(error("not-picklable", template, cause=cause, option=Option("workers"))) from None


class Shared(Generic[T]):
    """A large argument of many tasks. It is pickled once, and each worker unpickles it once."""

    def __init__(self, value: T) -> None:
        self.value = value

    @cached_property
    def _pickled(self) -> bytes:
        return _pickle(self.value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_shared, (self._pickled,)


@lru_cache(maxsize=4)
def _unpickle_shared(pickled: bytes) -> Shared[Any]:
    return Shared(pickle.loads(pickled))


def _run_in_worker(code_version: str, folder: Path | None, pickled_call: bytes) -> Any:
    """Run one task. The version is checked first, because other code may be unable to unpickle the call."""
    if code_version != cache.CODE_VERSION:
        raise InputError(
            "A worker has another version of mse-dashboard, numpy or scipy. Install the same versions on all.",
            code="worker-version",
        )
    TASK_FOLDER.set(folder)
    worker_checkpoint()
    function, *arguments = pickle.loads(pickled_call)
    return function(*arguments)


class Executor:
    """Runs tasks, `workers` at a time. `Executor()` runs them in this process, and `open_executor` gives others."""

    def __init__(
        self, send: Callable[..., "Future[Any]"] | None = None, workers: int = 1, folder: Path | None = None
    ) -> None:
        self.workers = workers
        self._send = send
        self._folder = folder
        self._offered: set[Future[Any]] = set()
        self._lock = threading.Lock()

    def submit(self, function: Callable[..., T], *arguments: Any) -> "Future[T]":
        if self._send:
            pickled_call = _pickle((function, *arguments))
            return self._send(_run_in_worker, cache.CODE_VERSION, self._folder, pickled_call)
        future: Future[T] = Future()
        future.set_result(function(*arguments))
        return future

    def offer(self, tasks_per_worker: int, *call: Any) -> "Future[Any] | None":
        """Submit a task, unless the workers already have that many unfinished tasks from this method."""
        with self._lock, suppress(OSError, RuntimeError):  # the caller can do the work itself
            self._offered = {future for future in self._offered if not future.done()}
            if len(self._offered) < tasks_per_worker * self.workers:
                future = self.submit(*call)
                self._offered.add(future)
                return future
        return None

    def run(self, tasks: Iterable[tuple[Any, Call]], tick: Callable[[], None]) -> Iterator[tuple[Any, Any]]:
        """Yield (label, result) for each (label, call), in the order in which they finish.

        `tick` is called regularly, and may raise to stop the work. Only a few tasks are submitted in advance, so
        that little work is left when that happens. The task of a worker that is killed is submitted again.
        """
        waiting = iter(tasks)
        running: dict[Future[Any], tuple[Any, Call, int]] = {}
        try:
            while True:
                tick()
                while len(running) < 2 * self.workers and (task := next(waiting, None)):
                    label, call = task
                    running[self.submit(*call)] = (label, call, 1)
                if not running:
                    return
                with waiting_for():
                    finished = wait(running, POLL_SECONDS, FIRST_COMPLETED).done
                for future in finished:
                    label, call, attempt = running.pop(future)
                    if isinstance(future.exception(), BrokenExecutor) and attempt < _MAX_ATTEMPTS:
                        running[self.submit(*call)] = (label, call, attempt + 1)
                    else:
                        yield label, future.result()
        finally:
            for future in running:
                future.cancel()


def _core_count() -> int:
    import loky

    return loky.cpu_count()


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    """Give an executor for a search or a fit. Its unfinished tasks stop when the block ends.

    With `workers=1` it runs tasks in this process. The default is one low-priority process for each core.
    `scheduler` is the address of a Dask scheduler to use instead.
    """
    if scheduler and workers is not None:
        template = "Give {local} or {dask}, not both: a cluster has its own workers."
        raise InputError(
            error("workers-and-scheduler", template, local=Option("workers"), dask=Option("scheduler"))
        )
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {MAX_WORKERS}, not {workers}.", code="workers-range")
    if scheduler:
        with _dask_executor(scheduler) as executor:
            yield executor
    elif workers == 1:
        yield Executor()
    else:
        workers = workers or _core_count()
        _SEARCH_POOL.resize(workers)
        with control_folder() as folder:
            yield Executor(_SEARCH_POOL.submit, workers, folder)


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        message = 'A scheduler needs Dask. In the project folder, run: pip install ".[cluster]"'
        raise InputError(message, code="dask-missing") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as cause:
        message = f"Cannot reach the Dask scheduler at {address}: {cause}"
        raise InputError(message, code="scheduler-unreachable") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            message = f"The scheduler has no workers. Start one with: dask worker {address}"
            raise InputError(message, code="scheduler-without-workers") from None
        # Dask itself gives the tasks of a dead worker to another.
        yield Executor(client.get_executor(pure=False).submit, sum(client.nthreads().values()))


_study_executor = Executor(_STUDY_POOL.submit, workers=0)
_first_tasks: list["Future[Any]"] = []


def start_study_workers(first_task: Callable[[], None], permanent: bool = False) -> list["Future[Any]"]:
    """Start a worker for each core but one, unless they have been started. Return their first tasks."""
    # A worker of the user's own pool has no spare cores.
    cores = os.environ.get("MSE_CORES") or str(1 if parent_process() else _core_count())
    if not cores.isdecimal() or int(cores) < 1:
        raise InputError(
            f"MSE_CORES must be a whole number, 1 or more, not {cores!r}.", code="bad-core-count"
        )
    if not _first_tasks and (count := min(int(cores) - 1, _MAX_STUDY_WORKERS)):
        _STUDY_POOL.resize(count, None if permanent else IDLE_SECONDS)
        _study_executor.workers = count
        with suppress(OSError, RuntimeError, AssertionError):  # some processes may not start others
            _first_tasks[:] = [_study_executor.submit(first_task) for _ in range(count)]
    return _first_tasks


def study_executor() -> Executor | None:
    """Return the executor that shares a study's runs, or None if its workers are not ready."""
    is_ready = _first_tasks and all(task.done() and not task.exception() for task in _first_tasks)
    return _study_executor if is_ready else None
