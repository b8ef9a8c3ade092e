"""The biology that real assessments need, against sums that are calculated here."""

import numpy as np
import pytest
from scipy.optimize import brentq

from mse_core import load_case
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.engine.deviates import RandomStreams
from mse_core.engine.loop import Simulation
from mse_core.model.fleet import Fleet
from mse_core.model.survey_data import SurveyData
from mse_core.model.timeline import Timeline
from mse_core.procedures.procedure import Procedure
from mse_core.procedures.reference_rules import ConstantCatch
from tests.support.helpers import run, simulation
from tests.support.small_stock import STOCK, small_om

N, M, WEIGHT, SELECTIVITY = (
    np.array(STOCK[key]) for key in ("numbers", "natural_mortality", "weight", "selectivity")
)


EGGS = {"maturity": (), "fecundity": [0, 30, 200, 900]}


BY_AGE = {"f_before_spawning": [0.1, 0.2, 0.2, 0.6], "m_before_spawning": [0.5, 0.4, 0.3, 0.3]}


def project(om, catch=400, years=3, replicates=1):
    timeline = Timeline(first_year=2020, start=2021, end=2019 + years)
    return run(Simulation(om, SurveyData(), timeline, Procedure(ConstantCatch(catch)), replicates, 1))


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
    landed = np.array([0, 0.5, 0.9, 1])
    trawl = np.array([1, 0.8, 0.4, 0.1])
    fleets = {
        "trawl": {"name": "Trawl", "share": list(trawl)},
        "line": {"name": "Line", "share": list(1 - trawl)},
    }
    series = project(small_om({"landed": list(landed), "fleets": fleets}))
    _, caught = first_year()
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
    assert list(values) == [200, 800, 2000]
    assert counts == pytest.approx([2000] * 3, rel=0.06)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_recruits_come_from_the_spawners_of_their_birth_year(first_age):
    base = simulation(load_case("sardine"), years=80, replicates=3, noise_off=["recruitment"])
    ages = dict.fromkeys(("fbar_ages", "exploitable_ages", "mean_age_ages"), (4, 9))
    recruitment = base.om.recruitment.replace(past_spawners=[700, 900])
    out = run(
        base,
        om=base.om.replace(stock=base.om.stock.replace(first_age=first_age, **ages), recruitment=recruitment),
    )
    born = slice(5 - first_age, 80 - first_age)
    ricker = out["ssb"][born] * np.exp(
        -13.788 - 0.001198 * out["ssb"][born] + 1.076 * out["temperature"][born]
    )
    np.testing.assert_allclose(out["recruits"][5:], ricker, rtol=1e-9)


def test_a_hyperstable_estimate_falls_more_slowly_than_the_stock():
    out = run(
        simulation(
            load_case("sardine"), "hyperstable", "OFL", {"cutoff": 0}, years=100, noise_off=["estimate"]
        )
    )
    true = out["exploitable_biomass"]
    assert (true < 250).any()
    np.testing.assert_allclose(
        out["biomass_estimate"], true * np.maximum(1, 500 / np.sqrt(1000 * true)), rtol=1e-9
    )


def test_a_fleet_with_a_fixed_f_has_its_own_catch_weights():
    bycatch = Fleet(f=0.2, selectivity=[1, 0.5, 0, 0], catch_weight=[0.3, 0.7, 1, 1])
    om = small_om()
    f = np.array([0.2, 0.1, 0, 0])
    caught = N * f / (f + M) * (1 - np.exp(-f - M))
    series = project(om.replace(fleets=[*om.fleets, bycatch]), catch=0)
    assert series["other_catch"][0, 0] == pytest.approx(caught @ [0.3, 0.7, 1, 1])


def test_an_implementation_error_on_f_multiplies_f():
    om = small_om(implementation_of="f", implementation_sd=0.3)
    errors = np.exp(0.3 * RandomStreams(1, 3, 0, 4).normal("implementation")[0, 0] - 0.3**2 / 2)
    np.testing.assert_allclose(
        project(om, replicates=4)["fbar"][0], first_year()[0][1:3].mean() * errors, rtol=1e-7
    )
