"""The case that an import starts from."""

from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from mse_core import (
    Assessment,
    InputError,
    Study,
    build_operating_model,
    import_stock,
    register_procedure,
    run_study,
    write_report,
)
from mse_core.conditioning.future_recruits import fitted, recent_regime
from mse_core.dynamics.equilibrium import unfished_spawners_per_recruit
from mse_core.dynamics.recruitment import expected_recruits
from mse_core.dynamics.reference_points import reference_fs
from mse_core.estimation.assessment_metadata import AssessmentMetadata
from mse_core.model.stock import Recruitment
from mse_core.procedures.registry import RULE_TYPES
from mse_core.study.scenarios import levels_of
from tests.support.made_up_stock import MATURITY, SELECTIVITY, WEIGHT, drafted, said, simulated, ssb_in


def levels(draft):
    return levels_of(draft.case, draft.case.oms["base"])


def medians(draft, variable, cmp="no_fishing", om="base", **study):
    table = run_study(draft.case, Study(oms=[om], cmps=[cmp], **study)).envelopes()
    return table[table.variable == variable].set_index("year").p50


def test_the_ages_of_mean_f_change_no_result_but_f():
    tables = simulated(selectivity=[0.3, 1, 1, 0.8, 0.5, 0.4])
    tables["fatage"].loc[2018, 5] *= 1.5
    wide, narrow = (
        run_study(drafted(tables, fbar_ages=ages).case, Study(replicates=100)).performance()
        for ages in ("2-5", "5-5")
    )
    others = ~wide.statistic.isin(["years_f_above_fmsy", "p_kobe_green"])  # the two that measure F
    assert list(narrow.value[others]) == pytest.approx(list(wide.value[others]), rel=0.005)


def test_status_is_judged_on_ssb():
    draft = drafted(simulated())
    assert medians(draft, "b_over_bmsy")[2030] == pytest.approx(
        medians(draft, "ssb")[2030] / levels(draft)["ssb_msy"]
    )
    assert {each.variable for each in draft.case.statistics if each.criterion} == {"ssb", "fbar"}


def test_what_the_user_states_wins():
    draft = drafted(simulated(), blim=777, btrigger=1234, fmsy=0.1875)
    assert [levels(draft)[name] for name in ("ssb_lim", "ssb_trigger", "fmsy")] == pytest.approx(
        [777, 1234, 0.1875]
    )
    rule = draft.case.cmps["hockey_stick"].parameters
    assert (rule["f_target"], rule["trigger"]) == (0.1875, 1234) and said(
        draft.notes, "Blim is 777 t, as stated"
    )


def test_a_blim_that_the_stock_cannot_keep_above_is_what_the_risk_is_measured_against():
    draft = drafted(simulated(), blim=1e5)
    table = (
        run_study(draft.case, Study(cmps=["no_fishing"], replicates=50)).performance().set_index("statistic")
    )
    assert table.value["p_b_lowest_below_blim"] == 1 and said(
        draft.warnings, "ever falling below Blim", "no pass mark"
    )


def test_a_stated_fmsy_that_would_crash_the_stock_is_kept_with_a_warning():
    draft = drafted(simulated(), fmsy=2.5)
    assert (
        levels(draft)["fmsy"] == 2.5
        and levels(draft)["msy"] > 0
        and said(draft.warnings, "would not replace itself")
    )


@pytest.mark.parametrize(
    ("selectivity", "m", "proxy"), [([1] * 6, 0.1, "fmsy"), ([0, 0, 0.1, 1, 1, 1], 0.4, "f0.1")]
)
def test_fmsy_is_used_where_yield_has_a_clear_peak(selectivity, m, proxy):
    assert (
        drafted(simulated(selectivity=selectivity, m=m), recruitment="mean").case.oms["base"].msy_proxy
        == proxy
    )


def test_a_nearly_closed_year_gives_no_selectivity():
    closed, bycatch = simulated(), simulated()
    closed["fatage"].loc[2019] = 0
    bycatch["fatage"].loc[2019] = [0.004, 0.002, 0.0002, 0, 0, 0]
    first, second = drafted(closed), drafted(bycatch)
    assert second.case.oms["base"].stock.selectivity == first.case.oms["base"].stock.selectivity
    assert said(second.notes, "next to no fishing in 2019")


def test_a_last_age_that_does_not_accumulate_is_no_plus_group():
    tables = simulated(plus_group=False, sd=0)
    draft = drafted(tables, recruitment="mean")
    unfished = 1000 * np.exp(-0.2 * np.arange(6)) @ (WEIGHT * MATURITY)
    assert medians(draft, "ssb", noise_off=["start"])[2045] == pytest.approx(unfished, rel=1e-4)
    assert said(draft.warnings, "Age 6 does not accumulate", "--plus-group 6")
    assert drafted(tables, plus_group="6").case.oms["base"].stock.plus_group
    assert not drafted(simulated(), plus_group="none").case.oms["base"].stock.plus_group


