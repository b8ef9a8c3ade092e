"""What a statistic says about itself: a wrong year, sign or figure here misleads as a wrong result would."""

import pytest

from mse_core.model.statistic import Statistic
from mse_core.performance.captions import Captions
from mse_core.performance.criteria import Score
from mse_core.performance.statistics import Outcome
from mse_core.performance.variables import describe_variables
from tests.support.small_stock import small_case

CASE = small_case()
CAPTIONS = Captions(CASE, CASE.timeline)
CHANCE = {"summary": "probability", "below": 1}
COUNT = {"summary": "years_at_risk", "over_years": "each", "above": 1, "risk": 0.3}


def statistic(label="", **definition):
    return Statistic(id="s", label=label, variable="ssb", **definition)


@pytest.mark.parametrize(
    ("definition", "formula"),
    [
        ({}, "mean SSB(2021–2025): median and 80% interval"),
        ({"years": ("end", "end"), "relative_to": "start", **CHANCE}, "P(SSB(2025) ÷ SSB(2021) < 1)"),
        ({"over_years": "min", "relative_to": "ssb_lim", **CHANCE}, "P(min SSB(2021–2025) ÷ Blim < 1)"),
        (
            {"relative_to": "b0", "summary": "percent", "at_most": 2},
            "% of years with mean SSB(2021–2025) ÷ b0 ≤ 2",
        ),
        ({"years": (2022, 2022), "only_above": 5, "summary": "mean"}, "mean of SSB(2022) where above 5"),
        (COUNT, "count of years with P(SSB(y) > 1) > 0.3, y = 2021–2025"),
        (COUNT | {"risk_inclusive": True}, "count of years with P(SSB(y) > 1) ≥ 0.3, y = 2021–2025"),
    ],
)
def test_the_formula_is_the_definition(definition, formula):
    assert CAPTIONS.formula(statistic(**definition)) == formula


@pytest.mark.parametrize(
    ("definition", "unit"),
    [
        ({}, " (t)"),
        ({"relative_to": "start"}, ""),
        (CHANCE, ""),
        (COUNT, ""),
        ({"over_years": "variation"}, ""),
    ],
)
def test_a_label_has_its_years_and_a_unit_where_the_value_has_one(definition, unit):
    labelled = statistic("{first}–{last} against {start}", years=("interim", 2050), **definition)
    assert Captions(CASE, CASE.timeline).label(labelled) == f"2023–2025 against 2021{unit}"


@pytest.mark.parametrize(
    ("definition", "value", "text"),
    [
        (CHANCE, 0.256, "25.6%"),
        ({"over_years": "variation"}, 0.04, "4.0%"),
        ({"summary": "percent", "below": 1}, 25.64, "25.6%"),
        (COUNT, 3.0, "3"),
        ({}, 0.9, "0.90"),
        ({}, 0.0042, "0.004"),
        ({}, 10.46, "10.5"),
    ],
)
def test_a_value_is_shown_in_the_statistics_own_terms(definition, value, text):
    assert CAPTIONS.value(statistic(**definition), value) == text


def test_a_requirement_shows_the_limit_that_applied_and_its_direction():
    def requirement(limit, **definition):
        return CAPTIONS.requirement(Score(statistic(**definition), Outcome(0, 0, (0, 0)), limit))

    assert requirement(0.1, criterion={"limit": 0.25}, **CHANCE) == "≤ 10%"
    assert requirement(2500, criterion={"limit": 2500, "direction": "at_least"}) == "≥ 2,500"
    assert requirement(None) == ""


def test_variables_take_the_cases_units_labels_and_limit(halibut):
    case = small_case(
        units={"mass": "kt", "numbers": "millions"}, labels={"ssb": "Adults"}, levels={"ssb_lim": 9}
    )
    variables = describe_variables(case)
    masses = {
        "exploitable_biomass",
        "ssb",
        "biomass",
        "catch",
        "tac",
        "biomass_estimate",
        "ofl",
        "other_catch",
        *("landings", "discards", "assessed_ssb", "fitted_msy"),
    }
    assert {name for name, variable in variables.items() if variable.unit == "kt"} == masses
    assert {name for name, variable in variables.items() if variable.unit == "millions"} == {
        "abundance",
        "recruits",
    }
    assert (variables["ssb"].title, variables["b_over_bmsy"].title) == (
        "Adults (kt)",
        "Biomass relative to BMSY",
    )
    assert (variables["ssb"].reference_points, describe_variables(CASE)["ssb"].reference_points) == (
        ("ssb_lim",),
        ("ssb_msy",),
    )
    assert describe_variables(halibut)["eu_3m"].label == halibut.monitoring.surveys["eu_3m"].name


def test_every_variable_can_be_named_and_is_drawn_against_reference_points_of_its_own_kind(halibut):
    variables = describe_variables(halibut)
    assert all(
        variable.label and variable.symbol and isinstance(variable.unit, str)
        for variable in variables.values()
    )
    assert {
        name: variable.reference_points for name, variable in variables.items() if variable.reference_points
    } == {
        "exploitable_biomass": ("bmsy", "bmsy_limit"),
        "ssb": ("ssb_msy",),
        "catch": ("msy",),
        "tac": ("msy",),
        "fitted_msy": ("msy",),
        "fbar": ("fmsy", "flim"),
        "plain_fbar": ("fmsy",),
        "combined_index": ("jmsy", "jlim"),
    }
