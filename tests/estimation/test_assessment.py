"""An assessment's series, and the curves fitted to its spawners and recruits."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from mse_core import Assessment
from mse_core.estimation.assessment import by_year
from mse_core.estimation.recruitment_fit import RecruitmentFit, fit_curve, preferred
from tests.support.diagnostics import refused
from tests.support.small_stock import cells, ssb_of, varying_assessment, varying_tables

SPAWNERS = np.array([100.0, 700, 250, 1000, 400, 150, 850, 550])


def test_each_years_series_use_that_years_biology():
    assessment = varying_assessment(fbar_ages=(4, 6))
    for year in (2000, 2011, 2012):
        n, f, m, weight, catch_weight, _ = cells(year)
        assert assessment.ssb[year] == pytest.approx(ssb_of(year))
        assert assessment.biomass()[year] == pytest.approx(n @ weight)
        seen = np.array([0, 0.5, 1, 2, 0.1])
        assert assessment.biomass(seen, 0.4)[year] == pytest.approx(
            seen * weight @ (n * np.exp(-0.4 * (f + m)))
        )
        if year < 2012:
            assert assessment.catch[year] == pytest.approx(
                catch_weight @ (n * f / (f + m) * (1 - np.exp(-f - m)))
            )
            assert assessment.fbar[year] == pytest.approx(f[1:4].mean())
    assert list(assessment.catch.index) == list(assessment.fbar.index) == list(range(2000, 2012))


def test_recruits_are_paired_with_the_spawners_of_their_birth_year():
    pairs = varying_assessment().stock_recruit_pairs()
    # The first three year classes were born before the record, and the last is only a forecast.
    assert list(pairs.index) == list(range(2003, 2012))
    assert list(pairs.spawners) == pytest.approx([ssb_of(year) for year in range(2000, 2009)])
    assert list(pairs.recruits) == pytest.approx([cells(year)[0][0] for year in range(2003, 2012)])


def test_only_a_year_class_of_no_fish_is_left_out_of_the_pairs():
    numbers = varying_tables()["numbers"]
    numbers.loc[[2005, 2006], 3] = 0, 0.5
    assert list(varying_assessment(numbers=numbers).stock_recruit_pairs().index) == [
        2003,
        2004,
        *range(2006, 2012),
    ]


def test_a_gap_in_the_last_year_spoils_only_the_totals_that_need_it():
    numbers = varying_tables()["numbers"]
    numbers.loc[2012, 3] = np.nan
    assessment = Assessment(
        numbers,
        varying_tables()["fishing_mortality"],
        weight=2,
        maturity=[0, 0, 1, 1, 1],
        natural_mortality=0.2,
    )
    assert assessment.ssb[2012] == pytest.approx(2 * numbers.loc[2012, 5:].sum())
    assert assessment.biomass([0, 1, 1, 1, 1])[2012] == pytest.approx(2 * numbers.loc[2012, 4:].sum())
    assert 2012 not in assessment.biomass().index
    assert (assessment.catch_weight == 2).all(axis=None)


@pytest.mark.parametrize("name", ["weight", "catch_weight", "maturity", "natural_mortality"])
def test_only_the_last_years_biology_may_be_missing(name):
    table = varying_tables()[name]
    assert list(getattr(varying_assessment(**{name: table.loc[:2011]}), name).loc[2012]) == list(
        table.loc[2011]
    )
    with refused("missing-values", name, "2011", "age 3"):
        varying_assessment(**{name: table.loc[:2010]})


@pytest.mark.parametrize("name", ["numbers", "fishing_mortality"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -0.01])
def test_a_bad_cell_is_named_by_year_and_age(name, value):
    table = varying_tables()[name]
    table.loc[2011, 5] = value
    with refused("missing-values" if np.isnan(value) else "out-of-range", name, "2011", "age 5"):
        varying_assessment(**{name: table})


def test_mean_f_is_over_the_ages_with_half_the_peak_f_of_the_last_ten_years():
    f = pd.DataFrame([[0.24, 0.25, 0.5, 0.1, 9]] * 12, range(2000, 2012), range(3, 8))
    f.loc[2001, 3] = 9
    assert varying_assessment(fishing_mortality=f).fbar_ages == (4, 5)
    f[6] = 0.3
    assert varying_assessment(fishing_mortality=f).fbar_ages == (4, 6)
    with refused("never-fished"):
        varying_assessment(fishing_mortality=f * [0, 0, 0, 0, 1])


def test_the_ages_for_mean_f_may_be_any_that_the_stock_has():
    for ages in ((3, 3), (7, 7), (3, 7)):
        assert varying_assessment(fbar_ages=ages).fbar_ages == ages
    for ages in ((2, 5), (5, 8), (5, 4)):
        with refused("fbar-ages", "3-7"):
            varying_assessment(fbar_ages=ages)


def test_two_years_of_two_ages_are_the_least():
    def from_numbers(numbers):
        return Assessment(numbers, numbers / 100, weight=1, maturity=1, natural_mortality=0.2)

    numbers = pd.DataFrame(10.0, [2000, 2001], [1, 2])
    assert by_year(from_numbers(numbers).ssb) == {2000: 20, 2001: 20}
    for faulty in (
        numbers.loc[:2000],
        numbers.set_axis([1.0, 2.0], axis=1),
        numbers.set_axis([2, 1], axis=1),
    ):
        with refused("bad-labels"):
            from_numbers(faulty)


@pytest.mark.parametrize(
    ("signs", "autocorrelation"), [([1, 1, 1, 1, -1, -1, -1, -1], 5 / 8), ([1, -1] * 4, -7 / 8)]
)
def test_the_spread_and_autocorrelation_of_recruitment(signs, autocorrelation):
    recruitment, aic = fit_curve("mean", SPAWNERS, 500 * np.exp(0.6 * np.array(signs)), 2)
    sd = 0.6 * math.sqrt(8 / 7)
    assert (recruitment.sd, recruitment.autocorrelation) == pytest.approx((sd, autocorrelation))
    assert aic == pytest.approx(8 * math.log(0.36) + 2 * 2)
    # The curve is raised from the median to the mean of the clipped error that the projection will draw.
    clipped = np.clip(norm.ppf((np.arange(20_000) + 0.5) / 20_000), -2.5, 2.5)
    assert (recruitment.mean_corrected, recruitment.truncate_at) == (True, 2.5)
    assert recruitment.curve.recruits == pytest.approx(500 * np.exp(sd * clipped).mean(), rel=1e-5)


@pytest.mark.parametrize(("signs", "bound"), [([1] * 20 + [-1] * 20, 0.9), ([1, -1] * 20, -0.9)])
def test_wild_recruitment_is_kept_within_bounds(signs, bound):
    recruitment = fit_curve("mean", np.ones(40), np.exp(3.5 * np.array(signs)), 2).recruitment
    assert (recruitment.sd, recruitment.autocorrelation) == (3, bound)


@pytest.mark.parametrize(
    ("kind", "recruits", "right"),
    [
        ("hockey_stick", 900 * np.minimum(SPAWNERS / 480, 1), {"recruits": 900, "breakpoint": 480}),
        # β = 300, so h = 900 × 2 / (900 × 2 + 4 × 300).
        ("beverton_holt", 900 * SPAWNERS / (300 + SPAWNERS), {"asymptote": 900, "steepness": 0.6}),
        ("ricker", SPAWNERS * np.exp(1.5 - 0.002 * SPAWNERS), {"alpha": 1.5, "beta": -0.002}),
        # With no bend in the data, each curve bends at the edge of its reach.
        ("hockey_stick", 3 * SPAWNERS, {"recruits": 3000, "breakpoint": 1000}),
        ("hockey_stick", 1e5 / SPAWNERS, {"breakpoint": 100}),
        ("ricker", 3 * SPAWNERS, {"beta": -0.5 / 1000}),
        ("beverton_holt", SPAWNERS / 100, {"steepness": 0.21}),
    ],
)
def test_data_without_error_give_back_their_curve(kind, recruits, right):
    curve = fit_curve(kind, SPAWNERS, recruits, 2).recruitment.curve
    assert {name: getattr(curve, name) for name in right} == pytest.approx(right, rel=2e-3)


@pytest.mark.parametrize(("recruits", "bend"), [(3 * SPAWNERS, 2000), (np.full(8, 50.0), 1)])
def test_beverton_holt_bends_between_a_hundredth_of_the_least_spawners_and_twice_the_most(recruits, bend):
    curve = fit_curve("beverton_holt", SPAWNERS, recruits, 2).recruitment.curve
    assert curve.asymptote * 2 * (1 - curve.steepness) / (4 * curve.steepness) == pytest.approx(
        bend, rel=1e-3
    )


def test_a_ricker_fit_is_the_regression_of_log_recruits_per_spawner():
    logs = 1.5 - 0.002 * SPAWNERS + np.array([0.3, -0.2, 0.1, 0.2, -0.4, 0, 0.1, -0.3])
    (slope, _), (squares,), *_ = np.polyfit(SPAWNERS, logs, 1, full=True)
    recruitment, aic = fit_curve("ricker", SPAWNERS, SPAWNERS * np.exp(logs), 2)
    assert (recruitment.curve.beta, recruitment.sd) == pytest.approx((slope, math.sqrt(squares / 6)))
    assert aic == pytest.approx(8 * math.log(squares / 8) + 2 * 3)


def test_a_fit_needs_five_pairs():
    assert fit_curve("mean", SPAWNERS[:5], np.full(5, 7.0), 2).recruitment.sd == pytest.approx(0, abs=1e-6)
    with refused("few-recruitment-years", "5", "4"):
        fit_curve("mean", SPAWNERS[:4], np.full(4, 7.0), 2)


@pytest.mark.parametrize("rival", ["beverton_holt", "ricker"])
def test_the_hockey_stick_gives_way_only_to_a_curve_that_is_two_aic_units_better(rival):
    def choice(aic):
        aics = {"hockey_stick": 10, "beverton_holt": 20, "ricker": 20, "mean": 0} | {rival: aic}
        return preferred({kind: RecruitmentFit(None, value) for kind, value in aics.items()})

    assert (choice(8.1), choice(7.9)) == ("hockey_stick", rival)


def test_a_table_is_read_by_its_years_and_ages_and_not_by_position():
    weight = varying_tables()["weight"]
    weight.loc[1999] = weight[8] = 99.0
    assessment = varying_assessment(weight=weight.iloc[::-1, ::-1])
    assert assessment.biomass()[2004] == pytest.approx(cells(2004)[0] @ cells(2004)[3])
    with refused("missing-values", "weight", "2000", "age 7"):
        varying_assessment(weight=weight.drop(columns=7))
