"""A slip in a table is read right, refused by its cause, or warned of by year and age."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from mse_core import InputError, advise
from mse_core.formats.archives import read_zip, write_zip
from mse_core.formats.grid import parse_grid
from mse_core.formats.series_table import read_series, read_series_file
from mse_core.formats.tables import template as example
from tests.support.assessment_files import (
    SSB,
    TABLES,
    lowestoft,
    lowestoft_file,
    read,
    replaced,
    saved,
    surveyed,
    taf,
    wide,
)

N, F, WEIGHT, MATURITY, M = TABLES.values()
NAMES = {"a": "Autumn", "b": "Spring"}
ROWS = [["year", "a", "b"], [2021, 1.5, 8], [2022, 2.5, 10]]
RIGHT = {"a": {2021: 1.5, 2022: 2.5}, "b": {2021: 8, 2022: 10}}
SURVEY = example.template_tables()["survey"].rename(columns={"all": "Trawl"})


def series(content):
    return read_series_file(content.encode() if isinstance(content, str) else content, "s", NAMES)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def with_last_cell(value):
    return saved(workbook(data=[*ROWS[:2], [2022, 2.5, value]]))


def template():
    return openpyxl.load_workbook(io.BytesIO(example.template_workbook()))


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{word},a,b\n2021,1.5,8\n2022,2.5,10"
            for word in ("Année", "AÑO", "Ano", "År", "Yr", "Anne\u0301e")
        ),
        "Année a b\n2021 1,5 8\n2022 2,5 10",
        "Indices by year\nyear a b\n2021 1.5 8\n2022 2.5 10",
        '"year" "a" "b"\n"1" 2021 1.5 8\n"2" 2022 2.5 10',
        '"year","a","b"\n"2021",2021,1.5,8\n"2022",2022,2.5,10',
        '"a" "b"\n"2021" 1.5 8\n"2022" 2.5 10',
        '"","a","b"\n"2021",1.5,8\n"2022",2.5,10',
        "year,a,b\n2021,1.5,8,\n2022,2.5,１０,",
    ],
)
def test_these_are_read_right_without_a_word(text):
    assert series(text) == (RIGHT, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (f"year,a\n2022,{cell}", "footnote mark")
            for cell in ("10¹", "10.28²", "¹10", "10₁", "10①", "1½", "³")
        ),
        ("year,a\n202²,10", "footnote mark"),
        ("year a b\n2021 1.5 8\n2022     10", r"row 3 \(2022\): fewer values"),
        ("year,a,b\n2021,1,5,8\n2022,2,5,10", "4 values under 3 headings"),
        *((f"year{s}a\n2021{s}5.000\n2022{s}450", "thousands separator") for s in "\t |,;"),
        ("Table 4.1\nyear a b\n2021 5.120 450\n2022 5.300 460", "thousands separator"),
    ],
)
def test_these_are_refused_by_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        series(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("year,a,b\n2021,1.5,8\n2022,2.5", "row 3 (2022): fewer values"),
        ("year\ta\n2021\t5.120\n2022\t4.300", "'5.120' and the numbers like it are read as decimals"),
        ("year,a,b\n2021,1.5,8,revised\n2022,2.5,10,,see 2021", "remarks"),
        ("year,a,b\n2021,1.5,8\n2022,2.5,", None),
        ("year,a,note\n2020,1\n2021,1.5\n2022,2.5,revised", None),
        ("year,a\n2021,5.125\n2022,450", None),
    ],
)
def test_these_get_one_warning_or_none(text, warning):
    assert [warning in each for each in series(text)[1]] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,a,b\n2022,2.5¹,10", (2.5, 10)),
        ("year    a    b\n2022        10", (None, 10)),
        ("year  a    b\n2022       10", (None, 10)),
        ("year    a    b\n2022 10", (10, None)),
        ("year\ta\tb\n2022\t5.000\t450", (5, 450)),
    ],
)
def test_a_stored_table_is_read_as_well_as_it_can_be_with_a_warning(text, expected):
    grid = parse_grid(text, "surveys.csv", lenient=True)
    assert tuple(column[2022] for column in read_series(grid).values()) == expected
    assert ["surveys.csv, row 2" in each for each in grid.warnings] == [True]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=5*2", "formula with no stored value"),
        ("#DIV/0!", "spreadsheet's error"),
        ("1,050", "thousands separator"),
        ("1.050", "thousands separator"),
        (CellRichText("10", TextBlock(InlineFont(vertAlign="superscript"), "1")), "footnote mark"),
    ],
)
def test_a_workbook_cell_is_refused_by_cause(value, cause):
    with pytest.raises(InputError, match=f"row 3, column 'b': .*{cause}"):
        series(with_last_cell(value))


def test_a_formula_is_read_only_where_it_was_worked_out():
    def storing(value, kind=""):
        files = read_zip(with_last_cell("=5*2"), "s")
        sheet = files["xl/worksheets/sheet1.xml"].decode().partition('<c r="C3"')
        cell = f'<c r="C3"{kind}><f>5*2</f><v>{value}</v></c>'
        return write_zip(
            files | {"xl/worksheets/sheet1.xml": sheet[0] + cell + sheet[2].partition("</c>")[2]}
        )

    assert series(storing(10)) == (RIGHT, [])
    assert series(storing("", ' t="str"'))[0]["b"][2022] is None
    with pytest.raises(InputError, match="no stored value"):
        series(storing(0))  # as XlsxWriter leaves it


def test_text_with_a_decimal_comma_may_stand_among_numeric_cells():
    assert series(with_last_cell("10,0")) == (RIGHT, [])


def test_one_visible_sheet_is_the_table():
    book = workbook(old=ROWS[:2], notes=[["year", "remark"], [2021, "late"]], new=ROWS)
    with pytest.raises(InputError, match=r"more than one sheet.*'old', 'new'"):
        series(saved(book))
    book["old"].sheet_state, book["new"].row_dimensions[2].hidden = "hidden", True
    table, (row, sheet) = series(saved(book))
    assert table == RIGHT and "row 2" in row and "'old'" in sheet


def test_an_import_skips_a_hidden_sheet_unless_it_is_chosen():
    book = template()
    del book["survey_spring"], book["surveytime"]
    book["surveys"].sheet_state = "hidden"
    reading = read({"s.xlsx": saved(book)})
    assert not reading.surveys and ["sheet surveys" in each for each in reading.warnings] == [True]
    book["maturity"].sheet_state = "veryHidden"
    with pytest.raises(InputError, match=r"lack maturity.*Hidden sheets"):
        read({"s.xlsx": saved(book)})
    chosen = read({"s.xlsx": saved(book)}, use={"maturity": "s.xlsx, sheet maturity"})
    np.testing.assert_allclose(chosen.assessment.ssb, SSB)


def test_an_optional_sheet_with_no_values_is_absent():
    book = template()
    del book["survey_spring"], book["surveytime"]
    book["surveys"].delete_rows(2, 99)
    for row in book["catch_weights"]["B2:G32"]:
        for cell in row:
            cell.value = None
    reading = read({"s.xlsx": saved(book)})
    assert not reading.surveys and "catch_weight" not in reading.sources and not reading.warnings


@pytest.mark.parametrize(
    ("kept", "place"),
    [
        (lambda cell: cell.parent.title == "surveys", "sheet surveys (Autumn trawl)"),
        (lambda cell: cell.parent.title == "catch_weights", "sheet catch_weights"),
        (
            lambda cell: cell.parent.title == "stock_weights" and cell.row > 29,
            "sheet stock_weights in 2018–2020",
        ),
        (lambda cell: cell.parent.title == "numbers" and cell.column == 7, "sheet numbers at age 6"),
        (lambda cell: False, None),
    ],
)
def test_the_templates_leftovers_are_named(kept, place):
    book = template()
    for cell in (cell for sheet in book for row in sheet.iter_rows(min_row=2, min_col=2) for cell in row):
        if not kept(cell):
            cell.value *= 0.99
    expected = [f"The template's made-up numbers are still in s.xlsx, {place}. Replace or delete them."]
    assert read({"s.xlsx": saved(book)}).warnings == (expected if place else [])


@pytest.mark.parametrize(
    ("name", "title", "unit"),
    [
        ("wstock", "Mean weight at age (g)", "g"),
        ("wstock", "Poids moyens en grammes", "g"),
        ("wstock", "# units: g", "g"),
        ("wcatch", "Catch weights [t]", "t"),
        ("natage", "Stock numbers (millions)", "millions"),
        ("natage", "N x 10⁶", "millions"),
        ("natage", "Numbers*10**-4", "tens of thousands"),
        ("natage", "Number of individuals", "ones"),
        ("natage", "Thousands of individuals; SSB in million t", None),
        ("natage", "Numbers ('000), 2000-2020", None),
        ("wstock", "Cod in 7.e-g and 4T, e.g. 7f,g", None),
        ("wstock", "Weights (kg)", None),
    ],
)
def test_a_unit_in_a_title_is_held_against_the_one_used(name, title, unit):
    files = taf() | {f"{name}.csv": f"{title}\n{wide(TABLES.get(name, WEIGHT))}".encode()}
    assert [f"say {unit}," in each for each in read(files).warnings] == ([True] if unit else [])


def test_a_unit_may_be_in_a_name_a_corner_or_a_lowestoft_title():
    in_grams = wide(20 * WEIGHT).encode()
    for files in (
        taf(wstock=None) | {"stock weights (g).csv": in_grams},
        taf() | {"wstock.csv": in_grams.replace(b"Year", b"Weight (g)")},
        lowestoft() | {"c.dat": lowestoft_file("Weights in g", 4, 1, 20 * WEIGHT.to_numpy())},
    ):
        assert ["g, but it is read as kg" in each for each in read(files).warnings] == [True]
        assert read(files, weight_unit="g").warnings == []


@pytest.mark.parametrize(
    ("name", "year", "age", "times"),
    [
        *((name, 2019, 4, times) for name in ("wstock", "wcatch", "fatage") for times in (1000, 10, 0.1)),
        *(("natage", 2005, age, times) for age in (1, 3, 6) for times in (10, 0.1, 0)),
        *(("natage", 2020, age, times) for age in (1, 4) for times in (10, 0.001)),
        ("natage", 2020, 2, 3),
        ("fatage", 2005, 1, 100),
        ("natmort", 2020, 2, 10),
        ("natmort", 2018, 2, 0),
        ("maturity", 2019, 5, 0.1),
    ],
)
def test_one_wild_cell_gets_one_warning_with_its_year_and_age(name, year, age, times):
    table = TABLES.get(name, WEIGHT)
    (warning,) = read(taf(**{name: replaced(table, year, age, times * table.loc[year, age])})).warnings
    assert warning.startswith(name) and f"in {year} at age {age}" in warning


def test_a_wild_age_in_one_row_for_all_years_is_named():
    (warning,) = read(taf() | {"wstock.csv": b"1,2,3,4,5,6\n0.12,0.45,1.05,18.5,2.75,4.25\n"}).warnings
    assert "18.5 at age 4, over" in warning


def test_one_percentage_among_shares_is_refused():
    with pytest.raises(InputError, match="maturity of 70, for 2019 at age 3"):
        read(taf(maturity=replaced(MATURITY, 2019, 3, 70)))


@pytest.mark.parametrize(("value", "words"), [(0, "is 0 in 2016"), (1150, "1,150 in 2016"), (9, "9 in 2016")])
def test_a_surveys_zero_or_wild_year_is_named(value, words):
    survey = replaced(SURVEY, 2016, "Trawl", value).to_csv(index_label="Année").encode()
    assert [words in each for each in surveyed(taf() | {"survey.csv": survey})[0].warnings] == [True]


@pytest.mark.parametrize(
    "rows",
    [
        [[year, *row] for year, row in N.iterrows()],
        [[at, *row] for at, row in enumerate(N.to_numpy(), 1)],
        [part for year, row in N.iterrows() for part in ([year, *row[:3]], list(row[3:]))],
        [N.columns, *N.to_numpy()],
    ],
)
def test_labels_in_a_lowestoft_file_are_left_out(rows):
    reading = read(lowestoft() | {"a.dat": lowestoft_file("Stock numbers", 13, 1, rows)})
    pd.testing.assert_frame_equal(
        reading.assessment.numbers, N, check_index_type=False, check_column_type=False
    )
    assert ["was left out" in each for each in reading.warnings] == [True]


def test_other_years_than_a_lowestoft_header_declares_are_refused():
    rows = [[year + 1, *row] for year, row in N.iterrows()]
    with pytest.raises(InputError, match="begin with the years 1991 to 2021"):
        read(lowestoft() | {"a.dat": lowestoft_file("Stock numbers", 13, 1, rows)})


def test_a_tuning_fleets_years_are_left_out_and_a_short_row_is_named():
    def fleet(rows):
        lines = [
            "Fleets",
            "101",
            "Spring",
            "1990 2020",
            "1 1 0 0",
            "1 6",
            *(" ".join(map(str, r)) for r in rows),
        ]
        return surveyed(lowestoft() | {"tuning.dat": "\n".join(lines).encode()})

    plain = [[1, *row] for row in N.to_numpy()]
    labelled = fleet([year, *row] for year, row in zip(N.index, plain, strict=True))
    assert labelled[1] == fleet(plain)[1] != []
    assert ["in 1990" in each for each in fleet([plain[0][:-1], *plain[1:]])[0].warnings] == [True]


@pytest.mark.parametrize("option", [{"natural_mortality": "0,2"}, {"maturity": "0 0,2 0,7 1 1 1"}])
def test_a_decimal_comma_in_an_option_is_named(option):
    with pytest.raises(InputError, match="write a decimal with a point"):
        read(taf(), **option)


def with_survey(table):
    return surveyed(taf() | {"survey.csv": table.to_csv(index_label="Year").encode()})[0]


@pytest.mark.parametrize(
    "heading", ["CV", "Sigma", "SE", "log SD", "Lower 95%", "Upper 95% CI", "97.5%", "Trawl_cv", "TrawlSE"]
)
def test_an_indexs_error_or_limit_is_not_fitted_as_a_survey(heading):
    reading = with_survey(SURVEY.assign(**{heading: 0.2}))
    assert [each.name for each in reading.surveys] == ["Trawl"]
    assert [heading in each for each in reading.warnings] == [True]


@pytest.mark.parametrize("heading", ["SE Shelf", "Upper Bay", "Q1", "Trawl 2"])
def test_a_survey_whose_name_only_looks_like_one_is_kept(heading):
    reading = with_survey(SURVEY.assign(**{heading: SURVEY.Trawl}))
    assert len(reading.surveys) == 2 and not reading.warnings


@pytest.mark.parametrize(("first", "factor"), [(2018, 10), (2015, 10), (2010, 0.1), (2005, 1000)])
def test_a_survey_that_changes_its_unit_is_named_with_the_year(first, factor):
    survey = SURVEY.copy()
    survey.loc[first:] *= factor
    assert any(f"from {first} on" in each for each in with_survey(survey).warnings)


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("N ('000 000)", "millions"),
        ("N (000,000s)", "millions"),
        ("N (1'000'000)", "millions"),
        ("N (10 000s)", "tens of thousands"),
        ("N in tens of thousands", "tens of thousands"),
        ("N (x100,000)", "hundreds of thousands"),
        ("N (100s)", "hundreds"),
        ("N (1 000 000 000)", "billions"),
        ("N ('000)", None),
        ("N (1 000s)", None),
    ],
)
def test_a_unit_written_in_figures_is_understood(title, unit):
    warnings = read(taf() | {"natage.csv": f'"{title}"\n{wide(N)}'.encode()}).warnings
    assert [f"say {unit}, but" in each for each in warnings] == ([True] if unit else [])


@pytest.mark.parametrize("year", [22, 202, 1022])
def test_a_year_that_is_cut_short_is_refused_by_its_row(year):
    with pytest.raises(InputError, match=f"row 3: {year} is not a year"):
        series(f"year,a,b\n2021,1,2\n{year},1,2")


def test_advice_refuses_years_of_two_figures_and_names_a_step(halibut):
    name, survey = next(iter(halibut.monitoring.surveys.items()))
    with pytest.raises(InputError, match="21 is not a year"):
        advise(halibut, {name: {21: 20, 22: 21}}, year=2024, previous_tac=15_000)
    usual = halibut.monitoring.baseline(name) / 2
    values = {year: usual * (10 if year > 2020 else 1) for year in range(min(survey.observed), 2023)}
    assert "from 2021 on" in " ".join(
        advise(halibut, {name: values}, year=2024, previous_tac=15_000).warnings
    )
