"""Finds the runs of an assessment among a user's files, and reads each one as StockData."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..diagnostics import Diagnostic, Option, error, unused
from ..errors import InputError, unknown
from ..estimation.stock_data import ESTIMATES, REQUIRED, StockData
from ..limits import MAX_RUNS, require_at_most
from .archives import inflated, plain_name
from .fitting.fit_files import TABLE_FILES
from .input_files import OWN_FIT, R_FILES, InputFiles
from .input_options import NONE, ImportOptions, TableOptions
from .programs import internal_fit, r_objects
from .programs.builder import StockDataBuilder, read_runs
from .programs.readers import FILE_READERS
from .tables.reading import read_table_data
from .tables.table_index import TableIndex, index_tables

_SUBFOLDERS_OF_ONE_RUN = ("data", "input", "model", "output", "report", "boot", "bootstrap")
_OPTIONS_AFTER_A_FIT = ("surveys", "fbar_ages")


def _table_runs(files: InputFiles, options: ImportOptions) -> list[StockData]:
    """Read one run, or one for each subfolder that has its own N and F. Tables above those are shared."""
    kinds: dict[str, set[str | None]] = {}
    for source in files.table_index.values():
        folder, slash, _ = source.name.partition("/")
        is_own_folder = slash and folder.lower() not in _SUBFOLDERS_OF_ONE_RUN
        kinds.setdefault(folder if is_own_folder else "", set()).add(source.kind)
    folders = [folder for folder in kinds if kinds[folder] >= set(ESTIMATES)]
    if len(folders) < 2 or "" in folders or set(options.use) & set(ESTIMATES):
        return [read_table_data(files.table_index, options)]
    shared = {
        path: content for path, content in files.tables.items() if path.partition("/")[0] not in folders
    }
    runs = []
    for folder in folders:
        own = {
            path.partition("/")[2]: content
            for path, content in files.tables.items()
            if path.startswith(f"{folder}/")
        }
        try:
            runs.append(replace(read_table_data(index_tables(shared | own), options), name=folder))
        except InputError as refusal:
            raise refusal.at(folder) from None
    return runs


def _fit_runs(files: InputFiles, options: ImportOptions) -> list[StockData]:
    path, *others = files.by_program[OWN_FIT]
    if others:
        template = "There are several fits, {paths}. Import one, or fit again with {option}."
        raise InputError(
            error("several-fits", template, paths=[path, others[0]], option=Option("alternatives"))
        )
    runs = internal_fit.read(inflated(files.by_program[OWN_FIT][path], path), path)
    for name in options.given(*TableOptions.model_fields, "object"):
        if name not in _OPTIONS_AFTER_A_FIT:
            template = "{option} would change what {path} was fitted to. Give it to mse fit, and fit again."
            raise InputError(error("option-changes-fit", template, option=Option(name), path=path))
    return runs


def _program_runs(files: InputFiles, options: ImportOptions) -> tuple[list[StockData], list[str]]:
    """Return the runs, and the R files if they hold no assessment but another program's file does."""
    runs: list[StockData] = []
    without_assessment: list[str] = []
    for program, packed in files.by_program.items():
        if program == R_FILES:
            try:
                runs += r_objects.read(packed, options.object)
            except InputError as refusal:
                if refusal.code != "no-assessment" or len(files.by_program) == 1:
                    raise
                without_assessment = list(packed)
        else:
            require_at_most("The number of runs", len(packed), MAX_RUNS)
            reader = FILE_READERS[program]
            builders = map(StockDataBuilder, reader.run_names(list(packed)), packed)
            # Each file is decompressed when it is read, so that many large runs are never all in memory.
            contents = (inflated(content, path) for path, content in packed.items())
            runs += read_runs(reader.read, zip(builders, contents, strict=True))
    return runs, without_assessment


def _with_chosen_surveys(run: StockData, index: TableIndex, names: Sequence[str] | None) -> StockData:
    """Keep the surveys that are named. A name may be one of the run's surveys, or a table beside its file."""
    if names is None:
        return run
    own = {survey.name: [survey] for survey in run.surveys}
    if unknown_names := [name for name in names if name not in (*own, *index, NONE)]:
        raise unknown("survey", unknown_names[0], [*own, *index])
    surveys = [survey for name in names if name != NONE for survey in own.get(name) or index[name].surveys()]
    return replace(run, surveys=surveys)


def _unused(paths: Iterable[str]) -> list[Diagnostic]:
    return [unused("unused-file", "{name}", name=path) for path in paths]


def read_stock_data(files: InputFiles, options: ImportOptions) -> tuple[list[StockData], list[Diagnostic]]:
    """Return the runs, and a diagnostic for each file that none of them uses.

    A fit made by `mse fit` is the first choice, a complete set of tables the second, and a program's file the third.
    """
    index = files.table_index
    program_files = [path for paths in files.by_program.values() for path in paths]
    if OWN_FIT in files.by_program:
        runs = [_with_chosen_surveys(run, index, options.surveys) for run in _fit_runs(files, options)]
        others = [path for path in program_files if path not in files.by_program[OWN_FIT]]
        others += [path for path in files.others if path.rpartition("/")[2] not in TABLE_FILES]
        return runs, _unused(others)

    kinds = {source.kind for source in index.values()}
    has_tables = kinds >= set(REQUIRED) or set(options.use) & set(ESTIMATES)
    if program_files and (options.object or not has_tables):
        try:
            runs, others = _program_runs(files, options)
        except InputError as refusal:
            if options.object or refusal.code == "choose-object" or not kinds >= set(ESTIMATES):
                raise
        else:
            require_at_most("The number of runs", len(runs), MAX_RUNS)
            others += [path for path in files.others if plain_name(path) not in (options.surveys or ())]
            runs = [_with_chosen_surveys(run, index, options.surveys) for run in runs]
            return runs, _unused([*others, *files.skipped])
    if options.object:
        template = "{option} chooses among the objects in an R file, and there is no such file here."
        raise InputError(error("no-r-file", template, option=Option("object")))
    if files.unread_formats and not options.use and not kinds & set(ESTIMATES):
        raise InputError(files.unread_formats, code="format-not-read")
    others = [
        path for path in files.others if path not in files.tables and plain_name(path) not in files.tables
    ]
    return _table_runs(files, options), _unused([*program_files, *others, *files.skipped])


def objects_to_choose_from(files: InputFiles) -> list[str]:
    """Return the names that the option `object` takes, if an R file holds several assessments."""
    try:
        read_stock_data(files, ImportOptions())
    except InputError as refusal:
        return refusal.names if isinstance(refusal, r_objects.ChooseObject) else []
    return []
