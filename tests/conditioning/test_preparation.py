"""The user's options, data from memory, and real assessments as tables."""

from dataclasses import replace

import pandas as pd
import pytest

from mse_core import Assessment
from mse_core.estimation.assessment_metadata import AssessmentMetadata
from mse_core.estimation.stock_data import StockData, survey_tables
from mse_core.formats.input_files import gather
from tests.support.assessment_files import (
    MATURITY,
    SSB,
    WEIGHT,
    F,
    M,
    N,
    assert_close,
    built,
    in_memory,
    prepared,
    replaced,
    warning_codes,
)
from tests.support.diagnostics import refused

STOCK = Assessment(N, F, weight=WEIGHT, maturity=MATURITY, natural_mortality=M)
COMPLETE = StockData.from_assessment(STOCK)


def test_an_assessment_and_raw_tables_in_memory_give_the_same_stock():
    surveys = {"Index": SSB, "By age": N, "As a dict": SSB.to_dict()}
    whole = prepared(StockData.from_assessment(STOCK, surveys=survey_tables(surveys)))
    raw = prepared(in_memory(weight=list(1000 * WEIGHT.iloc[0]), surveys=surveys), weight_unit="g")
    for data in (whole, raw):
        assert_close(data.assessment.ssb, SSB)
        assert [survey.name for survey in data.surveys] == list(surveys)
        assert warning_codes(data) == []


def test_an_assessment_keeps_its_own_choices():
    chosen = STOCK.replace(fbar_ages=(1, 2), plus_group=False, m_before_spawning=0.5, fleets={"Trawl": 1})
    data = prepared(StockData.from_assessment(chosen))
    assert (data.assessment.fbar_ages, data.assessment.plus_group) == ((1, 2), False)
    assert (data.assessment.m_before_spawning, list(data.assessment.fleets)) == (0.5, ["Trawl"])
    assert warning_codes(data) == ["plus-group-disagrees"]


@pytest.mark.parametrize(
    ("survey", "code"),
    [(SSB - 1e9, "negative-value"), (SSB.rename(str), "bad-labels"), ({2000: "many"}, "not-a-number")],
)
def test_a_bad_survey_in_memory_is_refused(survey, code):
    with refused(code, "Trawl"):
        survey_tables({"Trawl": survey})


def test_a_last_year_keeps_the_next_years_numbers_and_no_later_data():
    data = prepared(
        in_memory(maturity=replaced(MATURITY, 2017, 4, None), surveys={"Trawl": N}), last_year=2010
    )
    assert_close(data.assessment.numbers, N.loc[:2011])
    assert (data.assessment.fbar.index[-1], max(data.surveys[0].observed)) == (2010, 2011)
    assert warning_codes(data) == []


def test_a_last_year_and_a_first_age_cut_complete_data_and_say_what_is_lost():
    data = prepared(COMPLETE, last_year=2015, first_age=3)
    assert (data.assessment.years[-1], data.assessment.fbar.index[-1], data.assessment.ages[0]) == (
        2016,
        2015,
        3,
    )
    assert [item.values["series"] for item in data.diagnostics if item.code == "young-fish-lost"] == [
        "catch",
        "SSB",
    ]


@pytest.mark.parametrize("data", [COMPLETE, in_memory()], ids=["complete", "raw"])
@pytest.mark.parametrize(
    "option", [{"last_year": 2030}, {"first_age": 6}, {"plus_group": 9}, {"fbar_ages": (2, 9)}]
)
def test_ages_and_years_that_the_data_lack_are_refused(data, option):
    with refused(next(iter(option)).replace("_", "-")):
        prepared(data, **option)


def test_typed_biology_replaces_that_of_complete_data_with_a_warning():
    data = prepared(COMPLETE, natural_mortality=0.3, maturity=[0, 0, 1, 1, 1, 1], blim=9000)
    assert_close(data.assessment.natural_mortality, 0.3)
    assert_close(data.assessment.ssb, (N * WEIGHT).loc[:, 3:].sum(axis=1))
    assert data.assessment.stated.levels == {"ssb_lim": 9000}
    assert "values-replaced" in warning_codes(data)


