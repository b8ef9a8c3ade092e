"""Tuning, sweeping, and finding the best."""

import json
import re
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from mse_core import (
    Cmp,
    InputError,
    Study,
    UnreachableTarget,
    find_best,
    list_cases,
    load_case,
    run_study,
    sweep,
    tune,
)
from mse_core.cli import main
from mse_core.runtime import cache
from mse_core.runtime.executor import open_executor
from mse_core.search import trials
from mse_core.study import keys
from mse_core.study.candidates import parameters_in
from tests.conftest import ROOT
from tests.support.helpers import mse

SMALL = Study(replicates=200)
GRID = {"gamma": [0, 0.1, 0.4], "mu": [0.92, 0.97, 1.02]}


def performance(case, study, **settings):
    results = run_study(case, study.replace(cmps=[Cmp(preset=case.default_cmp, settings=settings)]))
    return results.performance().set_index(["om", "statistic"]), results.pooled_performance().set_index(
        "statistic"
    )


def test_a_tuned_value_meets_its_target_on_other_draws(capsys, halibut):
    flags = "--om base --parameter mu --statistic b_end_over_bmsy --target 1.0 --json"
    status, out, _ = mse(capsys, "tune", "halibut-2023", *flags.split())
    tuned = json.loads(out)
    assert status == 0 and tuned["achieved"] == pytest.approx(1, rel=0.001)
    assert performance(halibut, Study(), mu=tuned["value"])[1].value["b_end_over_bmsy"] == tuned["achieved"]
    for seed in (2, 3, 4):
        other = performance(halibut, Study(seed=seed, replicates=4000), mu=tuned["value"])[1]
        assert other.value["b_end_over_bmsy"] == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("name", list_cases())
def test_tuning_finds_its_way_back_to_a_known_setting(name):
    case = load_case(name)
    study = Study(replicates=100, years=min(len(case.timeline.years), 120))
    parameter, declared = next(iter(parameters_in(case, case.default_cmp).items()))
    statistic = case.headline_statistics[1]
    target = performance(case, study, **{parameter: 0.3 * declared.span[1]})[1].value[statistic]
    assert tune(
        case, study, parameter=parameter, statistic=statistic, target=target
    ).achieved == pytest.approx(target, rel=0.01)


@pytest.mark.parametrize(
    ("statistic", "target"), [("p_b_end_below_bmsy", 0.3), ("years_f_above_fmsy", 5), ("catch_long", 18_000)]
)
def test_any_kind_of_statistic_can_be_tuned(halibut, statistic, target):
    assert tune(halibut, parameter="mu", statistic=statistic, target=target).achieved == pytest.approx(
        target, rel=0.01
    )


def test_an_unreachable_target_gives_the_reachable_range(halibut, capsys):
    with pytest.raises(UnreachableTarget, match=r"cannot be reached\. With mu from 0.5 to 1.5") as caught:
        tune(halibut, SMALL, parameter="mu", statistic="b_end_over_bmsy", target=5)
    ends = [performance(halibut, SMALL, mu=mu)[1].value["b_end_over_bmsy"] for mu in (1.5, 0.5)]
    assert caught.value.reachable == pytest.approx(ends, rel=0.02)
    with pytest.raises(UnreachableTarget, match="jumps over the target"):
        tune(halibut, parameter="mu", statistic="years_f_above_fmsy", target=18.5)
    status, _, error = mse(
        capsys, "tune", "halibut-2023", "--parameter=mu", "--statistic=catch", "--target=1"
    )
    assert status == 2 and "Unknown statistic" in error


def test_a_sweep_gives_what_single_runs_give(halibut, simulations):
    study = SMALL.replace(oms=["base", "lorM", "TACplus"], roles={"lorM": "reference"}, weights={"base": 3})
    criteria = ["p_b_end_below_bmsy", "years_f_above_fmsy"]
    table = sweep(halibut, study, grid=GRID, criteria=criteria, workers=1)
    assert simulations == [], "trial runs are not kept"
    assert len(table) == 9 and table.passes.any() and not table.passes.all()
    cache.forget_memory()
    for row in table.to_dict("records"):
        by_om, pooled = performance(halibut, study, gamma=row["gamma"], mu=row["mu"])
        assert {name: row[name] for name in pooled.index} == pooled.value.to_dict()
        assert row["passes"] == by_om.passed.unstack()[criteria].all(axis=None)


def test_an_interrupted_sweep_resumes(halibut, simulations, monkeypatch):
    scored, score_table = [], trials.score_table
    monkeypatch.setattr(
        trials, "score_table", lambda plan, rule: scored.append(rule) or score_table(plan, rule)
    )
    grid = {"gamma": np.linspace(0, 0.5, 8), "mu": np.linspace(0.9, 1, 6)}

    def interrupt(share):
        if share > 0.2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(halibut, grid=grid, workers=1, progress=interrupt)
    first = len(scored)
    assert len(sweep(halibut, grid=grid, workers=1)) == 48
    assert 0 < first < 48 and len(scored) == 48


