"""Simulates each thing once: in memory, then on disk, and shared between simultaneous requests."""

import hashlib
import inspect
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4
from weakref import WeakValueDictionary

import numpy as np
from cachetools import LRUCache

from ..arrays import Array
from ..engine.loop import Progress, Simulation, simulate
from .disk_store import DiskStore, cache_folder, size_limit

_MODEL_PACKAGES = ("model", "dynamics", "procedures", "engine", "performance")
_SERIES_BYTES = 192 * 2**20
_SUMMARY_BYTES = 24 * 2**20
_SMALL_SUMMARY_BYTES = 1024

Series = dict[str, Array]
T = TypeVar("T")

_lock = threading.Lock()
_series: LRUCache[str, Series] = LRUCache(_SERIES_BYTES, lambda run: sum(a.nbytes for a in run.values()))
_summaries: LRUCache[Hashable, Any] = LRUCache(
    _SUMMARY_BYTES, lambda summary: getattr(summary, "nbytes", 0) + _SMALL_SUMMARY_BYTES
)
_under_way: WeakValueDictionary[str, Any] = WeakValueDictionary()


@lru_cache(maxsize=1)
def model_version() -> str:
    """A digest of the code that makes results, so that no upgrade can serve a stale one."""
    root = Path(__file__).parent.parent
    files = [root / "arrays.py", *sorted(f for name in _MODEL_PACKAGES for f in (root / name).glob("*.py"))]
    sources = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(sources + np.__version__.encode()).hexdigest()


@lru_cache(maxsize=256)
def _rule_version(rule: Any) -> str:
    """Covers the files of a rule and its bases. One typed at a prompt has none, and is never found on disk."""
    bases = [base for base in rule.__mro__ if base.__module__ not in ("builtins", "abc", "typing")]
    try:
        sources = b"".join(Path(inspect.getfile(part)).read_bytes() for part in (rule.advise, *bases))
        return hashlib.sha256(sources).hexdigest()
    except (OSError, TypeError):
        return uuid4().hex


def key_of(simulation: Simulation) -> str:
    described = (simulation.om, simulation.monitoring, simulation.timeline)
    parts = [model_version(), *(part.fingerprint for part in described)]
    parts += [_rule_version(type(simulation.procedure)), repr(simulation.procedure)]
    return hashlib.sha256(f"{parts} {simulation.replicates} {simulation.seed}".encode()).hexdigest()


@lru_cache(maxsize=4)
def _store_at(folder: Path, limit: int) -> DiskStore:
    return DiskStore(folder / "results", limit)


def disk() -> DiskStore:
    return _store_at(cache_folder(), size_limit())


def recall(key: Hashable, default: Any = None) -> Any:
    with _lock:
        return _summaries.get(key, default)


def remember(key: Hashable, summary: T) -> T:
    with _lock:
        _summaries[key] = summary
    return summary


def remembered(key: Hashable, compute: Callable[[], T]) -> T:
    found = recall(key)
    return remember(key, compute()) if found is None else found


def forget_memory() -> None:
    with _lock:
        _series.clear()
        _summaries.clear()


@contextmanager
def _only_runner(key: str, progress: Progress) -> Iterator[None]:
    """Waits for an identical run to finish. If that one is cancelled, this one takes over."""
    with _lock:
        turn = _under_way.setdefault(key, threading.Lock())
    while not turn.acquire(timeout=0.1):
        progress(0.0)
    try:
        yield
    finally:
        turn.release()


def cached_series(simulation: Simulation, key: str, progress: Progress) -> Series:
    with _only_runner(key, progress):
        with _lock:
            series = _series.get(key)
        if series is not None:
            return series
        series = disk().get(key)
        if series is None or set(series) != set(simulation.variables):
            series = simulate(simulation, progress)
            disk().put(key, series)
        for values in series.values():
            values.flags.writeable = False
        if _series.getsizeof(series) <= _SERIES_BYTES:
            with _lock:
                _series[key] = series
        return series
