"""Starts the worker processes on this machine, and pauses or cancels their tasks.

A process pool cannot reach a task once a worker has begun it. So each search has a temporary control folder, which
its tasks look at regularly. They pause while the folder has a pause file, and stop when the folder is gone.
"""

import os
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from multiprocessing import resource_tracker
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any

ONE_THREAD_EACH = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
IDLE_SECONDS = 60
_BEFORE_QUEUES_CLOSE = 100  # a priority among the things that multiprocessing does at exit


def _initializer(niceness: int, parent: int) -> Callable[[], None]:
    """Return a worker's first function. An inner function is sent whole, so it runs before the slow imports."""

    def initialize() -> None:
        # A worker whose parent is killed could otherwise wait on a lock for ever.
        def exit_with_parent() -> None:
            while os.getppid() == parent:
                time.sleep(1)
            os._exit(1)

        if os.name == "posix":
            os.nice(niceness)
            threading.Thread(target=exit_with_parent, daemon=True).start()

    return initialize


@contextmanager
def _block_sigint() -> Iterator[None]:
    """Make processes that start in this block ignore Ctrl-C, so that only their parent reports it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # otherwise the first worker starts it, which unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class WorkerPool:
    """Worker processes of one priority. All threads share them, and they start with the first task."""

    def __init__(self, niceness: int) -> None:
        self.size = 0
        self._niceness = niceness
        self._idle_seconds: float | None = IDLE_SECONDS
        self._processes: Any = None
        self._lock = threading.Lock()

    def resize(self, size: int, idle_seconds: float | None = IDLE_SECONDS) -> None:
        """Set the number of workers, and the idle time after which they exit (None: never)."""
        with self._lock:
            if size == self.size:
                return
            if self._processes is not None:
                self._processes.shutdown(wait=False)  # they finish the tasks that they have
            self._processes = None
            self.size = size
            self._idle_seconds = idle_seconds

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        with self._lock:
            try:
                return self._submit(function, *arguments)
            except BrokenExecutor:  # a worker was killed
                self._processes = None
                return self._submit(function, *arguments)

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        if self._processes is None:
            import loky

            self._processes = loky.ProcessPoolExecutor(
                self.size,
                timeout=self._idle_seconds,
                initializer=_initializer(self._niceness, os.getpid()),
                env=ONE_THREAD_EACH,
            )
            # If this process is itself a worker, it waits at exit for children that nobody has told to stop.
            Finalize(None, self.stop, exitpriority=_BEFORE_QUEUES_CLOSE)
        with _block_sigint():
            return self._processes.submit(function, *arguments)

    def stop(self) -> None:
        """End the workers now. A later task starts new ones."""
        if self._processes is not None:
            self._processes.shutdown(kill_workers=True)
            self._processes = None


_PAUSE_FILE = "pause"
_LONGEST_PAUSE_SECONDS = 2  # in case the server dies while its workers are paused
_SLEEP_SECONDS = 0.02

_control_folders: set[Path] = set()
TASK_FOLDER: ContextVar[Path | None] = ContextVar("task_folder", default=None)
"""The control folder of the task that this worker is running."""

WAIT_HANDLER: ContextVar[Callable[[int | None], AbstractContextManager[object]]] = ContextVar(
    "wait_handler", default=nullcontext
)
"""The server sets this, so that it can give the turn of a waiting thread to another thread."""


def waiting_for(thread: int | None = None) -> AbstractContextManager[object]:
    """Return a context for a wait for the thread with this id or, if there is no id, for other processes."""
    return WAIT_HANDLER.get()(thread)


@contextmanager
def control_folder() -> Iterator[Path]:
    """Make the control folder of one search. Its tasks stop when the block ends."""
    with tempfile.TemporaryDirectory(prefix="mse-search-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        _control_folders.add(folder)
        try:
            yield folder
        finally:
            _control_folders.discard(folder)


def pause_workers(is_paused: bool) -> None:
    """Pause or resume the tasks of all this process's searches. Even at low priority, they slow a slider."""
    for folder in _control_folders.copy():
        with suppress(OSError):  # the search has just ended
            if is_paused:
                (folder / _PAUSE_FILE).touch()
            else:
                (folder / _PAUSE_FILE).unlink()


def _is_paused(folder: Path) -> bool:
    try:
        return time.time() - (folder / _PAUSE_FILE).stat().st_mtime < _LONGEST_PAUSE_SECONDS
    except OSError:
        return False


def worker_checkpoint(share: float = 0.0) -> None:
    """Wait while this task is paused, and raise CancelledError if its search has ended.

    A task passes this as its progress function. Outside a local worker it does nothing.
    """
    if folder := TASK_FOLDER.get():
        while _is_paused(folder):
            time.sleep(_SLEEP_SECONDS)
        if not folder.exists():
            raise CancelledError
