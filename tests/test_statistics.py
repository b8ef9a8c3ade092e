import numpy as np
import pytest

from mse_core import Study, run_study
from mse_core.model.statistic import Criterion, Statistic
from mse_core.model.timeline import Timeline
from mse_core.performance.criteria import judge
from mse_core.performance.statistics import sample, summarise
from mse_core.performance.trajectories import PERCENTILES, Trajectories


def trajectories(rows):
    rows = np.array(rows, dtype=float)
    timeline = Timeline(first_year=0, start=1, end=len(rows) - 1)
    return Trajectories(timeline, {"catch": rows, "exploitable_biomass": rows}, {"bmsy": 10})


def measure(runs, weights=None, **definition):
    statistic = Statistic(id="s", label="", variable="catch", **definition)
    samples = [sample(statistic, trajectories(rows)) for rows in runs]
    return summarise(statistic, samples, weights or [1] * len(runs), 80)


def test_every_halibut_statistic_follows_table_5(halibut):
    results = run_study(halibut, Study(oms=["highM"], replicates=301))
    b, ssb, c, f = (
        results.trajectory("highM", "combined", name).astype(float)[3:]  # from 2024
        for name in ("exploitable_biomass", "ssb", "catch", "plain_fbar")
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
        "years_b_below_blim": ((status < 0.3).mean(axis=1) >= 0.1).sum(),
    }
    table = results.performance().set_index("statistic")
    assert set(table.index) == {*medians, *others} and len(table) == 17
    for name, values in medians.items():
        assert list(table.loc[name, ["value", "lower", "upper"]]) == pytest.approx(
            np.percentile(values, (50, 10, 90))
        )
    assert table.value[list(others)].to_dict() == pytest.approx(others)
    # This OM starts below 80% of BMSY, where Table 5's stricter limit applies.
    assert np.median(status[0]) < 0.8 and table.limit["p_steep_decline"] == 0.1


def test_oms_are_pooled_by_replicate_and_not_by_averaging_quantiles():
    low, high = (
        [[0] * 5, [1, 2, 3, 4, 5], [1, 2, 3, 4, 5]],
        [[0] * 5, [6, 7, 100, 200, 300], [6, 7, 100, 200, 300]],
    )
    assert measure([low, high]).value == 5.5
    assert measure([low, high], [3, 1]).value == pytest.approx(4)
    assert measure([low, high], [3, 1], summary="probability", above=5).value == 0.25


@pytest.mark.parametrize(
    "definition",
    [
        {},
        {"summary": "probability", "below": 0.9},
        {"summary": "mean", "over_years": "each"},
        {"summary": "sd", "over_years": "each"},
        {"summary": "median", "over_years": "each"},
        {"summary": "spell", "over_years": "each", "below": 0.9},
    ],
)
def test_monte_carlo_error_is_the_spread_between_seeds(definition):
    def outcome(seed):
        random = np.random.default_rng(seed)
        rows = np.exp(0.3 * (random.normal(size=400) + random.normal(size=(12, 400))))
        return measure([rows, 1.1 * rows], [2, 1], **definition)

    outcomes = [outcome(seed) for seed in range(200)]
    spread = np.std([each.value for each in outcomes])
    assert np.mean([each.mc_error for each in outcomes]) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(
    ("events", "passed", "too_close"),
    [(200, True, False), (240, True, True), (250, True, True), (265, False, True), (300, False, False)],
)
def test_a_result_near_its_threshold_is_too_close_to_call(events, passed, too_close):
    rows = np.tile(np.arange(1000), (3, 1))
    statistic = Statistic(
        id="s",
        label="",
        variable="catch",
        summary="probability",
        below=events,
        criterion=Criterion(limit=0.25),
    )
    score = judge(statistic, lambda s: summarise(s, [sample(s, trajectories(rows))], [1], 80))
    assert (score.passed, score.too_close) == (passed, too_close)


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


@pytest.mark.parametrize(("replicates", "most"), [(5, 4 / 9), (996, 0.004)])
def test_an_event_that_was_never_seen_may_still_happen(replicates, most):
    never = [np.full((3, replicates), 20)]
    chance = measure(never, below=10, summary="probability", over_years="min")
    assert chance.value == 0 and chance.plausible == pytest.approx((0, most), abs=1e-12)
    years = measure(never, below=10, summary="years_at_risk", over_years="each", risk=0.1)
    assert years.value == 0 and (years.plausible[1] > 0) == (most > 0.1)
