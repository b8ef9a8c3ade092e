"""Keeps results in memory and on disk, so that each is computed once, even for simultaneous requests.

There are two kinds of entry. A run is a dictionary of arrays, and may go to disk. A summary of runs, such as a
statistic or an envelope, is small and stays in memory.
"""

import hashlib
import threading
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy
from cachetools import LRUCache

from ..arrays import Array
from .disk_store import DelayedWriter, DiskStore, cache_folder, size_limit
from .workers import waiting_for

_RUN_BYTES = 192 * 2**20
_SUMMARY_BYTES = 24 * 2**20
_SMALL_SUMMARY_BYTES = 1024

T = TypeVar("T")
Series = dict[str, Array]
"""The variables of one run, each as (year, replicate)."""


def _digest_of_the_code() -> str:
    sources = b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return hashlib.sha256(sources + f"{np.__version__} {scipy.__version__}".encode()).hexdigest()


# Computed on import, so that it describes the running code even if its files are edited later.
CODE_VERSION = _digest_of_the_code()


class Key(NamedTuple):
    """Identifies a result. Only a `persistent` key means the same in another process, so only those go to disk."""

    digest: str
    persistent: bool


class DiskSettings(NamedTuple):
    folder: Path
    limit: int  # bytes
    delayed: bool


class MemoryContents(NamedTuple):
    summaries: dict[Hashable, Any]
    runs: dict[Key, Series]


class _Computation(NamedTuple):
    thread: int
    done: threading.Event


_inherited_settings: DiskSettings | None = None
_delays_writes = False
_DELAYED_WRITER = DelayedWriter()
_lock = threading.Lock()
_runs: LRUCache[Key, Series] = LRUCache(_RUN_BYTES, lambda run: sum(array.nbytes for array in run.values()))
_summaries: LRUCache[Hashable, Any] = LRUCache(
    _SUMMARY_BYTES, lambda summary: getattr(summary, "nbytes", 0) + _SMALL_SUMMARY_BYTES
)
_in_progress: dict[Key, _Computation] = {}


def make_key(parts: object, persistent: bool) -> Key:
    """Return the key of a result that `parts` and the code determine. The repr of `parts` must be complete."""
    return Key(hashlib.sha256(repr([CODE_VERSION, parts]).encode()).hexdigest(), persistent)


def disk_settings() -> DiskSettings:
    return _inherited_settings or DiskSettings(cache_folder(), size_limit(), _delays_writes)


def inherit_disk_settings(settings: DiskSettings) -> None:
    """Make a worker use the same disk cache as its parent."""
    global _inherited_settings
    _inherited_settings = settings


def delay_writes() -> None:
    """Delay the writing of runs to disk until no new run has come for a while, so that a server answers sooner."""
    global _delays_writes
    _delays_writes = True


@lru_cache(maxsize=4)
def _store_at(folder: Path, limit: int) -> DiskStore:
    return DiskStore(folder / "results", limit)


def disk() -> DiskStore:
    settings = disk_settings()
    return _store_at(settings.folder, settings.limit)


def read_from_disk(key: Key) -> dict[str, Array] | None:
    return disk().get(key.digest) if key.persistent else None


def write_to_disk(key: Key, arrays: dict[str, Array]) -> None:
    if key.persistent:
        disk().put(key.digest, arrays)


def recall(key: Hashable, default: Any = None) -> Any:
    """Return the summary with this key, or `default` if it is not in memory."""
    with _lock:
        return _summaries.get(key, default)


def remember(key: Hashable, summary: T) -> T:
    """Keep a summary in memory, and return it. An array becomes read-only, because all callers share it."""
    if isinstance(summary, np.ndarray):
        summary.flags.writeable = False
    with _lock:
        _summaries[key] = summary
    return summary


def remembered(key: Hashable, compute: Callable[[], T]) -> T:
    """Return the summary with this key, computing it if it is not in memory."""
    found = recall(key)
    return remember(key, compute()) if found is None else found


def _remember_run(key: Key, series: Series) -> None:
    for values in series.values():
        values.flags.writeable = False
    if _runs.getsizeof(series) <= _RUN_BYTES:
        with _lock:
            _runs[key] = series


def export_memory() -> MemoryContents:
    with _lock:
        return MemoryContents(dict(_summaries), dict(_runs))


def import_memory(contents: MemoryContents) -> None:
    """Add what `export_memory` returned in another process."""
    for key, summary in contents.summaries.items():
        remember(key, summary)
    for key, series in contents.runs.items():
        _remember_run(key, series)


def forget_memory() -> None:
    with _lock:
        _runs.clear()
        _summaries.clear()


@contextmanager
def _one_thread_at_a_time(key: Key, progress: Callable[[float], None]) -> Iterator[None]:
    """Wait until no other thread is computing this result, because it has finished or was cancelled."""
    this = _Computation(threading.get_ident(), threading.Event())
    while True:
        with _lock:
            first = _in_progress.setdefault(key, this)
        if first is this:
            break
        with waiting_for(first.thread):
            while not first.done.wait(0.1):
                progress(0.0)
    try:
        yield
    finally:
        with _lock:
            del _in_progress[key]
        this.done.set()


def cached_run(
    key: Key, variables: Collection[str], compute: Callable[[], Series], progress: Callable[[float], None]
) -> Series:
    """Return a run, read-only, from memory, from disk or from `compute`. A stored run must have all `variables`."""
    progress(0.0)  # reading and summarising a stored run also takes time, and the caller may want to stop
    with _one_thread_at_a_time(key, progress):
        with _lock:
            series = _runs.get(key)
        if series is not None:
            return series
        series = read_from_disk(key)
        if series is None or set(series) != set(variables):
            series = compute()
            if key.persistent and disk_settings().delayed:
                _DELAYED_WRITER.put(disk(), key.digest, series)
            else:
                write_to_disk(key, series)
        _remember_run(key, series)
        return series
