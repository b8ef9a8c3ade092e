"""Building an OM from an assessment's tables."""

import numpy as np
import pandas as pd
import pytest

from mse_core import Assessment, build_operating_model
from mse_core.conditioning.surveys import fit_survey
from mse_core.dynamics.recruitment import expected_recruits
from mse_core.estimation.recruitment_fit import fit_all, preferred
from mse_core.formats.tables import template as stock
from mse_core.model.recruitment import BevertonHolt, HockeyStick, Ricker
from tests.support.diagnostics import refused
from tests.support.small_stock import cells, ssb_of, varying_assessment, varying_tables

MEAN = {"curve": {"kind": "mean", "recruits": 1000}}


def assessment(**changes):
    return Assessment(**stock.tables() | changes)


def test_the_om_starts_where_the_assessment_ends():
    tables = stock.tables()
    om = build_operating_model(Assessment(**tables), recent_years=3)
    numbers, f = tables["numbers"], tables["fishing_mortality"]
    assert om.stock.numbers == pytest.approx(list(numbers.iloc[-1]))
    assert om.stock.fbar_ages == (3, 5) and len(om.tac_fleet.selectivity) == 3
    assert om.tac_fleet.selectivity[-1] == pytest.approx(list(f.iloc[-1] / f.iloc[-1][[3, 4, 5]].mean()))
    assert om.history["ssb"][2000] == pytest.approx((numbers.loc[2000] * stock.WEIGHT * stock.MATURITY).sum())


def test_gaps_in_the_last_year_are_filled_from_survivors_and_the_curve():
    tables = stock.tables()
    whole = list(tables["numbers"].iloc[-1])
    tables["numbers"].iloc[-1, [0, 2, -1]] = np.nan
    om = build_operating_model(Assessment(**tables), recruitment={"curve": {"kind": "mean", "recruits": 123}})
    assert om.stock.numbers == pytest.approx([123, *whole[1:]], rel=1e-4)


@pytest.mark.parametrize(
    "curve",
    [
        HockeyStick(recruits=900, breakpoint=400),
        BevertonHolt(asymptote=1000, steepness=0.6),
        Ricker(alpha=2, beta=-0.002),
    ],
)
def test_a_fit_recovers_the_curve_that_made_the_data(curve):
    random = np.random.default_rng(1)
    spawners = random.uniform(20, 2000, 3000)
    expected = expected_recruits(curve, spawners, 2)
    fits = fit_all(spawners, expected * random.lognormal(-0.08, 0.4, 3000), 2)
    fitted = fits[preferred(fits)].recruitment
    assert fitted.curve.kind == curve.kind and fitted.sd == pytest.approx(0.4, rel=0.05)
    np.testing.assert_allclose(expected_recruits(fitted.curve, spawners, 2), expected, rtol=0.08)


@pytest.mark.parametrize(
    ("changes", "code", "named"),
    [
        ({"weight": [1, 2]}, "wrong-length", "weight"),
        ({"maturity": pd.DataFrame(1.0, [1990], range(1, 7))}, "missing-values", "1991"),
        ({"natural_mortality": -1}, "out-of-range", "natural_mortality"),
        ({"fbar_ages": (2, 9)}, "fbar-ages", "1-6"),
        ({"numbers": pd.DataFrame(1.0, [1990, 1992], range(1, 7))}, "bad-labels", "years"),
    ],
)
def test_tables_that_do_not_fit_together_are_named(changes, code, named):
    with refused(code, named):
        assessment(**changes)


@pytest.mark.parametrize(("options", "count"), [({}, 5), ({"recent_years": 1}, 1)])
def test_the_future_takes_its_biology_from_the_last_years(options, count):
    future = build_operating_model(varying_assessment(fbar_ages=(4, 6)), recruitment=MEAN, **options).stock
    n, _, m, weight, catch_weight, maturity = np.stack([cells(year) for year in range(2013 - count, 2013)], 1)
    np.testing.assert_allclose(future.numbers, n[-1])
    np.testing.assert_allclose(future.natural_mortality, m.mean(axis=0))
    np.testing.assert_allclose(future.maturity, maturity.mean(axis=0))
    np.testing.assert_allclose(future.weight, weight)
    np.testing.assert_allclose(future.catch_weight, catch_weight)
    fished = [cells(year)[1] for year in range(2012 - count, 2012)]
    np.testing.assert_allclose(future.selectivity, [f / f[1:4].mean() for f in fished])
    assert (future.first_age, future.fbar_ages, future.exploitable_ages) == (3, (4, 6), (4, 7))
    assert (future.f_before_spawning, future.m_before_spawning) == (0.2, 0.3)


def test_a_closed_year_has_no_selectivity_to_resample():
    f = varying_tables()["fishing_mortality"]
    f.loc[2011] = 0
    closed = varying_assessment(fishing_mortality=f, fbar_ages=(5, 5))
    om = build_operating_model(closed, recruitment=MEAN, recent_years=1)
    np.testing.assert_allclose(om.tac_fleet.selectivity, [f.loc[2010] / f.loc[2010, 5]])
    with refused("no-fishing", "4-5"):
        build_operating_model(varying_assessment(fishing_mortality=0 * f, fbar_ages=(4, 5)))
    with refused("invalid-value", "recent_years"):
        build_operating_model(closed, recent_years=0)


