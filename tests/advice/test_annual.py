import json

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, advise, check_circumstances, load_case, run_study
from mse_core.advice.annual import needs_previous_tac
from mse_core.advice.circumstances import observed_series
from mse_core.advice.rule_inputs import fixed_catches
from mse_core.advice.table import checked_table
from mse_core.advice.table_template import advice_year, placeholders_in, starting_table
from mse_core.figures.advice import headline, matched_index_note, step_table
from mse_core.formats.case_folder import BUILT_IN
from mse_core.study.candidates import build_procedure
from mse_core.study.plan import Plan
from tests.support.diagnostics import codes, command, find, refused
from tests.support.helpers import mse, run, simulation

SURVEYS = BUILT_IN / "halibut-2023/surveys.csv"
TABLE = pd.read_csv(SURVEYS)


def advice_for(capsys, file, *flags, case="halibut-2023"):
    return mse(
        capsys,
        "advice",
        case,
        "--surveys",
        file,
        "--year",
        2024,
        "--previous-tac",
        15156,
        *flags,
    )


def test_the_worked_example_shows_every_step(capsys):
    status, out, warnings = advice_for(capsys, SURVEYS, "--json")
    advice = json.loads(out)
    assert (status, warnings, round(advice["tac"]), advice["limit_bound"]) == (0, "", 15_709, False)
    surveys = pd.DataFrame(advice["surveys"]).set_index("survey")
    assert (surveys.ratio * surveys.level_weight).sum() == pytest.approx(advice["steps"]["level"])
    assert (surveys.slope * surveys.trend_weight).sum() == pytest.approx(advice["steps"]["slope"])
    assert np.isnan(surveys.ratio["eu_3l"])
    assert surveys.missing_years["eu_3l"] == [2020, 2021, 2022]
    assert list(surveys.target) == pytest.approx([26.372, 1.778, 18.388, 6.931, 26.418], rel=5e-4), "Table 3"
    assert "TAC for 2024: 15,709 t" in advice_for(capsys, SURVEYS)[1]


def test_advice_repeats_what_the_loop_decided(halibut):
    out = run(simulation(halibut, replicates=3))
    simulated = pd.DataFrame(
        {name: out[name][:, 2] for name in halibut.monitoring.surveys}, range(2021, 2045)
    )
    for step in (4, 9, 23):
        advice = advise(halibut, simulated, year=2021 + step, previous_tac=out["tac"][step - 1, 2])
        assert advice.tac == pytest.approx(out["tac"][step, 2], rel=1e-12)


def test_advice_from_an_estimate_and_temperatures():
    data = {"biomass_estimate": {2013: 1150}, "temperature": {2011: 16.5, 2012: None, 2013: 16.1}}
    advice = advise(load_case("sardine"), data, year=2013, previous_tac=0)
    assert (advice.tac, advice.steps["mean_temperature"]) == pytest.approx((150, 16.3))
    cod = advise(load_case("cod-3m"), {"biomass_estimate": {2018: 30_000}}, year=2018, previous_tac=13_928)
    assert cod.steps["intended_f"] == pytest.approx(0.0385)
    assert 0 < cod.tac < 0.75 * 13_928
    assert not cod.limit_bound
    assert advise(load_case("cod-3m"), {"biomass_estimate": {2017: 1}}, year=2018, previous_tac=5).held


def test_the_limit_and_missing_data_are_reported(halibut):
    bound = advise(
        halibut, TABLE, year=2024, previous_tac=100, cmp=Cmp(preset="combined", settings={"mu": 1.3})
    )
    assert bound.limit_bound
    assert bound.tac == pytest.approx(110)
    held = advise(halibut, TABLE, year=2040, previous_tac=100)
    assert held.held
    assert held.tac == 100
    assert codes(held.diagnostics)[0] == "tac-kept"


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (TABLE.assign(eu_4x=1), "column-not-used"),
        (TABLE.drop(columns="eu_3m"), "column-missing"),
        (TABLE.tail(1), "years-from-case"),
        (TABLE.assign(eu_3m=1000 * TABLE.eu_3m), "survey-outlier"),
        (TABLE.replace(13.49, 0), "survey-zero"),
        (TABLE.replace(13.49, 134.9), "survey-outlier"),
        (TABLE.replace(16.31, 1.631), "survey-outlier"),
        (TABLE.assign(year=TABLE.year + 1), "surveys-after-lag"),
    ],
)
def test_an_unusual_table_gives_a_warning(halibut, table, code):
    advice = advise(halibut, table, year=2024, previous_tac=15156)
    assert np.isfinite(advice.tac)
    assert code in codes(advice.diagnostics)


