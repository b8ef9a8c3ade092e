import os
import pickle
import shutil
import sqlite3
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import diskcache
import numpy as np
import pandas as pd
import pytest
from mse_core.study.preview import Preview

from mse_core import Cmp, Study, load_case, run_study
from mse_core.runtime import cache
from mse_core.runtime.disk_store import DiskStore
from mse_core.study import keys
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from mse_core.study.pooling import box_quantiles
from tests.support.server import wait_until

SMALL = Study(replicates=100)


def test_results_come_from_memory_and_then_from_disk(halibut, simulations):
    first = run_study(halibut, SMALL).envelopes()
    run_study(halibut, SMALL)
    cache.forget_memory()
    pd.testing.assert_frame_equal(run_study(halibut, SMALL).envelopes(), first)
    assert len(simulations) == 1
    assert stat.S_IMODE(cache.disk().folder.stat().st_mode) == 0o700


def test_moving_one_cmp_recomputes_no_other(halibut, simulations):
    for gamma in (0.2, 0.3):
        run_study(halibut, SMALL.replace(cmps=["slope", Cmp(preset="target", settings={"gamma": gamma})]))
    assert [type(each.procedure).__name__ for each in simulations] == [
        "SlopeRule",
        "TargetRule",
        "TargetRule",
    ]


def test_new_model_code_does_not_reuse_old_results(halibut, simulations, monkeypatch):
    run_study(halibut, SMALL)
    monkeypatch.setattr(keys, "CODE_VERSION", "next")
    run_study(halibut, SMALL)
    assert len(simulations) == 2


def test_identical_requests_share_one_run(halibut, simulations):
    together = threading.Barrier(6)

    def ask(_):
        together.wait()
        return run_study(halibut, Study(replicates=3000)).performance().value.tolist()

    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(ask, range(6)))
    assert len(simulations) == 1 and all(answer == answers[0] for answer in answers)


def test_a_cancelled_run_stops_early_and_leaves_nothing_behind(halibut, simulations):
    shares = []

    def cancel(share):
        shares.append(share)
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(halibut, Study(replicates=5000), progress=cancel)
    assert shares[-1] < 0.5
    assert (
        run_study(halibut, Study(replicates=5000)).performance().value.notna().all() and len(simulations) == 2
    )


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
def test_a_broken_cache_only_costs_a_recomputation(halibut, simulations, monkeypatch, damage, recovers):
    expected = run_study(halibut, SMALL).performance()
    damage(cache.disk().folder, monkeypatch)
    for _ in range(2):
        cache.forget_memory()
        pd.testing.assert_frame_equal(run_study(halibut, SMALL).performance(), expected)
    assert len(simulations) == (2 if recovers else 3)


def test_the_cache_keeps_to_its_size_limit(tmp_path):
    store = DiskStore(tmp_path / "store", 2**22)
    for key in range(60):
        store.put(str(key), {"values": np.zeros(40_000)})
    assert sum(file.stat().st_size for file in store.folder.rglob("*.val")) <= 2**22
    assert store.get("0") is None and store.get("59") is not None


class MakesAFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_pickle_in_the_cache_is_never_loaded(tmp_path):
    planted = MakesAFolder(str(tmp_path / "unpickled"))
    with diskcache.Cache(tmp_path / "store") as stock:
        stock["as object"], stock["as bytes"] = planted, pickle.dumps(planted)
    store = DiskStore(tmp_path / "store", 2**22)
    assert store.get("as object") is None and store.get("as bytes") is None
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.slow
def test_editing_a_subclassed_rule_does_not_reuse_old_results(tmp_path):
    (plugin := tmp_path / "halved.py").touch()
    catches = []
    for factor in (1.0, 0.5):
        plugin.write_text(
            "from dataclasses import dataclass\n"
            "from mse_core import register_procedure\n"
            "from mse_core.procedures.survey_rules import TargetRule\n"
            "@register_procedure('halved', 'Halved')\n@dataclass(frozen=True)\nclass Halved(TargetRule):\n"
            f"    def target_tac(self, seen, previous_tac): return previous_tac * {factor}\n"
        )
        flags = ["--plugin", plugin, "--cmp", "halved", "--replicates", "10", "--out", tmp_path / "out"]
        subprocess.run([sys.executable, "-B", "-m", "mse_core", "run", "halibut-2023", *flags], check=True)
        catches.append(
            pd.read_csv(tmp_path / "out/performance.csv").set_index("statistic").value["catch_long"]
        )
    assert catches[1] < catches[0] / 2


def test_a_new_reference_level_does_not_reuse_old_summaries():
    cod = load_case("cod-3m")
    doubled = cod.replace(levels=cod.levels | {"ssb_lim": 2 * cod.levels["ssb_lim"]})
    plans = [Plan(case, SMALL) for case in (cod, doubled)]
    before, after = (
        box_quantiles(
            Evaluation(plan),
            plan.reference_weights,
            plan.only_candidate.procedure,
            plan.statistic("ssb_end_over_blim"),
        )
        for plan in plans
    )
    assert after == pytest.approx(before / 2)


def test_a_server_writes_a_run_after_giving_it(halibut, simulations, monkeypatch):
    may_write, put = threading.Event(), DiskStore.put
    monkeypatch.setattr(DiskStore, "put", lambda *call: may_write.wait(60) and put(*call))
    monkeypatch.setattr(cache, "_writes_late", True)
    plan = Plan(halibut, SMALL)
    evaluation, run = Evaluation(plan), ("base", plan.candidates[0].procedure)
    catch = evaluation.trajectories(*run)["catch"]
    assert cache.stored(evaluation.key(*run)) is None
    may_write.set()
    wait_until(lambda: cache.stored(evaluation.key(*run)))
    np.testing.assert_array_equal(cache.stored(evaluation.key(*run))["catch"], catch)


def test_a_preview_has_few_futures_for_the_moving_rule_alone_and_no_scores(halibut, simulations):
    plan = Plan(halibut, Study(cmps=["combined", "slope"], replicates=500))
    preview, whole = Preview(plan, lambda share: None, slot=0), Evaluation(plan)
    moving, still = (("base", each.procedure) for each in plan.candidates)
    few = preview.trajectories(*moving)["catch"]
    assert preview.envelope(*moving, "catch").tolist() != whole.envelope(*moving, "catch").tolist()
    np.testing.assert_array_equal(few, whole.trajectories(*moving)["catch"][:, :200])
    assert preview.trajectories(*still)["catch"].shape[1] == 500
    assert cache.stored(preview.key(*moving)) is None
    with pytest.raises(TypeError, match="too few"):
        preview.scores(*moving)
