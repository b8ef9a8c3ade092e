"""The OM that one run of an assessment gives, and what is said about it."""

import numpy as np
import pandas as pd
import pytest

from mse_core import Recruitment, Study, build_operating_model, import_stock, run_study
from mse_core.conditioning.future_recruits import fit_recruitment, recent_regime
from mse_core.dynamics.recruitment import expected_recruits, unfished_spawners_per_recruit
from mse_core.dynamics.reference_points import reference_fs
from mse_core.estimation.assessment_metadata import AssessmentMetadata
from tests.support.conditioning import assessment_of, conditioned, designed, medians, reference_points
from tests.support.diagnostics import codes, find, refused
from tests.support.made_up_stock import MATURITY, SELECTIVITY, WEIGHT, simulated, ssb_in


def poor_since_2011(year, ssb):
    return 300 if year > 2010 else 1000


def test_a_stated_fmsy_that_would_collapse_the_stock_is_kept_with_a_warning():
    run = conditioned(simulated(), fmsy=2.5)
    assert run.reference_points["fmsy"] == 2.5
    assert run.reference_points["msy"] > 0
    assert "stated-fmsy-unsustainable" in codes(run.diagnostics, "warning")


@pytest.mark.parametrize(
    ("selectivity", "m", "proxy"), [([1] * 6, 0.1, "fmsy"), ([0, 0, 0.1, 1, 1, 1], 0.4, "f0.1")]
)
def test_fmsy_is_used_where_yield_has_a_clear_peak(selectivity, m, proxy):
    assert conditioned(simulated(selectivity=selectivity, m=m), recruitment="mean").om.msy_proxy == proxy


def test_a_nearly_closed_year_gives_no_selectivity():
    closed = simulated()
    closed["fatage"].loc[2019] = 0
    bycatch = simulated()
    bycatch["fatage"].loc[2019] = [0.004, 0.002, 0.0002, 0, 0, 0]
    run = conditioned(bycatch)
    assert run.om.fleets == conditioned(closed).om.fleets
    assert find(run.diagnostics, "closed-years-skipped").values["years"] == [2019]


def test_a_fishery_closed_for_over_ten_years_takes_the_selectivity_that_it_had():
    (fleet,) = conditioned(simulated(f=np.where(np.arange(40) < 25, 0.4, 0))).om.fleets
    assert fleet.selectivity[-1] == pytest.approx(SELECTIVITY / SELECTIVITY[1:5].mean())


def test_without_a_plus_group_the_unfished_stock_is_the_sum_of_its_ages():
    case = designed(simulated(plus_group=False, sd=0), recruitment="mean", plus_group="none")
    unfished = 1000 * np.exp(-0.2 * np.arange(6)) @ (WEIGHT * MATURITY)
    assert medians(case, "ssb", noise_off=["start"])[2045] == pytest.approx(unfished, rel=1e-4)


def test_fish_mature_at_age_0_are_left_out_of_ssb_everywhere():
    tables = simulated(first_age=0)
    tables["maturity"][0] = 0.5
    run = conditioned(tables)
    assert run.om == conditioned(simulated(first_age=0)).om
    assert "mature-at-age-0" in codes(run.diagnostics, "warning")


def test_recent_recruitment_becomes_the_base_case_and_the_long_run_a_stress_test():
    tables = simulated(poor_since_2011, f=0.2)
    case = designed(tables, recruitment="mean")
    assert medians(case, "recruits")[2040] == pytest.approx(300, rel=0.15)
    assert medians(case, "recruits", om="long_run_recruitment")[2045] > 600
    values = find(conditioned(tables, recruitment="mean").diagnostics, "recent-recruitment-used").values
    assert (values["earliest"], values["first"], values["last"]) == (1982, 2011, 2020)


def test_recruitment_continues_from_the_last_residual():
    tables = simulated(poor_since_2011, f=0.2)
    case = designed(tables, recruitment="mean", recruitment_years="1982-2020")
    logs = np.log(tables["natage"][1].loc[1982:])
    residuals = (logs - logs.mean()).to_numpy()
    rho = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    expected = np.exp(logs.mean() + rho * residuals[-1])
    assert medians(case, "recruits", replicates=4000, years=6)[2021] == pytest.approx(expected, rel=0.02)
    assert "long_run_recruitment" not in case.oms


def test_recruits_can_be_resampled_from_chosen_years():
    tables = simulated()
    case = designed(tables, recruitment="resampled", recruitment_years="2001-2010")
    drawn = run_study(case, Study(cmps=["no_fishing"], replicates=200)).by_year(
        "base", "no_fishing", "recruits"
    )
    assert np.unique(drawn.loc[2026:]) == pytest.approx(sorted(tables["natage"][1].loc[2001:2010]), rel=1e-5)
    with refused("few-recruitment-years", "2018-2025"):
        conditioned(tables, recruitment_years="2018-2025")


@pytest.mark.slow
def test_steady_recruitment_is_seldom_taken_for_a_new_regime():
    random = np.random.default_rng(0)
    found = 0
    for _ in range(200):
        logs = [random.normal(0, 0.6)]
        for _ in range(49):
            logs.append(0.3 * logs[-1] + random.normal(0, 0.6 * np.sqrt(1 - 0.3**2)))
        pairs = pd.DataFrame({"spawners": 1.0, "recruits": np.exp(logs)})
        found += recent_regime(fit_recruitment(pairs, None, "mean", 1), pairs, 1) is not None
    assert found <= 10


def test_an_ssb_at_msy_far_above_the_record_is_called_an_extrapolation():
    tables = simulated(f=np.linspace(0.9, 1.3, 40), selectivity=SELECTIVITY**0.5)
    run = conditioned(tables, recruitment="mean")
    assert run.reference_points["ssb_msy"] > 2 * ssb_in(tables).max()
    assert "ssb-msy-extrapolated" in codes(run.diagnostics, "warning")


def test_chosen_years_resize_an_assessments_own_curve_and_keep_its_steepness():
    own = Recruitment(curve={"kind": "beverton_holt", "asymptote": 1100, "steepness": 0.8}, sd=0.3)
    assessment = assessment_of(
        simulated(poor_since_2011, f=0.2, sd=0), stated=AssessmentMetadata(recruitment=own)
    )
    whole = build_operating_model(assessment)
    recent = build_operating_model(assessment, recruitment_years=(2011, 2020))
    spawners = assessment.stock_recruit_pairs().spawners.loc[2011:].to_numpy()
    expected = expected_recruits(
        recent.recruitment.curve, spawners, unfished_spawners_per_recruit(recent.stock)
    )
    assert recent.recruitment.curve.steepness == 0.8
    assert np.exp(np.log(expected).mean()) == pytest.approx(300)
    assert reference_fs(recent)["fmsy"] == pytest.approx(reference_fs(whole)["fmsy"], rel=1e-4)


@pytest.mark.slow
def test_saithe_takes_the_fmsy_that_ices_does(shared):
    case = import_stock(
        shared / "stocks/rules/eqsim-saithe/assessment", fbar_ages="3-6", recent_years=10
    ).case
    assert reference_points(case)["fmsy"] == pytest.approx(0.31, abs=0.015)
