"""How tables are brought to the same ages, and how their gaps are filled or refused."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse_core.diagnostics import Option
from mse_core.estimation.assessment_metadata import AssessmentMetadata
from mse_core.estimation.stock_data import FleetData
from tests.support.assessment_files import (
    CATCH,
    CAUGHT,
    MATURITY,
    SSB,
    WEIGHT,
    F,
    M,
    N,
    assert_close,
    built,
    csv,
    flstock,
    in_memory,
    replaced,
    taf,
    unused_names,
)
from tests.support.diagnostics import codes, find, refused

KEPT = pd.Series([0.1, 0.5, 0.9, 1, 1, 1], N.columns)


def from_program(**changed):
    data = in_memory(**{"fishing_mortality": F.reindex(N.index), "catch_weight": WEIGHT} | changed)
    return replace(data, metadata=AssessmentMetadata(program="Some model"))


@pytest.mark.parametrize(
    ("tables", "code", "named"),
    [
        ({"weight": WEIGHT.iloc[:, :4]}, "older-ages-missing", "1, 2, 3, 4"),
        ({"natural_mortality": M.iloc[:, :3]}, "older-ages-missing", "3+"),
        ({"weight": WEIGHT[:20]}, "table-ends-early", "--last-year 2009"),
        ({"numbers": N.drop(2000)}, "missing-values", "2000 at age 1 and 5 more"),
        ({"numbers": N.drop(columns=3)}, "ages-not-consecutive", "2, 4"),
        ({"maturity": replaced(MATURITY, 2000, 4, None)}, "missing-values", "2000 at age 4"),
        ({"weight": replaced(WEIGHT, 1995, 3, 1e308)}, "out-of-range", "1995 at age 3"),
        ({"maturity": replaced(MATURITY, 2019, 3, 70)}, "out-of-range", "2019 at age 3"),
        ({"m_before_spawning": (0 * N).set_axis(N.index - 100)}, "missing-values", "1990–2020"),
        ({"fishing_mortality": CAUGHT / N[:-1]}, "harvest-rates", "fishing_mortality"),
        ({"fishing_mortality": 1 - np.exp(-F)}, "harvest-rates", "fishing_mortality"),
    ],
)
def test_unusable_tables_are_refused(tables, code, named):
    with refused(code, named):
        built(in_memory(**tables))


def test_an_flstock_that_says_it_has_harvest_rates_is_refused():
    with refused("harvest-rates", "slot harvest"):
        built(flstock({"harvest": "hr"}))


def test_the_errors_of_reading_and_of_preparing_are_raised_together():
    files = taf(maturity=None, wstock=WEIGHT[:20], natmort=replaced(M, 1995, 3, "x"), propf=0 * N + 2)
    with refused("several-problems") as caught:
        built(files)
    expected = ["missing-tables", "not-a-number", "out-of-range", "table-ends-early"]
    assert [item.code for item in caught.value.diagnostic.values.values()] == expected


@pytest.mark.parametrize(
    ("tables", "warnings"),
    [
        ({"weight": replaced(WEIGHT, 2019, 4, 0)}, ["weights-filled"]),
        ({"weight": replaced(WEIGHT, 1990, 4, None)}, ["weights-filled"]),
        ({"weight": WEIGHT[:-3]}, ["years-carried-forward"]),
        ({"weight": WEIGHT[:-1]}, []),
        ({"weight": WEIGHT.reindex(columns=range(1, 8), fill_value=9)}, ["older-ages-left-out"]),
        ({"maturity": 100 * MATURITY}, ["maturity-in-percent"]),
        ({"maturity": MATURITY.loc[:, :5]}, ["older-ages-filled"]),
        ({"m_before_spawning": replaced(0 * N, 2000, 3, None)}, ["gaps-filled"]),
    ],
)
def test_a_gap_that_can_be_filled_gives_the_same_stock(tables, warnings):
    stock = built(in_memory(**tables))
    assert_close(stock.assessment.ssb, SSB)
    assert stock.warnings == warnings


@pytest.mark.parametrize(
    ("age", "value", "severity"), [(1, None, "note"), (1, 0, "warning"), (3, None, "warning")]
)
def test_unknown_numbers_in_the_last_year_are_left_as_a_gap(age, value, severity):
    stock = built(in_memory(numbers=replaced(N, 2020, age, value)))
    assert np.isnan(stock.assessment.numbers.loc[2020, age])
    assert find(stock.diagnostics, "last-numbers-filled").severity == severity


def test_older_ages_are_averaged_into_the_plus_group_by_their_catch():
    caught = CAUGHT.reindex(columns=range(1, 8))
    caught[7] = 3 * caught[6]
    stock = built(
        in_memory(weight=WEIGHT.reindex(columns=range(1, 8), fill_value=8.25), catch_numbers=caught)
    )
    assert_close(stock.assessment.weight[6], (4.25 + 3 * 8.25) / 4)
    assert stock.warnings == ["older-ages-averaged"]


@pytest.mark.parametrize(("blank", "everywhere"), [(np.nan, True), (0, True), (0, False)])
def test_a_plus_group_that_changes_is_merged_to_the_youngest(blank, everywhere):
    split = {kind: table.values for kind, table in in_memory().tables.items()}
    for kind, table in split.items():
        table[7] = table[6]
        if everywhere or kind in ("numbers", "fishing_mortality"):
            table.loc[2012:, 7] = blank
    split["numbers"].loc[:2011, [6, 7]] *= [0.25, 0.75]
    split["weight"].loc[:2011, [6, 7]] *= [0.7, 1.1]
    stock = built(in_memory(**split))
    assert_close(stock.assessment.numbers, N)
    assert_close(stock.assessment.fishing_mortality, F)
    assert_close(stock.assessment.ssb, SSB)
    assert stock.assessment.stated.plus_group
    assert stock.warnings == ["plus-group-changes"]


def test_spawning_shares_are_kept_by_age():
    shares = [0, 0.1, 0.2, 0.2, 0.2, 0.6]
    stock = built(in_memory(f_before_spawning=shares))
    assert_close(
        stock.assessment.ssb[:-1], (N * WEIGHT * MATURITY * np.exp(-F * shares)).dropna().sum(axis=1)
    )
    assert stock.warnings == []


@pytest.mark.parametrize("columns", [range(2, 7), range(1, 7)])
def test_tables_may_begin_at_an_older_age_than_the_numbers(columns):
    given = {"fishing_mortality": F, "maturity": MATURITY, "catch_weight": 2 * WEIGHT}
    stock = built(
        in_memory(**{kind: table.loc[:, 2:].reindex(columns=columns) for kind, table in given.items()})
    )
    assert_close(stock.assessment.ssb, SSB)
    assert_close(stock.assessment.fishing_mortality[1], 0)
    assert_close(stock.assessment.catch_weight, WEIGHT * [1, 2, 2, 2, 2, 2])
    assert stock.warnings == []


@pytest.mark.parametrize(
    ("tables", "code"),
    [
        ({"fishing_mortality": F.loc[:, 3:]}, "taken-as-zero"),
        ({"fishing_mortality": F * [1, 1, 1, 1, 1, 0]}, "age-never-fished"),
        ({"weight": WEIGHT.loc[:, 2:]}, "age-without-weight"),
        ({"natural_mortality": M.loc[:, 2:]}, "young-ages-left-out"),
    ],
)
def test_an_age_that_is_lost_gives_a_warning(tables, code):
    assert code in built(in_memory(**tables)).warnings


def test_a_younger_plus_group_applies_to_the_older_ages():
    stock = built(taf() | {"natmort.csv": csv(M.loc[:, :3].rename(columns={3: "3+"}))})
    assert_close(stock.assessment.natural_mortality, M)
    assert stock.warnings == []


@pytest.mark.parametrize(
    ("year", "age", "option", "value"),
    [(2000, 1, "first_age", 2), (2018, 4, "last_year", 2017), (2000, 6, "plus_group", 5)],
)
def test_a_gap_is_refused_with_an_option_that_avoids_it(year, age, option, value):
    numbers = N if option == "last_year" else replaced(N, year, age, None)
    data = in_memory(numbers=numbers, fishing_mortality=replaced(F, year, age, None))
    with refused("missing-values") as caught:
        built(data)
    suggested = find([caught.value.diagnostic], "missing-values").values
    assert (suggested["option"], suggested["value"]) == (Option(option), value)
    assert built(data, **{option: value}).assessment.numbers.loc[1995, 3] == N.loc[1995, 3]


def test_young_ages_without_gaps_are_kept_for_the_comparison_with_the_source():
    assert built(in_memory(fishing_mortality=F.loc[:, 2:]), first_age=3).assessment.ages[0] == 2


def test_typed_values_may_be_for_all_ages_or_for_those_that_are_kept():
    data = in_memory(fishing_mortality=F.loc[:, 2:])
    for values in (MATURITY.iloc[0], MATURITY.iloc[0, 1:]):
        assert_close(built(data, first_age=2, maturity=list(values)).assessment.ssb, SSB)
    with refused("wrong-length", "--maturity"):
        built(data, maturity=1)


def test_ages_of_mean_f_that_the_stock_lacks_are_not_used():
    stock = built(replace(in_memory(), metadata=AssessmentMetadata(fbar_ages=(4, 9))))
    assert (stock.assessment.fbar_ages, stock.warnings) == ((3, 5), ["fbar-ages-not-used"])


def test_a_programs_zero_weights_are_replaced_only_in_the_years_that_the_projection_uses():
    weight = replaced(replaced(WEIGHT, 2000, 4, 0), 2018, 4, 0)
    assessment = built(from_program(weight=weight)).assessment
    assert_close(assessment.weight, replaced(WEIGHT, 2000, 4, 0).astype(float))
    assert "ssb" in assessment.stated.known_gaps
    assert_close(built(in_memory(weight=weight)).assessment.weight, WEIGHT)


def test_a_programs_zero_in_the_last_years_numbers_is_kept():
    assert built(from_program(numbers=replaced(N, 2020, 6, 0))).assessment.numbers.loc[2020, 6] == 0


def test_a_programs_weight_that_is_always_zero_gives_a_warning_only_where_it_counts():
    assert built(from_program(weight=WEIGHT * [0, 1, 1, 1, 1, 1])).warnings == []
    assert built(from_program(weight=WEIGHT * [1, 0, 1, 1, 1, 1])).warnings == ["weight-is-zero"]


def test_a_programs_catch_weights_may_lack_the_last_year():
    stock = built(
        from_program(fishing_mortality=F.reindex(N.index).ffill(), catch_weight=WEIGHT[:-1].reindex(N.index))
    )
    assert_close(stock.assessment.catch_weight, WEIGHT)
    assert stock.warnings == []


def test_a_gap_in_a_programs_biology_is_filled_with_a_warning():
    stock = built(from_program(maturity=replaced(MATURITY, 2000, 4, None)))
    assert_close(stock.assessment.ssb, SSB)
    assert stock.warnings == ["gaps-filled"]


def test_fleets_are_added_up_by_their_catch():
    fishing = F.reindex(N.index)
    fleets = {
        "Trawl": FleetData(0.75 * fishing, WEIGHT, 0 * N + 0.5),
        "Line": FleetData(0.25 * fishing, 3 * WEIGHT),
    }
    assessment = built(replace(from_program(), fleets=fleets)).assessment
    assert_close(assessment.catch, 1.5 * CATCH)
    assert_close(assessment.fleets["Line"][:-1], 0.5)
    assert_close(assessment.landed, 0.75)


@pytest.mark.parametrize(
    "tables",
    [
        {"landings_numbers": CAUGHT * KEPT, "discards_numbers": CAUGHT * (1 - KEPT)},
        {"landings_numbers": CAUGHT * KEPT, "catch_numbers": CAUGHT},
        {"discards_numbers": CAUGHT * (1 - KEPT), "catch_numbers": CAUGHT},
        {"landed_fraction": 0 * F + KEPT},
        {"landed_fraction": (0 * F + KEPT).drop(2000)},
    ],
)
def test_landings_are_separated_from_discards(tables):
    stock = built(in_memory(**tables))
    assert_close(stock.assessment.landed, 0 * N + KEPT)
    assert (stock.warnings, unused_names(stock)) == ([], [])


@pytest.mark.parametrize("left_out", ["catch_weight", "landings_weight", "discards_weight"])
def test_any_two_of_the_three_weights_give_the_landings_in_tonnes(left_out):
    weights = {
        "catch_weight": WEIGHT * (1 + KEPT) / 2,
        "landings_weight": WEIGHT,
        "discards_weight": WEIGHT / 2,
    }
    del weights[left_out]
    assessment = built(in_memory(landed_fraction=KEPT.to_numpy(), **weights)).assessment
    assert_close(assessment.catch_weight, WEIGHT * (1 + KEPT) / 2)
    assert_close(assessment.catch_part(assessment.landed), (CAUGHT * KEPT * WEIGHT).dropna().sum(axis=1))


def test_lengths_at_age_are_not_taken_for_landings():
    lengths = 0 * N + [20, 30, 40, 50, 60, 70]
    stock = built(in_memory(catch_numbers=CAUGHT / 1000, numbers=N / 1000, landings_numbers=lengths))
    assert stock.assessment.landed is None
    assert (stock.warnings, unused_names(stock)) == (["landed-share-not-used"], ["landings_numbers"])


def test_one_impossible_landed_share_is_replaced():
    stock = built(in_memory(landed_fraction=replaced(0 * N + KEPT, 2000, 2, 5)))
    assert_close(stock.assessment.landed, 0 * N + KEPT)
    assert "landed-share-replaced" in codes(stock.diagnostics)
