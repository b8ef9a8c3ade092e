"""The loop against a plain reference, and against faults that other MSE tools have had."""

from dataclasses import dataclass

import numpy as np
import pytest

from mse_core import InputError, list_cases, load_case
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.reference_points import reference_points
from mse_core.model.operating_model import Change, Fleet
from mse_core.procedures.reference_rules import ConstantCatch
from mse_core.study.scenarios import noise_sources
from tests.support import reference
from tests.support.helpers import run, simulation

HALIBUT_OMS = list(load_case("halibut-2023").oms)


def assert_equals_reference(base, replicates):
    ours, draws = run(base), reference.standard_draws(base)
    for replicate in replicates:
        for variable, expected in reference.one_replicate(base, draws, replicate).items():
            np.testing.assert_allclose(ours[variable][:, replicate], expected, rtol=1e-6, err_msg=variable)


@pytest.mark.parametrize("om", HALIBUT_OMS)
def test_engine_equals_the_plain_reference(halibut, om):
    assert_equals_reference(simulation(halibut, om, replicates=120), (0, 7, 119))


def test_engine_equals_the_reference_with_other_parameters_and_resampled_selectivity(halibut):
    settings = {"gamma": 0.4, "gamma_down": 0.9, "alpha": 1.4, "window": 4, "x": 0.01, "delta_down": 0.03}
    base = simulation(halibut, "hockeystick", settings=settings)
    stock, recruitment = base.om.stock, base.om.recruitment
    om = base.om.replace(
        stock=stock.replace(selectivity=[stock.selectivity[0], halibut.oms["senM"].stock.selectivity[0]]),
        recruitment=recruitment.replace(curve=recruitment.curve.replace(breakpoint=150_000)),
    )
    assert_equals_reference(type(base)(**vars(base) | {"om": om}), range(4))


def test_catch_equals_the_tac_without_implementation_error(halibut):
    out = run(simulation(halibut, replicates=500))
    assert not out["capped"].any()
    np.testing.assert_allclose(out["catch"], out["tac"], rtol=1e-8)


def test_an_overrun_changes_the_catch_but_not_the_rules_own_tac(halibut):
    base, over = (run(simulation(halibut, om)) for om in ("base", "TACplus"))
    np.testing.assert_allclose(over["catch"][:3], over["tac"][:3], rtol=1e-8)
    np.testing.assert_allclose(over["catch"][3:12], 1.1 * over["tac"][3:12], rtol=1e-8)
    np.testing.assert_allclose(over["tac"][:5], base["tac"][:5], rtol=1e-12)


def test_implementation_error_is_unbiased_and_spares_the_fixed_catches(halibut):
    base = simulation(halibut, cmp="constant_catch", replicates=2000)
    out = run(base, om=base.om.replace(implementation_sd=0.1))
    ratio = out["catch"] / out["tac"]
    np.testing.assert_allclose(ratio[:3], 1, rtol=1e-8)
    assert ratio[3:].mean() == pytest.approx(1, abs=0.002)
    assert np.log(ratio[3:]).std() == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("name", list_cases())
def test_an_impossible_tac_is_capped_and_counted(name):
    base = simulation(load_case(name), years=300, replicates=5)
    out, first = run(base, procedure=ConstantCatch(1e9)), len(base.timeline.fixed_catches)
    assert out["capped"][first:].all() and not out["capped"][:first].any()
    assert (out["catch"][first:] < out["tac"][first:]).all()
    assert all(np.isfinite(values[first:]).all() for values in out.values())


def test_f_is_solved_with_other_fleets_mortality(halibut):
    base = simulation(halibut, cmp="constant_catch", noise_off=noise_sources(halibut), replicates=1)
    stock = base.om.stock
    out = run(base, om=base.om.replace(other_fleets=[Fleet(f=0.3, selectivity=[1] * 10)]))
    f = out["plain_fbar"][0, 0] * np.array(stock.selectivity[0]) / np.mean(stock.selectivity[0][4:9])
    z = f + 0.3 + 0.12
    dying = np.array(stock.numbers) * stock.weight[0] * (1 - np.exp(-z)) / z
    assert f @ dying == pytest.approx(15_039, rel=1e-8)
    assert out["other_catch"][0, 0] == pytest.approx(0.3 * dying.sum(), rel=1e-8)


