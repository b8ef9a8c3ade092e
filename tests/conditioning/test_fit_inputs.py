"""What is prepared for a fit, and what is refused or warned of. Nothing is fitted here."""

import numpy as np
import pandas as pd
import pytest

from mse_core.conditioning.fit_inputs import prepare_fit_inputs
from mse_core.conditioning.fitting import choose_config, prepare_fit
from mse_core.formats.fitting.sam_settings import Config
from mse_core.formats.input_files import InputFiles
from mse_core.formats.input_options import FitOptions
from tests.support.assessment_files import (
    CAUGHT,
    MATURITY,
    WEIGHT,
    M,
    N,
    assert_close,
    csv,
    stock_data_from,
    unused_names,
    warning_codes,
)
from tests.support.diagnostics import codes, find, refused
from tests.support.simulated_stock import FIRST_YEAR, as_csv, simulated

INPUTS = simulated(years=20, ages=5, phi=0.8).inputs
YEARS = pd.Index(INPUTS.years)
TOTAL = csv(catch=pd.Series(INPUTS.catch_in_weight, YEARS))


def as_files(inputs):
    return {name: text.encode() if isinstance(text, str) else text for name, text in as_csv(inputs).items()}


FILES = as_files(INPUTS)


def prepared(changed=None, **options):
    files = InputFiles({name: content for name, content in (FILES | (changed or {})).items() if content})
    return prepare_fit(files, FitOptions.parse(options), choose_config(files))


def table_with(name, cells, value):
    values = getattr(INPUTS, name).copy()
    values[cells] = value
    return csv(pd.DataFrame(values, YEARS, INPUTS.ages))


def test_the_files_give_back_the_inputs():
    fit = prepared({"natage.csv": csv(N)})
    for name in ("catch", "weight", "maturity", "natural_mortality"):
        assert_close(getattr(fit.recipe.inputs, name), getattr(INPUTS, name))
    assert_close(fit.recipe.inputs.surveys[1].values, INPUTS.surveys[1].values)
    assert (warning_codes(fit), unused_names(fit)) == ([], ["natage.csv"])


def test_tables_in_memory_are_prepared_for_a_fit():
    data = stock_data_from(
        {"Trawl": N}, catch_numbers=1000 * CAUGHT, weight=WEIGHT, maturity=MATURITY, natural_mortality=M
    )
    diagnostics = []
    inputs = prepare_fit_inputs(data, FitOptions(numbers_unit="ones"), Config(), diagnostics)
    assert_close(inputs.catch[:-1], CAUGHT)
    assert (inputs.years[-1], inputs.fished_years[-1]) == (2020, 2019)
    assert codes(diagnostics, "warning") == ["no-survey-timing"]


def test_older_ages_are_added_into_the_plus_group_and_younger_ones_are_left_out():
    fit = prepared(first_age=2, plus_group=3)
    assert_close(fit.recipe.inputs.catch[:, -1], INPUTS.catch[:, 2:].sum(axis=1))
    assert_close(
        fit.recipe.inputs.surveys[0].values[:, -1], np.nansum(INPUTS.surveys[0].values[:, 2:], axis=1)
    )
    assert_close(fit.recipe.inputs.catch_in_weight, (INPUTS.catch * INPUTS.catch_weight)[:, 1:].sum(axis=1))
    assert "young-ages-left-out" in warning_codes(fit)


def test_proportions_at_age_are_raised_to_the_total_catch():
    shares = {"catage.csv": table_with("catch", ..., INPUTS.catch / INPUTS.catch.sum(axis=1, keepdims=True))}
    with refused("no-total-catch"):
        prepared(shares)
    inputs = prepared(shares | {"total_catch.csv": TOTAL}, catch_as="total").recipe.inputs
    assert_close(inputs.catch, INPUTS.catch)
    assert_close(inputs.total_catch, INPUTS.catch_in_weight)


def test_the_catch_of_a_summary_is_used_only_if_it_is_named():
    assert "total_catch" not in prepared({"summary.csv": TOTAL}).sources
    assert "total_catch" in prepared({"summary.csv": TOTAL}, use={"total_catch": "summary.csv"}).sources


