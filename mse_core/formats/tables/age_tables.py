"""Reads a table by year and age, in each common layout."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from ...diagnostics import unused
from ...errors import InputError, shorten
from ...estimation.stock_data import EVERY_YEAR, AgeTable
from ...limits import MAX_AGES, MAX_ASSESSMENT_YEARS, require_at_most
from ..grid import Grid, Row, headings, keyword
from ..notation import why_not_a_number, without_marks

FLSTOCK_HEADINGS = ("slot", "age", "year", "data")
# 5, 5+, 5.0, "age 5", a5, and R's X5 and X5.
_AGE = re.compile(
    r"(?:age|a|x|v)?[ _.]?([0-9]{1,3})(?:[.,]0+)?(?:e[+]?0+)? ?(?:\+|\.|_?plus|\+ ?gp|p)?", re.IGNORECASE
)
# 10+, 10plus, +gp, and X10., which R makes of 10+.
_PLUS_GROUP = re.compile(r"(\+|plus|gp|group|[0-9]p)$|^x[0-9]+\.$", re.IGNORECASE)
_YEAR = re.compile(r"[Xx]?[12][0-9]{3}")
_EXTRA_COLUMN = re.compile(
    "total|sum|mean|average|f_?bar|f_?[0-9]+_[0-9]+|ssb|note|comment|remark|id$|index$"
)

Cells = dict[tuple[int, int], float | None]  # by year and age
CellReader = Callable[[Row, int, str], float | None]


def age_of(cell: str) -> int | None:
    """Return the age that a cell holds, or None if it is not an age."""
    found = _AGE.fullmatch(cell)
    return int(found[1]) if found else None


def check_size(name: str, years: int, ages: int) -> None:
    """Raise InputError if a table would have too many years or ages."""
    require_at_most(f"{name}: the number of years", years, MAX_ASSESSMENT_YEARS)
    require_at_most(f"{name}: the number of ages", ages, MAX_AGES)


def read_age_table(grid: Grid, negative_is_missing: bool = False) -> AgeTable:
    """Read a table with years down and ages across, or the reverse, or with a row for each year and age."""

    def read_cell(row: Row, at: int, column: str) -> float | None:
        if not negative_is_missing:
            return grid.amount(row, at, column)
        number = grid.number(row, at, column)
        return None if number is None or number < 0 else number

    has_headings = False
    for position, header in enumerate(grid.rows[:30]):
        words = headings(header)
        years = [cell for cell in header.cells if _YEAR.fullmatch(cell)]
        next_row = grid.rows[position + 1 : position + 2]
        lacks_corner = years == header.cells and any(len(row.cells) > len(years) for row in next_row)
        if "age" in words and len(words) > 1 and not _age_columns(header.cells) and not years:
            reader = _read_long
        elif len(years) > 1 and (words[0] in ("age", "") or lacks_corner):
            reader = _read_transposed
        elif len(_age_columns(header.cells)) > 1:
            reader = _read_wide
        else:
            continue
        if rows := _data_rows(grid, position):
            # Among commas, one value too many after an age is more likely a decimal comma than a row name.
            if reader is _read_wide or lacks_corner or "year" in words or grid.separator != ",":
                header = grid.lined_up(header, rows)
            table = reader(grid, header, rows, read_cell)
            lines = {row.line for row in rows}
            other_cells = (cell for row in grid.rows if row.line not in lines for cell in row.cells)
            caption = (" " if grid.separator == " " else ", ").join(other_cells)
            diagnostics = list(grid.diagnostics)
            if columns := ", ".join(table.other_columns):
                diagnostics.append(unused("unused-columns", "{columns}", grid.name, columns=columns))
            return replace(table, caption=caption, diagnostics=diagnostics)
        has_headings = has_headings or position == 0 or "year" in words
    if has_headings:
        raise InputError(f"{grid.name} has no rows under its headings.", code="no-rows")
    raise InputError(
        f"{grid.name} has no row of headings with a year column and ages, such as Year,1,2,3+.",
        code="not-an-age-table",
    )


def _data_rows(grid: Grid, position: int) -> list[Row]:
    """Return the rows below the headings, without any comment that is alone in its row."""
    return [
        row
        for row in grid.rows_below(position)
        if sum(map(bool, row.cells)) > 1 or not re.search("[a-zA-Z]", "".join(row.cells))
    ]


def _age_columns(cells: list[str]) -> dict[int, int]:
    """Return the age of each column that has one. The VPA suite writes the plus group as +gp."""
    ages: dict[int, int] = {}
    for at, cell in enumerate(cells):
        if cell.lower() in ("+gp", "plus", "plusgroup") and at - 1 in ages:
            ages[at] = ages[at - 1] + 1
        elif (age := age_of(cell)) is not None:
            ages[at] = age
    return ages


def _age_in(grid: Grid, row: Row, at: int) -> int:
    age = age_of(row.cell(at))
    if age is None:
        raise grid.problem(row, "age", f"{shorten(row.cell(at))} is not an age.", "not-an-age")
    return age


def _add_cell(grid: Grid, cells: Cells, row: Row, year: int, age: int, value: float | None) -> None:
    if (year, age) in cells:
        in_year = "" if year == EVERY_YEAR else f"the year {year} at "
        raise InputError(f"{grid.location(row)}: {in_year}age {age} appears twice.", code="repeated-cell")
    cells[year, age] = value


def _as_table(name: str, cells: Cells, age_labels: list[str]) -> AgeTable:
    years = sorted({year for year, _ in cells})
    ages = sorted({age for _, age in cells})
    check_size(name, len(years), len(ages))
    values = np.array([[cells.get((year, age)) for age in ages] for year in years], dtype=float)
    frame = pd.DataFrame(values.reshape(len(years), len(ages)), years, ages)
    return AgeTable(name, frame, plus_group=any(map(_PLUS_GROUP.search, set(age_labels))))


def _read_wide(grid: Grid, header: Row, rows: list[Row], read_cell: CellReader) -> AgeTable:
    words = headings(header)
    ages = _age_columns(header.cells)
    check_size(grid.name, len(rows), len(ages))
    named = [words.index(word) for word in ("year", "") if word in words]
    year_at = next(iter(named), None if 0 in ages else 0)
    if year_at is not None and not words[year_at]:
        year_at = max(at for at in range(max(min(ages), 1)) if not words[at] or at == year_at)
    if year_at is None and len(rows) > 1:
        raise InputError(
            f"{grid.location(header)}: there is no year column. Is the row of headings missing?",
            code="no-year-column",
        )
    # R names a single row "1", or after what it holds.
    label = rows[0].cells[0]
    is_single_row = len(rows) == 1 and not words[0] and year_at == 0 and (label == "1" or label[:1].isalpha())
    cells: Cells = {}
    for row in grid.fitted_rows(header, rows, max(ages)):
        year = EVERY_YEAR if year_at is None or is_single_row else grid.year(row, year_at)
        for at, age in ages.items():
            _add_cell(grid, cells, row, year, age, read_cell(row, at, header.cells[at]))

    others = {at: cell for at, cell in enumerate(header.cells) if at != year_at and at not in ages}
    for at, heading in others.items():
        # A mistyped age must not be dropped, because the youngest or oldest fish would be lost with it.
        is_expected = _EXTRA_COLUMN.match(words[at]) or (not heading and at < (year_at or 0))
        if not is_expected and any(row.cell(at)[:1].isdigit() for row in rows):
            cause = "is not an age. Correct it, or delete the column."
            if without_marks(heading) != heading or heading.startswith("="):
                cause = why_not_a_number(heading)
            raise grid.problem(header, heading or str(at + 1), f"this heading {cause}", "not-an-age")
        if heading:
            grid.warn(
                "column-left-out", "the column {name} is not an age, and was left out.", name=shorten(heading)
            )
    table = _as_table(grid.name, cells, [header.cells[max(ages, key=ages.__getitem__)]])
    return replace(table, other_columns=tuple(filter(None, others.values())))


def _read_transposed(grid: Grid, header: Row, rows: list[Row], read_cell: CellReader) -> AgeTable:
    check_size(grid.name, len(header.cells) - 1, len(rows))
    years = Row(header.line, [cell.lstrip("Xx") for cell in header.cells])
    age_at = 1 if headings(header)[:2] == ["", "age"] else 0  # after R's row numbers
    cells: Cells = {}
    for row in grid.fitted_rows(header, rows, len(header.cells) - 1):
        for at, heading in enumerate(header.cells[age_at + 1 :], age_at + 1):
            year = grid.year(years, at, heading)
            _add_cell(grid, cells, row, year, _age_in(grid, row, age_at), read_cell(row, at, heading))
    return _as_table(grid.name, cells, [row.cell(age_at) for row in rows])


def _read_long(grid: Grid, header: Row, rows: list[Row], read_cell: CellReader) -> AgeTable:
    words = headings(header)
    others = [word for word in words if word not in ("year", "age", "")]
    columns = [word for word in others if word in ("data", "value")] or others
    if len(columns) != 1:
        raise InputError(
            f"{grid.location(header)}: there must be one column of values beside year and age.",
            code="no-value-column",
        )
    age_at = words.index("age")
    cells: Cells = {}
    for row in grid.fitted_rows(header, rows, len(words) - 1):
        year = grid.year(row, words.index("year")) if "year" in words else EVERY_YEAR
        age = _age_in(grid, row, age_at)
        _add_cell(grid, cells, row, year, age, read_cell(row, words.index(columns[0]), columns[0]))
    table = _as_table(grid.name, cells, [row.cell(age_at) for row in rows])
    return replace(table, other_columns=tuple(word for word in others if word not in columns))


def split_slots(grid: Grid, header: Row, rows: list[Row]) -> dict[str, list[Row]]:
    """Return the rows of each slot of an FLStock that was saved with write.csv(as.data.frame(stock))."""
    if not rows:
        raise InputError(f"{grid.name} has no rows under its headings.", code="no-rows")
    at = headings(header).index("slot")
    by_slot: dict[str, list[Row]] = {}
    for row in rows:
        by_slot.setdefault(keyword(row.cell(at)).replace("_", "."), []).append(row)
    return by_slot


def read_slot(grid: Grid, name: str, header: Row, rows: list[Row]) -> AgeTable:
    """Read one slot of an FLStock, from the rows that `split_slots` gives."""
    at = {word: position for position, word in enumerate(headings(header))}
    for dimension in ("unit", "season", "area", "iter"):
        if dimension in at and len({keyword(row.cell(at[dimension])) for row in rows}) > 1:
            raise InputError(
                f"{name} has more than one {dimension}. Combine them, or keep one, and save it again.",
                code="extra-dimension",
            )
    cells: Cells = {}
    for row in grid.fitted_rows(header, rows, at["data"]):
        age = 0 if row.cell(at["age"]).lower() == "all" else _age_in(grid, row, at["age"])
        _add_cell(grid, cells, row, grid.year(row, at["year"]), age, grid.amount(row, at["data"], "data"))
    if "units" not in at:
        grid.warn(
            "no-units-column",
            "there is no column of units, so the file does not say whether numbers are in thousands, weights are "
            "in kg and harvest is F. Check them, or save it with as.data.frame(stock, units = TRUE).",
        )
    unit = rows[0].cell(at["units"]).lower() if "units" in at else ""
    table = _as_table(name, cells, [row.cell(at["age"]) for row in rows])
    return replace(table, unit=unit, diagnostics=list(grid.diagnostics))
