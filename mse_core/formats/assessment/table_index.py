"""Lists the tables in a set of files, with a guess at what each is. A table is read only when it is used."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath

from ...errors import InputError
from ..grid import Grid, keyword, parse_grid, require_table_size
from ..text import decode
from ..workbooks import is_workbook, read_workbook
from . import flstock, lowestoft
from .age_tables import AgeTable, SurveyTable, read_age_table
from .roles import SURVEY, is_taf_name, lowestoft_role, role_by_name, stem
from .survey_tables import read_surveys
from .units import without_unit

_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".prn", ".asc", ".vpa", ".xlsx", ".xlsm", ".xls", ".zip", "")
_TAF_FOLDERS = ("data", "output")
_MAX_DEPTH = 3
_HEAD_LINES = 40
_HEAD_BYTES = 2**14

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
    grid: Callable[[], Grid] | None = None
    fault: str = ""
    is_hidden: bool = False


Items = Mapping[str, Item]


def has_table_ending(path: str) -> bool:
    """Whether a file is named as tables and workbooks are. Its sheets and slots count too."""
    path = path.partition(", sheet ")[0].partition(", slot ")[0]
    return PurePosixPath(path).suffix.lower() in _ENDINGS


def _is_lowestoft(head: bytes) -> bool:
    """Whether a file that begins so is a table or tuning file of the VPA suite."""
    try:
        text = decode(head[:_HEAD_BYTES], "")
    except InputError:
        return False
    return lowestoft.read_header(lowestoft.split_lines(_first_lines(text), "")) is not None


def _first_lines(text: str) -> str:
    return "\n".join(text.split("\n", _HEAD_LINES)[:_HEAD_LINES])


def _grid_item(name: str, label: str, rank: tuple[bool, ...], grid: Callable[[], Grid]) -> Item:
    rank = (*rank, not is_taf_name(label))
    return Item(
        name,
        role_by_name(label),
        rank if without_unit(keyword(label)) == keyword(label) else (*rank, True, True),
        lambda: read_age_table(grid()),
        lambda: read_surveys(grid(), label),
        grid,
    )


def _table_item(name: str, role: str | None, rank: tuple[bool, ...], table: Callable[[], AgeTable]) -> Item:
    return Item(
        name,
        role,
        rank,
        table,
        lambda: [SurveyTable(stem(name), table().values, None, name, table().warnings)],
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


def _unknown_item(name: str, content: bytes, rank: tuple[bool, ...]) -> Item:
    """Has no role, whatever it is called, and is read only if the user gives it one."""
    return replace(
        _grid_item(name, stem(name), rank, lambda: parse_grid(decode(content, name), name)), role=None
    )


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
    head = _first_lines(text)
    if header := lowestoft.read_header(lowestoft.split_lines(head, name)):
        lines = partial(lowestoft.split_lines, text, name)
        role = SURVEY if header.is_tuning else lowestoft_role(name, header)
        # Beside FLR's codes for the catch, 24 to 26, the suite's 1 to 3 are the landings.
        rank = (*rank, True, not role_by_name(stem(name)), header.code in (1, 2, 3))
        item = _table_item(name, role, rank, lambda: lowestoft.read_table(lines()))
        yield (replace(item, surveys=lambda: lowestoft.read_fleets(lines())) if header.is_tuning else item)
    elif lowestoft.is_list_of_files(head):
        yield _unknown_item(name, content, rank)
    elif "slot" in head.lower() and parse_grid(head, name).find_header(*flstock.HEADINGS):
        yield from _slot_items(parse_grid(text, name), rank)
    else:
        yield _grid_item(name, stem(name), rank, partial(parse_grid, text, name))


def take_inventory(files: Files) -> dict[str, Item]:
    """Every unpacked file, sheet and slot, by the name that messages and --use know it by."""
    items: dict[str, Item] = {}
    for path, content in files.items():
        rank = (any(folder.lower() not in _TAF_FOLDERS for folder in PurePosixPath(path).parts[:-1]),)
        if len(files) > 1 and not has_table_ending(path) and not _is_lowestoft(content):
            items[path] = _unknown_item(path, content, rank)
            continue
        try:
            items |= {item.name: item for item in _items_in(path, content, rank)}
        except InputError as error:
            # A stray file is no reason to stop, unless it is all there is or turns out to be needed.
            if len(files) == 1 or (path.lower().endswith((".xlsx", ".xls", ".xlsm")) and len(files) < 4):
                raise
            items[path] = replace(
                _grid_item(path, stem(path), rank, partial(_refuse, error)), fault=str(error)
            )
    return items