def test_a_stock_weight_of_zero_is_kept_but_is_not_used_for_the_catch():
    fit = prepared({"wstock.csv": table_with("weight", (5, 1), 0), "wcatch.csv": None})
    assert fit.recipe.inputs.weight[5, 1] == 0
    assert fit.recipe.inputs.catch_weight[5, 1] == pytest.approx(INPUTS.weight[4, 1])
    assert "weight-is-zero" in warning_codes(fit)


@pytest.mark.parametrize(
    ("cells", "value", "code", "named"),
    [
        (slice(8, 11), np.nan, "catch-years-missing", "1989, 1990 and 1991"),
        (10, 0, "catch-is-zero", "1991"),
        ((slice(4, 9), 0), 0, "catch-cells-missing", "1985 at age 1 and 4 more"),
        ((slice(None), 0), 0, "catch-ages-missing", "age 1"),
        (12, 10 * INPUTS.catch[12], "outlying-year", "1993"),
        (slice(12, None), 1000 * INPUTS.catch[12:], "level-shift", "1993"),
    ],
)
def test_gaps_and_outliers_in_the_catch_are_named(cells, value, code, named):
    assert named in str(find(prepared({"catage.csv": table_with("catch", cells, value)}).diagnostics, code))


def test_a_total_catch_in_another_unit_gives_a_warning():
    total = csv(catch=pd.Series(INPUTS.catch_in_weight / 1000, YEARS))
    assert warning_codes(prepared({"total_catch.csv": total})) == ["catch-disagrees"]


@pytest.mark.parametrize(
    ("changed", "options", "code", "named"),
    [
        ({"surveys.csv": None}, {}, "no-survey", "survey.dat"),
        ({"surveys.csv": b"year,Trawl\n1990,0\n"}, {}, "no-survey", ""),
        ({"catage.csv": None}, {}, "missing-tables", "catage.csv"),
        ({"natmort.csv": None}, {}, "missing-tables", "natmort.csv"),
        ({"catage.csv": table_with("catch", ..., 0)}, {}, "no-catch", "catage.csv"),
        ({"maturity.csv": table_with("maturity", 3, 0)}, {}, "no-spawners", "1984"),
        ({"natmort.csv": table_with("natural_mortality", (3, 1), 0)}, {}, "m-too-low", "1984 at age 2"),
        ({"model.cfg": b"$maxAge\n9"}, {}, "age-range", "$maxAge"),
        ({"model.cfg": b"$fbarRange\n4 9"}, {}, "fbar-ages", "$fbarRange"),
        (
            {"a/model.cfg": b"$corFlag\n1", "b/model.cfg": b"$corFlag\n2"},
            {},
            "several-configs",
            "b/model.cfg",
        ),
        ({}, {"first_age": 5}, "age-range", "--first-age"),
        ({}, {"last_year": FIRST_YEAR + 4}, "too-few-years", "8"),
        ({}, {"last_year": 2030}, "last-year", "2000"),
        ({}, {"fse": 2}, "option-without-effect", "--model xsa"),
        ({}, {"model": "xsa", "estimate_m": "level"}, "option-without-effect", "--estimate-m"),
    ],
)
def test_what_cannot_be_fitted_is_refused(changed, options, code, named):
    with refused(code, named):
        prepared(changed, **options)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"model": "xsa", "qage": 5}, "qage"),
        ({"estimate_m": "steps1", "m_first_step_ends": 1985}, "1990 to 1999"),
        ({"alternatives": "lowM"}, "lorM"),
    ],
)
def test_a_setting_that_the_model_cannot_take_is_refused_before_the_fit(options, named):
    with pytest.raises(ValueError, match=named):
        prepared(**options)


def test_the_settings_say_what_an_index_measures():
    files = {
        "surveys_total.csv": csv(Trawl=pd.Series(5.0, YEARS)),
        "model.cfg": b"$keyBiomassTreat\n-1 0 -1 0",
    }
    fit = prepared(files)
    assert [survey.counts for survey in fit.recipe.inputs.surveys] == ["numbers", "numbers", "ssb"]
    assert warning_codes(fit) == ["setting-without-effect"]
    with refused("unsupported-setting", "keyBiomassTreat"):
        prepared(files | {"model.cfg": b"$keyBiomassTreat\n-1 -1 -1 1"})
