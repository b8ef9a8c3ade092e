"""A study gives the same results in memory or in a file, on one core or on several."""

import os
import signal
import subprocess
import sys
import tempfile

import pandas as pd
import pytest

from mse_core import InputError, Study, load_case, run_study
from mse_core.engine import disk_backed
from mse_core.runtime import cache
from mse_core.study import evaluation, parallel
from tests.conftest import ROOT

TABLES = ("performance", "pooled_performance", "verdicts", "envelopes", "shortfalls")


def tables(results):
    return {name: getattr(results, name)() for name in TABLES}


@pytest.fixture
def spill(monkeypatch):
    """From the call on, every run goes to a file, in parts of 100 replicates or of a few years."""

    def start():
        cache.forget_memory()
        monkeypatch.setattr(evaluation, "LARGEST_IN_MEMORY", 0)
        monkeypatch.setattr(disk_backed, "LARGEST_IN_MEMORY", 1700)
        monkeypatch.setattr(disk_backed, "_PART", 1)

    return start


@pytest.mark.parametrize(
    ("case", "study"),
    [
        ("halibut-2023", {"oms": ["base", "lowrec", "highM"], "weights": {"base": 3, "lowrec": 1}}),
        ("halibut-2023", {"oms": ["base"], "cmps": ["ices_advice"], "criteria_set": "ices"}),
        ("cod-3m", {}),
        ("sardine", {"years": 120}),
    ],
)
def test_a_run_kept_in_a_file_gives_the_same_tables(case, study, spill, simulations):
    case, study = load_case(case), Study(replicates=250, **study)
    expected = tables(run_study(case, study))
    spill()
    simulations.clear()
    found = tables(run_study(case, study))
    assert not simulations
    for name in TABLES:
        pd.testing.assert_frame_equal(found[name], expected[name], rtol=1e-9, atol=1e-12)


def test_a_run_kept_in_a_file_gives_the_same_trajectories(halibut, spill):
    study = Study(replicates=250, cmps=["combined"], oms=["base"])
    expected = run_study(halibut, study).replicates("base", "combined")
    spill()
    pd.testing.assert_frame_equal(run_study(halibut, study).replicates("base", "combined"), expected)


def test_a_temporary_folder_that_cannot_be_written_is_named(halibut, spill, monkeypatch, tmp_path):
    spill()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(InputError, match="TMPDIR"):
        run_study(halibut, Study(replicates=250))


@pytest.fixture
def helpers(monkeypatch):
    monkeypatch.setenv("MSE_CORES", "2")
    monkeypatch.setattr(parallel, "_HELPERS", started := parallel._Helpers())
    parallel.start_workers()
    pool = started._pool
    yield pool
    pool.shutdown(kill_workers=True)


@pytest.mark.slow
def test_helpers_make_some_of_the_runs_and_change_no_result(
    halibut, simulations, request, monkeypatch, tmp_path
):
    study = Study(oms=list(halibut.oms), weights={"base": 1, "highM": 2}, replicates=300)
    expected = tables(run_study(halibut, study))
    alone = len(simulations)

    request.getfixturevalue("helpers")
    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / "empty"))
    cache.forget_memory()
    simulations.clear()
    found = tables(run_study(halibut, study))
    assert 0 < len(simulations) < alone
    for name in TABLES:
        pd.testing.assert_frame_equal(found[name], expected[name], check_exact=True)


@pytest.mark.slow
def test_ctrl_c_is_left_to_a_helpers_parent(helpers):
    helper = helpers.submit(os.getpid).result()
    os.kill(helper, signal.SIGINT)
    assert helpers.submit(os.getpid).result() == helper


@pytest.mark.slow
def test_a_killed_helper_loses_nothing(halibut, simulations, helpers):
    def kill(share):
        for process in list(helpers._processes.values()) if share > 0.2 else ():
            os.kill(process.pid, 9) if process.is_alive() else None

    study = Study(oms=list(halibut.oms), replicates=300)
    found = run_study(halibut, study, progress=kill).performance()
    assert set(halibut.oms) <= set(found["om"]) and found["value"].notna().all()


@pytest.mark.parametrize("cores", ["0", "two", "-1"])
def test_a_bad_number_of_cores_is_named(cores, monkeypatch):
    monkeypatch.setenv("MSE_CORES", cores)
    with pytest.raises(InputError, match="MSE_CORES"):
        parallel._Helpers().start(None)


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_the_command_loads_no_science_until_it_needs_it(flag):
    command = [sys.executable, "-X", "importtime", "-m", "mse_core", flag]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "mse_core.cli" in done.stderr and "numpy" not in done.stderr


_IN_A_WORKER = """
import multiprocessing
from mse_core.study import spreading

worker = multiprocessing.get_context("fork").Process(target=spreading.start_helpers)
worker.start()
worker.join(60)
print(worker.exitcode)
worker.kill()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_worker_of_the_users_own_that_has_helpers_can_end():
    command, cores = [sys.executable, "-c", _IN_A_WORKER], os.environ | {"MSE_CORES": "2"}
    assert subprocess.run(command, cwd=ROOT, env=cores, capture_output=True, text=True).stdout == "0\n"


def test_a_worker_of_the_users_own_starts_no_helpers_unasked(monkeypatch):
    monkeypatch.delenv("MSE_CORES", raising=False)
    monkeypatch.setattr(parallel, "parent_process", object)
    assert parallel._Helpers().start(None) == []
