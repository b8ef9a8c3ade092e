"""Finds and reads a case folder. docs/case-folders.md describes its format."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..checks.case_checks import case_warnings
from ..diagnostics import Diagnostic, error, warning
from ..errors import InputError, unknown, warn
from ..model.case import Case
from ..model.statistic import natural_direction
from ..performance.standard import STANDARD
from .case_file_checks import check_names, check_translations, find_outliers
from .fitting.fit_files import read_fits
from .grid import Grid, headings, parse_grid
from .series_table import present, read_series
from .text import decode, parse_toml, pop_format, read_bytes

FORMAT = 1
CASE_FILE = "case.toml"
BUILT_IN = Path(__file__).parent.parent / "cases"
_NOT_INHERITED = ("name", "assumes", "purpose", "role")
_FILE_KEYS = ("include", "surveys", "history", "example", "fit")
_HISTORY_KEYS = ("history", "history_limits")

Document = dict[str, Any]
ReadFile = Callable[[str], bytes]


def list_cases() -> list[str]:
    """List the built-in cases.

    Returns
    -------
    list of str
        Their ids, each of which `load_case` takes.
    """
    return (BUILT_IN / "order.txt").read_text().split()


def case_folder(case: str | os.PathLike[str]) -> Path:
    """Return the folder of a case, given its id, its folder or its case.toml."""
    if isinstance(case, str) and case in list_cases():
        return BUILT_IN / case
    folder = Path(case)
    folder = folder.parent if folder.name == CASE_FILE else folder
    if not os.path.isdir(folder):  # noqa: PTH112  (Path.is_dir raises on an over-long name)
        cause = unknown("case", str(case), list_cases()).diagnostic
        template = "{cause} You can also give a folder that has a {file}."
        raise InputError(error("unknown-case", template, cause=cause, file=CASE_FILE))
    if not (folder / CASE_FILE).is_file():
        raise InputError(
            f"{folder} has no {CASE_FILE}. To make a case from an assessment, use: mse import",
            code="no-case-file",
        )
    return folder


def is_part_of_a_case(file: Path) -> bool:
    """Return whether it is a case file, a file that a case file names, or one of a case's published figures."""
    file = file.resolve()
    with suppress(OSError):
        if file.parent.name == "published" and (file.parent.parent / CASE_FILE).is_file():
            return file.exists()
        named = (file.parent / CASE_FILE).read_bytes()
        return file.name == CASE_FILE or any(f"{mark}{file.name}{mark}".encode() in named for mark in "\"'")
    return False


def load_case(case: str | os.PathLike[str]) -> Case:
    """Load a built-in case, or a case folder.

    A likely mistake in the case is reported as an InputWarning.

    Parameters
    ----------
    case : str or path
        An id from `list_cases`, or a folder that holds a case.toml.

    Returns
    -------
    Case
        It is read-only. Use its `replace` or `with_om` to make a changed copy.
    """
    loaded = read_case(case)
    warn(case_warnings(loaded))
    return loaded


def load_case_to_run(case: str | os.PathLike[str], years: int | None) -> Case:
    """Load a case, with the warnings for a run of so many `years`. None means the case's own length."""
    loaded = read_case(case)
    warn(case_warnings(loaded, years or len(loaded.timeline.years)))
    return loaded


def read_case(case: str | os.PathLike[str]) -> Case:
    """Load a case, without issuing its warnings."""
    folder = case_folder(case).resolve()
    return _load(folder, _stamps(folder))


