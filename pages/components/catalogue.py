"""The cases that the server offers. A link names one by id, and can never name a path."""

from pathlib import Path

from mse_core.errors import InputError, unknown
from mse_core.formats.case_folder import case_folder, list_cases, load_case
from mse_core.model.case import Case

_offered: dict[str, Path] = {}


def offer(folder: str) -> None:
    path = case_folder(Path(folder)).resolve()
    if path.name in listed_ids():
        raise InputError(f"--case: a case called {path.name} is already offered. Rename the folder.")
    load_case(path)
    _offered[path.name] = path


def listed_ids() -> list[str]:
    """The first is the default: the operator's own case, if there is one."""
    return [*_offered, *list_cases()]


def find_case(case_id: str) -> Case:
    if case_id not in listed_ids():
        raise unknown("case", case_id, listed_ids())
    return load_case(_offered.get(case_id, case_id))
