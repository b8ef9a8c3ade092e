"""One year's advice and its exceptional circumstances, on a case with two surveys that can be followed by hand."""

import math

import numpy as np
import pandas as pd
import pytest

from mse_core import Study, advise, check_circumstances, run_study
from mse_core.advice.table_template import advice_year, starting_table
from mse_core.study.candidates import build_procedure
from tests.support.diagnostics import codes, find, refused
from tests.support.small_stock import small_case, small_om

SURVEY = {"catchability": [0.01] * 4, "timing": 0, "sd": 0.3}
CLIMATE = {"mean": 4, "amplitude": 0, "warm_years": 1, "cold_years": 1, "sd": 1}
OM = small_om(
    surveys={"a": SURVEY, "b": SURVEY},
    estimate={"of": "ssb", "sd": 0.2},
    environment=CLIMATE,
    msy_proxy="f40spr",
)
# Survey a weighs four times as much as b.
CASE = small_case(
    oms={"base": OM},
    monitoring={
        "surveys": {
            "a": {"name": "A", "sigma": 0.5, "observed": {2018: 30, 2019: 50}},
            "b": {"name": "B", "sigma": 1, "observed": {2019: 20}},
        },
        "reference_years": (2018, 2019),
        "alpha": 0.8,
        "window": 2,
        "harvest_rate": {"centre": 0, "coefficients": (0, 0, 0.01), "maximum": 1},
    },
    cmps={
        "steady": {
            "procedure": "combined",
            "name": "Combined",
            "parameters": {"alpha": 0.5, "delta_up": 1, "x": 0},
        },
        "guideline": {"procedure": "fixed_fraction", "name": "Guideline", "off": ["maxcat"]},
    },
)
DATA = {"a": {2020: 40, 2021: None, 2022: 60}, "b": {2022: 10}}


def warnings_of(data=DATA, year=2024, previous_tac=300, **options):
    return advise(CASE, data, year=year, previous_tac=previous_tac, **options).diagnostics


@pytest.mark.parametrize("table", [DATA, pd.DataFrame(DATA), pd.DataFrame(DATA).reset_index(names="year")])
def test_the_advice_and_each_surveys_part_in_it(table):
    advice = advise(CASE, table, year=2024, previous_tac=300)
    a, b = np.polyfit([0, 1, 2, 4], np.log([30, 50, 40, 60]), 1)[0], math.log(0.5) / 3
    level, slope = 0.8 * 50 / 20 + 0.2 * 10 / 10, 0.8 * a + 0.2 * b
    assert (advice.steps["level"], advice.steps["slope"]) == pytest.approx((level, slope))
    assert advice.tac == pytest.approx(300 * (1 + (0.15 * (level - 1) + slope) / 2))
    assert (advice.year, advice.previous_tac, advice.held, advice.limit_bound) == (2024, 300, False, False)
    assert [list(vars(survey).values()) for survey in advice.surveys] == [
        ["a", *map(pytest.approx, (50, 20, 2.5, 0.8, a, 0.8)), [2021]],
        ["b", *map(pytest.approx, (10, 10, 1, 0.2, b, 0.2)), [2018, 2020, 2021]],
    ]
    assert advice.warnings == ["Years before 2020 were taken from the case's own record."]


def test_a_survey_or_a_whole_table_with_no_usable_value():
    advice = advise(CASE, {"a": {2019: None, 2022: 400}}, year=2024, previous_tac=300)
    assert (advice.tac, advice.limit_bound) == (600, True)
    assert list(vars(advice.surveys[1]).values())[:-1] == ["b", None, 10, None, None, None, None]
    held = advise(CASE, DATA, year=2040, previous_tac=300)
    assert (held.tac, held.held) == (300, True)
    assert codes(held.diagnostics)[0] == "tac-kept"