def test_points_that_contradict_themselves_are_left_out():
    grid = {"fraction_min": [0, 0.2], "fraction_max": [0.1, 0.3]}
    assert len(sweep(load_case("sardine"), Study(years=70, replicates=5), grid=grid, workers=1)) == 3


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--grid gamma=0:2:5", "from 0 to 1"),
        ("--grid gamma=0:1", "NAME=LOW:HIGH:STEPS"),
        ("--grid gamma=1:0:5", "lower number to a higher"),
        ("--grid gamma=0:1:900 mu=0.9:1:900", "the limit is 250,000"),
        ("--grid gamma=0:1:2 --criteria catch_long", "Unknown criterion"),
        ("--grid gamma=0:1:2 --workers 0", "workers must be from 1"),
        ("--grid gamma=0:1:2 --cmp combined,target", "Choose one CMP"),
    ],
)
def test_a_bad_sweep_is_refused(capsys, tmp_path, flags, named):
    status, _, error = mse(capsys, "sweep", "halibut-2023", *flags.split(), "--out", tmp_path)
    assert status == 2 and named in error and error.count("\n") == 1


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_file_as_local_cores(tmp_path, monkeypatch):
    from distributed import Client

    started = []

    def start(name, *arguments):
        with (tmp_path / f"{name}.log").open("w") as log:
            started.append(
                subprocess.Popen(
                    [sys.executable, "-m", *map(str, arguments)], cwd=ROOT, stdout=log, stderr=log
                )
            )
        return started[-1]

    def start_sweep(name, *flags):
        monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / f"{name}-cache"))
        grid = ("--grid", "gamma=0:0.5:14", "mu=0.9:1.05:14")
        return start(name, "mse_core", "sweep", "halibut-2023", *grid, "--out", tmp_path / name, *flags)

    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    try:
        start("scheduler", "dask", "scheduler", "--port", 0, *loopback)
        address = wait_until(
            lambda: re.search(r"Scheduler at:\s+(\S+)", (tmp_path / "scheduler.log").read_text())
        )[1]
        each = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *loopback)
        doomed, _ = (
            start(name, "dask", "worker", address, "--name", name, *each) for name in ("doomed", "spared")
        )
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            workers = client.scheduler_info()["workers"]
            (doomed_address,) = (where for where, worker in workers.items() if worker["name"] == "doomed")
            on_cluster = start_sweep("cluster", "--scheduler", address)
            wait_until(lambda: client.processing()[doomed_address])
            doomed.kill()
            assert on_cluster.poll() is None, "the worker must die in mid-run"
        assert on_cluster.wait(300) == 0, (tmp_path / "cluster.log").read_text()
        assert start_sweep("local").wait(300) == 0
        fits = [
            fit_and_loop(tmp_path / name, *flags)
            for name, *flags in (("far", "--scheduler", address), ("near", "--workers", 1))
        ]
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert (tmp_path / "cluster/sweep.csv").read_bytes() == (tmp_path / "local/sweep.csv").read_bytes()
    assert len(pd.read_csv(tmp_path / "local/sweep.csv")) == 196
    pd.testing.assert_frame_equal(*fits, rtol=1e-4)


def fit_and_loop(folder, *flags):
    folder.mkdir()
    for command in (
        ("import", "--template", folder / "stock.xlsx"),
        ("fit", folder / "stock.xlsx", "--retrospective", 1, "--out", folder / "fit", *flags),
        ("import", folder / "fit", "--out", folder / "case"),
        ("full-loop", folder / "case", "--model", "xsa", "--years", 10, "--out", folder / "loop", *flags),
    ):
        assert main(list(map(str, command))) == 0
    return pd.read_csv(folder / "loop/full_loop.csv")


def test_a_worker_with_other_code_is_refused(monkeypatch):
    with open_executor(2) as workers:
        assert workers.submit(abs, -3).result() == 3
        monkeypatch.setattr(keys, "CODE_VERSION", "another")
        with pytest.raises(InputError, match="another version"):
            workers.submit(abs, -3).result()


def test_the_best_passes_beats_a_grid_and_is_checked_on_fresh_draws(halibut):
    criteria = ["p_b_end_below_bmsy", "years_f_above_fmsy"]
    best = find_best(halibut, SMALL, parameters=["gamma", "mu"], criteria=criteria, workers=1)
    table = performance(halibut, SMALL, **best.settings)[1]
    assert best.passes and table.passed[criteria].all() and table.value["catch_long"] == best.value
    coarse = sweep(halibut, SMALL, grid=GRID, criteria=criteria, workers=1)
    assert best.value > coarse[coarse.passes].catch_long.max()
    assert best.value == best.tried[best.tried.passes].catch_long.max()

    fresh = performance(halibut, SMALL.replace(seed=1 ^ 0x5EED), **best.settings)[1]
    assert best.value_on_fresh_draws == fresh.value["catch_long"] != best.value
    assert set(best.fails_on_fresh_draws) == {name for name in criteria if not fresh.passed[name]}


def test_where_nothing_passes_the_binding_criteria_are_named(halibut):
    criteria = ["p_b_interim_below_start", "p_b_lowest_below_blim"]
    best = find_best(
        halibut, SMALL.replace(oms=["highM"]), parameters={"mu": (0.9, 1)}, criteria=criteria, workers=1
    )
    assert not best.passes and best.binding == {"p_b_interim_below_start": ["highM"]}
    with pytest.raises(InputError, match="at least one parameter"):
        find_best(halibut, parameters=[])


def test_tuning_to_a_plateau_gives_its_near_edge(halibut):
    tuned = tune(halibut, SMALL, parameter="mu", statistic="years_f_above_fmsy", target=0)
    at, beyond = (performance(halibut, SMALL, mu=tuned.value + step)[1].value for step in (0, 0.002))
    assert at["years_f_above_fmsy"] == 0 < beyond["years_f_above_fmsy"]


@pytest.mark.parametrize("name", list_cases())
def test_the_default_objective_counts_closed_years(name):
    case = load_case(name)
    objective = next(each for each in case.statistics if each.id == case.headline_statistics[0])
    assert objective.variable == "catch" and objective.only_above is None
