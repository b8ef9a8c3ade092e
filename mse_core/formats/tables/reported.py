"""Reads the SSB, mean F, catch and reference points that an assessment reports in tables."""

import re
from collections.abc import Iterable, Iterator

import pandas as pd

from ...diagnostics import Diagnostic, Option, note, unused, warning
from ...errors import InputError, shorten
from ...estimation.assessment_metadata import AdoptedLevel, ReportedSeries, SeriesName
from ...estimation.stock_data import EVERY_YEAR
from ..grid import Grid, Row, headings, keyword
from ..input_options import NONE, TableOptions
from ..notation import NUMERIC, SPACE_GROUPED
from ..series_table import find_series_header, present, read_series
from .age_tables import age_of
from .table_index import TableIndex, TableSource, source_named, stem

SERIES_OF_TYPE: dict[str, SeriesName] = {
    "total_catch": "catch",
    "total_landings": "landings",
    "ssb": "ssb",
    "fbar": "fbar",
}
_MEAN_F = r"(?:f_?bar|mean_?f|f)"
_AGES_OF_MEAN_F = re.compile(_MEAN_F + r"_?(?:ages?_?)?([0-9]{1,2})_(?:to_)?([0-9]{1,2})")
_IN_TONNES = r"(_in)?(_t|_mt|_tonnes|_tons)?"
_HEADINGS: dict[SeriesName, str] = {
    "catch": r"(catch|catches|total_?catch|removals|catch_?obs|yield)" + _IN_TONNES,
    "landings": r"(total_?)?landings" + _IN_TONNES,
    "ssb": r"(ssb|spawning_(stock_)?biomass)" + _IN_TONNES,
    "fbar": f"{_MEAN_F}|{_AGES_OF_MEAN_F.pattern}",
}
_LEVELS: dict[str, AdoptedLevel] = {
    **dict.fromkeys(("blim", "ssblim"), "ssb_lim"),
    **dict.fromkeys(("msybtrigger", "btrigger", "msybtrig", "btrig"), "ssb_trigger"),
    "fmsy": "fmsy",
    "flim": "flim",
}


def ages_of_mean_f(cells: Iterable[str]) -> tuple[int, int] | None:
    """Return the ages in the first heading such as Fbar(2-4) or F4-7."""
    found = next(filter(None, (_AGES_OF_MEAN_F.fullmatch(keyword(cell)) for cell in cells)), None)
    return (int(found[1]), int(found[2])) if found else None


def is_summary(name: str) -> bool:
    """Return whether a table is the assessment's summary, whose catches may be fitted or forecast."""
    return stem(name).endswith("summary")


def read_reported_series(
    index: TableIndex, options: TableOptions, diagnostics: list[Diagnostic]
) -> dict[SeriesName, ReportedSeries]:
    """Read each series, named by its heading. They are only a check, so an unreadable table gives a warning."""
    uses = {kind: name for kind, name in options.use.items() if kind in SERIES_OF_TYPE}
    named = [(kind, source_named(index, name)) for kind, name in uses.items() if name != NONE]
    found = [
        (source.kind, source)
        for source in sorted(index.values(), key=lambda source: source.rank)
        if source.kind in SERIES_OF_TYPE and not source.is_hidden and source.name not in options.use.values()
    ]
    # A copy in another folder, such as the rounded tables of a TAF report, is not read.
    found = [(kind, source) for kind, source in found if not source.rank[0]] or found
    series: dict[SeriesName, ReportedSeries] = {}
    for kind, source in named + found:
        wanted = [
            name for key, name in SERIES_OF_TYPE.items() if name not in series and uses.get(key) != NONE
        ]
        try:
            for name, values in _series_in(source, SERIES_OF_TYPE[kind], wanted, diagnostics):
                series[name] = ReportedSeries(source.name, values)
        except InputError as refusal:
            if refusal.code == "no-rows":
                diagnostics.append(
                    note("empty-table", "{table} has no values, and is not used.", table=source.name)
                )
            else:
                template = "{cause} That table is not used, so nothing is checked against it."
                diagnostics.append(warning("table-not-used", template, cause=refusal.diagnostic))
    return series