def _stamps(folder: Path) -> tuple[tuple[object, ...], ...]:
    """Return a value that changes whenever a file in the folder does."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as failure:
        raise InputError(f"Cannot read {folder}: {failure.strerror}.", code="cannot-read") from None
    stamps = []
    for path in paths:
        with suppress(OSError):  # such as an editor's lock file, which is no part of the case
            status = path.stat()
            stamps.append((path.name, status.st_mtime_ns, status.st_ctime_ns, status.st_size))
    return tuple(stamps)


@lru_cache(maxsize=32)
def _load(folder: Path, stamps: tuple[tuple[object, ...], ...]) -> Case:
    # The tests check the built-in cases for outliers, which saves that time at every start.
    is_built_in = folder.parent == BUILT_IN.resolve()
    return parse_case(folder.name, lambda name: read_bytes(folder / name), check_cells=not is_built_in)


def parse_case(case_id: str, read_file: ReadFile, check_cells: bool = True) -> Case:
    """Return the case whose files `read_file` gives. It is only ever asked for a plain file name."""
    grids: list[Grid] = []

    def read(name: Any) -> bytes:
        if not isinstance(name, str) or Path(name).name != name or "\\" in name or name in ("", ".."):
            raise InputError(
                f"{CASE_FILE}: {name!r} must be the name of a file in the case's own folder.",
                code="file-outside-case",
            )
        return read_file(name)

    def read_grid(name: str) -> Grid:
        grids.append(parse_grid(decode(read(name), name), name, lenient=True))
        return grids[-1]

    document = parse_toml(read(CASE_FILE), CASE_FILE)
    pop_format(document, CASE_FILE, FORMAT)
    files = _table(document.pop("files", {}), "files")
    if unknown_keys := files.keys() - set(_FILE_KEYS):
        raise unknown("key under [files]:", min(unknown_keys), _FILE_KEYS)
    if "include" in files:
        document = merge_tables(parse_toml(read(files["include"]), files["include"]), document)

    oms = _table(document.get("oms"), "oms")
    if "history" in files:
        _add_history(oms, read_grid(files["history"]))
    if "surveys" in files:
        _add_surveys(document, read_grid(files["surveys"]))
    if "example" in files:
        example = read_series(read_grid(files["example"]))
        document["example_data"] = {name: present(series) for name, series in example.items()}
    if "fit" in files:
        document["fits"] = read_fits(read(files["fit"]), files["fit"])
    document["oms"] = {name: inherited_om(name, oms) | {"id": name} for name in oms}
    diagnostics: list[Diagnostic] = []
    if isinstance(document.get("statistics"), list):
        document["statistics"] = [full_statistic(entry) for entry in document["statistics"]]
        diagnostics += _add_directions(document["statistics"])
    case = Case.parse(document | {"id": case_id}, CASE_FILE)

    check_names(case, CASE_FILE)
    diagnostics += [diagnostic for grid in grids for diagnostic in grid.diagnostics]
    if check_cells:
        diagnostics += find_outliers(case, files.get("surveys", CASE_FILE))
    diagnostics += check_translations(case)
    return case.replace(diagnostics=[item.at(case_id) for item in diagnostics]) if diagnostics else case


def _table(value: Any, key: str) -> Document:
    if not isinstance(value, dict):
        raise InputError(f"{CASE_FILE}: {key} must be a table, written [{key}].", code="not-a-table")
    return value


def merge_tables(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> Document:
    """Merge two tables key by key, in the order of `overrides`. A table of another `kind` is replaced whole."""
    merged = dict(overrides)
    for key, value in base.items():
        if key not in merged:
            merged[key] = value
        elif isinstance(value, dict) and isinstance(merged[key], dict):
            is_other_kind = "kind" in value and merged[key].get("kind", value["kind"]) != value["kind"]
            merged[key] = merged[key] if is_other_kind else merge_tables(value, merged[key])
    return merged


def inherited_om(name: str, oms: Document, descendants: tuple[str, ...] = ()) -> Document:
    """Return the table of one OM, with all that it inherits from its `parent`."""
    own = dict(_table(oms[name], f"oms.{name}"))
    parent = own.pop("parent", None)
    if parent is None:
        return own
    if not isinstance(parent, str) or parent not in oms:
        raise unknown(f"parent of OM {name}:", str(parent), oms)
    if parent in (name, *descendants) or len(descendants) > 50:
        raise InputError(
            f"{CASE_FILE}: OM {name} is its own ancestor. Check each parent.", code="circular-parent"
        )
    base = inherited_om(parent, oms, (name, *descendants))
    # An OM with a history of its own comes from another assessment, so it takes no history from its parent.
    skipped = _NOT_INHERITED + (_HISTORY_KEYS if "history" in own else ())
    merged = merge_tables({key: value for key, value in base.items() if key not in skipped}, own)
    if isinstance(base.get("changes"), list) and isinstance(own.get("changes"), list):
        merged["changes"] = base["changes"] + own["changes"]
    return {"role": "robustness"} | merged


def _add_history(oms: Document, grid: Grid) -> None:
    found = grid.find_header("om", "variable", "year", "value")
    if found is None:
        raise InputError(
            f"{grid.name} needs the columns om, variable, year and value.", code="missing-column"
        )
    header, rows = found
    at = defaultdict(lambda: len(header.cells), {word: i for i, word in enumerate(headings(header))})
    for row in grid.fitted_rows(header, rows, at["value"]):
        name = row.cell(at["om"])
        variable = row.cell(at["variable"]).lower()
        year = grid.year(row, at["year"])
        if name not in oms:
            raise unknown("OM", name, oms).at(grid.location(row, "om"))
        om = _table(oms[name], f"oms.{name}")
        history, limits = (_table(om.setdefault(key, {}), key) for key in _HISTORY_KEYS)
        value, lower, upper = (grid.amount(row, at[column], column) for column in ("value", "lower", "upper"))
        if year in history.get(variable, {}):
            raise grid.problem(row, "year", f"{year} is repeated for {name} and {variable}.", "repeated-year")
        if value is not None:
            history.setdefault(variable, {})[year] = value
        if lower is not None and upper is not None:
            limits.setdefault(variable, {})[year] = (lower, upper)


def _add_surveys(document: Document, grid: Grid) -> None:
    surveys = _table(_table(document.get("monitoring"), "monitoring").get("surveys"), "monitoring.surveys")
    for name, series in read_series(grid, {name: name for name in surveys}).items():
        if name not in surveys:
            raise unknown(f"survey in {grid.name}:", name, surveys)
        _table(surveys[name], f"monitoring.surveys.{name}")["observed"] = present(series)


def full_statistic(entry: Any) -> Any:
    """Return a statistic's full table. An entry with no variable is the standard statistic of its id."""
    entry = {"id": entry} if isinstance(entry, str) else entry
    if not isinstance(entry, dict) or "variable" in entry or not isinstance(name := entry.get("id"), str):
        return entry
    if name not in STANDARD:
        template = (
            "statistics.{name}.variable is missing. Only a standard statistic may leave it out. {cause}"
        )
        cause = unknown("standard statistic", name, STANDARD).diagnostic
        raise InputError(error("missing-variable", template, CASE_FILE, name=name, cause=cause))
    # If the entry gives years, all of them are meant, and not only the standard statistic's term.
    table = STANDARD[name].model_dump(exclude_defaults=True, exclude={"term"} if "years" in entry else None)
    table |= entry
    if isinstance(table.get("criterion"), dict):
        table["criterion"] = {"direction": natural_direction(table["better"])} | table["criterion"]
    return table


def _add_directions(statistics: list[Any]) -> Iterator[Diagnostic]:
    """Give each criterion with no direction that of its statistic's `better`, and warn if it is not the default."""
    for statistic in statistics:
        match statistic:
            case {"better": "higher", "criterion": dict(criterion)} if "direction" not in criterion:
                statistic["criterion"]["direction"] = natural_direction("higher")
                yield warning(
                    "direction-assumed",
                    'none is given, so it is taken as at_least, since higher is better. Add direction = "at_least" '
                    "to confirm that.",
                    f"statistics.{statistic.get('id')}.criterion.direction",
                )
