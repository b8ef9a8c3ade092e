"""Lists the tables in a set of files, and recognises the type of each. A table is read only when it is used."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePosixPath

from ...diagnostics import Diagnostic
from ...errors import InputError, unknown
from ...estimation.stock_data import SURVEY, AgeTable, SurveyTable
from ..grid import Grid, keyword, parse_grid, require_table_size
from ..text import decode
from ..workbooks import is_workbook, read_workbook
from . import lowestoft
from .age_tables import FLSTOCK_HEADINGS, read_age_table, read_slot, split_slots
from .lowestoft import LowestoftHeader
from .survey_tables import read_surveys

SURVEY_TIMES = "survey_times"

# The ICES TAF name first, then those of SAM, FLR, the VPA suite and plain English.
_FILE_NAMES = {
    "numbers": "natage n naa stock_n stockn numbers stock_numbers numbers_at_age n_at_age",
    "fishing_mortality": "fatage f faa harvest fishing_mortality f_at_age",
    "weight": "wstock sw stock_wt west weight weights stock_weight stock_weights",
    "maturity": "maturity mo mat matprop",
    "natural_mortality": "natmort nm m natmor natural_mortality",
    "catch_weight": "wcatch cw catch_wt weca catch_weight catch_weights",
    "catch_numbers": "catage cn catch_n canum catch_numbers catch_at_age",
    "f_before_spawning": "propf pf fprop harvest_spwn",
    "m_before_spawning": "propm pm mprop m_spwn",
    "total_catch": "summary catch total_catch caton catch_obs catches",
    "landings_numbers": "latage ln landings_n lanum landings_numbers landings_at_age",
    "discards_numbers": "datage dn discards_n disnum discards_numbers discards_at_age",
    "landed_fraction": "landfrac lf landed_fraction landing_fraction",
    "landings_weight": "wlandings lw landings_wt weland landings_weight landings_weights",
    "discards_weight": "wdiscards dw discards_wt wedis discards_weight discards_weights",
    "total_landings": "landings laton total_landings",
    "ssb": "ssb spawning_biomass",
    "fbar": "fbar mean_f",
    "reference_points": "refpts refpoints ref_points ref_pts reference_points referencepoints brp brps",
    SURVEY_TIMES: "surveytime survey_times",
}
_BY_FILE_NAME = {name: kind for kind, names in _FILE_NAMES.items() for name in names.split()}
_SURVEY_NAME = re.compile(r"survey|ibts|bts|index|indices|cpue|tun")
_BY_LOWESTOFT_CODE = {
    1: "total_catch",
    2: "catch_numbers",
    3: "catch_weight",
    4: "weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    # FLR's own, where 1 to 3 are the landings.
    22: "discards_numbers",
    23: "discards_weight",
    24: "total_catch",
    25: "catch_numbers",
    26: "catch_weight",
}
_PARTS_OF_CATCH = {
    "landing": {1: "total_landings", 2: "landings_numbers", 3: "landings_weight"},
    "discard": {2: "discards_numbers", 3: "discards_weight"},
    "bycatch": {},
}
_SUITE_NAME = re.compile(
    r"(canum|caton|weca|west|natmor|matprop|fprop|mprop|lanum|laton|weland|disnum|wedis)$"
)
_UNIT_AT_END = re.compile(
    r"(_in)?_(g|grams|kg|t|tonnes|lbs?|ones|thousands?|millions?|billions?|x?_?1000s?|000s?|1e[369])$"
)


def without_unit(name: str) -> str:
    """Return the keyword of a file or sheet, such as weights_g, without its unit."""
    return _UNIT_AT_END.sub("", name)


def stem(path: str) -> str:
    """Return a file's name as a keyword, without its folder or ending."""
    return keyword(PurePosixPath(path).stem)


def type_by_name(name: str) -> str | None:
    """Return the table type that a file's stem, a sheet's title or an FLStock's slot names, if any."""
    name = keyword(name)
    kind = _BY_FILE_NAME.get(name) or _BY_FILE_NAME.get(without_unit(name))
    return kind or (SURVEY if _SURVEY_NAME.match(name) else None)


def is_taf_name(name: str) -> bool:
    """Return whether this is the name that ICES TAF uses. Such a table is preferred to others of its type."""
    return any(keyword(name) == names.split()[0] for names in _FILE_NAMES.values())


def type_of_lowestoft_file(path: str, header: LowestoftHeader) -> str | None:
    """Return the table type, from the name, code and title. The code is not enough, as programs differ in it."""
    name = stem(path)
    words = header.title.lower()
    code = header.code
    # FLR puts the stock's name before the suite's: sai-WECA.txt.
    suite_name = _SUITE_NAME.search(name)
    if kind := _BY_FILE_NAME.get(suite_name[0] if suite_name else name):
        return kind
    if code in (1, 2, 3):
        if re.search(r"land\w*[ _.]?frac|(fraction|proportion) landed", words):
            return "landed_fraction"
        if code == 1 and not header.is_by_year_only:
            return None
        parts = [kinds for word, kinds in _PARTS_OF_CATCH.items() if word in words]
        if len(parts) == 1:
            return parts[0].get(code)
    if code in _BY_LOWESTOFT_CODE:
        return _BY_LOWESTOFT_CODE[code]
    if re.search(r"before.spawning|spwn|discard", words):
        return None
    if re.search(r"fishing.?mortalit|harvest|f.at.age", words):
        return "fishing_mortality"
    if re.search(r"(stock|population).?(n\b|number)|abundance", words):
        return "numbers"
    return _BY_FILE_NAME.get(name.rpartition("_")[2])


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
    kind = type_by_name(label)
    return TableSource(
        name, kind, rank, lambda: read_age_table(grid()), lambda: read_surveys(grid(), label), grid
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


def _sources_in_grid(grid: Grid, label: str, rank: Rank) -> Iterator[TableSource]:
    if found := grid.find_header(*FLSTOCK_HEADINGS):
        header, rows = found
        for slot, slot_rows in split_slots(grid, header, rows).items():
            name = f"{grid.name}, slot {slot}"
            read = partial(read_slot, grid, name, header, slot_rows)
            yield _table_source(name, type_by_name(slot), (*rank, True), read)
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
