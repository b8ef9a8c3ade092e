"""The stress tests, rules and scales that an imported stock starts with."""

import numpy as np
import pytest

from mse_core import Study, Survey, run_study, write_report
from mse_core.conditioning.case_design import design_case
from mse_core.conditioning.conditioned_om import condition
from mse_core.conditioning.preparation import prepare_data
from mse_core.conditioning.surveys import FittedSurvey
from mse_core.estimation.stock_data import StockData
from mse_core.formats.input_options import ImportOptions
from tests.support.conditioning import designed, imported, medians, reference_points
from tests.support.diagnostics import codes
from tests.support.made_up_stock import simulated
from tests.support.small_stock import cells, varying_assessment, varying_tables


def design(surveys=(), **changes):
    options = ImportOptions(recruitment="mean", recent_years=1)
    data = prepare_data(StockData.from_assessment(varying_assessment(fbar_ages=(4, 6), **changes)), options)
    return design_case([condition(data._replace(surveys=surveys), options)], "My stock", ["n.csv"], 1)


@pytest.fixture(scope="module")
def case():
    return design()


def to_three_figures(value):
    return pytest.approx(value, rel=0.005)


def at_f01(recruits):
    """F0.1 and its equilibrium, by following a cohort for 200 years with the last year's biology."""
    _, f, m, weight, catch_weight, maturity = (np.pad(row, (0, 195), "edge") for row in cells(2012))
    fs = np.linspace(0, 1, 2001)
    fishing = np.outer(fs, f / f[1:4].mean())
    z = fishing + m
    n = recruits * np.exp(z - z.cumsum(axis=1))
    catch = (n * fishing / z * (1 - np.exp(-z))) @ catch_weight
    slope = np.gradient(catch, fs, edge_order=2)
    at = np.argmin(np.abs(slope - 0.1 * slope[0]))
    ssb = (n * np.exp(-0.2 * fishing - 0.3 * m)) @ (weight * maturity)
    return {
        "f": fs[at],
        "catch": catch[at],
        "ssb": ssb[at],
        "surveyed": (n * np.exp(-z / 2))[at, 1:] @ weight[1:],
    }


def test_the_rules_are_scaled_to_the_stocks_reference_points(case):
    msy = at_f01(case.om("base").recruitment.curve.recruits)
    recent = np.mean(
        [(n * w * np.exp(-(f + m) / 2))[1:].sum() for n, f, m, w, *_ in map(cells, range(2007, 2012))]
    )
    rules = {name: cmp.parameters for name, cmp in case.cmps.items()}
    # A stock that must grow to reach BMSY gets a survey target above today's level.
    for alpha in (rules["combined"]["alpha"], rules["target"]["alpha"], case.monitoring.alpha):
        assert alpha == to_three_figures(msy["surveyed"] / recent)
    assert case.monitoring.reference_years == (2007, 2011)
    assert rules["hockey_stick"]["trigger"] == to_three_figures(msy["ssb"] / 2)
    assert rules["hockey_stick"]["f_target"] == to_three_figures(msy["f"])
    catch = case.timeline.fixed_catches[0]
    assert rules["constant_catch"] == {"catch": to_three_figures(catch)}
    most = 2 * max(msy["catch"], catch)
    tops = {"catch": most, "max_tac": most, "trigger": 2 * msy["ssb"], "f_target": 3 * msy["f"]}
    spans = dict(case.spans)
    low, high = spans.pop("alpha")
    assert low < rules["target"]["alpha"] < high
    assert spans == {name: (0, to_three_figures(top)) for name, top in tops.items()}


def test_the_first_catch_is_the_assessments_or_else_that_of_an_unchanged_f(case):
    n, f, m, _, catch_weight, _ = cells(2012)
    fished = varying_tables()["fishing_mortality"]
    fished.loc[2012] = 2 * f
    for made, taken in ((case, f), (design(fishing_mortality=fished), 2 * f)):
        catch = catch_weight @ (n * taken / (taken + m) * (1 - np.exp(-taken - m)))
        assert made.timeline.fixed_catches == (pytest.approx(catch),)


def test_the_stress_tests_begin_with_the_rule_and_last_as_long_as_they_say(case):
    timeline = case.timeline
    assert (timeline.first_year, timeline.start, timeline.interim, timeline.end) == (2012, 2013, 2017, 2037)
    changes = {name: om.changes[0] for name, om in case.oms.items() if om.role == "robustness"}
    assert {name: (change.first_year, change.last_year) for name, change in changes.items()} == {
        "lowrec": (2013, 2020),
        "highM": (2013, 2020),
        "lowstart": (2013, 2013),
        "TACplus": (2013, 9999),
        "biased_surveys": (2013, 9999),
    }


def test_without_a_survey_one_is_simulated_of_the_exploitable_ages_at_midyear(case):
    (survey,) = case.om("base").surveys.values()
    (series,) = case.monitoring.surveys.values()
    n, f, m, weight, *_ = cells(2011)
    assert survey.catchability == pytest.approx((0, 0.001, 0.001, 0.001, 0.001))
    assert (survey.timing, survey.sd, series.sigma) == (0.5, 0.3, 0.3)
    assert list(series.observed) == list(range(2000, 2012))
    index = 0.001 * (n * weight * np.exp(-(f + m) / 2))[1:].sum()
    assert series.observed[2011] == float(f"{index:.6g}")


