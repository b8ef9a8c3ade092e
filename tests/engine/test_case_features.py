"""What the cod, sardine and 2017 cases add to the engine."""

import numpy as np
import pytest
from mse_core.engine.draws import Draws

from mse_core import Cmp, InputError, Study, estimate_catchability, load_case
from mse_core.advice.response import advice_with_estimate
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from mse_core.engine.deviates import draw_deviates
from mse_core.engine.schedule import lay_out
from mse_core.procedures.biomass_rules import FixedFraction, HockeyStickRule, TemperatureFraction
from mse_core.study.plan import Plan
from tests.support.helpers import run, simulation

SARDINE, COD, XSA = load_case("sardine"), load_case("cod-3m"), load_case("halibut-2017").oms["xsa"]
MANY = Draws(seed=3, years=40, first=0, replicates=5000)


def test_steepness_is_the_share_of_recruits_at_a_fifth_of_unfished_spawners():
    curve = XSA.recruitment.curve.replace(steepness=0.7)
    unfished = equilibrium(XSA.replace(recruitment=XSA.recruitment.replace(curve=curve)), 0)
    recruits = expected_recruits(curve, 0.2 * unfished.ssb, unfished_spawners_per_recruit(XSA.stock))
    assert recruits / unfished.recruits == pytest.approx(0.7)


def test_recruitment_error_has_its_mean_spread_and_autocorrelation():
    errors = draw_deviates(XSA, MANY).recruitment_error
    logs = np.log(errors)
    assert (errors.mean(), logs.std()) == pytest.approx((1, 0.4), rel=0.01)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.5, abs=0.01)
    assert draw_deviates(COD.oms["base"], MANY).recruitment_error.mean() == pytest.approx(1, rel=0.02), (
        "truncated"
    )


def test_starting_numbers_have_the_covariance_given():
    root = np.random.default_rng(0).normal(0, 0.1, (10, 4))
    om = XSA.replace(stock=XSA.stock.replace(start_covariance=(root @ root.T).tolist()))
    np.testing.assert_allclose(
        np.cov(np.log(draw_deviates(om, MANY).start_numbers)), root @ root.T, atol=0.005
    )
    with pytest.raises(InputError, match="positive semi-definite"):
        XSA.stock.replace(start_covariance=(-np.eye(10)).tolist())


def test_an_aggregate_survey_gives_back_its_q_and_sigma():
    base = simulation(load_case("halibut-2017"), "xsa", "no_fishing", years=3000, replicates=1)
    survey = {"catchability": 0.002 * XSA.stock.within((5, 9)), "timing": 0, "sd": 0.3}
    out = run(base, om=base.om.replace(surveys=base.om.surveys | {"eu_3m": survey}))
    fitted = estimate_catchability(
        *(dict(enumerate(out[name][:, 0])) for name in ("eu_3m", "exploitable_biomass"))
    )
    assert (fitted.q, fitted.sigma) == pytest.approx((0.002, 0.3), rel=0.03)
    with pytest.raises(InputError, match="there are 1"):
        estimate_catchability({1: 2, 2: 0, 3: 5}, {1: 1, 2: 1})


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_recruits_come_from_the_spawners_of_their_birth_year(first_age):
    base = simulation(SARDINE, years=80, replicates=3, noise_off=["recruitment"])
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


def test_the_hockey_stick_rule_gets_the_f_it_intends_when_the_estimate_is_exact():
    settings = {"f_target": 0.12, "trigger": 70_000, "delta_up": 1, "delta_down": 1}
    out = run(simulation(COD, settings=settings, noise_off=["estimate"]))
    is_limited = out["tac"][1:] > 1.999 * out["tac"][:-1]
    intended = 0.12 * np.minimum(out["ssb"][1:] / 70_000, 1)
    assert (intended < 0.12).any() and (intended == 0.12).any()
    np.testing.assert_allclose(out["fbar"][1:][~is_limited], intended[~is_limited], rtol=1e-6)


def test_the_hockey_stick_rules_limits_bind_only_above_the_trigger():
    out = run(simulation(COD, settings={"max_tac": 20_000}, replicates=200))
    change, above = np.abs(out["tac"][1:] / out["tac"][:-1] - 1), out["biomass_estimate"][1:] >= 60_000
    assert (
        out["tac"].max() == 20_000
        and change[above].max() == pytest.approx(0.25)
        and change[~above].max() > 0.3
    )
    assert (
        advice_with_estimate(COD, COD.oms["base"], HockeyStickRule(trigger=0), np.array([1e4]), None)["tac"]
        > 0
    )


@pytest.mark.parametrize(
    ("rule", "biomass", "degrees", "catch"),
    [
        (TemperatureFraction(), 1150, 16.5, 150),
        (TemperatureFraction(), 5000, 16.5, 200),
        (TemperatureFraction(distribution=0.87), 1150, 16.5, 130.5),
        (TemperatureFraction(p_star=None), 1150, 13, 50),
        (TemperatureFraction(), 1150, 13, 0),
        (TemperatureFraction(bait_floor=2), 100, 16.5, 2),
        (FixedFraction(fraction=0.45, cutoff=0, maxcat=None, p_star=0.4), 1000, 17, 240 * 0.90592),
    ],
)
def test_the_harvest_guideline(rule, biomass, degrees, catch):
    working = advice_with_estimate(
        SARDINE, SARDINE.oms["base"], rule, np.array([float(biomass)]), np.array([degrees])
    )
    assert working["tac"] == pytest.approx(catch, rel=1e-5)


def test_crossed_fractions_are_refused():
    with pytest.raises(InputError, match=r"fraction_min \(0.3\) must not be above"):
        Plan(SARDINE, Study(cmps=[Cmp(preset="HG-J", settings={"fraction_min": 0.3})]))


def test_the_seven_zero_catch_runs():
    runs = [
        run(simulation(SARDINE, cmp="no_fishing", noise_off=off, years=420, replicates=100))[
            "exploitable_biomass"
        ][60:]
        for off in SARDINE.noise_runs.values()
    ]
    assert len({biomass.tobytes() for biomass in runs}) == 7
    np.testing.assert_allclose(runs[0], equilibrium(SARDINE.oms["base"], 0).exploitable_biomass[0], rtol=1e-4)
    assert np.ptp(runs[3], axis=1).max() < 1e-6 and np.ptp(runs[3]) > 500, (
        "a square wave, the same in every replicate"
    )
    assert runs[6].mean() == pytest.approx(1655, rel=0.05), "B0 of the paper's Table 4"


def test_the_environments_other_effects():
    mortality = lay_out(SARDINE.oms["m_follows_trend"], range(120), SARDINE.monitoring).natural_mortality[
        :120, 0
    ]
    assert list(np.flatnonzero(mortality == 0.8)) == [*range(30, 35), *range(90, 95)]

    out = run(simulation(SARDINE, "hyperstable", "OFL", {"cutoff": 0}, years=100, noise_off=["estimate"]))
    true = out["exploitable_biomass"]
    assert (true < 250).any()
    np.testing.assert_allclose(
        out["biomass_estimate"], true * np.maximum(1, 500 / np.sqrt(1000 * true)), rtol=1e-9
    )

    futures = draw_deviates(SARDINE.oms["varying_weight"], Draws(1, 60, 0, 100))
    warmth = np.clip(-33.246 + 2.115 * futures.temperature, 0, 1)
    np.testing.assert_allclose(futures.weight[:, 1], 0.081 * warmth + 0.067 * (1 - warmth))
