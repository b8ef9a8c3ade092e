"""Reads the files of the Lowestoft VPA suite: tables in each layout, and tuning fleets."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, shorten
from ...estimation.stock_data import EVERY_YEAR, AgeTable, SurveyTable
from ...wording import first_few
from ..grid import Grid, Row
from ..notation import is_calendar_year, is_missing
from .age_tables import age_of, check_size

# The codes of the layouts.
_BY_YEAR_AND_AGE = 1
_BY_AGE = 2
_ONE_VALUE = 3
_BY_YEAR = 5

_WHOLE = re.compile(r"-?[0-9]{1,9}")
_MISSING_CODES = (-1, -9, -99, -999, -9999)
_LINE_OF_YEARS = re.compile(r'[\s"]*[12][0-9]{3}[\s,;"]+[12][0-9]{3}(?![0-9])')
_COMMENT = re.compile(r'^([\s"]*(?:[-+.0-9]|NA\b)[^#]*)#.*')
_FILE_NAME = re.compile(r"[^.].*\.[A-Za-z]\w{0,3}")
# FLR ends a title with the slot and its unit: "... - stock.n (units : thousands )".
_FLR_UNIT = re.compile(r"\(units : ([^()]*)\)")


class LowestoftHeader(NamedTuple):
    title: str
    code: int  # the type of table, or 100 plus the number of fleets, or 0 if the file has none
    is_tuning: bool
    is_by_year_only: bool = False


def split_lines(text: str, name: str) -> Grid:
    """Split a file into values, at white space or at the separator that a spreadsheet has added.

    The first two rows are always the title and the line of codes, though the file may leave either blank.
    """
    title, *lines = text.split("\n")
    lines = [title, *(_COMMENT.sub(r"\1", line) for line in lines)]
    years = next((found[0] for line in lines[1:] if (found := _LINE_OF_YEARS.match(line))), "")
    separator = re.compile(r"[\s,]+" if "," in years else r"[\s;]+")
    cells = (separator.split(content.replace('"', "").strip(" \t;,")) for content in lines)
    rows = Grid.of(name, enumerate(cells, 1), " ").rows
    start = next((at for at in range(6) if _begins_table(rows[at:]) or _begins_fleet(rows[at:])), None)
    if start is None:
        return Grid(name, rows, " ")
    above = rows[:start]
    codes = above.pop() if above and (len(above) > 1 or _is_codes(above[0])) else Row(2, ["none"])
    return Grid(name, [above[0] if above else Row(1, ["untitled"]), codes, *rows[start:]], " ")


def _leading_numbers(row: Row) -> list[int]:
    count = next((at for at, cell in enumerate(row.cells) if not _WHOLE.fullmatch(cell)), len(row.cells))
    return [int(cell) for cell in row.cells[:count]]


def _is_codes(row: Row) -> bool:
    return len(_leading_numbers(row)) == len(row.cells)


def _is_years(row: Row) -> bool:
    years = _leading_numbers(row)
    return len(years) == 2 and 1000 < years[0] <= years[1]


def _begins_table(rows: list[Row]) -> bool:
    """Return whether the rows are years, ages, a layout code and then values."""
    if len(rows) < 4 or not _is_years(rows[0]):
        return False
    ages, layout = map(_leading_numbers, rows[1:3])
    return len(ages) == 2 and ages[0] < 1000 and len(layout) == 1


def _begins_fleet(rows: list[Row]) -> bool:
    """Return whether the rows are a name, years, two codes with the season, and ages."""
    if len(rows) < 4 or not _is_years(rows[1]) or _is_codes(rows[0]):
        return False
    season, ages = map(_leading_numbers, rows[2:4])
    return len(rows[2].cells) >= 4 and len(season) >= 2 and season[0] < 1000 and len(ages) >= 2


def read_header(grid: Grid) -> LowestoftHeader | None:
    """Return the header, or None if the file is not in this format. The second line may be text, as in SAM."""
    if len(grid.rows) < 6:
        return None
    title = " ".join(grid.rows[0].cells)
    codes = _leading_numbers(grid.rows[1])
    rest = grid.rows[2:]
    code = codes[-1] if 1 <= len(codes) <= 2 else 0
    if _begins_table(rest):
        first_age, last_age = _leading_numbers(rest[1])
        is_by_year_only = _leading_numbers(rest[2]) == [_BY_YEAR] or first_age == last_age
        return LowestoftHeader(title, code, False, is_by_year_only)
    declares_fleets = len(codes) == 1 and 100 < code < 200 and len(_leading_numbers(rest[1])) == 2
    return LowestoftHeader(title, code, is_tuning=True) if declares_fleets or _begins_fleet(rest) else None


def is_list_of_files(head: str) -> bool:
    """Return whether this is the suite's index file, which has a title, a number and the other files' names."""
    lines = [line.strip(' \t",;') for line in head.split("\n")[1:] if line.strip()]
    names = [line for line in lines[1:] if _FILE_NAME.fullmatch(line)]
    return len(names) >= 2 and 2 * len(names) >= len(lines) - 1 and lines[0][:1].isdigit()


def _read_range(grid: Grid, row: Row, what: str) -> range:
    numbers = _leading_numbers(row)
    if len(numbers) < 2 or numbers[0] > numbers[1]:
        raise InputError(
            f"{grid.location(row)}: expected the first and last {what}, not {shorten(' '.join(row.cells))}.",
            code="lowestoft-header",
        )
    return range(numbers[0], numbers[1] + 1)


def _read_values(grid: Grid, row: Row, negative_is_missing: bool = False) -> list[float]:
    """Read a row. In any table, -1, -9, -99 and the like mark a missing value."""
    values = []
    for at in range(len(row.cells)):
        value = grid.number(row, at, str(at + 1))
        if value is not None and value < 0 and not negative_is_missing and value not in _MISSING_CODES:
            problem = f"{row.cell(at)} is negative. Write -1 where there is no value."
            raise grid.problem(row, str(at + 1), problem, "negative-value")
        values.append(np.nan if value is None or value < 0 else value)
    return values


def _is_word(cell: str) -> bool:
    return bool(re.match(r"[(\[*!<%/-]*([^\W\d]|$)", cell)) and not is_missing(cell)


def _without_comment(row: Row, width: int) -> Row:
    """Remove any words that follow a full row of values."""
    end = next((at for at, cell in enumerate(row.cells) if at >= width and _is_word(cell)), len(row.cells))
    return Row(row.line, row.cells[:end])


def _without_labels(grid: Grid, body: list[Row], years: range, width: int) -> list[Row]:
    """Remove a first column of years or row numbers. The format has none, but a pasted table may."""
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
            "labels-left-out",
            "the first column ({first} to {last}) is taken as the years or row numbers, and was left out.",
            first=labels[0],
            last=labels[-1],
        )
        return [row if at % step else Row(row.line, row.cells[1:]) for at, row in enumerate(body)]
    if is_calendar_year(firsts[0]) and len(labels) > 2:
        raise InputError(
            f"{grid.location(body[0])}: the rows begin with the years {labels[0]} to {labels[-1]}. Delete "
            f"that column, and check the header, which declares {years[0]} to {years[-1]} and {width} values a row.",
            code="lowestoft-years",
        )
    return body


def read_table(grid: Grid) -> AgeTable:
    """Read a table by year and age, in any of the four layouts."""
    years = _read_range(grid, grid.rows[2], "year")
    ages = _read_range(grid, grid.rows[3], "age")
    check_size(grid.name, len(years), len(ages))
    (layout,) = _leading_numbers(grid.rows[4])
    body = [row for row in grid.rows[5:] if not row.cells[0].startswith("#")]
    shapes = {
        _BY_YEAR_AND_AGE: (len(years), len(ages)),
        _BY_AGE: (1, len(ages)),
        _ONE_VALUE: (1, 1),
        _BY_YEAR: (len(years), 1),
    }
    if layout not in shapes:
        raise InputError(
            f"{grid.location(grid.rows[4])}: the layout code must be 1, 2, 3 or 5, not {layout}.",
            code="lowestoft-header",
        )
    height, width = shapes[layout]
    if len(body) > height and width > 1 and [age_of(cell) for cell in body[0].cells[-width:]] == list(ages):
        grid.warn("labels-left-out", "this row is taken as the ages, and was left out.", row=body[0])
        body = body[1:]
    while len(body) > height and _is_word(body[-1].cells[0]):
        body.pop()
    body = _without_labels(grid, [_without_comment(row, width) for row in body], years, width)
    rows = [_read_values(grid, row) for row in body]
    flat = [value for row in rows for value in row]
    # A long row may be wrapped, but a year must never begin in the middle of a line.
    line_ends = set(np.cumsum([len(row) for row in rows]).tolist())
    if len(flat) == height * width and (width == 1 or line_ends >= set(range(width, len(flat) + 1, width))):
        cells = np.reshape(flat, (height, width))
    elif len(rows) >= height and all(len(row) == len(rows[0]) >= width for row in rows):
        cells = np.array(rows)[:height, :width]
        if height > 1 or len(rows[0]) > width or (np.array(rows) != rows[0]).any():
            template = (
                "there are more values than the header declares. The first {rows} × {columns} were used."
            )
            grid.warn("extra-values", template, rows=height, columns=width)
    else:
        odd = next((row for row in body if len(row.cells) != width), None)
        place = f"row {odd.line} has {len(odd.cells)}" if odd else f"there are {len(rows)} rows"
        raise InputError(
            f"{grid.name}: its header declares {height} rows of {width} values, but {place}.",
            code="lowestoft-shape",
        )
    index = list(years) if layout in (_BY_YEAR_AND_AGE, _BY_YEAR) else [EVERY_YEAR]
    title = " ".join(grid.rows[0].cells)
    unit = _FLR_UNIT.search(title)
    return AgeTable(
        grid.name,
        pd.DataFrame(np.broadcast_to(cells, (len(index), len(ages))), index, list(ages)),
        unit=unit[1].strip().lower() if unit else "",
        caption=title,
        diagnostics=list(grid.diagnostics),
    )


def read_fleets(grid: Grid) -> list[SurveyTable]:
    """Read the fleets of a tuning file, as catch per unit of effort."""
    below = grid.rows[2:]
    # A line that begins with # is a comment, unless it names a fleet.
    rows = [
        row for at, row in enumerate(below) if row.cells[0][0] != "#" or _begins_fleet(below[at : at + 5])
    ]
    declared = next((code - 100 for code in _leading_numbers(grid.rows[1]) if 100 < code < 200), 1)
    fleets: list[SurveyTable] = []
    # SAM ignores the declared number, so files often hold more.
    while len(fleets) < declared or _begins_fleet(rows):
        if len(rows) >= 5:
            fleets.append(_read_fleet(grid, rows))
            rows = rows[4 + len(fleets[-1].values) :]
        elif fleets and not rows:
            template = "it ends after {count} fleets, though its second row declares {declared}."
            grid.warn("fewer-fleets", template, count=len(fleets), declared=declared)
            break
        else:
            raise InputError(
                f"{grid.name} ends after {len(fleets)} whole fleets, in the middle of another.",
                code="lowestoft-shape",
            )
    if extra := [row for row in rows if not _is_word(row.cells[0])]:
        template = (
            "the values from here on are past the years that fleet {fleet} declares, and were left out."
        )
        grid.warn("extra-values", template, row=extra[0], fleet=shorten(fleets[-1].name))
    return [replace(fleet, diagnostics=grid.diagnostics) for fleet in fleets]


def _read_fleet(grid: Grid, rows: list[Row]) -> SurveyTable:
    """Read the first fleet. Each row is effort and then catch at age. Ages below 0 mark an index of SSB."""
    name = " ".join(rows[0].cells)
    years = _read_range(grid, rows[1], "year")
    season = _read_values(grid, Row(rows[2].line, rows[2].cells[2:4]))
    ages = _read_range(grid, rows[3], "age")
    check_size(grid.name, len(years), len(ages))
    body = [_without_comment(row, 1 + len(ages)) for row in rows[4 : 4 + len(years)]]
    if len(body) < len(years):
        raise InputError(
            f"{grid.name}: fleet {shorten(name)} declares {len(years)} years, but has {len(body)} rows.",
            code="lowestoft-shape",
        )
    body = _without_labels(grid, body, years, 1 + len(ages))
    short = [year for year, row in zip(years, body, strict=True) if 1 < len(row.cells) <= len(ages)]
    if short and ages[0] >= 0:
        template = (
            "fleet {fleet} has fewer values than effort and {count} ages in {years}. The gaps are taken to be at "
            "the oldest ages. Write -1 in each gap."
        )
        grid.warn("row-too-short", template, fleet=shorten(name), count=len(ages), years=first_few(short))
    cells = np.full((len(years), 1 + len(ages)), np.nan)
    for filled, row in zip(cells, body, strict=True):
        values = _read_values(grid, row, negative_is_missing=True)[: len(filled)]
        filled[: len(values)] = values
    effort = np.where(cells[:, :1] > 0, cells[:, :1], np.nan)
    table = pd.DataFrame(cells[:, 1:] / effort, list(years), list(ages))
    if ages[0] < 0:
        table = table.iloc[:, :1].set_axis(["all"], axis=1)
    fleet = SurveyTable(name, table, None, grid.name, of_spawners=ages[0] < 0)
    return fleet.with_season(season if len(season) == 2 else ())
