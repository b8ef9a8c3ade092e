"""Simulates each thing once: in memory, then on disk, and shared between simultaneous requests."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from cachetools import LRUCache

from ..arrays import Array
from ..engine.loop import Progress, Simulation, simulate
from ..runtime.disk_store import DiskStore, LateWriter, cache_folder, size_limit
from ..runtime.wait_hook import waiting_for
from .keys import Key

_SERIES_BYTES = 192 * 2**20
_SUMMARY_BYTES = 24 * 2**20
_SMALL_SUMMARY_BYTES = 1024

Run = dict[str, Array]
T = TypeVar("T")


class _Runner(NamedTuple):
    thread: int
    done: threading.Event


class DiskSettings(NamedTuple):
    folder: Path
    limit: int
    late: bool


_given_settings: DiskSettings | None = None
_writes_late = False
_LATE_WRITER = LateWriter()
_lock = threading.Lock()
_series: LRUCache[Key, Run] = LRUCache(_SERIES_BYTES, lambda run: sum(a.nbytes for a in run.values()))
_summaries: LRUCache[Hashable, Any] = LRUCache(
    _SUMMARY_BYTES, lambda summary: getattr(summary, "nbytes", 0) + _SMALL_SUMMARY_BYTES
)
_under_way: dict[Key, _Runner] = {}


@lru_cache(maxsize=4)
def _store_at(folder: Path, limit: int) -> DiskStore:
    return DiskStore(folder / "results", limit)


def disk_settings() -> DiskSettings:
    return _given_settings or DiskSettings(cache_folder(), size_limit(), _writes_late)


def use_disk_as(settings: DiskSettings) -> None:
    """For a helper process, which follows its parent."""
    global _given_settings
    _given_settings = settings


def write_late() -> None:
    """For a server: from now on, runs go to disk in quiet moments, after they have been shown."""
    global _writes_late
    _writes_late = True


def disk() -> DiskStore:
    return _store_at(*disk_settings()[:2])


def stored(key: Key) -> dict[str, Array] | None:
    return disk().get(key.digest) if key.lasting else None


def store(key: Key, arrays: dict[str, Array]) -> None:
    if key.lasting:
        disk().put(key.digest, arrays)


def recall(key: Hashable, default: Any = None) -> Any:
    with _lock:
        return _summaries.get(key, default)


def remember(key: Hashable, summary: T) -> T:
    if isinstance(summary, np.ndarray):
        summary.flags.writeable = False  # it is shared by all who ask
    with _lock:
        _summaries[key] = summary
    return summary


def remembered(key: Hashable, compute: Callable[[], T]) -> T:
    found = recall(key)
    return remember(key, compute()) if found is None else found


def in_memory() -> tuple[dict[Hashable, Any], dict[Key, Run]]:
    with _lock:
        return dict(_summaries), dict(_series)


def take_over(summaries: dict[Hashable, Any], runs: dict[Key, Run]) -> None:
    """What another process had `in_memory`."""
    for key, summary in summaries.items():
        remember(key, summary)
    for key, series in runs.items():
        _keep(key, series)


def _keep(key: Key, series: Run) -> None:
    for values in series.values():
        values.flags.writeable = False
    if _series.getsizeof(series) <= _SERIES_BYTES:
        with _lock:
            _series[key] = series


def forget_memory() -> None:
    with _lock:
        _series.clear()
        _summaries.clear()


@contextmanager
def _only_runner(key: Key, progress: Progress) -> Iterator[None]:
    """Waits for an identical run to finish. If that one is cancelled, this one takes over."""
    this = _Runner(threading.get_ident(), threading.Event())
    while True:
        with _lock:
            runner = _under_way.setdefault(key, this)
        if runner is this:
            break
        with waiting_for(runner.thread):
            while not runner.done.wait(0.1):
                progress(0.0)
    try:
        yield
    finally:
        with _lock:
            del _under_way[key]
        this.done.set()


def cached_series(simulation: Simulation, key: Key, progress: Progress) -> Run:
    """A run's series, which are read-only."""
    progress(0.0)  # reading and summarising stored runs is work too, which the caller may want to stop
    with _only_runner(key, progress):
        with _lock:
            series = _series.get(key)
        if series is not None:
            return series
        series = stored(key)
        if series is None or set(series) != set(simulation.variables):
            series = simulate(simulation, progress)
            if key.lasting and disk_settings().late:
                _LATE_WRITER.put(disk(), key.digest, series)
            else:
                store(key, series)
        _keep(key, series)
        return series
