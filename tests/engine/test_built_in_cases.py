"""The loop on the built-in cases: against a plain reference, and against faults that other MSE tools have had."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from mse_core import Cmp, InputError, Study, list_cases, load_case
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.reference_points import (
    reference_fs,
)
from mse_core.model.changes import Change
from mse_core.model.fleet import Fleet
from mse_core.model.timeline import Timeline
from mse_core.procedures.procedure import Procedure
from mse_core.procedures.reference_rules import ConstantCatch
from mse_core.study.plan import Plan
from mse_core.study.scenarios import noise_sources
from tests.support import reference
from tests.support.diagnostics import refused
from tests.support.helpers import run, simulation

SARDINE = load_case("sardine")
COD = load_case("cod-3m")
HALIBUT_OMS = list(load_case("halibut-2023").oms)


def assert_equals_reference(base, replicates):
    ours = run(base)
    draws = reference.standard_draws(base)
    for replicate in replicates:
        for variable, expected in reference.one_replicate(base, draws, replicate).items():
            np.testing.assert_allclose(ours[variable][:, replicate], expected, rtol=1e-6, err_msg=variable)


@pytest.mark.parametrize("om", HALIBUT_OMS)
def test_engine_equals_the_plain_reference(halibut, om):
    assert_equals_reference(simulation(halibut, om, replicates=120), (0, 7, 119))


def test_engine_equals_the_reference_with_other_parameters_and_resampled_selectivity(halibut):
    settings = {"gamma": 0.4, "gamma_down": 0.9, "alpha": 1.4, "window": 4, "x": 0.01, "delta_down": 0.03}
    base = simulation(halibut, "hockeystick", settings=settings)
    recruitment = base.om.recruitment
    selectivity = [*base.om.tac_fleet.selectivity, *halibut.oms["senM"].tac_fleet.selectivity]
    om = base.om.with_tac_fleet(selectivity=selectivity).replace(
        recruitment=recruitment.replace(curve=recruitment.curve.replace(breakpoint=150_000)),
    )
    assert_equals_reference(replace(base, om=om), range(4))


def test_catch_equals_the_tac_without_implementation_error(halibut):
    out = run(simulation(halibut, replicates=500))
    assert not out["capped"].any()
    np.testing.assert_allclose(out["catch"], out["tac"], rtol=1e-8)


def test_an_overrun_changes_the_catch_but_not_the_rules_own_tac(halibut):
    base, over = (run(simulation(halibut, om)) for om in ("base", "TACplus"))
    np.testing.assert_allclose(over["catch"][:3], over["tac"][:3], rtol=1e-8)
    np.testing.assert_allclose(over["catch"][3:12], 1.1 * over["tac"][3:12], rtol=1e-8)
    np.testing.assert_allclose(over["tac"][:5], base["tac"][:5], rtol=1e-12)


def test_implementation_error_is_unbiased_and_leaves_out_the_fixed_catches(halibut):
    base = simulation(halibut, cmp="constant_catch", replicates=2000)
    out = run(base, om=base.om.replace(implementation_sd=0.1))
    ratio = out["catch"] / out["tac"]
    np.testing.assert_allclose(ratio[:3], 1, rtol=1e-8)
    assert ratio[3:].mean() == pytest.approx(1, abs=0.002)
    assert np.log(ratio[3:]).std() == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("name", list_cases())
def test_an_impossible_tac_is_capped_and_counted(name):
    base = simulation(load_case(name), years=300, replicates=5)
    out = run(base, procedure=Procedure(ConstantCatch(1e9)))
    first = len(base.timeline.fixed_catches)
    assert out["capped"][first:].all()
    assert not out["capped"][:first].any()
    assert (out["catch"][first:] < out["tac"][first:]).all()
    assert all(np.isfinite(values[first:]).all() for values in out.values())


def test_f_is_solved_with_other_fleets_mortality(halibut):
    base = simulation(halibut, cmp="constant_catch", noise_off=noise_sources(halibut), replicates=1)
    stock = base.om.stock
    out = run(base, om=base.om.replace(fleets=[*base.om.fleets, Fleet(f=0.3, selectivity=[1] * 10)]))
    f = (
        out["plain_fbar"][0, 0]
        * np.array(base.om.tac_fleet.selectivity[0])
        / np.mean(base.om.tac_fleet.selectivity[0][4:9])
    )
    z = f + 0.3 + 0.12
    dying = np.array(stock.numbers) * stock.weight[0] * (1 - np.exp(-z)) / z
    assert f @ dying == pytest.approx(15_039, rel=1e-8)
    assert out["other_catch"][0, 0] == pytest.approx(0.3 * dying.sum(), rel=1e-8)


def test_with_no_usable_survey_the_tac_is_held_and_counted(halibut):
    base = simulation(halibut)
    out = run(
        base, om=base.om.replace(changes=[Change(target="survey_gap", first_year=2023, last_year=2034)])
    )
    held = [year for year, flag in zip(base.timeline.years, out["held"][:, 0], strict=True) if flag]
    # The last slope needs two of 2021-2025, and the survey of 2035 first counts in 2037.
    assert held == list(range(2028, 2037))
    assert (out["tac"][7:16] == out["tac"][6]).all()
    assert np.isfinite(out["tac"]).all()
    assert np.isnan(out["eu_3m"][2:14]).all()


def test_a_rule_sees_nothing_later_than_the_lag_allows(halibut):
    base = simulation(halibut)
    spike = Change(target="survey_bias", factor=1.5, first_year=2030, last_year=2030)
    before = run(base)["tac"]
    after = run(base, om=base.om.replace(changes=[spike]))["tac"]
    assert (before[: 2032 - 2021] == after[: 2032 - 2021]).all()
    assert after[2032 - 2021].mean() > 1.02 * before[2032 - 2021].mean()


def test_a_replicate_is_the_same_whatever_the_number_of_replicates_or_years(halibut):
    few = run(simulation(halibut, replicates=8, years=12))
    many = run(simulation(halibut, replicates=3500))
    for variable in few:
        np.testing.assert_allclose(few[variable], many[variable][:12, :8], rtol=1e-10, err_msg=variable)
    assert len(np.unique(many["recruits"][5])) == 3500, "batches must not repeat their draws"


def test_scenarios_share_their_draws_and_seeds_do_not(halibut):
    recruits = run(simulation(halibut))["recruits"]
    np.testing.assert_array_equal(run(simulation(halibut, "highM", "slope"))["recruits"], recruits)
    np.testing.assert_allclose(run(simulation(halibut, "lowrec"))["recruits"][1:9], recruits[1:9] / 2)
    assert not np.isin(run(simulation(halibut, seed=2))["recruits"], recruits).any()


@pytest.mark.parametrize(
    "settings_changed", [{"gamma": 0.150001}, {"gamma_down": 0.15}, {"mu": 0.979001}, {"x": -0.005601}]
)
def test_a_tiny_move_of_a_parameter_has_a_tiny_effect(halibut, settings_changed):
    before, after = (
        run(simulation(halibut, settings=s, replicates=200))["tac"] for s in ({}, settings_changed)
    )
    np.testing.assert_allclose(after, before, rtol=1e-3)


def test_surveys_observed_after_the_last_assessed_year_are_used(halibut):
    out = run(simulation(halibut))
    assert (out["eu_3m"][1] == 13.49).all()
    assert np.isnan(out["can_autumn_2j3k"][1]).all()
    np.testing.assert_allclose(out["tac"][3], 15_709, atol=0.5)


def test_the_hockey_stick_rule_gets_the_f_it_intends_when_the_estimate_is_exact():
    settings = {"f_target": 0.12, "trigger": 70_000, "delta_up": 1, "delta_down": 1}
    out = run(simulation(COD, settings=settings, noise_off=["estimate"]))
    is_limited = out["tac"][1:] > 1.999 * out["tac"][:-1]
    intended = 0.12 * np.minimum(out["ssb"][1:] / 70_000, 1)
    assert (intended < 0.12).any()
    assert (intended == 0.12).any()
    np.testing.assert_allclose(out["fbar"][1:][~is_limited], intended[~is_limited], rtol=1e-6)


def test_crossed_fractions_are_refused():
    with pytest.raises(InputError, match="fraction_min"):
        Plan(SARDINE, Study(cmps=[Cmp(preset="HG-J", settings={"fraction_min": 0.3})]))


@pytest.mark.slow
def test_the_seven_zero_catch_runs():
    runs = [
        run(simulation(SARDINE, cmp="no_fishing", noise_off=off, years=420, replicates=100))[
            "exploitable_biomass"
        ][60:]
        for off in SARDINE.noise_runs.values()
    ]
    assert len({biomass.tobytes() for biomass in runs}) == 7
    np.testing.assert_allclose(runs[0], equilibrium(SARDINE.oms["base"], 0).exploitable_biomass[0], rtol=1e-4)
    assert np.ptp(runs[3], axis=1).max() < 1e-06, "a square wave, the same in every replicate"
    assert np.ptp(runs[3]) > 500, "a square wave, the same in every replicate"
    assert runs[6].mean() == pytest.approx(1655, rel=0.05), "B0 of the paper's Table 4"


@dataclass(frozen=True)
class FixedF:
    fbar: float

    def advise(self, data, previous_tac):
        return data.catch_at(np.full_like(previous_tac, self.fbar))


@pytest.mark.parametrize("name", list_cases())
@pytest.mark.parametrize("spawning", [{}, {"f_before_spawning": 0.3, "m_before_spawning": 0.4}])
def test_without_noise_a_stock_that_starts_at_an_equilibrium_stays_there(name, spawning):
    case = load_case(name)
    base = simulation(case, replicates=1, noise_off=noise_sources(case))
    om = base.om.replace(estimate={"of": "ssb", "sd": 0}, stock=base.om.stock.replace(**spawning))
    timeline = Timeline(first_year=2030, start=2031, end=2050)
    for f in (0, reference_fs(om)[om.msy_proxy]):
        state = equilibrium(om, f)
        om = om.replace(stock=om.stock.replace(numbers=state.biomass_at_age[:, 0] / om.stock.weight[0]))
        out = run(base, om=om, timeline=timeline, procedure=Procedure(FixedF(state.fbar[0])))
        for variable in ("biomass", "exploitable_biomass", "ssb", "catch", "fbar"):
            np.testing.assert_allclose(
                out[variable], getattr(state, variable)[0], rtol=1e-6, err_msg=variable
            )


def test_the_hockey_stick_rules_limits_bind_only_above_the_trigger():
    out = run(simulation(COD, settings={"max_tac": 20_000}, replicates=200))
    change = np.abs(out["tac"][1:] / out["tac"][:-1] - 1)
    above = out["biomass_estimate"][1:] >= 60_000
    assert out["tac"].max() == 20_000
    assert change[above].max() == pytest.approx(0.25)
    assert change[~above].max() > 0.3


def test_a_rule_that_advises_nan_is_named(halibut):
    with refused("tac-not-finite", "ConstantCatch", 2024):
        run(simulation(halibut), procedure=Procedure(ConstantCatch(float("nan"))))