@dataclass(frozen=True)
class FixedF:
    fbar: float

    def advise(self, seen, previous_tac):
        return seen.catch_at(np.full_like(previous_tac, self.fbar))


@pytest.mark.parametrize("name", list_cases())
@pytest.mark.parametrize("spawning", [{}, {"f_before_spawning": 0.3, "m_before_spawning": 0.4}])
def test_without_noise_the_loop_settles_where_the_equilibrium_says(name, spawning):
    case = load_case(name)
    base = simulation(case, years=700, replicates=1, noise_off=noise_sources(case))
    om = base.om.replace(estimate={"of": "ssb", "sd": 0}, stock=base.om.stock.replace(**spawning))
    point = reference_points(om, case.monitoring)[om.msy_proxy]
    fished, unfished = (run(base, om=om, procedure=FixedF(fbar)) for fbar in (point.fbar, 0))
    for variable in ("biomass", "exploitable_biomass", "ssb", "catch", "fbar"):
        assert fished[variable][-1, 0] == pytest.approx(getattr(point, variable), rel=1e-5), variable
    np.testing.assert_allclose(unfished["ssb"][-50:, 0], equilibrium(om, 0).ssb[0], rtol=1e-5)


def test_with_no_usable_survey_the_tac_is_held_and_counted(halibut):
    base = simulation(halibut)
    out = run(
        base, om=base.om.replace(changes=[Change(target="survey_gap", first_year=2023, last_year=2034)])
    )
    held = [year for year, flag in zip(base.timeline.years, out["held"][:, 0], strict=True) if flag]
    # The last slope needs two of 2021-2025, and the survey of 2035 first counts in 2037.
    assert held == list(range(2028, 2037))
    assert (out["tac"][7:16] == out["tac"][6]).all()
    assert np.isfinite(out["tac"]).all() and np.isnan(out["eu_3m"][2:14]).all()


def test_a_rule_sees_nothing_later_than_the_lag_allows(halibut):
    base = simulation(halibut)
    spike = Change(target="survey_bias", factor=1.5, first_year=2030, last_year=2030)
    before, after = run(base)["tac"], run(base, om=base.om.replace(changes=[spike]))["tac"]
    assert (before[: 2032 - 2021] == after[: 2032 - 2021]).all()
    assert after[2032 - 2021].mean() > 1.02 * before[2032 - 2021].mean()


def test_a_replicate_is_the_same_whatever_the_number_of_replicates_or_years(halibut):
    few, many = run(simulation(halibut, replicates=8, years=12)), run(simulation(halibut, replicates=3500))
    for variable in few:
        np.testing.assert_allclose(few[variable], many[variable][:12, :8], rtol=1e-10, err_msg=variable)
    assert len(np.unique(many["recruits"][5])) == 3500, "batches must not repeat their draws"


def test_scenarios_share_their_draws_and_seeds_do_not(halibut):
    recruits = run(simulation(halibut))["recruits"]
    np.testing.assert_array_equal(run(simulation(halibut, "highM", "slope"))["recruits"], recruits)
    np.testing.assert_allclose(run(simulation(halibut, "lowrec"))["recruits"][1:9], recruits[1:9] / 2)
    assert not np.isin(run(simulation(halibut, seed=2))["recruits"], recruits).any()


@pytest.mark.parametrize(
    "nudge", [{"gamma": 0.150001}, {"gamma_down": 0.15}, {"mu": 0.979001}, {"x": -0.005601}]
)
def test_a_tiny_move_of_a_parameter_has_a_tiny_effect(halibut, nudge):
    before, after = (run(simulation(halibut, settings=s, replicates=200))["tac"] for s in ({}, nudge))
    np.testing.assert_allclose(after, before, rtol=1e-3)


def test_surveys_observed_after_the_last_assessed_year_are_used(halibut):
    out = run(simulation(halibut))
    assert (out["eu_3m"][1] == 13.49).all() and np.isnan(out["can_autumn_2j3k"][1]).all()
    np.testing.assert_allclose(out["tac"][3], 15_709, atol=0.5)


def test_a_rule_that_advises_nan_is_named(halibut):
    with pytest.raises(InputError, match="ConstantCatch advised a TAC for 2024"):
        run(simulation(halibut), procedure=ConstantCatch(float("nan")))