def test_fish_mature_at_age_0_are_left_out_of_ssb_everywhere():
    tables, without = simulated(first_age=0), simulated(first_age=0)
    tables["maturity"][0] = 0.5
    draft = drafted(tables)
    assert draft.case.oms == drafted(without).case.oms and said(draft.warnings, "mature at age 0")


def poor_since_2011(year, ssb):
    return 300 if year > 2010 else 1000


def test_recent_recruitment_becomes_the_base_case_and_the_long_run_an_om():
    draft = drafted(simulated(poor_since_2011, f=0.2), recruitment="mean")
    assert medians(draft, "recruits")[2040] == pytest.approx(300, rel=0.15)
    assert medians(draft, "recruits", om="long_run_recruitment")[2045] > 600
    assert said(draft.warnings, "2011–2020", "--recruitment-years 1982-2020")


def test_recruitment_carries_on_from_the_last_residual():
    tables = simulated(poor_since_2011, f=0.2)
    draft = drafted(tables, recruitment="mean", recruitment_years="1982-2020")
    logs = np.log(tables["natage"][1].loc[1982:])
    residuals = (logs - logs.mean()).to_numpy()
    rho = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    expected = np.exp(logs.mean() + rho * residuals[-1])
    assert medians(draft, "recruits", replicates=4000)[2021] == pytest.approx(expected, rel=0.02)
    assert "long_run_recruitment" not in draft.case.oms


def test_recruits_can_be_resampled_from_chosen_years():
    tables = simulated()
    draft = drafted(tables, recruitment="resampled", recruitment_years="2001-2010")
    drawn = (
        run_study(draft.case, Study(cmps=["no_fishing"], replicates=200))
        .replicates("base", "no_fishing")
        .query("year > 2025")
        .recruits
    )
    assert sorted(set(drawn)) == pytest.approx(sorted(tables["natage"][1].loc[2001:2010]), rel=1e-5)
    with pytest.raises(InputError, match="2018-2025 have 3 with both recruits and spawners"):
        drafted(tables, recruitment_years="2018-2025")


def test_steady_recruitment_is_seldom_taken_for_a_new_regime():
    random, found = np.random.default_rng(0), 0
    for _ in range(200):
        logs = [random.normal(0, 0.6)]
        for _ in range(49):
            logs.append(0.3 * logs[-1] + random.normal(0, 0.6 * np.sqrt(1 - 0.3**2)))
        pairs = pd.DataFrame({"spawners": 1.0, "recruits": np.exp(logs)})
        found += recent_regime(fitted(pairs, None, "mean", 1), pairs, 1) is not None
    assert found <= 10


def depleted():
    return simulated(f=np.linspace(0.9, 1.3, 40), selectivity=SELECTIVITY**0.5)


def test_a_depleted_stock_gets_its_true_survey_target_and_a_warning_of_extrapolation():
    tables = depleted()
    draft = drafted(tables, recruitment="mean")
    alpha = draft.case.cmps["combined"].parameters["alpha"]
    assert alpha > 3 and levels(draft)["jmsy"] == pytest.approx(1, rel=0.005)
    assert levels(draft)["ssb_msy"] > 2 * ssb_in(tables).max()
    assert said(draft.warnings, "SSB at MSY", "outside anything observed") and said(
        draft.warnings, "times the highest on record"
    )


@pytest.mark.parametrize(
    "tables",
    [
        simulated(),
        depleted(),
        simulated(m=0.9, f=0.8, sd=0.9),
        simulated(lambda year, ssb: min(0.3 * ssb, 3000), f=0.35),
    ],
    ids=["steady", "depleted", "short-lived", "unproductive"],
)
def test_the_default_rule_is_safe_and_a_closure_meets_every_criterion(tables):
    case = drafted(tables).case
    results = run_study(case, Study(cmps=[case.default_cmp, "no_fishing"], seed=99))
    assert case.default_cmp != "no_fishing" and results.shortfalls().share_of_replicates_capped.max() <= 0.1
    assert results.performance().query("cmp == 'no_fishing'").passed.dropna().all()
    assert results.performance().query("statistic == 'p_b_lowest_below_blim'").value.max() <= 0.12