def _series_in(
    source: TableSource, named_for: SeriesName, wanted: list[SeriesName], diagnostics: list[Diagnostic]
) -> Iterator[tuple[SeriesName, "pd.Series[float]"]]:
    if source.grid is None:
        if named_for in wanted:
            table = source.table().values.drop(index=EVERY_YEAR, errors="ignore")
            # The VPA suite's totals declare ages, and are the same at each.
            if (table.nunique(axis=1) <= 1).all() and len(values := table.iloc[:, 0].dropna()):
                yield named_for, values
        return
    grid = source.grid()
    header, _ = find_series_header(grid) or (None, None)
    if header is None or "age" in headings(header):
        return
    cells = [
        cell for cell, word in zip(header.cells, headings(header), strict=True) if cell and word != "year"
    ]
    columns = _columns(cells, None if is_summary(source.name) else named_for)
    columns = {name: cell for name, cell in columns.items() if name in wanted}
    if not columns:
        return
    by_name = read_series(grid, {str(name): cell for name, cell in columns.items()})
    diagnostics += grid.diagnostics
    columns = {name: cell for name, cell in columns.items() if present(by_name[name])}
    if columns and (others := [cell for cell in cells if cell not in columns.values()]):
        diagnostics.append(unused("unused-columns", "{columns}", source.name, columns=", ".join(others)))
    for name, heading in columns.items():
        yield name, pd.Series(present(by_name[name]), dtype=float, name=heading)


def _columns(cells: list[str], named_for: SeriesName | None) -> dict[SeriesName, str]:
    """Return the heading of each series. In a file that is named for one, any heading is accepted."""
    columns = {}
    for name, pattern in _HEADINGS.items():
        if matching := [cell for cell in cells if re.fullmatch(pattern, keyword(cell))]:
            columns[name] = matching[0]
    if named_for and cells and not columns and all(age_of(cell) is None for cell in cells):
        totals = [cell for cell in cells if re.search("total|estimate", cell.lower())]
        if totals or len(cells) == 1:
            columns[named_for] = (totals or cells)[0]
    return columns


def read_reference_points(source: TableSource, diagnostics: list[Diagnostic]) -> dict[AdoptedLevel, float]:
    """Read reference points, with their names across the top or down the side. A bad table gives a warning."""
    try:
        if source.grid is None:
            raise InputError(
                f"{source.name} is not a table of reference points.", code="not-reference-points"
            )
        return _reference_points_in(source.grid(), diagnostics)
    except InputError as refusal:
        options = [Option("blim"), Option("btrigger"), Option("fmsy")]
        template = "{cause} Its reference points are not used. Give {options}."
        diagnostics.append(warning("table-not-used", template, cause=refusal.diagnostic, options=options))
        return {}


def _reference_points_in(grid: Grid, diagnostics: list[Diagnostic]) -> dict[AdoptedLevel, float]:
    levels: dict[AdoptedLevel, float] = {}
    others = []
    for name, row, at in _named_values(grid):
        if (level := _level(name)) is None:
            others.append(name)
        elif not (value := grid.amount(row, at, name)):
            grid.warn("no-value", "{name} has no value, and is not used.", row=row, name=shorten(name))
        elif levels.setdefault(level, value) != value:
            raise InputError(f"{grid.name} has more than one value of {shorten(name)}.", code="repeated-cell")
    diagnostics += grid.diagnostics
    if levels:
        diagnostics.append(
            note("reference-points-read", "Reference points are read from {table}.", table=grid.name)
        )
    if levels and others:
        columns = ", ".join(dict.fromkeys(others))
        diagnostics.append(unused("unused-columns", "{columns}", grid.name, columns=columns))
    return levels


def _level(name: str) -> AdoptedLevel | None:
    return _LEVELS.get(re.sub(f"{_IN_TONNES}$", "", keyword(name)).replace("_", ""))


def _named_values(grid: Grid) -> Iterator[tuple[str, Row, int]]:
    """Yield each name, with the row and column of its value."""

    def numbers_in(row: Row) -> list[int]:
        cells = enumerate(row.cells)
        return [at for at, cell in cells if NUMERIC.fullmatch(cell) or SPACE_GROUPED.fullmatch(cell)]

    first = next((row for row in grid.rows if any(map(_level, row.cells))), None)
    if first is None:
        return
    name_at = next(at for at, cell in enumerate(first.cells) if _level(cell))
    below = [
        row for row in grid.rows_below(grid.rows.index(first)) if numbers_in(row) or _level(row.cell(name_at))
    ]
    if not numbers_in(first) and below and not any(_level(row.cell(name_at)) for row in below):
        header = grid.lined_up(first, below)
        for row in grid.fitted_rows(header, below, len(header.cells) - 1):
            yield from ((name, row, at) for at, name in enumerate(header.cells) if name)
        return
    header_row = grid.header_with("value")
    value_at = headings(grid.lined_up(header_row, [first])).index("value") if header_row else None
    for row in [first, *below]:
        after = [at for at in numbers_in(row) if at > name_at]
        for at in after or [name_at + 1] if value_at is None else [value_at]:
            yield row.cell(name_at), row, at
