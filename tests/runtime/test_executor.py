"""Tasks in this process, in local workers and on Dask."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextvars import copy_context

import pytest

from mse_core import Study, sweep
from mse_core.runtime import cache, workers
from mse_core.runtime.executor import Executor, Shared, open_executor
from mse_core.runtime.workers import WorkerPool
from tests.conftest import ROOT
from tests.support.diagnostics import refused


def in_a_thread(function, *arguments):
    """Stand in for a pool of processes. The executor still pickles each call."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(copy_context().run, function, *arguments)


def results_of(executor, *calls):
    return dict(executor.run(enumerate(calls), lambda: None))


def test_this_process_pickles_nothing():
    lock = threading.Lock()
    with open_executor(1) as executor:
        assert results_of(executor, (lambda shared: shared.value, Shared(lock))) == {0: lock}


def test_what_cannot_be_pickled_is_refused_with_the_remedy():
    with refused("not-picklable", "--workers"):
        Executor(in_a_thread).submit(print, Shared(threading.Lock()))


def test_a_shared_argument_is_unpickled_once():
    shared = Shared([1, 2])
    first, second = results_of(Executor(in_a_thread), *[(lambda shared: shared.value, shared)] * 2).values()
    assert first == shared.value
    assert first is second is not shared.value


def test_a_worker_with_other_code_is_refused(monkeypatch):
    def to_other_code(*call):
        monkeypatch.setattr(cache, "CODE_VERSION", "another")
        return in_a_thread(*call)

    with refused("worker-version"):
        results_of(Executor(to_other_code), (abs, -3))


def test_stopping_cancels_the_few_tasks_that_were_submitted():
    futures = []

    def never_run(*call):
        futures.append(Future())
        return futures[-1]

    def stop():
        if futures:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(Executor(never_run, workers=2).run(((label, (abs, 1)) for label in range(100)), stop))
    assert [future.cancelled() for future in futures] == [True] * 4


def test_busy_workers_take_no_offer():
    executor = Executor(lambda *call: Future())
    first = executor.offer(1, abs, 1)
    assert executor.offer(1, abs, 1) is None
    first.set_result(1)
    assert executor.offer(1, abs, 1) is not None


def test_a_task_that_always_kills_its_worker_is_not_repeated_for_ever():
    def broken(*call):
        future = Future()
        future.set_exception(BrokenExecutor())
        return future

    with pytest.raises(BrokenExecutor):
        results_of(Executor(broken), (abs, 1))


def test_a_task_waits_while_it_is_paused_and_stops_once_its_search_has_ended(monkeypatch):
    sleeps = []
    monkeypatch.setattr(workers, "_LONGEST_PAUSE_SECONDS", 3600)
    monkeypatch.setattr(workers.time, "sleep", lambda _: sleeps.append(workers.pause_workers(False)))
    with workers.control_folder() as folder:
        executor = Executor(in_a_thread, folder=folder)
        workers.pause_workers(True)
        assert executor.submit(abs, -3).result() == 3
    assert len(sleeps) == 1
    with pytest.raises(CancelledError):
        executor.submit(abs, -3).result()


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ({"workers": 0}, "workers-range"),
        ({"workers": 257}, "workers-range"),
        ({"workers": 2, "scheduler": "anywhere"}, "workers-and-scheduler"),
    ],
)
def test_a_bad_choice_of_workers_is_refused(arguments, code):
    with refused(code), open_executor(**arguments):
        pass


@pytest.mark.slow
def test_a_worker_ignores_ctrl_c_and_its_task_is_repeated_if_it_is_killed(tmp_path):
    def die_once(marker):
        if not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return os.getpid()

    pool = WorkerPool(niceness=0)
    pool.resize(1)
    try:
        worker = results_of(Executor(pool.submit), (die_once, tmp_path / "died"))[0]
        os.kill(worker, signal.SIGINT)
        assert pool.submit(os.getpid).result() == worker
    finally:
        pool.stop()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_table_as_this_process(halibut, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    def swept(name, **where):
        monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / name))
        grid = {"gamma": [0, 0.1, 0.2, 0.3], "mu": [0.9, 0.95, 1, 1.05]}
        return sweep(halibut, Study(replicates=100), grid=grid, **where).to_csv()

    killed = []

    def kill_a_busy_worker(share):
        if not killed and (busy := [address for address, tasks in client.processing().items() if tasks]):
            killed.append(processes[client.scheduler_info()["workers"][busy[0]]["name"]])
            killed[0].kill()

    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    cluster = LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster) as client:
        flags = [
            cluster.scheduler_address,
            "--nthreads",
            "1",
            "--no-nanny",
            "--local-directory",
            tmp_path,
            *loopback,
        ]
        processes = {
            name: subprocess.Popen([sys.executable, "-m", "dask", "worker", "--name", name, *flags], cwd=ROOT)
            for name in ("first", "second")
        }
        try:
            client.wait_for_workers(2, timeout=120)
            on_cluster = swept("cluster", scheduler=cluster.scheduler_address, progress=kill_a_busy_worker)
        finally:
            for worker in processes.values():
                worker.kill()
                worker.wait()
    assert killed
    assert on_cluster == swept("here", workers=1)
