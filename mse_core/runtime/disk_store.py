"""Stores arrays on disk. After any error it acts as if the entry were missing, since that can be recomputed."""

import io
import logging
import os
import shutil
import sqlite3
import threading
import time
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import diskcache
import numpy as np
import platformdirs
from cachetools import FIFOCache

from ..arrays import Array
from ..errors import InputError

DEFAULT_MEGABYTES = 1024
_RETRY_SECONDS = 5
_QUIET_SECONDS = 0.5
_WAITING_BYTES = 64 * 2**20
_LOG = logging.getLogger(__name__)


def cache_folder() -> Path:
    return Path(os.environ.get("MSE_CACHE_DIR") or platformdirs.user_cache_dir("mse-dashboard"))


def size_limit() -> int:
    """Return the largest size of the disk cache, in bytes."""
    megabytes = os.environ.get("MSE_CACHE_MB") or str(DEFAULT_MEGABYTES)
    if not megabytes.isdecimal():
        raise InputError(
            f"MSE_CACHE_MB must be a whole number of megabytes, not {megabytes!r}.", code="bad-cache-size"
        )
    return int(megabytes) * 2**20


class _BytesOnlyDisk(diskcache.Disk):
    """Refuses pickles. diskcache itself would unpickle any entry that is marked as one (CVE-2025-69872)."""

    def get(self, key: Any, raw: bool) -> Any:
        if not raw:
            raise ValueError("pickled key")
        return super().get(key, raw)

    def fetch(self, mode: int, filename: str, value: Any, read: bool) -> Any:
        if mode not in (diskcache.core.MODE_RAW, diskcache.core.MODE_BINARY):
            raise ValueError("pickled value")
        return super().fetch(mode, filename, value, read)


class DiskStore:
    """Dictionaries of arrays in a folder, which is kept under `limit` bytes by removing the oldest."""

    def __init__(self, folder: Path, limit: int) -> None:
        self.folder = folder
        self._limit = limit
        self._cache: diskcache.Cache | None = None
        self._retry_at = 0.0
        self._lock = threading.Lock()

    def get(self, key: str) -> dict[str, Array] | None:
        try:
            cache = self._open()
            stored = None if cache is None else cache.get(key)
            if stored is None:
                return None
            with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
                return dict(archive)
        except (OSError, sqlite3.Error, diskcache.Timeout) as error:
            self._suspend(error)
        except (ValueError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile):
            _LOG.warning("A damaged result in the cache will be recomputed.")
        return None

    def put(self, key: str, arrays: Mapping[str, Any]) -> None:
        if sum(array.nbytes for array in arrays.values()) > self._limit / 8:
            return
        try:
            if (cache := self._open()) is not None:
                buffer = io.BytesIO()
                np.savez(buffer, **arrays)
                buffer.seek(0)
                cache.set(key, buffer, read=True)  # bytes would be written a "line" at a time
                # One write evicts only a few entries, which may be far smaller than it.
                if cache.volume() > self._limit:
                    cache.cull()
        except (OSError, sqlite3.Error, diskcache.Timeout) as error:
            self._suspend(error)

    def _open(self) -> diskcache.Cache | None:
        with self._lock:
            if self._cache is not None and not (self.folder / diskcache.core.DBNAME).exists():
                self._cache = None
            if self._cache is None and time.monotonic() >= self._retry_at:
                self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.folder.mkdir(mode=0o700, exist_ok=True)
                # Opening retries a locked database for a minute, so find out first whether it can be written.
                if not os.access(self.folder, os.W_OK):
                    raise PermissionError(f"{self.folder} is read-only")
                self._cache = diskcache.Cache(
                    self.folder, timeout=1, disk=_BytesOnlyDisk, size_limit=self._limit
                )
            return self._cache

    def _suspend(self, error: Exception) -> None:
        """Stop using the store for a few seconds, or delete it if it is corrupt."""
        _LOG.warning("Continuing without the result cache for now: %s", error or type(error).__name__)
        with self._lock:
            self._cache = None
            self._retry_at = time.monotonic() + _RETRY_SECONDS
            # Its subclasses mean full, locked or read-only. The class itself means corrupt.
            if type(error) is sqlite3.DatabaseError:
                with suppress(OSError):
                    shutil.rmtree(self.folder)
                    self._retry_at = 0.0


class DelayedWriter:
    """Writes results when no new one has come for a while. If too many are waiting, it drops the oldest."""

    def __init__(self) -> None:
        self._waiting: FIFOCache[str, tuple[DiskStore, Mapping[str, Array]]] = FIFOCache(
            _WAITING_BYTES,
            lambda entry: min(sum(array.nbytes for array in entry[1].values()), _WAITING_BYTES),
        )
        self._latest = 0.0
        self._is_running = False
        self._lock = threading.Lock()

    def put(self, store: DiskStore, key: str, arrays: Mapping[str, Array]) -> None:
        with self._lock:
            self._waiting[key] = (store, arrays)
            self._latest = time.monotonic()
            if not self._is_running:
                self._is_running = True
                threading.Thread(target=self._write_all, name="delayed-writer", daemon=True).start()

    def _write_all(self) -> None:
        while True:
            while (pause := self._latest + _QUIET_SECONDS - time.monotonic()) > 0:
                time.sleep(pause)
            with self._lock:
                if not self._waiting:
                    self._is_running = False
                    return
                key, (store, arrays) = self._waiting.popitem()
            store.put(key, arrays)