def test_the_first_recruits_come_from_the_spawners_of_their_birth_years():
    numbers = varying_tables()["numbers"]
    numbers.loc[2012, [3, 5, 7]] = np.nan
    # Half a recruit for each tonne of spawners, at any size that this stock reaches.
    line = {"curve": {"kind": "hockey_stick", "recruits": 10_000, "breakpoint": 20_000}}
    om = build_operating_model(varying_assessment(numbers=numbers), recruitment=line)
    n, f, m, *_ = cells(2011)
    alive = n * np.exp(-f - m)
    filled = [ssb_of(2009) / 2, numbers.loc[2012, 4], alive[1], numbers.loc[2012, 6], alive[3] + alive[4]]
    assert om.stock.numbers == pytest.approx(filled)
    # Those of 2013 and 2014, which the projection adds.
    assert om.recruitment.past_spawners == pytest.approx([ssb_of(2010), ssb_of(2011)])


def test_the_history_is_the_assessments():
    om = build_operating_model(varying_assessment(fbar_ages=(4, 6)), recruitment=MEAN, id="mine", name="Mine")
    n, f, m, weight, catch_weight, _ = cells(2004)
    assert (om.id, om.name) == ("mine", "Mine")
    assert {name: series[2004] for name, series in om.history.items()} == pytest.approx(
        {
            "ssb": ssb_of(2004),
            "biomass": n @ weight,
            "exploitable_biomass": n[1:] @ weight[1:],
            "recruits": n[0],
            "fbar": f[1:4].mean(),
            "catch": catch_weight @ (n * f / (f + m) * (1 - np.exp(-f - m))),
        }
    )


def test_a_named_curve_is_fitted_to_the_lagged_pairs():
    spawners = np.array([ssb_of(year) for year in range(2000, 2009)])
    recruits = np.array([cells(year)[0][0] for year in range(2003, 2012)])
    curve = build_operating_model(varying_assessment(), recruitment="ricker").recruitment.curve
    slope = np.polyfit(spawners, np.log(recruits / spawners), 1)[0]
    assert curve.beta == pytest.approx(min(slope, -0.5 / spawners.max()))
    with refused("unknown-name", "riker"):
        build_operating_model(varying_assessment(), recruitment="riker")


@pytest.mark.parametrize(
    ("curve", "proxy"),
    [
        (MEAN["curve"], "f0.1"),
        ({"kind": "hockey_stick", "recruits": 1000, "breakpoint": 1000}, "f0.1"),
        ({"kind": "beverton_holt", "asymptote": 0.1, "steepness": 0.5}, "fmsy"),
        ({"kind": "beverton_holt", "asymptote": 1000, "steepness": 0.5}, "fmsy"),
        ({"kind": "ricker", "alpha": 0.5, "beta": -0.001}, "fmsy"),
    ],
)
def test_only_a_curve_with_a_peak_in_yield_takes_fmsy(curve, proxy):
    assert build_operating_model(varying_assessment(), recruitment={"curve": curve}).msy_proxy == proxy


def test_a_stock_that_cannot_replace_itself_is_refused():
    barren = {"curve": {"kind": "hockey_stick", "recruits": 1, "breakpoint": 1e6}}
    with refused("no-sustainable-yield"):
        build_operating_model(varying_assessment(), recruitment=barren)


def test_a_survey_is_fitted_to_the_biomass_alive_at_its_time_of_year():
    seen, index = np.array([0, 0.5, 1, 1, 0.2]), {}
    for year, error in zip(range(2004, 2008), (0.3, -0.3, 0.3, -0.3), strict=True):
        n, f, m, weight, *_ = cells(year)
        index[year] = 0.02 * np.exp(error) * (seen * weight) @ (n * np.exp(-0.75 * (f + m)))
    survey = fit_survey(varying_assessment(), index, seen, 0.75)
    assert (*survey.catchability, survey.timing, survey.sd) == pytest.approx((*(0.02 * seen), 0.75, 0.3))


@pytest.mark.parametrize(("first_age", "maturity"), [(0, [0, 0.5, 1]), (1, [0.2, 0.5, 1])])
def test_young_recruits_need_no_past_spawners_and_those_of_age_0_do_not_spawn(first_age, maturity):
    numbers = pd.DataFrame([[90.0, 50, 40], [80, 60, 30], [np.nan, 50, 50]], range(2000, 2003))
    numbers.columns += first_age
    young = Assessment(numbers, numbers[:2] * 0 + 0.5, weight=1, maturity=[0.2, 0.5, 1], natural_mortality=1)
    om = build_operating_model(
        young, recruitment={"curve": {"kind": "beverton_holt", "asymptote": 90, "steepness": 0.6}}
    )
    assert list(om.stock.maturity) == pytest.approx(maturity) and om.recruitment.past_spawners == ()
    if first_age:
        ssb, spr = 80 * 0.2 + 60 * 0.5 + 30, 0.2 + 0.5 / np.e + np.e**-2 / (1 - 1 / np.e)
        assert om.stock.numbers[0] == pytest.approx(90 * ssb / (90 * spr * 0.4 / 2.4 + ssb))