def test_an_estimate_and_temperatures_are_read_up_to_the_tacs_own_year():
    data = {
        "biomass_estimate": {2023: 9, 2024: 2150},
        "temperature": {2021: 9, 2022: 1, 2023: 2, 2024: 6, 2025: 9},
    }
    advice = advise(CASE, data, year=2024, previous_tac=0, cmp="guideline")
    assert (advice.tac, advice.surveys, advice.warnings) == (pytest.approx(0.09 * 2150), [], [])


FULL = {"a": dict.fromkeys(range(2020, 2025), 40), "b": dict.fromkeys(range(2020, 2025), 20)}
ASSESSED = {"biomass_estimate": {2026: 2000}, "temperature": {2026: 4}}


def changed(**values):
    return {name: series | values.get(name, {}) for name, series in FULL.items()}


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (FULL, {}, None),
        (changed(a={2022: 199}, b={2022: 4.1}), {"previous_tac": 8999}, None),
        (changed(a={2022: 200}), {}, ("survey-outlier", {"survey": "a", "values": ["200 in 2022"]})),
        (changed(b={2024: 4}), {}, ("survey-outlier", {"survey": "b", "values": ["4 in 2024"]})),
        (
            changed(a=dict.fromkeys(range(2020, 2025), 400)),
            {},
            ("survey-outlier", {"values": [f"400 in {year}" for year in range(2020, 2025)]}),
        ),
        (changed(a={2020: 0, 2024: 0}), {}, ("survey-zero", {"years": [2020, 2024]})),
        (changed(a={2025: 40}), {}, ("surveys-after-lag", {"last": 2024})),
        (changed(a={2018: 30, 2019: 50.1}), {}, ("reference-years-revised", {"surveys": ["a"]})),
        (changed(a={2018: 30.1, 2019: 50}), {}, ("reference-years-revised", {"surveys": ["a"]})),
        (changed(a={2017: 9, 2018: 30.01, 2019: 50}), {}, None),
        (FULL, {"year": 2027}, ("table-ends-early", {"end": 2024})),
        (FULL, {"previous_tac": 10}, ("previous-tac-units", {"catch": 300})),
        (FULL | {"c": {}}, {}, ("column-not-used", {"column": "'c'", "uses": "a, b"})),
        ({"a": FULL["a"]}, {}, ("column-missing", {"column": "b"})),
        (
            ASSESSED | {"biomass_estimate": {2026: 2}},
            {"cmp": "guideline"},
            ("estimate-units", {"start": 2350}),
        ),
        (
            ASSESSED | {"temperature": {2025: 14, 2026: 14.5}},
            {"cmp": "guideline"},
            ("temperature-units", {"values": ["14.5 in 2026"]}),
        ),
    ],
)
def test_a_warning_is_given_when_there_is_cause_and_only_then(data, options, expected):
    warnings = warnings_of(data, **{"year": 2026} | options)
    code, values = expected or (None, {})
    assert codes(warnings) == ([code] if code else [])
    assert {name: warnings[0].values[name] for name in values} == values


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"data": {"a": {2022: -0.5}}}, "invalid-observation"),
        ({"data": {"a": {2022.5: 1}}}, "invalid-observation"),
        ({"data": {"a": {2022: 1e19}}}, "too-large"),
        ({"data": pd.DataFrame({"year": [2021, 2022, 2022], "a": 1})}, "repeated-year"),
        ({"previous_tac": -0.5}, "invalid-previous-tac"),
        ({"previous_tac": 1e16}, "invalid-previous-tac"),
        ({"year": 10_000}, "not-a-year"),
    ],
)
def test_what_cannot_be_an_observation_is_refused(options, code):
    with refused(code):
        warnings_of(**options)


def futures(*names):
    results = run_study(CASE)
    return [results.trajectory("base", "steady", name).astype(float) for name in names]


