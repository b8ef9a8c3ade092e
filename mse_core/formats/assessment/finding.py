"""Finds the runs of an assessment among a user's files."""

from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError, unknown
from ...limits import MAX_RUNS, require_at_most
from ..fitting.fit_files import TABLE_FILES
from ..input_files import Files, Inflating, InputFiles, plain_name
from ..programs import internal_fit
from ..programs.choosing import ChooseObject, NoAssessment
from .options import NONE, ImportOptions
from .reading import read_assessment
from .roles import REQUIRED
from .run import Run
from .table_index import Items, take_inventory

_PARTS_OF_ONE_RUN = ("data", "input", "model", "output", "report", "boot", "bootstrap")


def _has(items: Items, roles: Sequence[str]) -> bool:
    return set(roles) <= {item.role for item in items.values()}


def _table_runs(holdings: InputFiles, options: ImportOptions) -> list[Run]:
    """One run, or one for each subfolder that has its own N and F. Tables above those serve them all."""
    by_folder: dict[str, set[str | None]] = {}
    for item in holdings.items.values():
        folder, slash, _ = item.name.partition("/")
        by_folder.setdefault(folder if slash and folder.lower() not in _PARTS_OF_ONE_RUN else "", set()).add(
            item.role
        )
    folders = [folder for folder, roles in by_folder.items() if roles >= set(REQUIRED[:2])]
    if len(folders) < 2 or "" in folders or set(options.use) & set(REQUIRED[:2]):
        return [read_assessment(holdings.items, options)]
    shared = {
        path: content for path, content in holdings.tables.items() if path.partition("/")[0] not in folders
    }
    runs = []
    for folder in folders:
        own = {
            path.partition("/")[2]: content
            for path, content in holdings.tables.items()
            if path.startswith(f"{folder}/")
        }
        try:
            runs.append(replace(read_assessment(take_inventory(shared | own), options), name=folder))
        except InputError as error:
            raise InputError(f"{folder}: {error}") from None
    return runs


def _with_chosen_surveys(run: Run, items: Items, names: Sequence[str] | None) -> Run:
    """A program's own surveys can be chosen by name, and tables beside its files added."""
    if names is None:
        return run
    own = {survey.name: [survey] for survey in run.surveys}
    if strangers := [name for name in names if name not in (*own, *items, NONE)]:
        raise unknown("survey", strangers[0], [*own, *items])
    chosen = [each for name in names if name != NONE for each in own.get(name) or items[name].surveys()]
    return replace(run, surveys=chosen)


def _program_runs(holdings: InputFiles, options: ImportOptions) -> tuple[list[Run], list[str]]:
    """The runs, and the files of any program that holds none, such as an R workspace beside a Report.sso."""
    runs: list[Run] = []
    empty: list[str] = []
    refusal = None
    for program, files in holdings.by_program.items():
        try:
            runs += program.read(Inflating(files), options)
        except NoAssessment as error:
            empty, refusal = [*empty, *files], error
    if refusal and not runs:
        raise refusal
    return runs, empty


def _runs_of_a_fit(holdings: InputFiles, files: Files, options: ImportOptions) -> tuple[list[Run], list[str]]:
    runs = internal_fit.read(Inflating(files), options)
    others = [path for each in holdings.by_program.values() for path in each if path not in files]
    others += [path for path in holdings.others if path.rpartition("/")[2] not in TABLE_FILES]
    return [_with_chosen_surveys(run, holdings.items, options.surveys) for run in runs], others


def find_runs(holdings: InputFiles, options: ImportOptions) -> tuple[list[Run], list[str]]:
    """The runs, and the files that none of them drew on.

    A fit of our own comes first, and then a whole set of tables, and then a program's file.
    """
    if own := holdings.by_program.get(internal_fit):
        return _runs_of_a_fit(holdings, own, options)
    items, program_files = holdings.items, [path for files in holdings.by_program.values() for path in files]
    is_tabled = _has(items, REQUIRED) or set(options.use) & set(REQUIRED[:2])
    if program_files and (options.object or not is_tabled):
        try:
            runs, empty = _program_runs(holdings, options)
        except InputError as error:
            if options.object or isinstance(error, ChooseObject) or not _has(items, REQUIRED[:2]):
                raise
            runs, empty = [], []
        if runs:
            require_at_most("The number of runs", len(runs), MAX_RUNS)
            unused = [path for path in holdings.others if plain_name(path) not in (options.surveys or ())]
            return [_with_chosen_surveys(run, items, options.surveys) for run in runs], [
                *empty,
                *unused,
                *holdings.passed_over,
            ]
    if options.object:
        raise InputError("--object chooses among the objects in an R file, and there is no such file here.")
    if (
        holdings.unread_formats
        and not options.use
        and not any(item.role in REQUIRED[:2] for item in items.values())
    ):
        raise InputError(" ".join(holdings.unread_formats[:3]))
    untried = [
        path
        for path in holdings.others
        if path not in holdings.tables and plain_name(path) not in holdings.tables
    ]
    return _table_runs(holdings, options), [*program_files, *untried, *holdings.passed_over]


def objects_to_choose_from(holdings: InputFiles) -> list[str]:
    """The names that `object` takes, where an R file holds several assessments."""
    try:
        find_runs(holdings, ImportOptions())
    except ChooseObject as several:
        return several.names
    except InputError:
        return []
    return []
