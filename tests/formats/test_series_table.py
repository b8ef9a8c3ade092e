"""A table of series is read correctly, or refused with the cause, or read with a warning."""

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from mse_core.formats.archives import read_zip, write_zip
from mse_core.formats.grid import parse_grid
from mse_core.formats.series_table import parse_series_file, read_series
from tests.support.assessment_files import saved
from tests.support.diagnostics import codes, refused

NAMES = {"a": "Autumn", "b": "Spring"}
ROWS = [["year", "a", "b"], [2021, 1.5, 8], [2022, 2.5, 10]]
RIGHT = {"a": {2021: 1.5, 2022: 2.5}, "b": {2021: 8, 2022: 10}}


def series(content):
    return parse_series_file(content.encode() if isinstance(content, str) else content, "s", NAMES)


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
def test_these_are_read_with_no_warning(text):
    assert series(text) == (RIGHT, [])


@pytest.mark.parametrize(
    ("text", "code"),
    [
        *(
            (f"year,a\n2022,{cell}", "not-a-number")
            for cell in ("10¹", "10.28²", "¹10", "10₁", "10①", "1½", "³")
        ),
        ("year,a\n202²,10", "not-a-number"),
        ("year a b\n2021 1.5 8\n2022     10", "row-too-short"),
        ("year,a,b\n2021,1,5,8\n2022,2,5,10", "row-too-long"),
        *((f"year{s}a\n2021{s}5.000\n2022{s}450", "ambiguous-number") for s in "\t |,;"),
        ("Table 4.1\nyear a b\n2021 5.120 450\n2022 5.300 460", "ambiguous-number"),
    ],
)
def test_these_are_refused_by_cause(text, code):
    with refused(code):
        series(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("year,a,b\n2021,1.5,8\n2022,2.5", "row-too-short"),
        ("year\ta\n2021\t5.120\n2022\t4.300", "ambiguous-number"),
        ("year,a,b\n2021,1.5,8,revised\n2022,2.5,10,,see 2021", "comments-ignored"),
        ("year,a,b\n2021,1.5,8\n2022,2.5,", None),
        ("year,a,note\n2020,1\n2021,1.5\n2022,2.5,revised", None),
        ("year,a\n2021,5.125\n2022,450", None),
    ],
)
def test_these_get_one_warning_or_none(text, warning):
    assert codes(series(text)[1]) == ([warning] if warning else [])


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
    assert [item.location.startswith("surveys.csv, row 2") for item in grid.diagnostics] == [True]


@pytest.mark.parametrize(
    ("value", "code"),
    [
        ("=5*2", "not-a-number"),
        ("#DIV/0!", "not-a-number"),
        ("1,050", "ambiguous-number"),
        ("1.050", "ambiguous-number"),
        (CellRichText("10", TextBlock(InlineFont(vertAlign="superscript"), "1")), "not-a-number"),
    ],
)
def test_a_workbook_cell_is_refused_by_cause(value, code):
    with refused(code, "row 3, column 'b'"):
        series(with_last_cell(value))


def test_a_formula_is_read_only_where_it_was_calculated():
    def storing(value, kind=""):
        files = read_zip(with_last_cell("=5*2"), "s")
        sheet = files["xl/worksheets/sheet1.xml"].decode().partition('<c r="C3"')
        cell = f'<c r="C3"{kind}><f>5*2</f><v>{value}</v></c>'
        return write_zip(
            files | {"xl/worksheets/sheet1.xml": sheet[0] + cell + sheet[2].partition("</c>")[2]}
        )

    assert series(storing(10)) == (RIGHT, [])
    assert series(storing("", ' t="str"'))[0]["b"][2022] is None
    with refused("not-a-number", "=5*2"):
        series(storing(0))  # as XlsxWriter leaves it


def test_text_with_a_decimal_comma_may_stand_among_numeric_cells():
    assert series(with_last_cell("10,0")) == (RIGHT, [])


def test_one_visible_sheet_is_the_table():
    book = workbook(old=ROWS[:2], notes=[["year", "remark"], [2021, "late"]], new=ROWS)
    with refused("several-sheets", "'old' and 'new'"):
        series(saved(book))
    book["old"].sheet_state = "hidden"
    book["new"].row_dimensions[2].hidden = True
    table, diagnostics = series(saved(book))
    assert table == RIGHT
    assert codes(diagnostics) == ["hidden-cells", "hidden-sheets"]
