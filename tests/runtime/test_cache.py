"""Each run is computed once, and a fault in the disk cache costs only a recomputation."""

import shutil
import sqlite3
import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import diskcache
import numpy as np
import pytest

from mse_core.runtime import cache
from mse_core.runtime.disk_store import DiskStore
from tests.support.server import wait_until

KEY = cache.make_key("a run", persistent=True)
VALUES = np.arange(40_000.0)  # large enough to have a file of its own


@pytest.fixture
def computed(monkeypatch, tmp_path):
    """Start from an empty cache, and give the list that `ask` adds to whenever it computes."""
    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / "cache"))
    cache.forget_memory()
    return []


def ask(computed, key=KEY, variable="catch", progress=lambda share: None, before=lambda: None):
    def compute():
        computed.append(key)
        before()
        return {variable: VALUES.copy()}

    run = cache.cached_run(key, [variable], compute, progress)
    np.testing.assert_array_equal(run[variable], VALUES)
    return run


def test_a_run_comes_from_memory_and_then_from_disk(computed):
    first = ask(computed)
    assert ask(computed) is first
    cache.forget_memory()
    assert not ask(computed)["catch"].flags.writeable
    assert len(computed) == 1
    assert stat.S_IMODE(cache.disk().folder.stat().st_mode) == 0o700


def test_a_key_that_is_not_persistent_never_reaches_the_disk(computed):
    ask(computed, KEY._replace(persistent=False))
    assert cache.read_from_disk(KEY) is None


def test_a_stored_run_that_lacks_a_variable_is_computed_again(computed):
    ask(computed)
    cache.forget_memory()
    ask(computed, variable="ssb")
    assert len(computed) == 2


def test_other_code_has_other_keys(monkeypatch):
    monkeypatch.setattr(cache, "CODE_VERSION", "next")
    assert cache.make_key("a run", persistent=True) != KEY


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_a_second_request_waits_for_the_first_and_takes_over_if_that_is_cancelled(computed, is_cancelled):
    reports = []

    def finish_once_the_other_waits():
        wait_until(lambda: len(reports) > 1)
        if is_cancelled:
            raise InterruptedError

    with ThreadPoolExecutor(1) as thread:
        first = thread.submit(ask, computed, before=finish_once_the_other_waits)
        wait_until(lambda: computed)
        ask(computed, progress=reports.append)
    assert isinstance(first.exception(), InterruptedError) == is_cancelled
    assert len(computed) == 1 + is_cancelled


def overwrite(pattern):
    def damage(folder, monkeypatch):
        cache._store_at.cache_clear()
        files = list(folder.rglob(pattern))
        assert files
        for file in files:
            size = file.stat().st_size
            file.unlink()
            file.write_bytes(b"x" * size)

    return damage


def failing_with(error):
    def damage(folder, monkeypatch):
        def fail(*arguments, **options):
            raise error

        shutil.rmtree(folder)
        monkeypatch.setattr(diskcache.Cache, "set", fail)

    return damage


def replace_with_file(folder, monkeypatch):
    shutil.rmtree(folder.parent)
    folder.parent.write_text("in the way")


@pytest.mark.parametrize(
    ("damage", "recovers"),
    [
        pytest.param(lambda folder, _: shutil.rmtree(folder.parent), True, id="deleted"),
        pytest.param(overwrite("cache.db*"), True, id="corrupt index"),
        pytest.param(overwrite("*.val"), True, id="corrupt values"),
        pytest.param(failing_with(OSError(28, "No space left on device")), False, id="full"),
        pytest.param(failing_with(sqlite3.OperationalError("readonly database")), False, id="read-only"),
        pytest.param(replace_with_file, False, id="not a folder"),
    ],
)
def test_a_broken_cache_only_costs_a_recomputation(computed, monkeypatch, damage, recovers):
    ask(computed)
    damage(cache.disk().folder, monkeypatch)
    for _ in range(2):
        cache.forget_memory()
        ask(computed)
    assert len(computed) == (2 if recovers else 3)


def test_a_server_writes_a_run_after_returning_it(computed, monkeypatch):
    may_write = threading.Event()
    put = DiskStore.put
    monkeypatch.setattr(DiskStore, "put", lambda *call: may_write.wait(60) and put(*call))
    monkeypatch.setattr(cache, "_delays_writes", False)  # so that it is restored afterwards
    cache.delay_writes()
    ask(computed)
    assert cache.read_from_disk(KEY) is None
    may_write.set()
    wait_until(lambda: cache.read_from_disk(KEY))
    np.testing.assert_array_equal(cache.read_from_disk(KEY)["catch"], VALUES)
