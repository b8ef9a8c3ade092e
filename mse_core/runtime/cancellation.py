"""Stops or holds the tasks that local worker processes have begun, which a pool cannot do.

Each search has a temporary folder. Its tasks stop once the folder is gone, and stand still while it has a file.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_HOLD_FILE = "hold"
_LONGEST_HOLD_SECONDS = 2  # in case the server dies while it holds them
_NAP_SECONDS = 0.02

_open_searches: set[Path] = set()
_search_of_task: ContextVar[Path | None] = ContextVar("search_of_task", default=None)


@contextmanager
def search_folder() -> Iterator[Path]:
    """Lasts as long as a search."""
    with tempfile.TemporaryDirectory(prefix="mse-search-", ignore_cleanup_errors=True) as name:
        _open_searches.add(folder := Path(name))
        try:
            yield folder
        finally:
            _open_searches.discard(folder)


def hold_workers(is_held: bool) -> None:
    """Holds or releases the tasks of all this process's searches. A low priority alone still slows a slider."""
    for folder in _open_searches.copy():
        with suppress(OSError):  # the search has just ended
            if is_held:
                (folder / _HOLD_FILE).touch()
            else:
                (folder / _HOLD_FILE).unlink()


def _is_held(folder: Path) -> bool:
    try:
        return time.time() - (folder / _HOLD_FILE).stat().st_mtime < _LONGEST_HOLD_SECONDS
    except OSError:
        return False


def heed_signals(share: float = 0.0) -> None:
    """The Progress that a task should use. Outside a local worker it does nothing."""
    if folder := _search_of_task.get():
        while _is_held(folder):
            time.sleep(_NAP_SECONDS)
        if not folder.exists():
            raise CancelledError


def run_task(folder: Path, function: Callable[..., Any], *arguments: Any) -> Any:
    """Runs in a worker, for the search with this folder."""
    _search_of_task.set(folder)
    heed_signals()
    return function(*arguments)