@pytest.mark.parametrize(
    ("old", "new", "code", "place"),
    [
        ("16.31", "-16.31", "negative-value", "row 12, column 'eu_3m'"),
        ("8.09", "eight", "not-a-number", "row 12, column 'eu_3no'"),
        ("2021", "2020", "repeated-year", "row 12, column 'year'"),
        ("8.09", "8,09", "row-too-long", "row 12"),
        ("year", "when", "no-year-column", "s.csv"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(tmp_path, old, new, code, place):
    (tmp_path / "s.csv").write_text(SURVEYS.read_text().replace(old, new))
    with refused(code, place):
        command(
            "advice", "halibut-2023", "--surveys", tmp_path / "s.csv", "--year", 2024, "--previous-tac", 15156
        )


def test_bad_numbers_from_python_are_refused(halibut):
    with refused("invalid-observation", 2021, "eu_3m"):
        advise(halibut, TABLE.replace(16.31, -1), year=2024, previous_tac=1)
    with refused("invalid-previous-tac"):
        advise(halibut, TABLE, year=2024, previous_tac=float("nan"))


def test_the_real_example_of_exceptional_circumstances():
    case = load_case("halibut-2020")
    found = check_circumstances(case, case.example_data, Study(replicates=300))
    outside = {(item.series, item.year): item.percentile for item in found.observed if item.outside}
    assert outside["eu_3no", 2017] > 97.5
    assert outside["eu_3m", 2022] < 2.5
    assert not any(series.startswith("can_") for series, _ in outside)
    assert found.gaps == {"can_spring_3lno": [2018, 2019, 2020, 2021, 2022]}
    stricter = check_circumstances(case, case.example_data, Study(replicates=300), envelope=80, max_gaps=1)
    assert sum(item.outside for item in stricter.observed) > len(outside)
    assert "can_autumn_3lno" in stricter.gaps


def test_a_catch_forecast_says_which_ages_it_assumes():
    cod = load_case("cod-3m")
    advice = advise(cod, {"biomass_estimate": {2030: 50_000}}, year=2030, previous_tac=10_000)
    assert find(advice.diagnostics, "age-structure-assumed").values["year"] == 2017


def test_the_row_of_an_estimate_is_no_gap_in_the_surveys():
    cod = load_case("cod-3m")
    (survey,) = cod.monitoring.surveys
    data = {
        survey: dict.fromkeys(range(2013, 2018), 100) | {2015: None, 2019: None},
        "biomass_estimate": {2019: 9e4},
    }
    assert check_circumstances(cod, data, Study(replicates=50), max_gaps=0).gaps == {survey: [2015]}


def test_the_observed_index_leaves_out_what_the_om_leaves_out(halibut):
    study = Study(oms=["EUonly"], replicates=50)
    data = checked_table(TABLE)
    index = observed_series(Plan(halibut, study), data)["combined_index"][2022]
    simulated = run_study(halibut, study).trajectory("EUonly", "combined", "combined_index")[1]
    assert index == pytest.approx(simulated, rel=1e-5)


@pytest.mark.parametrize("tac", [1e308, np.inf, 1e-320])
def test_an_absurd_previous_tac_is_refused(halibut, tac):
    with refused("invalid-previous-tac"):
        advise(halibut, TABLE, year=2024, previous_tac=tac)


def test_values_in_another_unit_give_a_warning(halibut):
    with refused("too-large", 2022, "eu_3m"):
        advise(halibut, TABLE.replace(13.49, 1e308), year=2024, previous_tac=15156)
    assert codes(advise(halibut, TABLE, year=2024, previous_tac=15.156).diagnostics) == ["previous-tac-units"]
    data = {"biomass_estimate": {2013: 1_150_000}, "temperature": {2012: 61.7, 2013: 16.1}}
    estimate, degrees = advise(load_case("sardine"), data, year=2013, previous_tac=0).diagnostics[-2:]
    assert (estimate.code, estimate.values["year"]) == ("estimate-units", 2013)
    assert (degrees.code, degrees.values["values"]) == ("temperature-units", ["61.7 in 2012"])


def future(case, study, replicate, years):
    """One simulated future, as a table of surveys."""
    results = run_study(case, study)
    simulated = {name: results.trajectory("base", "combined", name) for name in case.monitoring.surveys}
    return (
        pd.DataFrame({name: values[:, replicate] for name, values in simulated.items()})
        .rename(index=lambda step: 2021 + step)
        .loc[years]
    )


def test_the_rate_of_false_alarms_is_that_of_checking_each_replicate(halibut):
    study = Study(replicates=12, years=10)
    years = list(range(2023, 2031))
    checks = [
        check_circumstances(halibut, future(halibut, study, at, years), study, envelope=70)
        for at in range(12)
    ]
    flagged = pd.DataFrame(
        [
            [any(item.outside for item in check.observed if item.year == year) for year in years]
            for check in checks
        ]
    )
    rates = checks[0].false_alarms
    assert rates.per_year == pytest.approx(flagged.mean(axis=None))
    assert rates.per_five_years == pytest.approx(flagged.T.rolling(5).max().dropna().mean(axis=None))
    assert rates.in_this_table == pytest.approx(flagged.any(axis=1).mean())


def test_one_series_is_flagged_as_often_as_its_envelope_says():
    case = load_case("sardine")
    data = {"biomass_estimate": {case.timeline.first_year + 5: 900}}
    found = check_circumstances(case, data, Study(replicates=200, years=62), envelope=80)
    assert found.false_alarms.per_year == pytest.approx(0.2)
    assert (found.false_alarms.series, found.false_alarms.in_this_table) == (["biomass_estimate"], 0.2)


def test_the_rate_is_shown_beside_the_flags(capsys):
    rates = json.loads(advice_for(capsys, SURVEYS, "--json")[1])["circumstances"]["false_alarms"]
    assert 0.05 < rates["per_year"] < 1 - 0.95**6
    assert rates["in_this_table"] is None
    out = advice_for(capsys, SURVEYS)[1]
    assert f"{rates['per_year']:.0%} of years" in out
    assert f"{rates['per_five_years']:.0%} of 5-year spans" in out


def test_an_index_of_one_survey_and_year_is_judged_as_that_survey_is(halibut):
    found = check_circumstances(halibut, {"eu_3m": {2027: None, 2030: 9.0}}, Study(replicates=200))
    survey, index = found.observed
    scale = halibut.monitoring.alpha * halibut.monitoring.baseline("eu_3m")
    assert (index.series, index.percentile) == ("combined_index", survey.percentile)
    assert [index.value, index.lower, index.upper] == pytest.approx(
        np.array([9, survey.lower, survey.upper]) / scale
    )
    assert (index.left_out["eu_3m"], index.left_out["eu_3l"]) == ([2028, 2029], [2028, 2029, 2030])
    assert "EU 3M in 2028–2029" in matched_index_note(halibut, found)[0]


def test_a_full_index_is_judged_against_the_index_that_the_run_recorded(halibut):
    study = Study(replicates=50)
    index = check_circumstances(halibut, future(halibut, study, 0, [2023, 2024, 2025]), study).observed[-1]
    recorded = run_study(halibut, study).trajectory("base", "combined", "combined_index")[4]
    assert (index.year, index.left_out) == (2025, {})
    assert [index.value, index.upper] == pytest.approx([recorded[0], np.percentile(recorded, 97.5)], rel=1e-6)


def test_a_previous_tac_is_known_only_for_its_own_year(halibut):
    assert [fixed_catches(halibut).get(year) for year in range(2020, 2025)] == [
        None,
        15039,
        15864,
        15156,
        None,
    ]


@pytest.mark.parametrize(
    ("case", "preset", "settings", "is_needed"),
    [
        ("halibut-2023", "combined", {}, True),
        ("halibut-2023", "constant_catch", {}, False),
        ("cod-3m", "hockey_stick", {"trigger": 1000}, True),
        ("cod-3m", "hockey_stick", {"trigger": 1e6}, False),
        ("sardine", "HG-J", {}, False),
        ("sardine", "HG-J", {"min_change": 0.01}, True),
        ("sardine", "HG-J", {"max_change": 1}, True),
    ],
)
def test_the_previous_tac_is_asked_for_only_where_it_matters(case, preset, settings, is_needed):
    case = load_case(case)
    data, procedure = starting_table(case)[0], build_procedure(case, preset, settings)
    assert needs_previous_tac(case, procedure, data, advice_year(case, procedure, data)) == is_needed


def test_a_placeholder_is_known_until_it_is_replaced():
    sardine = load_case("sardine")
    data = starting_table(sardine)[0]
    assert placeholders_in(sardine, data, 1) == ["biomass_estimate", "temperature"]
    assert placeholders_in(sardine, data | {"biomass_estimate": {1: 900}}, 1) == ["temperature"]
    assert placeholders_in(sardine, data | {"temperature": {0: 15.6, 1: 16}}, 1) == ["biomass_estimate"]
    assert headline(sardine, advise(sardine, data, year=1, previous_tac=0)) == "TAC for year 1: 200 kt"


def test_a_case_s_own_table_has_no_column_that_it_cannot_use():
    case = load_case("halibut-2020")
    assert "eu_3l" in case.example_data
    assert advise(case, starting_table(case)[0], year=2024, previous_tac=15156).warnings == []


@pytest.mark.parametrize(
    ("tac", "change"),
    [
        (16492, "-0.05%"),
        (16501, "+0.01%"),
        (16499.9, "down by under 0.01%"),
        (16500, "no change"),
        (17000, "+3.0%"),
    ],
)
def test_a_small_change_keeps_its_direction(halibut, tac, change):
    cmp = Cmp(preset="constant_catch", settings={"catch": tac})
    assert headline(halibut, advise(halibut, {}, year=2024, previous_tac=16500, cmp=cmp)).endswith(
        f"({change})"
    )


@pytest.mark.parametrize(
    ("year", "next_decision"), [(2023, 2024), (2024, None), (2025, 2027), (2026, 2027), (2027, None)]
)
def test_between_decisions_the_tac_is_worked_out_and_the_advice_says_so(halibut, year, next_decision):
    table, cmp = TABLE.assign(year=TABLE.year + year - 2024), Cmp(preset="combined", settings={"interval": 3})
    advice = advise(halibut, table, year=year, previous_tac=15000, cmp=cmp)
    said = "not-decision-year" in codes(advice.diagnostics)
    assert advice.next_decision == next_decision
    assert not advice.held
    assert said == (next_decision is not None)
    assert advice.tac == advise(halibut, table, year=year, previous_tac=15000, cmp="combined").tac


def test_the_command_says_when_it_is_no_decision_year(capsys):
    flags = ("--surveys", SURVEYS, "--year", 2025, "--previous-tac", 15156)
    diagnostics = command("advice", "halibut-2023", *flags, "--set", "interval=2")
    assert find(diagnostics, "not-decision-year").values["next"] == 2026
    assert "t (if it were a decision year)" in capsys.readouterr().out


def test_the_steps_show_the_constraints_after_the_rule(halibut):
    settings = {"max_change": 0.02, "max_tac": 15400}
    advice = advise(
        halibut, TABLE, year=2024, previous_tac=15156, cmp=Cmp(preset="combined", settings=settings)
    )
    table = step_table(halibut, advice, build_procedure(halibut, "combined", settings))
    rows = [tuple(cell.text for cell in row) for row in table.rows]
    assert ("Tuning, μ", "× 0.979") in rows
    assert rows[-4:] == [
        ("TAC by the rule, before its constraints (t)", "15,709"),
        ("Largest change", "2%"),
        ("Cap", "15,400 t"),
        ("TAC for 2024 (t)", "15,400"),
    ]


def test_a_floor_that_lifts_a_held_tac_is_not_called_held_at_its_value(halibut):
    advice = advise(
        halibut, TABLE, year=2040, previous_tac=9000, cmp=Cmp(preset="slope", settings={"min_tac": 1e4})
    )
    assert (advice.held, advice.tac) == (True, 1e4)
    assert codes(advice.diagnostics)[0] == "tac-kept-within-bounds"
