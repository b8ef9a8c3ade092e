"""Tables with a row for each year and a column for each series, such as survey results."""

from collections.abc import Mapping

from ..errors import InputError, shorten
from .grid import Grid, keyword, parse_grid
from .text import decode
from .workbooks import is_workbook, read_workbook

SeriesTable = dict[str, dict[int, float | None]]
"""By column, then year. None is a year that is listed but has no value."""


def read_series(grid: Grid, names: Mapping[str, str] | None = None) -> SeriesTable:
    """`names` maps ids to titles. A heading that matches either, whatever its case, becomes the id.

    With `names` given, other columns are listed but not read, so that they may hold remarks.
    """
    found = grid.find_header("year")
    if found is None:
        raise InputError(f"{grid.name} has no column headed 'year'.")
    header, rows = found
    known = {keyword(text): name for name, title in (names or {}).items() for text in (title, name)}
    known["year"] = "year"
    columns: dict[str, int] = {}
    for at, heading in enumerate(header.cells):
        name = known.get(keyword(heading), heading)
        if name in columns:
            raise grid.problem(header, heading, "this heading appears twice.")
        # Row numbers that R and pandas put before the first column have no heading.
        if heading:
            columns[name] = at
        elif columns and any(row.cell(at) for row in rows):
            raise InputError(f"{grid.name}, row {header.line}: column {at + 1} has values but no heading.")
    year_column = columns.pop("year")

    table: SeriesTable = {name: {} for name in columns}
    lines: dict[int, int] = {}
    for row in rows:
        grid.require_width(header, row)
        year = grid.year(row, year_column)
        if year in lines:
            raise grid.problem(row, "year", f"{year} is repeated; it is also in row {lines[year]}.")
        lines[year] = row.line
        for name, at in columns.items():
            if names is None or name in names:
                table[name][year] = grid.amount(row, at, header.cells[at])
    if not rows:
        raise InputError(f"{grid.name} has no rows under its headings, {shorten(', '.join(header.cells))}.")
    return {name: dict(sorted(series.items())) for name, series in table.items()}


def read_series_file(content: bytes, name: str, names: Mapping[str, str] | None = None) -> SeriesTable:
    """A text table, or the first sheet of a workbook that has a year column."""
    if not is_workbook(content, name):
        return read_series(parse_grid(decode(content, name), name), names)
    sheets = [sheet for sheet in read_workbook(content, name).values() if sheet.find_header("year")]
    if not sheets:
        raise InputError(f"{name} has no sheet with a column headed 'year'.")
    wanted = {keyword(text) for pair in (names or {}).items() for text in pair}
    return read_series(
        next((each for each in sheets if any(each.find_header("year", word) for word in wanted)), sheets[0]),
        names,
    )


def present(series: Mapping[int, float | None]) -> dict[int, float]:
    return {year: value for year, value in series.items() if value is not None}


def series_as_csv(table: Mapping[str, Mapping[int, float | None]]) -> str:
    """With the columns padded, so that it is easy to edit as text."""
    years = sorted({year for series in table.values() for year in series})
    columns = [["year", *map(str, years)]]
    for name, series in table.items():
        values = (series.get(year) for year in years)
        heading = name if keyword(name) == name else '"{}"'.format(name.replace('"', '""'))
        columns.append([heading, *("NA" if value is None else f"{value:.12g}" for value in values)])
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "".join(", ".join(row) + "\n" for row in zip(*padded, strict=True))
