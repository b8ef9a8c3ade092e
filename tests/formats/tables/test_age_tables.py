import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core.formats.tables.table_index import index_tables
from tests.support.assessment_files import N, assert_close, flstock, replaced, wide
from tests.support.diagnostics import codes, refused

SMALL = N.iloc[-4:]
LONG = SMALL.stack().rename_axis(["year", "age"]).rename("n")


def table_in(content, name="natage.csv"):
    return index_tables({name: content.encode() if isinstance(content, str) else content})[name].table()


def as_r_writes(table):
    return table.to_csv(sep=" ", index_label=False, quoting=2)


LAYOUTS = {
    "years down": wide(SMALL),
    "newest first": wide(SMALL[::-1]),
    "row numbers": SMALL.rename_axis("year").reset_index().to_csv(),
    "ages down": SMALL.T.to_csv(index_label="age"),
    "long": LONG.to_csv(),
    "in Spanish": LONG.rename_axis(["Año", "Edad"]).to_csv(),
    "R's column names": as_r_writes(SMALL.add_prefix("X")),
    "write.table": as_r_writes(SMALL.rename_axis("Year").reset_index()),
    "write.table, ages down": as_r_writes(SMALL.T),
    "write.table, long": as_r_writes(LONG.reset_index()),
    "write.csv, ages down": SMALL.T.rename_axis("age").reset_index().to_csv(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table(layout):
    table = table_in(LAYOUTS[layout])
    assert (table.years, table.ages, list(table.diagnostics)) == (list(SMALL.index), list(SMALL.columns), [])
    assert_close(table.values, SMALL)


@pytest.mark.parametrize(
    "text", ['"","1","2","3+"\n"1",0,0.2,1\n', "age,M\n1,0\n2,0.2\n3+,1\n", "1,2,3+\n0,0.2,1"]
)
def test_one_row_applies_to_every_year(text):
    table = table_in(text)
    assert (table.years, table.plus_group) == ([-1], True)
    assert_close(table.values, [[0, 0.2, 1]])


@pytest.mark.slow
@settings(max_examples=150)
@given(
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
    ),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", "|."]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Morue, été 2020", "# numbers; thousands"]),
    year=st.sampled_from(["Year", "YEAR", "year"]),
    plus=st.sampled_from(["6", "6+", "+gp", "age6+"]),
    missing=st.sampled_from(["NA", "n/a", "NaN", "-", "#N/A"]),
    quote=st.sampled_from(["", '"']),
    shape=st.sampled_from([".1f", ".6e", ",.1f"]),
)
def test_a_table_reads_the_same_however_it_was_saved(
    encoding, marks, newline, title, year, plus, missing, quote, shape
):
    separator, decimal = marks
    quote = '"' if shape.startswith(",") and separator == "," else quote
    swap = str.maketrans(".,", ",." if decimal == "," else ".,")
    expected = SMALL.to_numpy(copy=True)
    rows = [
        [str(2017 + at), *(format(value, shape).translate(swap) for value in row)]
        for at, row in enumerate(expected)
    ]
    rows[-1][1] = missing
    expected[-1, 0] = np.nan
    lines = [
        separator.join(f"{quote}{cell}{quote}" for cell in row) for row in ([year, *"12345", plus], *rows)
    ]
    assert_close(table_in(newline.join([title, *lines, ""]).encode(encoding)).values, expected)


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        (wide(replaced(SMALL, 2018, 3, "many")), "not-a-number", "natage.csv, row 3, column '3'"),
        (wide(replaced(SMALL, 2018, 3, -0.1)), "negative-value", "row 3, column '3'"),
        (wide(SMALL.rename(columns={1: "one"})), "not-an-age", "column 'one'"),
        (wide(SMALL.rename(index={2018: 2017})), "repeated-cell", "row 3"),
        ("Year;1;2\n1990;1,500;2,250\n", "ambiguous-number", "'1,500'"),
        ("year,age,n\n1990,old,5\n", "not-an-age", "'old'"),
        ("year,age,n,sd\n1990,1,5,1\n", "no-value-column", "row 1"),
        ("1,2,3\n4,5,6\n7,8,9\n", "no-year-column", "row 1"),
        ("Year,1,2\n", "no-rows", "natage.csv"),
        ("Cod\nand more\n", "not-an-age-table", "natage.csv"),
        (wide(pd.DataFrame(1.0, range(1000, 1501), range(1, 3))), "too-large", "501"),
        (wide(pd.DataFrame(1.0, [2000], range(151))), "too-large", "151"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_table_is_refused_with_the_place(text, code, named):
    with refused(code, named):
        table_in(text)


def test_a_column_of_totals_is_left_out_with_a_warning():
    table = table_in(wide(SMALL.assign(Total=1.0)))
    assert_close(table.values, SMALL)
    assert codes(table.diagnostics) == ["column-left-out", "unused-columns"]


def slot_in(text):
    return index_tables({"stock.csv": text})["stock.csv, slot stock.n"].table()


def test_an_flstock_without_units_gives_a_warning():
    text = b"\n".join(line.rpartition(b",")[0] for line in flstock()["stock.csv"].split(b"\n"))
    assert codes(slot_in(text).diagnostics) == ["no-units-column"]


def test_an_flstock_with_several_iterations_is_refused():
    with refused("extra-dimension", "iter"):
        slot_in(flstock()["stock.csv"].replace(b"unique,1,", b"unique,2,", 1))
