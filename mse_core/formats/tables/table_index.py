"""Lists the tables in a set of files, with the likely type of each. A table is read only when it is used."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath

from ...diagnostics import Diagnostic
from ...errors import InputError, unknown
from ...estimation.stock_data import SURVEY, AgeTable, SurveyTable
from ..grid import Grid, Row, keyword, parse_grid, require_table_size
from ..text import decode
from ..workbooks import is_workbook, read_workbook
from . import lowestoft
from .age_tables import FLSTOCK_HEADINGS, read_age_table, read_slot, split_slots
from .survey_tables import read_surveys
from .table_names import is_taf_name, stem, type_by_name, type_of_lowestoft_file, without_unit

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".prn", ".asc", ".vpa", ".xlsx", ".xlsm", ".xls", ".zip")
_TAF_FOLDERS = ("data", "output")
_HEAD_LINES = 40
_HEAD_BYTES = 2**14

Rank = tuple[bool, ...]


@dataclass(frozen=True)
class TableSource:
    """A file, a sheet or an FLStock slot, with the functions that read it."""

    name: str
    kind: str | None  # its likely table type
    # Of several with one type, the lowest is used. Its first element is true outside the preferred folders.
    rank: Rank
    table: Callable[[], AgeTable]
    surveys: Callable[[], list[SurveyTable]]
    grid: Callable[[], Grid] | None = None
    problem: Diagnostic | None = None  # why it cannot be read
    is_hidden: bool = False  # a hidden sheet is used only if the user names it


TableIndex = Mapping[str, TableSource]


def index_tables(files: Mapping[str, bytes]) -> dict[str, TableSource]:
    """Return every file, sheet and slot, by the name that messages and --use give it."""
    index: dict[str, TableSource] = {}
    for path, content in files.items():
        rank = (any(folder.lower() not in _TAF_FOLDERS for folder in PurePosixPath(path).parts[:-1]),)
        if len(files) > 1 and not has_table_ending(path) and not _is_lowestoft(content):
            index[path] = _untyped_source(path, content, rank)
            continue
        try:
            index |= {source.name: source for source in _sources_in(path, content, rank)}
        except InputError as refusal:
            # An unreadable file is an error only if it is the main file, or if it is needed later.
            if len(files) == 1 or (path.lower().endswith((".xlsx", ".xls", ".xlsm")) and len(files) < 4):
                raise
            source = _grid_source(path, stem(path), rank, partial(_raise, refusal))
            index[path] = replace(source, problem=refusal.diagnostic)
    return index


def best_for(index: TableIndex, kind: str) -> list[TableSource]:
    """Return the most likely sources of a type of table."""
    matching = [source for source in index.values() if source.kind == kind and not source.is_hidden]
    best = min((source.rank[:2] for source in matching), default=())
    return [source for source in matching if source.rank[:2] == best]


def source_named(index: TableIndex, name: str) -> TableSource:
    if name not in index:
        raise unknown("table", name, index)
    return index[name]


def has_table_ending(name: str) -> bool:
    """Return whether a file, or the file of a sheet or slot, has the ending of a table or none."""
    path = name.partition(", sheet ")[0].partition(", slot ")[0]
    return PurePosixPath(path).suffix.lower() in (*TABLE_ENDINGS, "")


def _is_lowestoft(content: bytes) -> bool:
    try:
        text = decode(content[:_HEAD_BYTES], "")
    except InputError:
        return False
    return lowestoft.read_header(lowestoft.split_lines(_first_lines(text), "")) is not None


def _first_lines(text: str) -> str:
    return "\n".join(text.split("\n", _HEAD_LINES)[:_HEAD_LINES])


def _raise(refusal: InputError) -> Grid:
    raise refusal


def _grid_source(name: str, label: str, rank: Rank, grid: Callable[[], Grid]) -> TableSource:
    rank = (*rank, not is_taf_name(label))
    if without_unit(keyword(label)) != keyword(label):
        rank = (*rank, True, True)
    return TableSource(
        name,
        type_by_name(label),
        rank,
        lambda: read_age_table(grid()),
        lambda: read_surveys(grid(), label),
        grid,
    )


def _table_source(name: str, kind: str | None, rank: Rank, read: Callable[[], AgeTable]) -> TableSource:
    def as_survey() -> list[SurveyTable]:
        table = read()
        return [SurveyTable(stem(name), table.values, None, name, table.diagnostics)]

    return TableSource(name, kind, rank, read, as_survey)


def _untyped_source(name: str, content: bytes, rank: Rank) -> TableSource:
    """Return a source that is read only if the user gives it a type."""
    source = _grid_source(name, stem(name), rank, lambda: parse_grid(decode(content, name), name))
    return replace(source, kind=None)


def _slot_sources(grid: Grid, header: Row, rows: list[Row], rank: Rank) -> Iterator[TableSource]:
    for slot, slot_rows in split_slots(grid, header, rows).items():
        name = f"{grid.name}, slot {slot}"
        read = partial(read_slot, grid, name, header, slot_rows)
        yield _table_source(name, type_by_name(slot), (*rank, True), read)


def _sources_in_grid(grid: Grid, label: str, rank: Rank) -> Iterator[TableSource]:
    if found := grid.find_header(*FLSTOCK_HEADINGS):
        yield from _slot_sources(grid, *found, rank)
    elif grid.rows:
        yield _grid_source(grid.name, label, rank, lambda: grid)


def _sources_in(name: str, content: bytes, rank: Rank) -> Iterator[TableSource]:
    if is_workbook(content, name):
        visible, hidden = read_workbook(content, name)
        for title, sheet in visible.items():
            label = stem(name) if len(visible) == 1 and not type_by_name(title) else title
            yield from _sources_in_grid(sheet, label, rank)
        for title, sheet in hidden.items():
            yield from (replace(source, is_hidden=True) for source in _sources_in_grid(sheet, title, rank))
        return

    text = decode(content, name)
    require_table_size(text, name)
    head = _first_lines(text)
    if header := lowestoft.read_header(lowestoft.split_lines(head, name)):
        lines = partial(lowestoft.split_lines, text, name)
        kind = SURVEY if header.is_tuning else type_of_lowestoft_file(name, header)
        # Beside FLR's codes for the catch, 24 to 26, the suite's 1 to 3 are the landings.
        rank = (*rank, True, not type_by_name(stem(name)), header.code in (1, 2, 3))
        source = _table_source(name, kind, rank, lambda: lowestoft.read_table(lines()))
        yield replace(source, surveys=lambda: lowestoft.read_fleets(lines())) if header.is_tuning else source
    elif lowestoft.is_list_of_files(head):
        yield _untyped_source(name, content, rank)
    elif "slot" in head.lower() and parse_grid(head, name).find_header(*FLSTOCK_HEADINGS):
        yield from _sources_in_grid(parse_grid(text, name), stem(name), rank)
    else:
        yield _grid_source(name, stem(name), rank, partial(parse_grid, text, name))