def test_a_criterion_that_takes_long_to_meet_begins_later():
    tables = simulated(lambda year, ssb: 0.35 * ssb / (1 + ssb / 5e4), f=0.8, m=0.15, years=20)
    draft = drafted(tables, recruitment="beverton_holt", blim=8 * ssb_in(tables).iloc[-1])
    (risk,) = (each for each in draft.case.statistics if each.id == "p_b_lowest_below_blim")
    assert risk.criterion and risk.years[0] > 2025
    assert said(draft.warnings, "ever falling below Blim", f"applies from {risk.years[0]}")


def test_the_ids_of_earlier_imports_remain():
    case = drafted(simulated()).case
    assert set(case.oms) >= {"base", "lowrec", "highM", "lowstart", "TACplus", "biased_surveys"}
    assert set(case.cmps) >= {"combined", "target", "slope", "hockey_stick", "constant_catch", "no_fishing"}
    assert {each.id for each in case.statistics} >= {
        *("b_end_over_bmsy", "p_b_end_below_bmsy", "p_b_end_below_80pct_bmsy", "b_lowest_over_bmsy"),
        *("years_f_above_fmsy", "ssb_end_over_start", "years_b_below_blim", "p_b_lowest_below_blim"),
        *("catch_short", "catch_long", "p_steep_decline", "aav_long", "tac_change"),
    }


def test_saithe_takes_the_fmsy_that_ices_does(shared, tmp_path):
    source = shared / "stocks/rules/eqsim-saithe/assessment"
    case = import_stock(source, tmp_path / "case", fbar_ages="3-6", recent_years=10).case
    assert levels_of(case, case.oms["base"])["fmsy"] == pytest.approx(0.31, abs=0.015)


def test_the_surveys_meet_their_target_when_the_stock_is_at_msy():
    """The survey sees young fish, which the fishery does not."""
    tables = simulated(sd=0, f=0.6, selectivity=[0, 0.1, 0.4, 1, 1, 1])
    tables["survey"] = tables["natage"][[1, 2, 3]] / 100
    draft = drafted(tables, recruitment="mean")
    quiet = {"noise_off": ["start", "survey", "estimate"], "years": 60}
    ssb, index = (medians(draft, name, "ices_advice", **quiet)[2075] for name in ("ssb", "combined_index"))
    assert (ssb, index, levels(draft)["jmsy"]) == pytest.approx((levels(draft)["ssb_msy"], 1, 1), rel=0.005)


@pytest.mark.parametrize("options", [{"fmsy": 0.2, "blim": 900}, {}])
def test_the_report_of_an_import_gives_ssb_its_own_unit_and_meaning(tmp_path, options):
    case = drafted(simulated(), **options).case.replace(units={"spawners": "eggs"})
    write_report(run_study(case, Study(replicates=20)), tmp_path / "r.html", sections=["msy"])
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "SSB at MSY (eggs)" in text and "the catch and the spawning biomass" in text
    assert ("FMSY is as stated" in text and "Blim 900 eggs" in text) == bool(options)


def test_chosen_years_resize_an_assessments_own_curve_and_keep_its_steepness():
    tables = simulated(poor_since_2011, f=0.2, sd=0)
    own = Recruitment(curve={"kind": "beverton_holt", "asymptote": 1100, "steepness": 0.8}, sd=0.3)
    assessment = Assessment(
        tables["natage"],
        tables["fatage"],
        weight=WEIGHT,
        maturity=MATURITY,
        natural_mortality=0.2,
        stated=AssessmentMetadata(recruitment=own),
    )
    whole, recent = (
        build_operating_model(assessment, recruitment_years=years) for years in (None, (2011, 2020))
    )
    curve, pairs = recent.recruitment.curve, assessment.stock_recruit_pairs().loc[2011:]
    expected = expected_recruits(
        curve, pairs.spawners.to_numpy(), unfished_spawners_per_recruit(recent.stock)
    )
    assert curve.steepness == 0.8 and np.exp(np.log(expected).mean()) == pytest.approx(300)
    assert reference_fs(recent)["fmsy"] == pytest.approx(reference_fs(whole)["fmsy"], rel=1e-4)


def test_a_fishery_closed_for_over_ten_years_takes_the_selectivity_that_it_had():
    stock = drafted(simulated(f=np.where(np.arange(40) < 25, 0.4, 0))).case.oms["base"].stock
    assert stock.selectivity[-1] == pytest.approx(SELECTIVITY / SELECTIVITY[1:5].mean())


def test_a_plugin_with_a_real_rules_id_does_not_take_its_place_in_an_import():
    @dataclass(frozen=True)
    class Mine:
        def advise(self, seen, previous_tac):
            return previous_tac

    with patch.dict(RULE_TYPES):
        register_procedure("ices_advice", "Mine")(Mine)
        assert drafted(simulated()).case.cmps["ices_advice"].procedure == "assessed_shape"
