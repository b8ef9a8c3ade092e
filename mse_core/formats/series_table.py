"""Tables with a row for each year and a column for each series, such as survey results."""

from collections.abc import Mapping

from ..diagnostics import Diagnostic
from ..errors import InputError, shorten
from ..wording import first_few
from .grid import Grid, Row, headings, keyword, parse_grid
from .notation import is_calendar_year
from .text import decode
from .workbooks import is_workbook, read_workbook

SeriesTable = dict[str, dict[int, float | None]]
"""By column, then year. None is a year that is listed but has no value."""
_EARLIEST_YEAR = 1800


def find_series_header(grid: Grid) -> tuple[Row, list[Row]] | None:
    """Return the header, which has a column of years, and the rows. The years may be R's row names."""
    if found := grid.find_header("year"):
        return found
    first = next((at for at, row in enumerate(grid.rows[:30]) if is_calendar_year(row.cells[0])), 0)
    if not first:
        return None
    rows = grid.rows_below(first - 1)
    header = grid.lined_up(grid.rows[first - 1], rows)
    if header.cells[0] or not all(is_calendar_year(row.cells[0]) for row in rows):
        return None
    return header._replace(cells=["year", *header.cells[1:]]), rows


def read_series(grid: Grid, names: Mapping[str, str] | None = None) -> SeriesTable:
    """Read a series from each column, and add any warnings to `grid.diagnostics`.

    `names` maps ids to titles. A heading that matches either, in any letter case, becomes the id. If `names`
    is given, the other columns are returned empty and are not read, so they may hold comments.
    """
    found = find_series_header(grid)
    if found is None:
        raise InputError(f"{grid.name} has no column headed 'year'.", code="no-year-column")
    header, rows = found
    known = {keyword(text): name for name, title in (names or {}).items() for text in (title, name)}
    year_column = headings(header).index("year")
    known["year"] = known[keyword(header.cells[year_column])] = "year"
    columns: dict[str, int] = {}
    for at, heading in enumerate(header.cells):
        name = known.get(keyword(heading), heading)
        if name in columns:
            raise grid.problem(header, heading, "this heading appears twice.", "repeated-heading")
        # Row numbers that R and pandas put before the first column have no heading.
        if heading:
            columns[name] = at
        elif columns and any(row.cell(at) for row in rows):
            cause = f"column {at + 1} has values but no heading."
            raise InputError(cause, code="missing-heading").at(grid.location(header))
    del columns["year"]
    wanted = {name: at for name, at in columns.items() if names is None or name in names}

    table: SeriesTable = {name: {} for name in columns}
    lines: dict[int, int] = {}
    for row in grid.fitted_rows(header, rows, max([year_column, *wanted.values()])):
        year = grid.year(row, year_column)
        if year in lines:
            raise grid.problem(row, "year", f"{year} is also in row {lines[year]}.", "repeated-year")
        lines[year] = row.line
        for name, at in wanted.items():
            table[name][year] = grid.amount(row, at, header.cells[at])
    if any(is_calendar_year(str(year)) for year in lines) and (short := min(lines)) < _EARLIEST_YEAR:
        refusal = InputError(f"{short} is not a year like the others. Write it in full.", code="short-year")
        grid.refuse_unless_lenient(refusal.at(f"{grid.name}, row {lines[short]}"), "It is read as it is.")
    if not rows:
        raise InputError(
            f"{grid.name} has no rows under its headings, {shorten(', '.join(header.cells))}.", code="no-rows"
        )
    return {name: dict(sorted(series.items())) for name, series in table.items()}


def parse_series_file(
    content: bytes, name: str, names: Mapping[str, str]
) -> tuple[SeriesTable, list[Diagnostic]]:
    """Read a text table, or the one visible sheet of a workbook that has a column for any of `names`."""
    is_text = not is_workbook(content, name)
    grid = parse_grid(decode(content, name), name) if is_text else _sheet_with(content, name, names)
    return read_series(grid, names), grid.diagnostics


def _sheet_with(content: bytes, name: str, names: Mapping[str, str]) -> Grid:
    wanted = {keyword(text) for pair in names.items() for text in pair}

    def likeliest(sheets: Mapping[str, Grid]) -> dict[str, Grid]:
        found = {title: table for title, sheet in sheets.items() if (table := find_series_header(sheet))}
        matching = [
            title for title, (header, rows) in found.items() if rows and wanted & set(headings(header))
        ]
        return {title: sheets[title] for title in matching or found}

    visible, hidden = map(likeliest, read_workbook(content, name))
    skipped = f"Hidden sheets are not read: {first_few(map(shorten, hidden))}." if hidden else ""
    if not visible:
        raise InputError(
            f"{name} has no visible sheet with a column headed 'year'. {skipped}".strip(),
            code="no-year-column",
        )
    first, *others = visible.values()
    if any(other.rows != first.rows for other in others):
        raise InputError(
            f"{name} has more than one sheet that could be the table: {first_few(map(shorten, visible))}. "
            "Hide or delete all but one.",
            code="several-sheets",
        )
    if hidden:
        first.warn("hidden-sheets", "this sheet was used. {skipped}", skipped=skipped)
    return first


def present(series: Mapping[int, float | None]) -> dict[int, float]:
    """Return the years that have a value."""
    return {year: value for year, value in series.items() if value is not None}


def series_as_csv(table: Mapping[str, Mapping[int, float | None]]) -> str:
    """Return the table as CSV. The columns are padded, so that it is easy to edit as text."""
    years = sorted({year for series in table.values() for year in series})
    columns = [["year", *map(str, years)]]
    for name, series in table.items():
        values = (series.get(year) for year in years)
        heading = name if keyword(name) == name else '"{}"'.format(name.replace('"', '""'))
        columns.append([heading, *("NA" if value is None else f"{value:.12g}" for value in values)])
    padded = [[cell.rjust(max(map(len, column))) for cell in column] for column in columns]
    return "".join(", ".join(row) + "\n" for row in zip(*padded, strict=True))
