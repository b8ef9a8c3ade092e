"""Writes a case as a case folder. docs/case-folders.md describes the format."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..diagnostics import Option, error
from ..errors import InputError, shorten
from ..model.case import Case
from ..model.operating_model import OperatingModel
from ..model.statistic import Statistic
from ..performance.standard import STANDARD
from .case_folder import CASE_FILE, FORMAT
from .fitting.fit_files import FIT_FILE, fit_as_json
from .series_table import series_as_csv
from .toml_writer import plain, to_toml
from .writing import staged, writing_to

_COMMENT = "A case for MSE Dashboard. Its docs/case-folders.md explains every key."
_DESCRIPTION = ("name", "assumes", "purpose")  # an OM does not inherit these


def _difference(parent: Mapping[str, Any], child: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `child` changes in `parent`, with a curve as a whole. Raise KeyError if it removes a key."""
    if removed := parent.keys() - child.keys():
        raise KeyError(removed)
    changed = {}
    for key, value in child.items():
        before = parent.get(key, {})
        is_merged = isinstance(value, dict) and isinstance(before, dict) and "kind" not in value
        if value != parent.get(key):
            changed[key] = _difference(before, value) if is_merged else value
    return changed


def _om_table(om: OperatingModel, base: OperatingModel) -> dict[str, Any]:
    """Return an OM's table. A stress test has the base case as its parent if it can, so that it follows edits."""
    table = om.stored_keys()
    inherited = len(base.changes)
    has_same_history = (om.history, om.history_limits) == (base.history, base.history_limits)
    if (
        om is not base
        and om.role == "robustness"
        and has_same_history
        and om.changes[:inherited] == base.changes
    ):
        own_keys = {"id", "role", "changes", "history", "history_limits", *_DESCRIPTION}
        with suppress(KeyError):
            changed = _difference(
                plain(base.model_dump(exclude=own_keys)), plain(om.model_dump(exclude=own_keys))
            )
            changes = table.get("changes", ())[inherited:] or None
            return {
                "parent": base.id,
                **{key: table.get(key) for key in _DESCRIPTION},
                **changed,
                "changes": changes,
            }
    # The errors of the shortcut assessment are assumed, so they are written out for the user to see.
    return table | {
        "assessment": om.assessment.model_dump(exclude={"recruit_years"}) | table.get("assessment", {})
    }


def _statistic_table(statistic: Statistic) -> dict[str, Any]:
    if statistic == STANDARD.get(statistic.id):
        return {"id": statistic.id}
    table = statistic.model_dump(exclude_defaults=True)
    if statistic.criterion and "direction" in statistic.criterion.model_fields_set:
        table["criterion"]["direction"] = statistic.criterion.direction
    return table


def _history_csv(oms: Mapping[str, dict[str, Any]], digits: int | None) -> str:
    """Remove the histories from the OMs' tables, and return them as CSV."""
    has_limits = any(table.get("history_limits") for table in oms.values())
    lines = ["om,variable,year,value" + (",lower,upper" if has_limits else "")]
    for name, table in oms.items():
        limits = plain(table.pop("history_limits", {}))
        for variable, series in plain(table.pop("history", {})).items():
            for year, value in series.items():
                values = [value, *limits.get(variable, {}).get(year, ["", ""] * has_limits)]
                cells = [f"{item:.{digits}g}" if digits and item != "" else str(item) for item in values]
                lines.append(",".join([name, variable, year, *cells]))
    return "\n".join(lines) + "\n"


def case_files(case: Case, digits: int | None = None) -> dict[str, bytes]:
    """Return the content of each file of a case's folder. With `digits`, numbers are rounded to that many."""
    document = case.model_dump(
        exclude_defaults=True, exclude={"id", "oms", "statistics", "fits", "example_data"}
    )
    base = case.om(case.default_oms[0])
    document["oms"] = {name: _om_table(om, base) for name, om in case.oms.items()}
    document["statistics"] = [_statistic_table(statistic) for statistic in case.statistics]
    surveys = document.get("monitoring", {}).get("surveys", {})
    observed = {name: survey.pop("observed") for name, survey in surveys.items()}
    files = {"history": ("history.csv", _history_csv(document["oms"], digits).encode())}
    for key, series in (("surveys", observed), ("example", case.example_data)):
        if series:
            files[key] = (f"{key}.csv", series_as_csv(series).encode())
    if case.fits:
        files["fit"] = (FIT_FILE, fit_as_json(case.fits))
    head = {"format": FORMAT, "files": {key: name for key, (name, _content) in files.items()}}
    return {CASE_FILE: to_toml(head | document, _COMMENT, digits).encode(), **dict(files.values())}


def save_case(case: Case, folder: str | os.PathLike[str], *, replace: bool = False) -> None:
    """Write a case as a folder, which `load_case`, `mse` and the dashboard can open.

    Parameters
    ----------
    case : Case
    folder : path
        A new or empty folder. Its name becomes the id of the case.
    replace : bool
        Whether to overwrite a case that is already there.
    """
    if not isinstance(case, Case):
        raise InputError(f"{shorten(case)} is not a Case.", code="not-a-case")
    write_folder(Path(folder), case_files(case), replace)


def write_folder(
    folder: Path, files: Mapping[str, bytes], replace: bool = False, sources: Sequence[Path] = ()
) -> None:
    """Write all the files or none. `sources`, the files that the case was made from, are never overwritten."""
    with writing_to(folder):
        folder = folder.resolve()
        present = {path.name for path in folder.iterdir()} if folder.exists() else set()
        if present >= set(files) and all((folder / name).read_bytes() == files[name] for name in files):
            return
        if {source.resolve() for source in sources} & {folder, *(folder / name for name in files)}:
            raise InputError(
                f"{folder} holds the files that are being imported. Choose another folder.",
                code="output-is-input",
            )
        if present and not (replace and CASE_FILE in present):
            remedy = (
                "Choose another folder, or use {option}." if CASE_FILE in present else "Choose a new folder."
            )
            words = "{folder} is not empty. " + remedy
            raise InputError(error("folder-not-empty", words, folder=folder, option=Option("replace")))
    with staged(folder, last=CASE_FILE) as built:
        for name, content in files.items():
            (built / name).write_bytes(content)
