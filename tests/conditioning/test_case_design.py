"""The tests, rules and scales that an imported stock starts with."""

import numpy as np
import pytest

from mse_core.conditioning.case_design import ReferenceSetMember, design_case
from mse_core.conditioning.hypotheses import Choices, condition
from mse_core.conditioning.surveys import FittedSurvey
from mse_core.model.operating_model import Survey
from tests.support.small_stock import cells, varying_assessment, varying_tables


def whole_design(surveys=(), **changes):
    assessment = varying_assessment(fbar_ages=(4, 6), **changes)
    member = ReferenceSetMember("", condition(assessment, Choices("mean", None, 1)), surveys)
    return design_case([member], "My stock", ["n.csv"], 1)


def design(surveys=(), **changes):
    return whole_design(surveys, **changes).document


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


def test_the_rules_are_scaled_to_the_stocks_reference_points():
    document = design()
    msy = at_f01(document["oms"]["base"]["recruitment"]["curve"]["recruits"])
    recent = np.mean(
        [(n * w * np.exp(-(f + m) / 2))[1:].sum() for n, f, m, w, *_ in map(cells, range(2007, 2012))]
    )
    rules = {name: cmp.get("parameters") for name, cmp in document["cmps"].items()}

    def to_three_figures(value):
        return pytest.approx(value, rel=0.005)

    # A stock that must grow to reach BMSY gets a survey target above today's level.
    for holder in (rules["combined"], rules["target"], document["monitoring"]):
        assert holder["alpha"] == to_three_figures(msy["surveyed"] / recent)
    assert document["monitoring"]["reference_years"] == [2007, 2011]
    assert rules["hockey_stick"]["trigger"] == to_three_figures(msy["ssb"] / 2)
    assert rules["hockey_stick"]["f_target"] == to_three_figures(msy["f"])
    catch = document["timeline"]["fixed_catches"][0]
    assert rules["constant_catch"] == {"catch": to_three_figures(catch)}
    most = 2 * max(msy["catch"], catch)
    tops = {"catch": most, "max_tac": most, "trigger": 2 * msy["ssb"], "f_target": 3 * msy["f"]}
    low, high = document["spans"].pop("alpha")
    assert low < rules["target"]["alpha"] < high
    assert document["spans"] == {name: [0, to_three_figures(top)] for name, top in tops.items()}


def test_the_first_catch_is_the_assessments_or_else_that_of_an_unchanged_f():
    n, f, m, _, catch_weight, _ = cells(2012)
    fished = varying_tables()["fishing_mortality"]
    fished.loc[2012] = 2 * f
    for document, taken in ((design(), f), (design(fishing_mortality=fished), 2 * f)):
        catch = catch_weight @ (n * taken / (taken + m) * (1 - np.exp(-taken - m)))
        assert document["timeline"]["fixed_catches"] == [pytest.approx(catch)]


def test_the_stress_tests_begin_with_the_rule_and_last_as_long_as_they_say():
    document = design()
    years = [document["timeline"][name] for name in ("first_year", "start", "interim", "end")]
    assert years == [2012, 2013, 2017, 2037]
    changes = {name: om["changes"][0] for name, om in document["oms"].items() if name != "base"}
    assert {name: (change["first_year"], change["last_year"]) for name, change in changes.items()} == {
        "lowrec": (2013, 2020),
        "highM": (2013, 2020),
        "lowstart": (2013, 2013),
        "TACplus": (2013, None),
        "biased_surveys": (2013, None),
    }


def test_without_a_survey_one_is_simulated_of_the_exploitable_ages_at_midyear():
    document = design()
    (survey,), (series,) = (
        document["oms"]["base"]["surveys"].values(),
        document["monitoring"]["surveys"].values(),
    )
    n, f, m, weight, *_ = cells(2011)
    assert survey == {
        "catchability": pytest.approx((0, 0.001, 0.001, 0.001, 0.001)),
        "timing": 0.5,
        "sd": 0.3,
    }
    assert list(series["observed"]) == list(range(2000, 2012)) and series["sigma"] == 0.3
    assert series["observed"][2011] == pytest.approx(0.001 * (n * weight * np.exp(-(f + m) / 2))[1:].sum())


def test_each_survey_gets_an_id_of_its_own_and_a_sigma_that_does_not_flatter():
    given = [("Spring (RV)", 0.05), ("spring rv", 0.4), ("Catch", 0.2), ("3M", 0.2), ("Year", 0.2)]
    surveys = [
        FittedSurvey(name, {2010: sd}, Survey(catchability=[1] * 5, timing=0, sd=sd)) for name, sd in given
    ]
    document = design(surveys)
    series = document["monitoring"]["surveys"]
    assert list(series) == [
        "spring_rv",
        "survey_2_spring_rv",
        "survey_3_catch",
        "survey_4_3m",
        "survey_5_year",
    ]
    assert series["spring_rv"] == {"name": "Spring (RV)", "sigma": 0.15, "observed": {2010: 0.05}}
    assert [survey["sd"] for survey in document["oms"]["base"]["surveys"].values()] == [
        0.15,
        0.4,
        0.2,
        0.2,
        0.2,
    ]


def test_what_is_scaled_to_the_stock_adds_to_the_standard_settings():
    document = design()
    assert document["oms"]["base"]["estimate"]["of"] == "ssb"
    assert document["oms"]["lowrec"]["changes"][0]["factor"] == 0.5
    assert document["cmps"]["hockey_stick"]["parameters"]["delta_up"] == 0.2
    assert [label.split(", ")[1] for label in document["labels"].values()] == ["ages 4+", "ages 4–6"]


def test_a_simulated_survey_is_never_passed_off_as_a_real_one():
    real = FittedSurvey("RV", {2010: 1}, Survey(catchability=[1] * 5, timing=0, sd=0.25))
    for surveys, label, words in (([], "assumed", "simulated"), ([real], "calibrated", "RV (σ 0.25)")):
        document, notes, warnings = whole_design(surveys)
        (entry,) = (each for each in document["inputs"] if each["name"].startswith("Survey"))
        assert entry["label"] == label and words in entry["source"] and words in " ".join(notes)
        assert warnings == []