def test_each_survey_gets_an_id_of_its_own_and_a_sigma_of_at_least_the_minimum():
    given = [("Spring (RV)", 0.05), ("spring rv", 0.4), ("Catch", 0.2), ("3M", 0.2), ("Year", 0.2)]
    case = design(
        [FittedSurvey(name, {2010: sd}, Survey(catchability=[1] * 5, timing=0, sd=sd)) for name, sd in given]
    )
    series = case.monitoring.surveys
    assert list(series) == [
        "spring_rv",
        "survey_2_spring_rv",
        "survey_3_catch",
        "survey_4_3m",
        "survey_5_year",
    ]
    assert (series["spring_rv"].name, series["spring_rv"].sigma) == ("Spring (RV)", 0.15)
    assert [survey.sd for survey in case.om("base").surveys.values()] == [0.15, 0.4, 0.2, 0.2, 0.2]


def test_what_is_scaled_to_the_stock_adds_to_the_standard_settings(case):
    assert case.om("base").estimate.of == "ssb"
    assert case.om("lowrec").changes[0].factor == 0.5
    assert case.cmps["hockey_stick"].parameters["delta_up"] == 0.2
    assert [label.split(", ")[1] for label in case.labels.values()] == ["ages 4+", "ages 4–6"]


def test_a_simulated_survey_is_labelled_as_assumed(case):
    real = design([FittedSurvey("RV", {2010: 1}, Survey(catchability=[1] * 5, timing=0, sd=0.25))])
    for made, label, code in ((case, "assumed", "survey-simulated"), (real, "calibrated", "surveys-used")):
        (entry,) = (entry for entry in made.inputs if entry.name.startswith("Survey"))
        assert entry.label == label
        assert code in codes(made.diagnostics, "note")
        assert codes(made.diagnostics, "warning") == []


def test_the_ids_of_earlier_imports_remain(case):
    assert set(case.oms) >= {"base", "lowrec", "highM", "lowstart", "TACplus", "biased_surveys"}
    assert set(case.cmps) >= {"combined", "target", "slope", "hockey_stick", "constant_catch", "no_fishing"}
    assert {statistic.id for statistic in case.statistics} >= {
        *("b_end_over_bmsy", "p_b_end_below_bmsy", "p_b_end_below_80pct_bmsy", "b_lowest_over_bmsy"),
        *("years_f_above_fmsy", "ssb_end_over_start", "years_b_below_blim", "p_b_lowest_below_blim"),
        *("catch_short", "catch_long", "p_steep_decline", "aav_long", "tac_change"),
    }


def test_the_ages_of_mean_f_change_no_result_but_f():
    tables = simulated(selectivity=[0.3, 1, 1, 0.8, 0.5, 0.4])
    tables["fatage"].loc[2018, 5] *= 1.5
    wide = run_study(imported(tables, fbar_ages="2-5"), Study(replicates=100)).performance()
    narrow = run_study(imported(tables, fbar_ages="5-5"), Study(replicates=100)).performance()
    others = ~wide.statistic.isin(["years_f_above_fmsy", "p_kobe_green"])  # the two that measure F
    assert list(narrow.value[others]) == pytest.approx(list(wide.value[others]), rel=0.005)


def test_status_is_judged_on_ssb():
    case = designed(simulated())
    expected = medians(case, "ssb")[2030] / reference_points(case)["ssb_msy"]
    assert medians(case, "b_over_bmsy")[2030] == pytest.approx(expected)
    assert {statistic.variable for statistic in case.statistics if statistic.criterion} == {"ssb", "fbar"}


def test_the_reference_points_that_the_user_states_are_used():
    case = designed(simulated(), blim=777, btrigger=1234, fmsy=0.1875)
    points = reference_points(case)
    assert (points["ssb_lim"], points["ssb_trigger"], points["fmsy"]) == pytest.approx((777, 1234, 0.1875))
    rule = case.cmps["hockey_stick"].parameters
    assert (rule["f_target"], rule["trigger"]) == (0.1875, 1234)
    assert "blim-stated" in codes(case.diagnostics)


@pytest.mark.parametrize("options", [{"fmsy": 0.2, "blim": 900}, {}])
def test_the_report_of_an_import_gives_ssb_its_own_unit_and_meaning(tmp_path, options):
    case = designed(simulated(), **options).replace(units={"spawners": "eggs"})
    write_report(run_study(case, Study(replicates=20)), tmp_path / "r.html", sections=["msy"])
    text = (tmp_path / "r.html").read_text("utf-8")
    assert "SSB at MSY (eggs)" in text
    assert "the catch and the spawning biomass" in text
    assert ("Blim 900 eggs" in text) == bool(options)
    assert ("FMSY is as stated" in text) == bool(options)
