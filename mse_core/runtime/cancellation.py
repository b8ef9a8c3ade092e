"""Pauses and cancels work that has already started.

A process pool cannot reach a task once a worker has begun it. So each search has a temporary control folder, which
its tasks look at regularly. They pause while the folder has a pause file, and stop when the folder is gone.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path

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


heed_signals = worker_checkpoint  # TEMPORARY
