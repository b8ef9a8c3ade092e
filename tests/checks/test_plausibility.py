"""Wrong units, tables that do not belong together, and single values that may be typing errors."""

from dataclasses import replace

import pytest

from mse_core import Assessment
from mse_core.checks.outliers import check_biology, check_catch_at_age, check_cohorts, check_index
from mse_core.checks.plausibility import check_stock_size, check_weights
from mse_core.estimation.assessment_metadata import AssessmentMetadata
from tests.support.assessment_files import CAUGHT, MATURITY, SSB, WEIGHT, F, M, N, built, in_memory
from tests.support.diagnostics import codes, find


def scaled(table, years, ages, factor):
    table = table.copy()
    table.loc[years, ages] *= factor
    return table


def assessment_with(numbers=N, fishing=F):
    return Assessment(numbers, fishing, weight=WEIGHT, maturity=MATURITY, natural_mortality=M)


@pytest.mark.parametrize(
    ("tables", "code"),
    [
        ({"weight": 1000 * WEIGHT}, "unlikely-weights"),
        ({"weight": WEIGHT / 10_000}, "unlikely-weights"),
        ({"catch_weight": 1000 * WEIGHT}, "weights-disagree"),
        ({"catch_numbers": 200 * N}, "catch-disagrees"),
        ({"natural_mortality": M + 0.4}, "cohorts-disagree"),
        ({"fishing_mortality": 100 * F}, "impossible-f"),
        ({"catch_weight": scaled(WEIGHT, 2019, 4, 10)}, "outlier"),
        ({"weight": [0.12, 0.45, 1.05, 18.5, 2.75, 4.25]}, "outlying-age"),
        ({"maturity": [0, 0.2, 0.7, 1, 1, 0.1]}, "outlying-age"),
    ],
)
def test_tables_that_may_be_misread_give_a_warning(tables, code):
    assert code in built(in_memory(**tables)).warnings


def test_a_reference_point_in_another_unit_gives_a_warning():
    data = replace(in_memory(), metadata=AssessmentMetadata(levels={"ssb_lim": 9}))
    assert built(data).warnings == ["unlikely-reference-point"]


def test_heavy_fish_are_accepted_if_their_unit_is_stated_and_the_weight_is_possible():
    assert codes(check_weights(100 * WEIGHT, 100 * WEIGHT, is_unit_stated=True)) == []
    assert codes(check_weights(100 * WEIGHT, 100 * WEIGHT, is_unit_stated=False)) == ["unlikely-weights"]
    assert codes(check_weights(1000 * WEIGHT, 1000 * WEIGHT, is_unit_stated=True)) == ["unlikely-weights"]


def test_a_very_small_stock_may_be_in_millions():
    assert codes(check_stock_size(assessment_with())) == []
    assert codes(check_stock_size(assessment_with(N / 1000))) == ["small-stock"]


@pytest.mark.parametrize(
    ("name", "year", "age", "factor"),
    [
        *(("F", 2019, 4, factor) for factor in (1000, 10, 0.1)),
        ("F", 2005, 1, 100),
        *(("N", 2005, age, factor) for age in (1, 3, 6) for factor in (10, 0.1, 0)),
        *(("N", 2020, age, factor) for age in (1, 4) for factor in (10, 0.001)),
        ("N", 2020, 2, 3),
    ],
)
def test_one_wrong_n_or_f_gives_one_warning_that_leads_to_its_cell(name, year, age, factor):
    changed = (
        {"numbers": scaled(N, year, age, factor)}
        if name == "N"
        else {"fishing": scaled(F, year, age, factor)}
    )
    (warning,) = check_cohorts(assessment_with(**changed), "N", "F")
    assert warning.values["table"].startswith(name)
    # Recruits can only be compared with their cohort's next year.
    assert warning.values["cells"] == [(2006, 2) if (name, year, age) == ("N", 2005, 1) else (year, age)]
    assert f"{year} at age {age}" in str(warning)


@pytest.mark.parametrize(
    ("kind", "table", "factor"),
    [
        *(("weight", WEIGHT, factor) for factor in (1000, 10, 0.1)),
        *(("natural_mortality", M, factor) for factor in (10, 0)),
        ("maturity", MATURITY, 0.1),
        ("selectivity", F, 20),
    ],
)
def test_one_wrong_value_of_biology_gives_one_warning(kind, table, factor):
    assert check_biology(kind, kind, table) == []
    (warning,) = check_biology(kind, kind, scaled(table, 2018, 4, factor))
    assert warning.values["cells"] == [(2018, 4)]


def check_catch(catch):
    return check_catch_at_age("catch", catch, (catch * WEIGHT).sum(axis=1))


@pytest.mark.parametrize(("year", "factor"), [(2019, 1000), (2002, 10)])
def test_a_wrong_year_of_catch_is_named(year, factor):
    (warning,) = check_catch(scaled(CAUGHT, year, slice(None), factor))
    assert warning.values["years"] == [year]


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_wrong_cell_of_catch_is_named(factor):
    assert find(check_catch(scaled(CAUGHT, 2002, 3, factor)), "outlier").values["cells"] == [(2002, 3)]


def test_a_strong_year_class_in_the_catch_is_no_outlier():
    catch = CAUGHT
    for age in CAUGHT.columns:
        catch = scaled(catch, 2000 + age, age, 50)
    assert "outlier" not in codes(check_catch(catch))


@pytest.mark.parametrize(
    ("factor", "code"), [(0, "index-is-zero"), (10, "outlying-year"), (0.05, "outlying-year")]
)
def test_a_zero_or_an_outlier_in_an_index_is_named(factor, code):
    (warning,) = check_index("Trawl", SSB.where(SSB.index != 2016, factor * SSB).to_dict(), None)
    assert warning.code == code
    assert "2016" in str(warning)


@pytest.mark.parametrize(("first", "factor"), [(2018, 10), (2015, 10), (2010, 0.1), (2005, 1000)])
def test_a_change_of_unit_in_an_index_is_named_unless_the_stock_changes_too(first, factor):
    index = SSB.where(SSB.index < first, factor * SSB).to_dict()
    assert find(check_index("Trawl", index, SSB.to_dict()), "level-shift").values["year"] == first
    assert "level-shift" not in codes(check_index("Trawl", index, index))
