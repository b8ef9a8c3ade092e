"""Reads a case folder. docs/case-folders.md describes format 1."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..checks.case_checks import case_warnings
from ..errors import InputError, unknown, warn
from ..model.case import Case
from ..model.statistic import natural_direction
from ..performance.standard import STANDARD
from ..performance.variables import LATER_VARIABLE_IDS, VARIABLE_IDS, describe_variables
from ..study.candidates import build_procedure
from ..study.scenarios import levels_of
from .case_cells import wild_case_cells
from .case_translations import translation_warnings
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
    """The ids of the built-in cases."""
    return (BUILT_IN / "order.txt").read_text().split()


def case_folder(case: str | os.PathLike[str]) -> Path:
    if isinstance(case, str) and case in list_cases():
        return BUILT_IN / case
    folder = Path(case)
    folder = folder.parent if folder.name == CASE_FILE else folder
    if not os.path.isdir(folder):  # noqa: PTH112  (Path.is_dir raises on an over-long name)
        raise InputError(f"{unknown('case', str(case), list_cases())} A folder with a {CASE_FILE} works too.")
    if not (folder / CASE_FILE).is_file():
        raise InputError(f"{folder} has no {CASE_FILE}. To make a case from an assessment, use: mse import")
    return folder


def is_part_of_a_case(file: Path) -> bool:
    """Whether it is a case file, one that a case file names, or one of a case's published figures."""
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
    """Changes whenever a file does. What cannot be looked at, such as an editor's lock, is no part of a case."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    stamps = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            stamps.append((path.name, status.st_mtime_ns, status.st_ctime_ns, status.st_size))
    return tuple(stamps)


@lru_cache(maxsize=32)
def _load(folder: Path, stamps: tuple[tuple[object, ...], ...]) -> Case:
    # The tests look through the built-in cases' cells, which spares every start the time.
    is_own = folder.parent != BUILT_IN.resolve()
    return parse_case(folder.name, lambda name: read_bytes(folder / name), check_cells=is_own)


def parse_case(case_id: str, read_file: ReadFile, check_cells: bool = True) -> Case:
    """`read_file` is only ever asked for a plain file name."""

    def read(name: Any) -> bytes:
        if not isinstance(name, str) or Path(name).name != name or "\\" in name or name in ("", ".."):
            raise InputError(f"{CASE_FILE}: {name!r} must be the name of a file in the case's own folder.")
        return read_file(name)

    grids: list[Grid] = []

    def grid(name: str) -> Grid:
        grids.append(parse_grid(decode(read(name), name), name, lenient=True))
        return grids[-1]

    document = parse_toml(read(CASE_FILE), CASE_FILE)
    pop_format(document, CASE_FILE, FORMAT)
    files = _table(document.pop("files", {}), "files")
    if strangers := files.keys() - set(_FILE_KEYS):
        raise unknown("key under [files]:", min(strangers), _FILE_KEYS)
    if "include" in files:
        document = _merged(parse_toml(read(files["include"]), files["include"]), document)

    oms = _table(document.get("oms"), "oms")
    if "history" in files:
        _add_history(oms, grid(files["history"]))
    if "surveys" in files:
        _add_surveys(document, grid(files["surveys"]))
    if "example" in files:
        document["example_data"] = {k: present(v) for k, v in read_series(grid(files["example"])).items()}
    if "fit" in files:
        document["fits"] = read_fits(read(files["fit"]), files["fit"])
    document["oms"] = {name: _inherited(name, oms, ()) | {"id": name} for name in oms}
    if isinstance(document.get("statistics"), list):
        document["statistics"] = [_spelt_out(entry) for entry in document["statistics"]]
    noticed = [f"{case_id}: {each}" for each in _add_directions(document)]
    noticed += [f"{case_id}: {warning}" for each in grids for warning in each.warnings]
    case = Case.parse(document | {"id": case_id, "file_warnings": noticed}, CASE_FILE)
    _check_references(case)
    cells = wild_case_cells(case, files.get("surveys", CASE_FILE)) if check_cells else ()
    wild = [f"{case_id}: {each}" for each in (*cells, *translation_warnings(case))]
    return case.replace(file_warnings=(*noticed, *wild)) if wild else case


def _table(value: Any, key: str) -> Document:
    if not isinstance(value, dict):
        raise InputError(f"{CASE_FILE}: {key} must be a table, written [{key}].")
    return value


def _merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> Document:
    """Tables merge key by key, in the order of `overrides`. One of another `kind` starts afresh."""
    merged = dict(overrides)
    for key, value in base.items():
        if key not in merged:
            merged[key] = value
        elif isinstance(value, dict) and isinstance(merged[key], dict):
            is_other_kind = "kind" in value and merged[key].get("kind", value["kind"]) != value["kind"]
            merged[key] = merged[key] if is_other_kind else _merged(value, merged[key])
    return merged


def _inherited(name: str, oms: Document, descendants: tuple[str, ...]) -> Document:
    own = dict(_table(oms[name], f"oms.{name}"))
    parent = own.pop("parent", None)
    if parent is None:
        return own
    if not isinstance(parent, str) or parent not in oms:
        raise unknown(f"parent of OM {name}:", str(parent), oms)
    if parent in (name, *descendants) or len(descendants) > 50:
        raise InputError(f"{CASE_FILE}: OM {name} is its own ancestor.")
    base = _inherited(parent, oms, (name, *descendants))
    # Another assessment's history is not this one's, so an OM with its own takes none from its parent.
    skipped = _NOT_INHERITED + (_HISTORY_KEYS if "history" in own else ())
    merged = _merged({key: value for key, value in base.items() if key not in skipped}, own)
    if isinstance(base.get("changes"), list) and isinstance(own.get("changes"), list):
        merged["changes"] = base["changes"] + own["changes"]
    return {"role": "robustness"} | merged


def _add_history(oms: Document, grid: Grid) -> None:
    found = grid.find_header("om", "variable", "year", "value")
    if found is None:
        raise InputError(f"{grid.name} needs the columns om, variable, year and value.")
    header, rows = found
    at = defaultdict(lambda: len(header.cells), {word: i for i, word in enumerate(headings(header))})
    for row in grid.fitted_rows(header, rows, at["value"]):
        name, variable, year = (
            row.cell(at["om"]),
            row.cell(at["variable"]).lower(),
            grid.year(row, at["year"]),
        )
        if name not in oms:
            raise grid.problem(row, "om", str(unknown("OM", name, oms)))
        om = _table(oms[name], f"oms.{name}")
        history, limits = (_table(om.setdefault(key, {}), key) for key in _HISTORY_KEYS)
        value, lower, upper = (grid.amount(row, at[column], column) for column in ("value", "lower", "upper"))
        if year in history.get(variable, {}):
            raise grid.problem(row, "year", f"{year} is repeated for {name} and {variable}.")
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


def _spelt_out(entry: Any) -> Any:
    """A statistic with no variable is the standard one of its id, with whatever else the entry gives."""
    entry = {"id": entry} if isinstance(entry, str) else entry
    if not isinstance(entry, dict) or "variable" in entry or not isinstance(name := entry.get("id"), str):
        return entry
    if name not in STANDARD:
        raise InputError(
            f"{CASE_FILE}: statistics.{name}.variable is missing, and only a standard statistic can do without. "
            f"{unknown('standard statistic', name, STANDARD)}"
        )
    # Years that are given are the ones meant, and not a stretch to take a term from.
    whole = STANDARD[name].model_dump(exclude_defaults=True, exclude={"term"} if "years" in entry else None)
    whole |= entry
    if isinstance(whole.get("criterion"), dict):
        whole["criterion"] = {"direction": natural_direction(whole["better"])} | whole["criterion"]
    return whole


def _add_directions(document: Document) -> list[str]:
    """A criterion with no direction follows its statistic's `better`, as one in a study does."""
    warnings = []
    statistics = document.get("statistics")
    for statistic in statistics if isinstance(statistics, list) else ():
        match statistic:
            case {"better": "higher", "criterion": dict(criterion)} if "direction" not in criterion:
                statistic["criterion"]["direction"] = natural_direction("higher")
                warnings.append(
                    f"statistics.{statistic.get('id')}.criterion.direction: none is given, so it is taken as "
                    'at_least, since higher is better. Add direction = "at_least" to confirm that.'
                )
    return warnings


def _check_references(case: Case) -> None:
    """Finds at load time the mistyped names that would otherwise fail mid-run, or be ignored."""
    variables = describe_variables(case)
    levels = {level for om in case.oms.values() for level in levels_of(case, om)} | {"start"}
    parts = {name for om in case.oms.values() for name in om.tac_fleet.reported_shares()}
    if taken := set(case.monitoring.surveys) & (set(VARIABLE_IDS) - set(LATER_VARIABLE_IDS) | parts):
        raise InputError(f"{CASE_FILE}: a survey cannot have the id {min(taken)!r}, which is a variable's.")
    for name in case.cmps:
        build_procedure(case, name, {})
    for variable in (*case.headline_variables, *case.labels, *(s.variable for s in case.statistics)):
        if variable not in variables:
            raise unknown(f"variable in {CASE_FILE}:", variable, variables)
    for statistic in case.statistics:
        if statistic.relative_to and statistic.relative_to not in levels:
            raise unknown(f"reference level of {statistic.id}:", statistic.relative_to, sorted(levels))
