"""Equilibria, reference points, surveys and temperature, against values worked out another way."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from mse_core import InputError, estimate_catchability
from mse_core.dynamics import environment as climate
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.fishing import take_catch
from mse_core.dynamics.observation import AssessedStock, error_sd
from mse_core.dynamics.recruitment import expected_recruits, lognormal_mean, unfished_spawners_per_recruit
from mse_core.dynamics.reference_points import reference_fs, reference_levels, reference_points
from mse_core.model.environment import Blend, Environment
from mse_core.model.operating_model import Survey
from mse_core.model.survey_data import HarvestRateCurve, SurveyData
from tests.support.small_stock import STOCK, small_om

VARYING = {
    "weight": [[0.4, 1, 2, 3], [0.6, 1.4, 2, 4]],
    "catch_weight": [[0.6, 1, 2, 4], [1, 2, 3, 4]],
    "selectivity": [[1, 1, 1, 1], [0.1, 0.5, 1, 1], [0.3, 0.7, 1.2, 0.8]],
    "f_before_spawning": 0.2,
    "m_before_spawning": 0.3,
}
CLIMATE = {"mean": 10, "amplitude": 2, "warm_years": 2, "cold_years": 4}


def cohort(f, others=0.0):
    """One recruit followed for 200 years, with the mean weights and the last two selectivities of VARYING."""
    rows = (
        STOCK["natural_mortality"],
        STOCK["maturity"],
        STOCK["weight"],
        [0.8, 1.5, 2.5, 4],
        STOCK["selectivity"],
    )
    m, maturity, weight, catch_weight, selectivity = (np.pad(row, (0, 196), "edge") for row in rows)
    fishing = f * selectivity
    z = m + fishing + others
    n = np.exp(z - z.cumsum())
    spawners = n * np.exp(-0.3 * m - 0.2 * (fishing + others)) @ (weight * maturity)
    catch = n * fishing / z * (1 - np.exp(-z)) @ catch_weight
    return {"n": n, "z": z, "biomass": n * weight, "spr": spawners, "ypr": catch}


def varying_om(curve=None, stock=None, **parts):
    recruitment = {"curve": curve} if curve else None
    return small_om(VARYING | (stock or {}), recruitment, reference_selectivity_years=2, **parts)


@pytest.mark.parametrize("weighted", [False, True])
def test_an_equilibrium_is_the_sum_over_one_cohorts_life(weighted):
    fleets = [{"f": 0.1, "selectivity": [0.5] * 4}, {"f": 0.02, "selectivity": [1] * 4}]
    state = equilibrium(varying_om(stock={"fbar_weighted": weighted}, other_fleets=fleets), [0, 0.4])
    life = cohort(0.4, others=0.07)
    right = {
        "f": 0.4,
        "fbar": 0.4 * np.average([0.6, 1.1], weights=life["n"][1:3] if weighted else None),
        "recruits": 1000,
        "biomass": 1000 * life["biomass"].sum(),
        "exploitable_biomass": 1000 * life["biomass"][1:].sum(),
        "ssb": 1000 * life["spr"],
        "catch": 1000 * life["ypr"],
    }
    assert {name: getattr(state, name)[1] for name in right} == pytest.approx(right)


def test_an_equilibrium_takes_every_years_selectivity_unless_told_otherwise():
    assert equilibrium(small_om(VARYING), 1).fbar == pytest.approx((2.2 + 3.2) / 6)


HALF = 1000 * cohort(0)["spr"] * (1 - 0.5) / (4 * 0.5)
CURVES = [
    ({"kind": "mean", "recruits": 700}, lambda s: 700),
    ({"kind": "hockey_stick", "recruits": 700, "breakpoint": 900}, lambda s: 700 * min(s / 900, 1)),
    ({"kind": "beverton_holt", "asymptote": 1000, "steepness": 0.5}, lambda s: 1000 * s / (HALF + s)),
    ({"kind": "ricker", "alpha": -0.5, "beta": -0.001}, lambda s: s * math.exp(-0.5 - 0.001 * s)),
]


@pytest.mark.parametrize(("curve", "formula"), CURVES)
def test_the_recruits_of_an_equilibrium_are_where_the_generations_settle(curve, formula):
    om = varying_om(curve)
    found = expected_recruits(om.recruitment.curve, np.array([300.0, 2000]), cohort(0)["spr"])
    assert found == pytest.approx([formula(300), formula(2000)])
    for f in (0.2, 3):
        recruits, spr = 500, cohort(f)["spr"]
        for _ in range(500):
            recruits = formula(recruits * spr)
        assert equilibrium(om, f).recruits == pytest.approx([recruits], abs=1e-6)


def test_warmth_raises_a_ricker_curve():
    om = varying_om({"kind": "ricker", "alpha": -1, "beta": -0.001, "phi": 0.1}, environment=CLIMATE)
    assert expected_recruits(om.recruitment.curve, np.array([500.0]), 1, 12) == pytest.approx(
        500 * math.exp(-0.3)
    )
    for given, degrees in ((None, 10), (12, 12)):
        right = 1000 * (-1 + 0.1 * degrees + math.log(cohort(0.2)["spr"]))
        assert equilibrium(om, 0.2, given).ssb == pytest.approx(right)
    assert reference_fs(om, 12)["fmsy"] > reference_fs(om)["fmsy"]


@pytest.mark.parametrize("limit", [None, 1.5])
def test_the_mean_of_a_clipped_lognormal(limit):
    bound = limit or 12
    right = quad(
        lambda z: math.exp(0.7 * max(min(z, bound), -bound) - z * z / 2), -12, 12, points=(-1.5, 1.5)
    )
    assert lognormal_mean(0.7, limit) == pytest.approx(right[0] * norm.pdf(0))


def test_each_reference_f_meets_its_definition():
    def slope(curve, f):
        return (curve(f + 1e-5) - curve(f - 1e-5)) / 2e-5

    def ypr(f):
        return cohort(f)["ypr"]

    def catch(f):
        return ypr(f) * (1000 - HALF / cohort(f)["spr"])

    fs = reference_fs(varying_om(CURVES[2][0]))
    assert slope(ypr, fs["f0.1"]) == pytest.approx(0.1 * slope(ypr, 0), rel=1e-5)
    assert cohort(fs["f40spr"])["spr"] == pytest.approx(0.4 * cohort(0)["spr"])
    assert slope(ypr, fs["fmax"]) == pytest.approx(0, abs=1e-6)
    assert slope(catch, fs["fmsy"]) == pytest.approx(0, abs=0.01) and catch(fs["fmsy"]) > 100
    # Those that lie beyond the largest F are left out, and one just inside it is kept.
    for share, left in ((0.99, set()), (1.006, {"fmsy"})):
        assert set(reference_fs(varying_om(CURVES[2][0], {"max_f": share * fs["fmsy"]}))) == left


def test_a_hockey_sticks_fmsy_is_at_the_edge_of_its_cliff_and_not_over_it():
    om = varying_om({"kind": "hockey_stick", "recruits": 1000, "breakpoint": 1000 * cohort(0.2)["spr"]})
    levels = reference_levels(om, SurveyData())
    assert 0.97 * 0.2 < levels["fmsy"] / 0.85 <= 0.2
    assert levels["msy"] == pytest.approx(1000 * cohort(0.2)["ypr"], rel=0.02)
    for faulty in (om.replace(msy_proxy="fmax"), om.replace(stock=om.stock.replace(max_f=0.1))):
        with pytest.raises(InputError, match="gives no sustainable yield"):
            reference_levels(faulty, SurveyData())


def test_the_reference_levels_and_the_index_at_msy():
    surveys = {
        "a": {"catchability": [1, 1, 1, 1], "timing": 0, "sd": 0, "conversion": 2, "biomass_conversion": 3},
        "b": {"catchability": [2, 1, 0, 0], "timing": 0.5, "sd": 0},
    }
    series = {
        "a": {"name": "A", "sigma": 0.5, "observed": {2019: 4000}},
        "b": {"name": "B", "sigma": 1, "observed": {2019: 500}},
    }
    monitoring = SurveyData(surveys=series, reference_years=(2019, 2019), alpha=0.8)
    om = varying_om(surveys=surveys, msy_proxy="f40spr")
    point = reference_points(om, monitoring)["f40spr"]
    life = cohort(point.f)
    biomass = 1000 * life["biomass"]
    a, b = 1.5 * biomass, [2, 1] * (biomass * np.exp(-0.5 * life["z"]))[:2]
    index = (4 * a.sum() / 4000 + b.sum() / 500) / 5 / 0.8
    exploitable_share = (4 * a[1:].sum() / a.sum() + b[1] / b.sum()) / 5
    assert point.biomass == pytest.approx(biomass.sum())
    assert reference_levels(om, monitoring) == pytest.approx(
        {
            "bmsy": biomass[1:].sum(),
            "bmsy_limit": 0.3 * biomass[1:].sum(),
            "ssb_msy": 1000 * life["spr"],
            "ssb_lim": 0.3 * 1000 * life["spr"],
            "ssb_unfished": 1000 * unfished_spawners_per_recruit(om.stock),
            "fmsy": 0.85 * point.f,
            "msy": 1000 * life["ypr"],
            "jmsy": index / exploitable_share,
            "jlim": 0.3 * index / exploitable_share,
        }
    )

    juveniles = {"catchability": [1, 0, 0, 0], "timing": 0, "sd": 0}
    assert "jmsy" not in reference_levels(om.replace(surveys={"a": juveniles, "b": juveniles}), monitoring)
    collapsed = varying_om({"kind": "hockey_stick", "recruits": 1, "breakpoint": 1e6}, surveys=surveys)
    assert reference_points(collapsed, monitoring)["f40spr"].combined_index is None


@pytest.mark.parametrize("weighted", [False, True])
def test_a_forecast_is_the_catch_equation_with_average_biology(weighted):
    numbers, m = (
        np.array([[900.0, 100], [500, 200], [100, 300], [50, 400]]),
        np.array(STOCK["natural_mortality"]),
    )
    stock = small_om(VARYING | {"fbar_weighted": weighted}).stock
    forecast = AssessedStock(stock, np.ones(2), numbers, np.array([1, 1.3])).catch_at(np.array([0.1, 0.4]))
    selectivity = np.array([1.4, 2.2, 3.2, 2.8])
    f = 0.4 * selectivity / np.average(selectivity[1:3], weights=[200, 300] if weighted else None)
    caught = numbers[:, 1] * f / (f + m) * (1 - np.exp(-f - m))
    assert forecast[1] == pytest.approx(1.3 * caught @ [0.8, 1.5, 2.5, 4])


def test_each_replicate_may_have_a_selectivity_of_its_own():
    biomass, selectivity = np.array([[100.0, 300], [200, 50]]), np.array([[0.2, 1], [1, 0.5]])
    m, f = np.array([0.3, 0.1]), np.array([0.25, 0.7])
    z = selectivity * f + m[:, None]
    exposure = (1 - np.exp(-z)) / z
    harvest = take_catch((biomass * selectivity * f * exposure).sum(axis=0), biomass, selectivity, m, 3)
    np.testing.assert_allclose(harvest.f, f)
    np.testing.assert_allclose(
        [harvest.log_survival, harvest.survival, harvest.exposure], [-z, np.exp(-z), exposure]
    )


def test_a_surveys_errors_add_as_variances():
    assert error_sd(Survey(catchability=[1, 1], timing=0, sd=(0.3, 0), conversion_sd=0.4)) == pytest.approx(
        [0.5, 0.4]
    )


def test_q_and_sigma_come_from_the_years_that_have_both_an_index_and_a_biomass():
    index, biomass = {1: 0.1, 2: 8, 3: 0, 4: 5, 5: 5}, {1: 0.5, 2: 10, 3: 7, 4: 0}
    assert estimate_catchability(index, biomass) == pytest.approx((0.4, math.log(2), 2))
    with pytest.raises(InputError, match="there are 1"):
        estimate_catchability(index, {1: 2})


@pytest.mark.parametrize(
    ("changes", "wave"),
    [
        ({}, [2, 2, -2, -2, -2, -2]),
        ({"shape": "gradual"}, [2, 2, 1, 0, -1, -2]),
        ({"shape": "sine", "warm_years": 3, "cold_years": 3}, [1, 2, 1, -1, -2, -1]),
    ],
)
def test_temperature_relaxes_toward_its_wave(changes, wave):
    environment = Environment(**CLIMATE | changes, sd=0.5, autocorrelation=0.6)
    shocks = np.random.default_rng(0).normal(size=(12, 2))
    right = [wave[0] + 0.5 * shocks[0]]
    for year in range(1, 12):
        right.append(0.6 * right[-1] + 0.4 * wave[year % 6] + 0.8 * 0.5 * shocks[year])
    np.testing.assert_allclose(climate.temperature(environment, shocks), 10 + np.array(right))


def test_a_year_is_cooling_if_it_is_colder_than_some_years_before():
    cooling = climate.is_cooling(Environment(**CLIMATE | {"amplitude": 0.1}, cooling_years=1), 9)
    assert list(np.flatnonzero(cooling)) == [2, 8]


def test_a_blend_moves_from_cold_to_warm_and_no_further():
    blend = Blend(intercept=-2, slope=0.25, warm=(10, 20), cold=(2, 4))
    values = climate.blended(blend, np.array([[0.0, 9], [12, 30]]))
    assert values.tolist() == [[[2, 4], [4, 8]], [[10, 10], [20, 20]]]
    nested = Blend(intercept=0.5, slope=0, warm=blend, cold=blend)
    assert climate.blended(nested, np.array([[9.0]])).tolist() == [[[4], [8]]]


@pytest.mark.parametrize(("constant", "coldest"), [(0.1, 0.06), (0.01, 0)])
def test_the_sustainable_rate_never_rises_as_the_sea_cools(constant, coldest):
    # The parabola turns 2 degrees below the centre.
    curve = HarvestRateCurve(centre=15, coefficients=(constant, 0.04, 0.01), maximum=0.3)
    rates = climate.sustainable_rate(curve, np.array([5.0, 13, 15, 17, 25]))
    assert rates == pytest.approx([coldest, coldest, constant, constant + 0.12, 0.3])


def test_a_hockey_sticks_msy_is_the_yield_at_its_cliff():
    # The yield is 0 beyond the cliff, wherever that falls between the points of the search's grid.
    for cliff in np.linspace(0.2, 0.204, 12):
        om = varying_om({"kind": "hockey_stick", "recruits": 0.5, "breakpoint": 0.5 * cohort(cliff)["spr"]})
        assert reference_levels(om, SurveyData())["msy"] == pytest.approx(
            0.5 * cohort(cliff)["ypr"], rel=0.01
        )
