"""What real assessments need of the engine, each against a sum worked out here."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from mse_core import InputError, Study, run_study
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.recruitment import equilibrium_recruits, expected_recruits
from mse_core.dynamics.reference_points import f_at_depletion, reference_levels
from mse_core.engine.loop import Simulation
from mse_core.model.recruitment import BevertonHolt, RickerPower, SurvivalCurve
from mse_core.model.survey_data import SurveyData
from mse_core.model.timeline import Timeline
from mse_core.procedures.reference_rules import ConstantCatch
from tests.support.helpers import run
from tests.support.small_stock import STOCK, small_case, small_om

N, M, WEIGHT, SELECTIVITY = (
    np.array(STOCK[key]) for key in ("numbers", "natural_mortality", "weight", "selectivity")
)
EGGS = {"maturity": (), "fecundity": [0, 30, 200, 900]}
BY_AGE = {"f_before_spawning": [0.1, 0.2, 0.2, 0.6], "m_before_spawning": [0.5, 0.4, 0.3, 0.3]}


def project(om, catch=400, years=3, replicates=1):
    timeline = Timeline(first_year=2020, start=2021, end=2019 + years)
    return run(Simulation(om, SurveyData(), timeline, ConstantCatch(catch), replicates, 1))


def first_year(catch=400):
    def caught(f):
        return N * WEIGHT * f * SELECTIVITY / (f * SELECTIVITY + M) * (1 - np.exp(-f * SELECTIVITY - M))

    f = brentq(lambda f: caught(f).sum() - catch, 0, 3, xtol=1e-14)
    return f * SELECTIVITY, caught(f)


def test_ssb_counts_fecundity_at_each_ages_own_time_of_spawning():
    f, _ = first_year()
    alive = N * np.exp(-f * BY_AGE["f_before_spawning"] - M * BY_AGE["m_before_spawning"])
    assert project(small_om(EGGS | BY_AGE))["ssb"][0, 0] == pytest.approx(alive @ EGGS["fecundity"])


def test_without_a_plus_group_the_oldest_fish_leave():
    f, _ = first_year()
    survivors = (N * np.exp(-f - M))[:-1]
    assert project(small_om({"plus_group": False}))["abundance"][1, 0] == pytest.approx(
        1000 + survivors.sum()
    )


@pytest.mark.parametrize("stock", [EGGS | BY_AGE, {"plus_group": False}])
def test_a_long_projection_ends_at_the_equilibrium(stock):
    om = small_om(stock)
    steady = equilibrium(om, 0.1)
    series = project(om, steady.catch[0], years=300)
    assert [series["ssb"][-1, 0], series["fbar"][-1, 0]] == pytest.approx([steady.ssb[0], steady.fbar[0]])


def test_landings_discards_and_fleets_share_out_the_catch_by_age():
    landed, trawl = np.array([0, 0.5, 0.9, 1]), np.array([1, 0.8, 0.4, 0.1])
    fleets = {
        "trawl": {"name": "Trawl", "share": list(trawl)},
        "line": {"name": "Line", "share": list(1 - trawl)},
    }
    series, (_, caught) = project(small_om({"landed": list(landed), "fleets": fleets})), first_year()
    parts = [series[name][0, 0] for name in ("landings", "discards", "catch_by_trawl", "catch_by_line")]
    assert parts == pytest.approx([caught @ share for share in (landed, 1 - landed, trawl, 1 - trawl)])


def test_the_error_in_recruits_fades_from_the_last_residual():
    om = small_om(recruitment={"sd": 0.5, "autocorrelation": 0.8, "last_residual": -1})
    logs = np.log(project(om, 0, years=4, replicates=20_000)["recruits"][1:] / 1000)
    fading = 0.8 ** np.arange(1, 4)
    assert logs.mean(axis=1) == pytest.approx(-fading, abs=0.01)
    assert logs.std(axis=1) == pytest.approx(0.5 * np.sqrt(1 - fading**2), rel=0.02)


def test_resampled_recruits_are_only_those_given_and_each_as_often():
    recruits = project(small_om(recruitment={"resampled": [0.2, 0.8, 2]}), 0, replicates=3000)["recruits"][1:]
    values, counts = np.unique(recruits.round(6), return_counts=True)
    assert list(values) == [200, 800, 2000] and counts == pytest.approx([2000] * 3, rel=0.06)


CURVES = {
    BevertonHolt(asymptote=1000 * 4 * 0.7 / 2.5, steepness=0.7, flat_top=True): lambda x: (
        1000 * 2.8 * min(x, 1) / (0.3 + 2.5 * min(x, 1))
    ),
    RickerPower(unfished_recruits=1000, steepness=0.7, power=1.4): lambda x: (
        1000 * x * math.exp(math.log(3.5) * (max(1 - x, 0) / 0.8) ** 1.4)
    ),
    SurvivalCurve(unfished_recruits=1000, z_fraction=0.6, beta=2): lambda x: (
        8000 * x * math.exp(-math.log(8) + 0.6 * math.log(8) * (1 - x**2))
    ),
}


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.kind)
def test_stock_synthesis_curves_and_their_equilibria(curve):
    depletions = np.array([0.05, 0.2, 0.6, 1, 1.5])
    assert expected_recruits(curve, 8000 * depletions, 8) == pytest.approx(
        [CURVES[curve](x) for x in depletions]
    )
    spr = np.array([8, 6, 4, 0.1])
    recruits = equilibrium_recruits(curve, spr, 8)
    assert (recruits[0], recruits[-1]) == pytest.approx((1000, 0)) and recruits[:3].min() > 0
    assert expected_recruits(curve, recruits * spr, 8) == pytest.approx(recruits)


def test_a_stated_fmsy_is_a_mean_f_and_sets_the_other_levels():
    om = small_om(msy_proxy="stated", stated_fmsy=0.17)
    levels, steady = reference_levels(om, SurveyData()), equilibrium(om, 0.17 / 0.85)
    assert [levels[name] for name in ("fmsy", "msy", "ssb_msy")] == pytest.approx(
        [0.17, steady.catch[0], steady.ssb[0]]
    )
    assert equilibrium(om, f_at_depletion(om, 0.35, "ssb")).ssb[0] == pytest.approx(
        0.35 * levels["ssb_unfished"]
    )


@pytest.mark.parametrize(
    ("status", "level"), [("ssb", "ssb"), ("exploitable_biomass", "exploitable_biomass")]
)
def test_b_over_bmsy_follows_the_cases_status(status, level):
    results = run_study(small_case(status=status), Study())
    medians = results.envelopes().set_index(["variable", "year"]).p50
    at_msy = results.reference_points().set_index("proxy").loc["f40spr", level]
    assert list(medians["b_over_bmsy"]) == pytest.approx(list(medians[status] / at_msy), rel=1e-5)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"stock": {"fecundity": [0, 1, 2, 3]}}, "maturity or fecundity, and not both"),
        ({"stock": {"f_before_spawning": [0.1, 0.2]}}, "f_before_spawning has 2 values"),
        ({"stock": {"fleets": {name: {"name": name, "share": [0.6] * 4} for name in "ab"}}}, "more than 1"),
        ({"recruitment": {"resampled": [1, 2], "sd": 0.3}}, "resampled recruits take no sd"),
        ({"msy_proxy": "stated"}, "needs stated_fmsy"),
    ],
)
def test_parts_that_contradict_each_other_are_refused(parts, message):
    with pytest.raises(InputError, match=message):
        small_om(**parts)
