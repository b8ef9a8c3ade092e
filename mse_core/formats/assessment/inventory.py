"""Lists the tables in a set of files, with a guess at what each is. A table is read only when it is used."""

import os
import posixpath
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath

import pandas as pd

from ...errors import InputError, shorten
from ...limits import MAX_FILES, MAX_UNPACKED_BYTES, require_at_most
from ..archives import is_zip, read_zip
from ..grid import Grid, headings, keyword, listed, parse_grid, require_table_size
from ..series_table import find_series_header, present, read_series
from ..text import decode, read_bytes
from ..workbooks import is_workbook, read_workbook
from . import flstock, lowestoft
from .age_tables import AgeTable, SurveyTable, age_of, read_age_table
from .roles import SURVEY, describes_an_index, is_taf_name, lowestoft_role, role_by_name, stem
from .units import without_unit

_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".prn", ".asc", ".vpa", ".xlsx", ".xlsm", ".xls", ".zip", "")
_TAF_FOLDERS = ("data", "output")
_MAX_DEPTH = 3
_HEAD_LINES = 40
_CATCH_HEADINGS = ("catch", "removals", "total_catch", "landings", "yield")

Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Item:
    """A file, a sheet or a slot. Among those with the same role, the lowest `rank` is taken.

    `fault` is why it cannot be read. A sheet that `is_hidden` is used only when it is asked for by name.
    """

    name: str
    role: str | None
    rank: tuple[bool, ...]
    table: Callable[[], AgeTable]
    surveys: Callable[[], list[SurveyTable]]
    totals: Callable[[], "pd.Series[float]"]
    grid: Callable[[], Grid] | None = None
    fault: str = ""
    is_hidden: bool = False


Items = Mapping[str, Item]


def _is_wanted(path: str) -> bool:
    parts = PurePosixPath(path).parts
    is_clutter = any(part.startswith((".", "~$", "__MACOSX")) for part in parts)
    return not is_clutter and PurePosixPath(path).suffix.lower() in _ENDINGS


def gather(source: Path) -> dict[str, bytes]:
    """A file, or the likely files in a folder and its subfolders."""
    if not os.path.isdir(source):  # noqa: PTH112  (Path.is_dir raises on an over-long name)
        return {source.name: read_bytes(source)}
    found: list[Path] = []
    for folder, subfolders, names in os.walk(source):
        depth = len(Path(folder).relative_to(source).parts)
        subfolders[:] = sorted(name for name in subfolders if depth < _MAX_DEPTH and not name.startswith("."))
        found += [
            path for name in sorted(names) if _is_wanted(name) and (path := Path(folder, name)).is_file()
        ]
        require_at_most(f"The number of files in {source}", len(found), MAX_FILES)
    require_at_most(
        f"The size of {source}, in bytes,", sum(path.stat().st_size for path in found), MAX_UNPACKED_BYTES
    )
    return {path.relative_to(source).as_posix(): read_bytes(path) for path in found}


def unpacked(files: Files) -> dict[str, bytes]:
    """Opens zips, one level deep. A zip's own name is left out of the paths when it is the only file."""
    flat: dict[str, bytes] = {}
    for name, content in files.items():
        if is_zip(content) and not is_workbook(content, name):
            prefix = f"{name}/" if len(files) > 1 else ""
            flat |= {prefix + path: member for path, member in read_zip(content, name).items()}
        else:
            flat[name] = content
        require_at_most("The unpacked size, in bytes,", sum(map(len, flat.values())), MAX_UNPACKED_BYTES)
    return flat


def _catch_series(grid: Grid) -> "pd.Series[float]":
    header, _ = find_series_header(grid) or (None, None)
    words = zip(header.cells, headings(header), strict=True) if header else ()
    columns = [cell for cell, word in words if cell and word != "year"]
    named = [cell for word in _CATCH_HEADINGS for cell in columns if keyword(cell) == word]
    likely = named or ([] if stem(grid.name).endswith("summary") else columns)
    if not likely:
        return pd.Series(dtype=float)
    return pd.Series(present(read_series(grid, {"catch": likely[0]})["catch"]), dtype=float)


def _survey_tables(grid: Grid, label: str) -> list[SurveyTable]:
    """One survey by age or, where the headings are names, an index of biomass in each column."""
    header, _ = find_series_header(grid) or (None, None)
    if header and "age" not in headings(header) and all(age_of(cell) is None for cell in header.cells):
        columns = read_series(grid)
        if beside := [name for name in columns if describes_an_index(name, columns)]:
            grid.warn(
                f"{grid.name}: {listed(map(shorten, beside))} left out, as describing an index and not being "
                "one. If such a column is a survey, give it another heading."
            )
        return [
            SurveyTable(name, pd.Series(series, dtype=float).to_frame("all"), None, grid.name, grid.warnings)
            for name, series in columns.items()
            if name not in beside
        ]
    table = read_age_table(grid, negative_is_missing=True)
    return [SurveyTable(label, table.values, None, grid.name, grid.warnings)]


