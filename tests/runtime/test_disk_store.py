"""Arrays on disk."""

import os
import pickle

import diskcache
import numpy as np

from mse_core.runtime.disk_store import DiskStore, size_limit
from tests.support.diagnostics import refused


def test_a_bad_size_limit_is_refused(monkeypatch):
    monkeypatch.setenv("MSE_CACHE_MB", "1GB")
    with refused("bad-cache-size", "MSE_CACHE_MB"):
        size_limit()


def test_the_cache_keeps_to_its_size_limit(tmp_path):
    store = DiskStore(tmp_path / "store", 2**22)
    for key in range(60):
        store.put(str(key), {"values": np.zeros(40_000)})
    assert sum(file.stat().st_size for file in store.folder.rglob("*.val")) <= 2**22
    assert store.get("0") is None
    assert store.get("59") is not None


class MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_pickle_in_the_cache_is_never_loaded(tmp_path):
    planted = MakesAFolder(str(tmp_path / "unpickled"))
    with diskcache.Cache(tmp_path / "store") as stock:
        stock["as object"] = planted
        stock["as bytes"] = pickle.dumps(planted)
    store = DiskStore(tmp_path / "store", 2**22)
    assert store.get("as object") is None
    assert store.get("as bytes") is None
    assert not (tmp_path / "unpickled").exists()