def test_the_oldest_age_follows_the_option_or_else_the_numbers():
    assert prepared(COMPLETE, plus_group="none").assessment.plus_group is False
    merged = prepared(COMPLETE, plus_group=5)
    assert (merged.assessment.ages[-1], warning_codes(merged)) == (5, ["ages-merged"])
    true_ages = prepared(in_memory(numbers=N.loc[:, :5]))
    assert (true_ages.assessment.plus_group, "no-plus-group" in warning_codes(true_ages)) == (False, True)


def test_other_ages_of_mean_f_put_a_stated_fmsy_in_doubt():
    data = replace(COMPLETE, metadata=AssessmentMetadata(fbar_ages=(2, 4), levels={"fmsy": 0.3}))
    assert warning_codes(prepared(data, fbar_ages=(3, 5))) == ["fmsy-ages"]


def test_maturity_at_age_0_gives_a_warning():
    tables = {
        "numbers": N,
        "fishing_mortality": F,
        "weight": WEIGHT,
        "maturity": MATURITY.clip(0.1),
        "natural_mortality": M,
    }
    younger = {kind: table.set_axis(range(6), axis=1) for kind, table in tables.items()}
    assert warning_codes(prepared(in_memory(**younger))) == ["mature-at-age-0"]


def real_tables(shared, name):
    return dict(gather([shared / "stocks" / name]).tables)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "cod-3m-2018",
        "north-sea-cod-taf",
        "north-sea-plaice-flstock",
        "tables/cod-irish_sea",
        "tables/flr-writeFLStock-saiNS",
    ],
)
def test_real_stocks_with_strong_and_weak_cohorts_give_no_warning(shared, name):
    assert built(real_tables(shared, name)).warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "series", "options"),
    [
        *((f"cod-{name}", "ssb", {}) for name in ("faroe_plateau", "irish_sea", "nafo_2j3kl", "nafo_3no")),
        *((f"cod-{name}", "ssb", {}) for name in ("ne_arctic", "north_sea", "w_baltic")),
        ("had-iceg-2015", "ssb", {"natural_mortality": 0.2}),
        ("snema-yellowtail-wham-taf", "ssb", {"f_before_spawning": 5 / 12, "m_before_spawning": 5 / 12}),
        *((name, "catch", {}) for name in ("her-celtic", "flr-writeFLStock-saiNS", "cod-gulf_of_maine")),
    ],
)
def test_real_tables_give_their_reported_series(shared, name, series, options):
    assessment = built(real_tables(shared, f"tables/{name}"), **options).assessment
    ratios = getattr(assessment, series) / assessment.stated.series[series].values
    assert ratios.median() == pytest.approx(1, abs=0.01)


def test_north_sea_cod_gives_the_ssb_of_its_summary_in_every_year(shared):
    reported = pd.read_csv(shared / "stocks/north-sea-cod-taf/output/summary.csv", index_col=0).SSB
    assessment = built(real_tables(shared, "north-sea-cod-taf")).assessment
    assert assessment.ssb.to_dict() == pytest.approx(reported.to_dict(), rel=0.005)


ESTIMATES = ["numbers", "fishing_mortality"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("north-sea-cod-taf/lowestoft", ESTIMATES),
        (
            "north-sea-plaice-flstock/ple4_catch_only.csv",
            [*ESTIMATES, "weight", "maturity", "natural_mortality"],
        ),
        ("north-sea-herring-inputs-only", ESTIMATES),
        ("channel-plaice-taf", ["maturity", "natural_mortality"]),
        ("tables/had-iceg-2015", ["natural_mortality"]),
    ],
)
def test_real_files_say_what_they_lack(shared, name, kinds):
    with refused("missing-tables") as caught:
        built(real_tables(shared, name))
    assert caught.value.diagnostic.values["kinds"] == kinds


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "last_year"),
    [
        ("channel-plaice-taf", {"natural_mortality": 0.35, "maturity": [0, 0.15, 0.53, 0.96, 1, 1, 1]}, 2015),
        ("tables/had-iceg-2015", {"natural_mortality": 0.2}, 2015),
    ],
)
def test_real_files_are_prepared_once_their_biology_is_typed_in(shared, name, options, last_year):
    data = prepared(real_tables(shared, name), **options)
    assert (data.assessment.years[-1], len(data.surveys)) == (last_year, 2)
