"""From trajectories to the values that a statistic summarises."""

import numpy as np
import pytest

from mse_core import Study, run_study
from mse_core.engine import disk_backed
from mse_core.engine.loop import ignore_progress
from mse_core.model.statistic import Statistic
from mse_core.model.timeline import Timeline
from mse_core.performance.statistics import lazy_sample, sample
from mse_core.performance.trajectories import PERCENTILES, Trajectories
from mse_core.study.plan import Plan
from tests.support.diagnostics import refused
from tests.support.small_stock import small_case
from tests.support.statistics import measure, trajectories


def test_every_halibut_statistic_follows_table_5(halibut):
    results = run_study(halibut, Study(oms=["highM"], replicates=301))
    b, ssb, c, f, weighted_f, tac = (
        results.trajectory("highM", "combined", name).astype(float)[3:]  # from 2024
        for name in ("exploitable_biomass", "ssb", "catch", "plain_fbar", "fbar", "tac")
    )
    msy = results.reference_points().set_index("proxy").loc["f0.1"]
    status, change = b[1:] / msy.exploitable_biomass, np.abs(np.diff(c, axis=0)) / c[:-1]
    medians = {
        "b_end_over_bmsy": status[-1],
        "b_lowest_over_bmsy": status.min(axis=0),
        "ssb_end_over_start": ssb[-1] / ssb[1],
        "b_end_over_start": b[-1] / b[1],
        "catch_short": c[1:6].mean(axis=0),
        "catch_medium": c[1:11].mean(axis=0),
        "catch_long": c[1:].mean(axis=0),
        "aav_short": change[:5].mean(axis=0),
        "tac_change": (np.abs(np.diff(tac, axis=0)) / tac[:-1]).mean(axis=0),
        "aav_long": change.mean(axis=0),
    }
    others = {
        "p_b_end_below_bmsy": (status[-1] < 1).mean(),
        "p_b_interim_below_80pct_bmsy": (status[5] < 0.8).mean(),
        "p_b_end_below_80pct_bmsy": (status[-1] < 0.8).mean(),
        "p_b_interim_below_start": (b[6] < b[1]).mean(),
        "p_steep_decline": (b[6] < 0.75 * b[1]).mean(),
        "p_b_lowest_below_blim": (status.min(axis=0) < 0.3).mean(),
        "years_f_above_fmsy": ((f[1:] > msy.fbar).mean(axis=1) > 0.3).sum(),
        "years_f_above_fmsy_like_for_like": ((weighted_f[1:] > msy.fbar).mean(axis=1) > 0.3).sum(),
        "years_b_below_blim": ((status < 0.3).mean(axis=1) >= 0.1).sum(),
    }
    table = results.performance().set_index("statistic")
    assert set(table.index) == {*medians, *others}
    for name, values in medians.items():
        assert list(table.loc[name, ["value", "lower", "upper"]]) == pytest.approx(
            np.percentile(values, (50, 10, 90))
        )
    assert table.value[list(others)].to_dict() == pytest.approx(others)
    # This OM starts below 80% of BMSY, where Table 5's stricter limit applies.
    assert np.median(status[0]) < 0.8
    assert table.limit["p_steep_decline"] == 0.1


def test_a_closed_fishery_has_no_variation_and_spells_are_counted():
    assert measure([[[0], [0], [0]]], over_years="variation").value == 0
    assert (
        measure([[[9], [0], [0], [5], [0], [5]]], summary="spell", over_years="each", at_most=2).value == 1.5
    )
    assert measure([[[9], [0], [1]]], summary="mean", over_years="each", only_above=2) is None


def test_envelopes_equal_numpys_percentiles():
    rows = np.random.default_rng(0).lognormal(size=(4, 137))
    np.testing.assert_allclose(
        trajectories(rows).envelope("catch"), np.percentile(rows, PERCENTILES, axis=1).T
    )


