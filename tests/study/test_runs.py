"""Runs are cached one by one, and give the same results from memory, from a file or from a worker."""

import os
import signal
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, InputError, Study, load_case, run_study
from mse_core.engine import disk_backed
from mse_core.runtime import cache, executor
from mse_core.runtime.workers import WorkerPool
from mse_core.study import parallel, runs
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from tests.conftest import ROOT
from tests.support.diagnostics import refused
from tests.support.small_stock import small_case

CASE = small_case()
TABLES = ("performance", "pooled_performance", "verdicts", "envelopes", "shortfalls")


def tables(results):
    return {name: getattr(results, name)() for name in TABLES}


def test_changing_one_cmp_recomputes_no_other(simulations):
    for catch in (200, 300):
        run_study(CASE, Study(cmps=["closed", Cmp(preset="steady", settings={"catch": catch})]))
        cache.forget_memory()
    assert [run.procedure.settings.get("catch") for run in simulations] == [None, 200, 300]


def test_a_cancelled_run_stops_early_and_leaves_nothing_in_the_cache(simulations):
    shares = []

    def cancel(share):
        shares.append(share)
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(CASE, Study(years=20), progress=cancel)
    assert shares[-1] < 0.5
    assert run_study(CASE, Study(years=20)).performance().value.notna().all()
    assert len(simulations) == 2


def test_a_preview_has_few_replicates_for_the_moving_cmp_alone_and_no_scores(simulations):
    plan = Plan(CASE, Study(cmps=["steady", "closed"], replicates=500))
    moving, still = (candidate.procedure for candidate in plan.candidates)
    preview = Evaluation(plan, preview=moving)
    whole = Evaluation(plan)
    assert preview.envelope("base", moving, "ssb").tolist() != whole.envelope("base", moving, "ssb").tolist()
    few = preview.trajectories("base", moving)["ssb"]
    np.testing.assert_array_equal(few, whole.trajectories("base", moving)["ssb"][:, :200])
    assert preview.trajectories("base", still)["ssb"].shape[1] == 500
    assert cache.read_from_disk(preview.runs.key("base", moving)._replace(persistent=True)) is None
    with pytest.raises(TypeError):
        preview.scores("base", moving)


def test_a_run_that_was_made_elsewhere_is_scored_and_reaches_no_other_evaluation():
    plan = Plan(CASE, Study())
    run = ("base", plan.only_candidate.procedure)
    series = Evaluation(plan).trajectories(*run).series
    other = Evaluation(plan)
    other.runs.add(*run, series | {"catch": 2 * series["catch"]})
    assert [evaluation.scores(*run)["catch"].outcome.value for evaluation in (other, Evaluation(plan))] == [
        800,
        400,
    ]


@pytest.fixture
def use_files(monkeypatch):
    """Give a function after which every run goes to a file, in parts of 100 replicates or of a few years."""

    def start():
        cache.forget_memory()
        monkeypatch.setattr(runs, "LARGEST_IN_MEMORY", 0)
        monkeypatch.setattr(disk_backed, "LARGEST_IN_MEMORY", 1700)
        monkeypatch.setattr(disk_backed, "_PART", 1)

    return start


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        (
            "halibut-2023",
            {"oms": ["base", "lowrec"], "roles": {"lowrec": "reference"}, "weights": {"base": 3}},
        ),
        ("halibut-2023", {"cmps": ["ices_advice"], "criteria_set": "ices"}),
        ("cod-3m", {"oms": ["base"]}),
        ("sardine", {"years": 80}),
    ],
)
def test_a_run_kept_in_a_file_gives_the_same_tables(name, choices, use_files, simulations):
    case = load_case(name)
    study = Study(replicates=150, **choices)
    expected = tables(run_study(case, study))
    use_files()
    simulations.clear()
    found = tables(run_study(case, study))
    assert not simulations
    for table in TABLES:
        pd.testing.assert_frame_equal(found[table], expected[table], rtol=1e-9, atol=1e-12)


def test_a_run_kept_in_a_file_gives_the_same_trajectories(use_files):
    expected = run_study(CASE, Study(replicates=250)).replicates("base", "steady")
    use_files()
    pd.testing.assert_frame_equal(
        run_study(CASE, Study(replicates=250)).replicates("base", "steady"), expected
    )


def test_a_temporary_folder_that_cannot_be_written_is_named(use_files, monkeypatch, tmp_path):
    use_files()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(InputError, match="TMPDIR"):
        run_study(CASE)


@pytest.fixture
def pool(monkeypatch):
    """Give the pool of study workers, which is new and not started."""
    pool = WorkerPool(niceness=0)
    monkeypatch.setattr(executor, "_STUDY_POOL", pool)
    monkeypatch.setattr(executor, "_study_executor", executor.Executor(pool.submit))
    monkeypatch.setattr(executor, "_first_tasks", [])
    yield pool
    pool.stop()


@pytest.mark.slow
def test_workers_make_some_runs_and_change_no_result_even_if_killed(pool, simulations, monkeypatch, tmp_path):
    cmps = [Cmp(preset="steady", settings={"catch": catch}) for catch in (200, 400, 600)]
    study = Study(oms=list(CASE.oms), cmps=cmps, weights={"rich": 2}, what_if_values={"max_tac": 500})
    expected = tables(run_study(CASE, study))
    monkeypatch.setenv("MSE_CORES", "2")
    parallel.start_workers()
    workers = [pool.submit(os.getpid).result()]

    def kill(share):
        if share > 0 and workers:
            os.kill(workers.pop(), signal.SIGKILL)

    counts = []
    for progress in (lambda share: None, kill):
        monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / progress.__name__.strip("<>")))
        cache.forget_memory()
        simulations.clear()
        found = tables(run_study(CASE, study, progress=progress))
        counts.append(len(simulations))
        for name in TABLES:
            pd.testing.assert_frame_equal(found[name], expected[name], check_exact=True)
    assert 0 < counts[0] < 9
    assert not workers


@pytest.mark.parametrize("cores", ["0", "two", "-1"])
def test_a_bad_number_of_cores_is_named(pool, cores, monkeypatch):
    monkeypatch.setenv("MSE_CORES", cores)
    with refused("bad-core-count", "MSE_CORES"):
        parallel.start_workers()


def test_a_worker_of_the_users_own_starts_no_workers_unless_asked(pool, monkeypatch):
    monkeypatch.delenv("MSE_CORES", raising=False)
    monkeypatch.setattr(executor, "parent_process", object)
    parallel.start_workers()
    assert executor.study_executor() is None


_IN_A_WORKER = """
import multiprocessing, signal
from mse_core.runtime.workers import WorkerPool

def use_a_pool():
    pool = WorkerPool(niceness=0)
    pool.resize(1, idle_seconds=None)
    assert signal.SIGINT in pool.submit(signal.pthread_sigmask, signal.SIG_BLOCK, []).result()

worker = multiprocessing.get_context("fork").Process(target=use_a_pool)
worker.start()
worker.join(60)
print(worker.exitcode)
worker.kill()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_the_first_worker_of_a_new_process_ignores_ctrl_c_and_lets_that_process_end():
    assert subprocess.check_output([sys.executable, "-c", _IN_A_WORKER], cwd=ROOT, text=True) == "0\n"