def _grid_item(name: str, label: str, rank: tuple[bool, ...], grid: Callable[[], Grid]) -> Item:
    rank = (*rank, not is_taf_name(label))
    return Item(
        name,
        role_by_name(label),
        rank if without_unit(keyword(label)) == keyword(label) else (*rank, True, True),
        lambda: read_age_table(grid()),
        lambda: _survey_tables(grid(), label),
        lambda: _catch_series(grid()),
        grid,
    )


def _table_item(name: str, role: str | None, rank: tuple[bool, ...], table: Callable[[], AgeTable]) -> Item:
    return Item(
        name,
        role,
        rank,
        table,
        lambda: [SurveyTable(stem(name), table().values, None, name, table().warnings)],
        lambda: table().values.iloc[:, 0],
    )


def _slot_items(grid: Grid, rank: tuple[bool, ...]) -> Iterator[Item]:
    if not grid.rows[1:]:
        raise InputError(f"{grid.name} has no rows under its headings.")
    for slot, rows in flstock.slots(grid).items():
        yield _table_item(
            f"{grid.name}, slot {slot}",
            role_by_name(slot),
            (*rank, True),
            partial(flstock.read_slot, grid, slot, rows),
        )


def _refuse(error: InputError) -> Grid:
    raise error


def _sheet_items(sheet: Grid, label: str, rank: tuple[bool, ...]) -> Iterator[Item]:
    if sheet.find_header(*flstock.HEADINGS):
        yield from _slot_items(sheet, rank)
    elif sheet.rows:
        yield _grid_item(sheet.name, label, rank, lambda: sheet)


def _items_in(name: str, content: bytes, rank: tuple[bool, ...]) -> Iterator[Item]:
    if is_workbook(content, name):
        visible, hidden = read_workbook(content, name)
        for title, sheet in visible.items():
            label = stem(name) if len(visible) == 1 and not role_by_name(title) else title
            yield from _sheet_items(sheet, label, rank)
        for title, sheet in hidden.items():
            yield from (replace(item, is_hidden=True) for item in _sheet_items(sheet, title, rank))
        return

    text = decode(content, name)
    require_table_size(text, name)
    head = "\n".join(text.split("\n", _HEAD_LINES)[:_HEAD_LINES])
    if header := lowestoft.read_header(lowestoft.split_lines(head, name)):
        lines = partial(lowestoft.split_lines, text, name)
        role = SURVEY if header.is_tuning else lowestoft_role(name, header.title, header.code)
        item = _table_item(
            name, role, (*rank, True, not role_by_name(stem(name))), lambda: lowestoft.read_table(lines())
        )
        yield (replace(item, surveys=lambda: lowestoft.read_fleets(lines())) if header.is_tuning else item)
    elif "slot" in head.lower() and parse_grid(head, name).find_header(*flstock.HEADINGS):
        yield from _slot_items(parse_grid(text, name), rank)
    else:
        yield _grid_item(name, stem(name), rank, partial(parse_grid, text, name))


def take_inventory(files: Files) -> dict[str, Item]:
    """Every file, sheet and slot, by the name that messages and --use know it by."""
    flat = unpacked(files)
    paths = [path for path in flat if _is_wanted(path) or len(flat) == 1]
    # A zip of a folder has that folder's name before every path. Its paths have / on every system.
    root = posixpath.commonpath([str(PurePosixPath(path).parent) for path in paths] or ["."])
    flat = {PurePosixPath(path).relative_to(root).as_posix(): flat[path] for path in paths}
    items: dict[str, Item] = {}
    for path in flat:
        rank = (any(folder.lower() not in _TAF_FOLDERS for folder in PurePosixPath(path).parts[:-1]),)
        try:
            items |= {item.name: item for item in _items_in(path, flat[path], rank)}
        except InputError as error:
            # A stray file is no reason to stop, unless it is all there is or turns out to be needed.
            if len(paths) == 1 or (path.lower().endswith((".xlsx", ".xls", ".xlsm")) and len(paths) < 4):
                raise
            items[path] = replace(
                _grid_item(path, stem(path), rank, partial(_refuse, error)), fault=str(error)
            )
    return items
