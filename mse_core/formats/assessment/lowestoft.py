"""The Lowestoft VPA suite's files: tables in each of their layouts, and tuning fleets."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, shorten
from ..grid import Grid, Row, listed
from ..notation import is_calendar_year
from .age_tables import EVERY_YEAR, AgeTable, SurveyTable, age_of, check_size

_BY_YEAR_AND_AGE, _BY_AGE, _ONE_VALUE, _BY_YEAR = 1, 2, 3, 5
_WHOLE = re.compile(r"-?[0-9]{1,9}")


class Header(NamedTuple):
    title: str
    code: int
    is_tuning: bool


def split_lines(text: str, name: str) -> Grid:
    """Values are parted by any white space, or by the separator that a spreadsheet has put in."""
    lines = text.split("\n")
    body = [line for line in lines[1:] if line.strip()]
    uses_commas = bool(body) and "," in body[0] and not re.search(r"[;\t]", body[0])
    separator = re.compile(r"[\s,]+" if uses_commas else r"[\s;]+")
    rows = (
        (line, separator.split(content.replace('"', "").strip(" \t;,")))
        for line, content in enumerate(lines, 1)
    )
    grid = Grid.of(name, rows, " ")
    # The title may be blank, but it is still a line.
    starts_with_title = grid.rows and not all(_WHOLE.fullmatch(cell) for cell in grid.rows[0].cells)
    return grid if starts_with_title else Grid(name, [Row(1, ["untitled"]), *grid.rows], " ")


def _leading_numbers(row: Row) -> list[int]:
    count = next((at for at, cell in enumerate(row.cells) if not _WHOLE.fullmatch(cell)), len(row.cells))
    return [int(cell) for cell in row.cells[:count]]


def read_header(grid: Grid) -> Header | None:
    """None if the file is not in this format."""
    if len(grid.rows) < 6:
        return None
    title, (second, years, ages, layout) = " ".join(grid.rows[0].cells), map(_leading_numbers, grid.rows[1:5])
    if len(second) == 1 and 100 < second[0] < 200 and len(ages) == 2 and not years:
        return Header(title, second[0], is_tuning=True)
    if (
        1 <= len(second) <= 2
        and len(years) == len(ages) == 2
        and len(layout) == 1
        and 1000 < years[0] <= years[1]
    ):
        return Header(title, second[-1], is_tuning=False)
    return None


def _span(grid: Grid, row: Row, what: str) -> range:
    numbers = _leading_numbers(row)
    if len(numbers) != 2 or numbers[0] > numbers[1]:
        raise InputError(
            f"{grid.name}, row {row.line}: expected the first and last {what}, not {shorten(' '.join(row.cells))}."
        )
    return range(numbers[0], numbers[1] + 1)


def _values(grid: Grid, row: Row, negative_is_missing: bool = False) -> list[float]:
    read = grid.number if negative_is_missing else grid.amount
    values = (read(row, at, str(at + 1)) for at in range(len(row.cells)))
    return [np.nan if value is None or value < 0 else value for value in values]


def _without_labels(grid: Grid, body: list[Row], years: range, width: int) -> list[Row]:
    """The format has no column of years or row numbers, but a table pasted into it may."""
    # Where rows are wrapped, only every second or third line begins with a label.
    step = max(len(body) // len(years), 1) if body and len(body[0].cells) <= width else 1
    firsts = [row.cells[0] for row in body[::step]]
    if not firsts or not all(map(_WHOLE.fullmatch, firsts)):
        return body
    labels = list(map(int, firsts))
    if labels != list(range(labels[0], labels[0] + len(labels))):
        return body
    has_room = sum(len(row.cells) for row in body[:step]) > width
    if has_room and (labels[0] == years[0] or (labels[0] == 1 and len(labels) > 2)):
        grid.warn(
            f"{grid.name}: the first column ({labels[0]} to {labels[-1]}) is taken as the years or row numbers, "
            "and was left out."
        )
        return [row if at % step else Row(row.line, row.cells[1:]) for at, row in enumerate(body)]
    if is_calendar_year(firsts[0]) and len(labels) > 2:
        raise InputError(
            f"{grid.name}, row {body[0].line}: the rows begin with the years {labels[0]} to {labels[-1]}. Delete "
            f"that column, and check the header, which declares {years[0]} to {years[-1]} and {width} values a row."
        )
    return body


def read_table(grid: Grid) -> AgeTable:
    """A table by year and age, in any of the four layouts."""
    years, ages = _span(grid, grid.rows[2], "year"), _span(grid, grid.rows[3], "age")
    check_size(grid.name, len(years), len(ages))
    (layout,), body = (
        _leading_numbers(grid.rows[4]),
        [row for row in grid.rows[5:] if not row.cells[0].startswith("#")],
    )
    shapes = {
        _BY_YEAR_AND_AGE: (len(years), len(ages)),
        _BY_AGE: (1, len(ages)),
        _ONE_VALUE: (1, 1),
        _BY_YEAR: (len(years), 1),
    }
    if layout not in shapes:
        raise InputError(
            f"{grid.name}, row {grid.rows[4].line}: the layout code must be 1, 2, 3 or 5, not {layout}."
        )
    height, width = shapes[layout]
    if len(body) > height and width > 1 and [age_of(cell) for cell in body[0].cells[-width:]] == list(ages):
        grid.warn(f"{grid.name}: row {body[0].line} is taken as the ages, and was left out.")
        body = body[1:]
    body = _without_labels(grid, body, years, width)
    rows = [_values(grid, row) for row in body]
    flat = [value for row in rows for value in row]
    # A long row may be wrapped, but a year must never begin in the middle of a line.
    line_ends = set(np.cumsum([len(row) for row in rows]).tolist())
    if len(flat) == height * width and (width == 1 or line_ends >= set(range(width, len(flat) + 1, width))):
        cells = np.reshape(flat, (height, width))
    elif len(rows) >= height and all(len(row) == len(rows[0]) >= width for row in rows):
        cells = np.array(rows)[:height, :width]
        if height > 1 or len(rows[0]) > width or (np.array(rows) != rows[0]).any():
            grid.warn(
                f"{grid.name} has more values than its header declares. "
                f"The first {height} × {width} were used, as the VPA suite does."
            )
    else:
        odd = next((row for row in body if len(row.cells) != width), None)
        place = f"row {odd.line} has {len(odd.cells)}" if odd else f"there are {len(rows)} rows"
        raise InputError(f"{grid.name}: its header declares {height} rows of {width} values, but {place}.")
    index = list(years) if layout in (_BY_YEAR_AND_AGE, _BY_YEAR) else [EVERY_YEAR]
    return AgeTable(
        grid.name,
        pd.DataFrame(np.broadcast_to(cells, (len(index), len(ages))), index, list(ages)),
        caption=" ".join(grid.rows[0].cells),
        warnings=list(grid.warnings),
    )


def read_fleets(grid: Grid) -> list[SurveyTable]:
    """Each row is effort, then catch at age. A negative value is missing. Ages below 0 mark a biomass index."""
    fleets: list[SurveyTable] = []
    rows = grid.rows[2:]
    for _ in range(_leading_numbers(grid.rows[1])[0] - 100):
        if len(rows) < 5:
            raise InputError(
                f"{grid.name} ends after {len(fleets)} fleets, though its second row declares more."
            )
        name, years, ages = " ".join(rows[0].cells), _span(grid, rows[1], "year"), _span(grid, rows[3], "age")
        check_size(grid.name, len(years), len(ages))
        season = _values(grid, Row(rows[2].line, rows[2].cells[2:4]))
        body, rows = rows[4 : 4 + len(years)], rows[4 + len(years) :]
        if len(body) < len(years):
            raise InputError(
                f"{grid.name}: fleet {shorten(name)} declares {len(years)} years, but has {len(body)} rows."
            )
        body = _without_labels(grid, body, years, 1 + len(ages))
        short = [year for year, row in zip(years, body, strict=True) if 1 < len(row.cells) <= len(ages)]
        warnings = []
        if short and ages[0] >= 0:
            warnings.append(
                f"{grid.name}: fleet {shorten(name)} has fewer values than effort and {len(ages)} ages in "
                f"{listed(short)}. The gaps are taken to be at the oldest ages. Write -1 in each gap."
            )
        cells = np.full((len(years), 1 + len(ages)), np.nan)
        for filled, row in zip(cells, body, strict=True):
            values = _values(grid, row, negative_is_missing=True)[: len(filled)]
            filled[: len(values)] = values
        effort = np.where(cells[:, :1] > 0, cells[:, :1], np.nan)
        values_by_age = pd.DataFrame(cells[:, 1:] / effort, list(years), list(ages))
        table = values_by_age if ages[0] >= 0 else values_by_age.iloc[:, :1].set_axis(["all"], axis=1)
        timing = float(np.mean(season)) if len(season) == 2 else None
        fleets.append(SurveyTable(name, table, timing, grid.name, [*grid.warnings, *warnings]))
    return fleets
