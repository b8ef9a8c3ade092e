"""The cases that the server offers. A link names one by id, and can never name a path."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from mse_core.errors import InputError, unknown
from mse_core.formats.case_folder import CASE_FILE, case_folder, list_cases, load_case, parse_case
from mse_core.formats.published import INDEX
from mse_core.formats.studies import is_stock_id, stock_folder
from mse_core.formats.text import read_bytes
from mse_core.languages import ENGLISH, using_language
from mse_core.model.case import Case
from mse_core.model.case_words import translated
from mse_core.wording import _

T = TypeVar("T")

_offered: dict[str, Path] = {}
_LOG = logging.getLogger(__name__)


class BrokenCase(InputError):
    """A case that the server offers cannot be read, for example because its files were edited or removed."""


def offer(folder: str) -> None:
    """List a case folder for every visitor, under the folder's name."""
    path = case_folder(Path(folder)).resolve()
    if path.name in listed_ids():
        raise InputError(
            f"--case: a case called {path.name} is already offered. Rename the folder.",
            code="case-already-offered",
        )
    load_case(path)
    _offered[path.name] = path


def listed_ids() -> list[str]:
    """Return the ids of the listed cases, including broken ones. The first is the default case."""
    return [*_offered, *list_cases()]


def folder_of(case_id: str) -> Path:
    """Return the folder of a listed case or an uploaded stock."""
    if case_id in _offered:
        return _offered[case_id]
    if is_stock_id(case_id):
        try:
            return stock_folder(case_id)
        except InputError as error:
            raise BrokenCase(error.diagnostic) from None
    if case_id not in list_cases():
        raise unknown("case", case_id, listed_ids())
    return case_folder(case_id)


def read_from(case_id: str, read: Callable[[Path], T]) -> T:
    """Call `read` with a case's folder. Any error is raised as a BrokenCase."""
    folder = folder_of(case_id)
    try:
        if not (folder / CASE_FILE).is_file():
            raise InputError(
                f"Its folder, or the {CASE_FILE} in it, has been moved or deleted.",
                code="case-folder-missing",
            )
        with using_language(ENGLISH):  # the result is cached for visitors of every language
            return read(folder)
    except InputError as error:
        cause = str(error).replace(str(folder), folder.name)  # visitors need not know the server's paths
    except Exception:
        _LOG.exception("The case in %s cannot be read.", folder)
        cause = "The server's log has the details."
    raise BrokenCase(
        _("The case {case} cannot be read. {cause}", case=case_id, cause=cause), code="broken-case"
    )


def find_case(case_id: str) -> Case:
    """Return a case as its files are now, in the current language."""
    return translated(read_from(case_id, load_case))


def readable_cases() -> dict[str, Case]:
    """Return the listed cases by id, without the broken ones."""
    cases = {}
    for name in listed_ids():
        with suppress(BrokenCase):
            cases[name] = find_case(name)
    return cases


def cases_of_the_same_stock(case: Case) -> list[Case]:
    """Return the other readable cases that can be drawn on the same axes."""
    others = (other for other in readable_cases().values() if other.id != case.id)
    return [other for other in others if other.stock_name == case.stock_name and other.units == case.units]


def own_files(folder: Path) -> dict[str, bytes]:
    """Return the files that a case reads, and its published results. Other files in its folder may be private."""
    files: dict[str, bytes] = {}

    def read(name: str) -> bytes:
        return files.setdefault(name, read_bytes(folder / name))

    parse_case(folder.name, read)
    if (folder / INDEX).is_file():
        read(INDEX)
    for table in (folder / INDEX).parent.glob("*.csv"):
        if table.is_file() and not table.is_symlink():
            read(table.relative_to(folder).as_posix())
    return files
