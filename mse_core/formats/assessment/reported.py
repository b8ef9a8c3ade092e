"""An assessment's own series and reference points, from the small tables that lie beside it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from ...errors import InputError, shorten
from ...estimation.assessment_metadata import AdoptedLevel, ReportedSeries, SeriesName
from ..grid import Grid, Row, headings, keyword
from ..input_options import NONE, TableOptions
from ..notation import NUMERIC, SPACE_GROUPED
from ..series_table import NoRows, find_series_header, present, read_series
from .age_tables import EVERY_YEAR, age_of
from .choosing import item_named
from .remarks import Remarks
from .roles import stem
from .table_index import Item, Items

_SERIES_OF_ROLE: dict[str, SeriesName] = {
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


@dataclass
class OwnSeries:
    """`sources` names the table that each role was read from, and `mean_f_heading` is that of the mean F."""

    series: dict[SeriesName, ReportedSeries] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    mean_f_heading: str = ""


def ages_of_mean_f(cells: Iterable[str]) -> tuple[int, int] | None:
    """From the first heading such as Fbar(2-4) or F4-7."""
    found = next(filter(None, (_AGES_OF_MEAN_F.fullmatch(keyword(cell)) for cell in cells)), None)
    return (int(found[1]), int(found[2])) if found else None


def is_summary(name: str) -> bool:
    """Whether a table is the assessment's summary, whose catches may be fitted or forecast."""
    return stem(name).endswith("summary")


def read_own_series(items: Items, options: TableOptions, remarks: Remarks) -> OwnSeries:
    """These serve only as a check, so a table that cannot be read is a warning."""
    asked_for = [
        (role, item_named(items, name))
        for role, name in options.use.items()
        if role in _SERIES_OF_ROLE and name != NONE
    ]
    found = [
        (item.role, item)
        for item in items.values()
        if item.role in _SERIES_OF_ROLE and not item.is_hidden and item.name not in options.use.values()
    ]
    found.sort(key=lambda pair: pair[1].rank)
    own, declined = OwnSeries(), [role for role, name in options.use.items() if name == NONE]
    # A copy in another folder, such as TAF's rounded report, is not read.
    for role, item in asked_for + [pair for pair in found if pair[1].rank[0] == found[0][1].rank[0]]:
        wanted = {
            name: each
            for each, name in _SERIES_OF_ROLE.items()
            if name not in own.series and each not in declined
        }
        try:
            for name, heading, values in _series_in(item, _SERIES_OF_ROLE[role], list(wanted), remarks):
                own.series[name], own.sources[wanted[name]] = ReportedSeries(item.name, values), item.name
                if name == "fbar":
                    own.mean_f_heading = heading
        except NoRows:
            remarks.notes.append(f"{item.name} has no values, and is not used.")
        except InputError as error:
            remarks.warnings.append(f"{error} That table is not used, so nothing is checked against it.")
    return own


def _series_in(
    item: Item, named_for: SeriesName, wanted: list[SeriesName], remarks: Remarks
) -> Iterator[tuple[SeriesName, str, "pd.Series[float]"]]:
    if item.grid is None:
        if named_for in wanted:
            table = item.table().values.drop(index=EVERY_YEAR, errors="ignore")
            # The VPA suite's totals declare ages, and are the same at each.
            if (table.nunique(axis=1) <= 1).all() and len(values := table.iloc[:, 0].dropna()):
                yield named_for, "", values
        return
    grid = item.grid()
    header, _ = find_series_header(grid) or (None, None)
    if header is None or "age" in headings(header):
        return
    cells = [
        cell for cell, word in zip(header.cells, headings(header), strict=True) if cell and word != "year"
    ]
    columns = _columns(cells, None if is_summary(item.name) else named_for)
    columns = {name: cell for name, cell in columns.items() if name in wanted}
    if not columns:
        return
    by_name = read_series(grid, {str(name): cell for name, cell in columns.items()})
    remarks.warnings += grid.warnings
    filled = {name: present(by_name[name]) for name in columns if present(by_name[name])}
    others = [cell for cell in cells if cell not in [columns[name] for name in filled]]
    if filled and others:
        remarks.unused.append(f"{item.name}: {', '.join(others)}")
    for name, by_year in filled.items():
        yield name, columns[name], pd.Series(by_year, dtype=float)


def _columns(cells: list[str], named_for: SeriesName | None) -> dict[SeriesName, str]:
    """The first heading for each series. In a file that is named for one, any heading will do."""
    columns = {}
    for name, pattern in _HEADINGS.items():
        if matching := [cell for cell in cells if re.fullmatch(pattern, keyword(cell))]:
            columns[name] = matching[0]
    if named_for and cells and not columns and all(age_of(cell) is None for cell in cells):
        totals = [cell for cell in cells if re.search("total|estimate", cell.lower())]
        if totals or len(cells) == 1:
            columns[named_for] = (totals or cells)[0]
    return columns


def read_levels(item: Item, remarks: Remarks) -> dict[AdoptedLevel, float]:
    """Reference points, with their names across the top or down the side."""
    if item.grid is None:
        raise InputError(f"{item.name} is not a table of reference points.")
    grid, levels, others = item.grid(), dict[AdoptedLevel, float](), []
    for name, row, at in _named_values(grid):
        if (level := _level(name)) is None:
            others.append(name)
        elif not (value := grid.amount(row, at, name)):
            grid.warn(f"{grid.name}, row {row.line}: {shorten(name)} has no value, and is not used.")
        elif levels.setdefault(level, value) != value:
            raise InputError(f"{grid.name} has more than one value of {shorten(name)}.")
    if levels and others:
        remarks.unused.append(f"{grid.name}: {', '.join(dict.fromkeys(others))}")
    remarks.warnings += grid.warnings
    return levels


def _level(name: str) -> AdoptedLevel | None:
    return _LEVELS.get(re.sub(f"{_IN_TONNES}$", "", keyword(name)).replace("_", ""))


def _named_values(grid: Grid) -> Iterator[tuple[str, Row, int]]:
    """Each name, with the row and column of its value."""

    def numbers_in(row: Row) -> list[int]:
        return [
            at
            for at, cell in enumerate(row.cells)
            if NUMERIC.fullmatch(cell) or SPACE_GROUPED.fullmatch(cell)
        ]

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
