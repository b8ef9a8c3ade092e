"""The cases that the server offers. A link names one by id, and can never name a path."""

from pathlib import Path

from mse_core.errors import InputError, unknown
from mse_core.formats.case_folder import case_folder, list_cases, load_case
from mse_core.formats.uploaded_stocks import is_stock_id, stock_folder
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


def folder_of(case_id: str) -> Path:
    if is_stock_id(case_id) and case_id not in _offered:
        return stock_folder(case_id)
    if case_id not in listed_ids():
        raise unknown("case", case_id, listed_ids())
    return _offered.get(case_id) or case_folder(case_id)


def find_case(case_id: str) -> Case:
    return load_case(folder_of(case_id))


def cases_of_the_same_stock(case: Case) -> list[Case]:
    others = (find_case(name) for name in listed_ids() if name != case.id)
    return [other for other in others if other.stock_name == case.stock_name and other.units == case.units]