def test_each_value_is_placed_among_futures_formed_from_the_same_surveys():
    a, b = futures("a", "b")
    data = {"a": {2020: 33, 2021: 900}, "b": {2021: 25}}
    found = {(item.series, item.year): item for item in check_circumstances(CASE, data, envelope=80).observed}
    right = {
        ("a", 2020): (33, a[0], {}),
        ("a", 2021): (900, a[1], {}),
        ("b", 2021): (25, b[1], {}),
        # The table has no b for 2020, so the futures' is left out too.
        ("combined_index", 2020): ((50 + 33) / 80 + 0.25, (50 + a[0]) / 80 + 0.25, {"b": [2020]}),
        ("combined_index", 2021): ((33 + 900) / 80 + 25 / 80, (a[0] + a[1]) / 80 + b[1] / 80, {"b": [2020]}),
    }
    assert set(found) == set(right)
    for key, (value, values, left_out) in right.items():
        item, (lower, upper) = found[key], np.percentile(values, (10, 90))
        assert (item.value, item.lower, item.upper) == pytest.approx((value, lower, upper))
        assert item.percentile == pytest.approx(100 * (values < value).mean())
        assert (item.outside, item.left_out) == (not lower <= value <= upper, left_out)


def test_the_rates_of_false_alarms_are_counts_of_the_models_own_futures():
    (a,) = futures("a")
    index = a + np.vstack([np.full(40, 50), a[:-1]])
    # Of 40 futures, the four lowest and the four highest are outside an 80% envelope.
    ranks = np.array([a, index]).argsort().argsort()
    flagged = ((ranks < 4) | (ranks >= 36)).any(axis=0)
    rates = check_circumstances(CASE, {"a": {2020: 30, 2021: 30}}, envelope=80).false_alarms
    spans = np.mean([flagged[:5].any(axis=0), flagged[1:].any(axis=0)])
    assert rates.series == ["a", "combined_index"]
    assert (rates.per_year, rates.per_five_years) == pytest.approx((flagged.mean(), spans))
    assert rates.in_this_table == flagged[:2].any(axis=0).mean()
    for years, has_span in ((4, False), (5, True)):
        rates = check_circumstances(CASE, {"a": {2019: 30}}, Study(years=years)).false_alarms
        assert (rates.per_five_years is not None, rates.in_this_table) == (has_span, None)


def test_a_survey_with_too_many_gaps_in_the_last_five_years_is_named():
    assert check_circumstances(CASE, DATA).gaps == {"b": [2018, 2020, 2021]}
    with_estimate = DATA | {"biomass_estimate": {2024: 2000}}
    assert check_circumstances(CASE, with_estimate, max_gaps=0).gaps == {"a": [2021], "b": [2018, 2020, 2021]}
    assert check_circumstances(CASE, {"a": {2024: None}}, max_gaps=5, envelope=50).gaps == {}
    for options in ({"envelope": 49.5}, {"envelope": 100}, {"max_gaps": -1}, {"max_gaps": 6}):
        with refused("out-of-range"):
            check_circumstances(CASE, DATA, **options)


def test_the_table_to_start_from_gives_advice_for_its_latest_year():
    table, _ = starting_table(CASE.replace(example_data={"b": {2021: 25}}))
    assert table == {
        "a": {2018: 30, 2019: 50},
        "b": {2019: 20, 2021: 25},
        "biomass_estimate": {2023: 50 + 360 + 540 + 1400},
        "temperature": {2021: 4, 2022: 4, 2023: 4},
    }
    tables = ({"a": {2022: 1, 2023: None}}, DATA | {"biomass_estimate": {2022: 1, 2023: None}}, {})
    assert [advice_year(CASE, build_procedure(CASE, "steady"), item) for item in tables] == [2024, 2022, 2021]


def test_a_change_of_level_is_reported_only_in_the_years_that_the_rule_reads():
    shifted = {"a": dict.fromkeys(range(2020, 2026), 40) | dict.fromkeys(range(2026, 2040), 240), "b": {}}
    assert find(warnings_of(shifted, 2030), "level-shift").values["year"] == 2026
    assert "level-shift" not in codes(warnings_of(shifted, 2041))