@pytest.mark.parametrize(
    ("definition", "right"),
    [
        ({}, 15 / 4),
        ({"over_years": "min"}, 1),
        ({"over_years": "max"}, 8),
        ({"years": (0, 2)}, 5),
        ({"years": (3, 99)}, 2.5),
        ({"relative_to": "start"}, 15 / 8),
        ({"relative_to": "bmsy"}, 15 / 40),
        ({"only_above": 2}, 6),
        ({"only_above": 2, "over_years": "min"}, 4),
        ({"only_above": 1, "over_years": "each", "summary": "probability", "below": 3}, 1 / 3),
        ({"over_years": "variation"}, (3 / 5 + 3 + 7 / 8 + 3) / 4),
        ({"over_years": "variation", "years": (0, 2)}, (3 / 5 + 3) / 2),
        ({"over_years": "each", "summary": "spell", "above": 1}, 1.5),
        ({"over_years": "each", "summary": "spell", "above": 9}, 0),
    ],
)
def test_each_way_to_collapse_the_years(definition, right):
    assert measure([[[5], [2], [8], [1], [4]]], **definition).value == pytest.approx(right)


def test_a_replicate_with_nothing_to_compare_is_left_out():
    rows = [[1, 1, 1], [0, 0.5, 4], [3, 2, 8]]
    assert measure([rows], years=(2, 2), relative_to="start", summary="mean").value == 3
    assert measure([rows], years=(1, 1), only_above=0, summary="mean").value == 2.25
    assert measure([rows], years=(1, 1), only_above=0, summary="sd").value == 1.75
    with refused("unknown-name", "b0"):
        measure([rows], relative_to="b0")


def test_a_fishery_that_reopens_has_changed_by_all_of_its_catch():
    assert measure([[[0], [0.5], [0.6]]], over_years="variation").value == pytest.approx((1 + 0.2) / 2)


def test_a_ratio_is_read_against_its_own_level():
    run = Trajectories(
        Timeline(first_year=2020, start=2021, end=2022),
        {"exploitable_biomass": np.array([[5.0], [10], [30]]), "fbar": np.array([[0.1], [0.2], [0.6]])},
        {"bmsy": 10, "fmsy": 0.4},
    )
    assert run.between("b_over_bmsy", 2021, 2022)[:, 0] == pytest.approx([1, 3])
    assert run.between("f_over_fmsy", 2020, 2021)[:, 0] == pytest.approx([0.25, 0.5])
    assert [name in run for name in ("fbar", "f_over_fmsy", "ofl")] == [True, True, False]
    with refused("unknown-name", "ofl"):
        run["ofl"]


def test_years_that_run_backwards_give_no_value():
    assert measure([[[5], [2], [8], [1]]], years=("end", 1)) is None


def test_a_threshold_applies_to_the_yearly_change_too():
    rows = [[10, 10], [11, 20], [12, 5]]
    assert measure([rows], over_years="variation", summary="probability", above=0.2).value == 0.5


def test_each_replicate_is_compared_with_its_own_reference_point():
    run = trajectories([[1, 1], [6, 6], [8, 8]], bmsy=np.array([2.0, 20]))
    relative = Statistic(id="s", label="", variable="catch", relative_to="bmsy")
    assert sample(relative, run)[0] == pytest.approx([3.5, 0.35])
    assert run["b_over_bmsy"][-1] == pytest.approx([4, 0.4])


@pytest.mark.parametrize("variable", ["b_over_bmsy", "f_over_fmsy", "kobe_green"])
def test_each_part_of_a_large_run_has_the_reference_points_of_its_own_replicates(monkeypatch, variable):
    monkeypatch.setattr(disk_backed, "_PART", 1)
    plan = Plan(small_case(), Study(replicates=2 * disk_backed.BLOCK + 7))
    series = disk_backed.DiskBackedRun(
        plan.simulation("base", plan.only_candidate.procedure), ignore_progress
    )
    scale = np.linspace(0.5, 2, plan.replicates)
    points = {"bmsy": 3000 * scale, "ssb_msy": 3000 * scale, "fmsy": np.array([0.2])}
    large = Trajectories(plan.timeline, series, points)
    whole = Trajectories(plan.timeline, dict(series), points)
    statistic = Statistic(id="s", label="", variable=variable, over_years="each")
    parts = [read() for read in lazy_sample(statistic, large)]
    assert len(parts) == 3
    np.testing.assert_array_equal(np.hstack(parts), sample(statistic, whole))
    np.testing.assert_array_equal(large.envelope(variable), whole.envelope(variable))
