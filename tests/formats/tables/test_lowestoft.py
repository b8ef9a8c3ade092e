import numpy as np
import pytest

from mse_core.formats.tables.lowestoft import read_fleets, read_header, read_table, split_lines
from mse_core.formats.text import decode
from tests.support.assessment_files import M, N, assert_close, lowestoft_file
from tests.support.diagnostics import codes, find, refused


def table_of(rows, layout=1, **header):
    return read_table(
        split_lines(decode(lowestoft_file("Cod", 13, layout, rows, **header), "n.dat"), "n.dat")
    )


def fleets_in(*lines):
    return read_fleets(split_lines("\n".join(["Cod", *lines]), "survey.dat"))


@pytest.mark.parametrize(
    ("layout", "rows", "expected"),
    [
        (3, [[0.2]], [[0.2] * 6]),
        (2, M.to_numpy()[:1], M[:1]),
        (5, [[0.1 + year / 100] for year in range(31)], np.outer(0.1 + np.arange(31) / 100, np.ones(6))),
        (1, [M.iloc[0, :4], M.iloc[0, 4:]] * 31, M),
    ],
)
def test_each_layout_is_read(layout, rows, expected):
    assert_close(table_of(rows, layout).values, expected)


@pytest.mark.parametrize(
    "text",
    [
        "Cod\n1 2\n2001 2002 # years\n1 3 # ages 1 to 3\n1 # 2\n1 2 3 # 2001\n4 -1 6 #2002, revised",
        "Cod\nmade on 3 May, by us\n2001 2002\n1 3\n1\n1 2 3\n4 -1 6",
        "Cod\n\n2001 2002\n1 3\n1\n1 2 3\n4 NA 6\n",
        "\n\n2001 2002\n1 3\n1\n1 2 3 revised\n4 -9 6\nSource: the report",
        "# Cod\n# catch\n2001,2002\n1,3\n1\n1,2,3\n# new\n4,-1,6",
    ],
)
def test_tables_are_read_as_sam_allows_them(text):
    grid = split_lines(text, "cn.dat")
    assert not read_header(grid).is_tuning
    assert_close(read_table(grid).values, [[1, 2, 3], [4, np.nan, 6]])


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([[year, *row] for year, row in N.iterrows()], "labels-left-out"),
        ([[at, *row] for at, row in enumerate(N.to_numpy(), 1)], "labels-left-out"),
        (
            [part for year, row in N.iterrows() for part in ([year, *row[:3]], list(row[3:]))],
            "labels-left-out",
        ),
        ([N.columns, *N.to_numpy()], "labels-left-out"),
        ([[*row, 5] for row in N.to_numpy()], "extra-values"),
    ],
)
def test_labels_and_extra_values_are_left_out_with_a_warning(rows, code):
    table = table_of(rows)
    assert_close(table.values, N)
    assert codes(table.diagnostics) == [code]


@pytest.mark.parametrize(
    ("rows", "header", "code", "named"),
    [
        ([[year + 1, *row] for year, row in N.iterrows()], {}, "lowestoft-years", "1991 to 2021"),
        ([[1] * 6, [1] * 5] * 15, {}, "lowestoft-shape", "row 7"),
        ([[0.2, -0.2]], {"layout": 2, "ages": (1, 2)}, "negative-value", "row 6, column '2'"),
        ([[1]], {"layout": 4}, "lowestoft-header", "row 5"),
        ([[1]], {"layout": 3, "ages": (6, 1)}, "lowestoft-header", "row 4"),
        ([[1]], {"layout": 3, "years": (1990, 999_999_999)}, "too-large", "years"),
    ],
)
def test_a_table_that_does_not_match_its_header_is_refused(rows, header, code, named):
    with refused(code, named):
        table_of(rows, **header)


HEAD = "Q1\n2001 2002\n1 1 0 0.5\n1 2"
FLEET = f"{HEAD}\n2 2 4 # fog\n1 -1 3"


@pytest.mark.parametrize("second_line", ["102", "101", "666", "", "two surveys, revised"])
def test_every_fleet_is_read_whatever_the_second_line_says(second_line):
    first, second = fleets_in(second_line, FLEET, "# new", FLEET.replace("Q1", "# Q3"))
    assert (first.name, second.timing, second.diagnostics) == ("Q1", 0.25, [])
    assert_close(second.values, [[1, 2], [np.nan, 3]])


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        (["101", HEAD, "2001 2 2 4", "2002 1 3 -1"], "labels-left-out"),
        (["101", HEAD, "2 2 4", "1 3"], "row-too-short"),
        (["101", HEAD, "2 2 4", "1 3 -1", "1 5 5"], "extra-values"),
        (["102", HEAD, "2 2 4", "1 3 -1"], "fewer-fleets"),
    ],
)
def test_an_irregular_fleet_is_read_with_a_warning(lines, code):
    (fleet,) = fleets_in(*lines)
    assert_close(fleet.values, [[1, 2], [3, np.nan]])
    assert "survey.dat" in find(fleet.diagnostics, code).location


@pytest.mark.parametrize("lines", [["101", HEAD, "2 2 4"], ["102", FLEET, "Q3", "2001 2002"]])
def test_a_fleet_that_is_cut_short_is_refused(lines):
    with refused("lowestoft-shape"):
        fleets_in(*lines)


@pytest.mark.slow
def test_every_real_input_of_sam_is_read(shared):
    paths = sorted((shared / "stocks/fitting").glob("*/*.dat"))
    assert paths
    for path in paths:
        grid = split_lines(decode(path.read_bytes(), path.name), path.name)
        assert read_header(grid).is_tuning == (path.stem == "survey"), path
        for table in read_fleets(grid) if path.stem == "survey" else [read_table(grid)]:
            assert table.values.notna().any(axis=None), path
            assert not table.diagnostics, path
