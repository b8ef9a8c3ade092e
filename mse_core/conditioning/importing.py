"""Imports an assessment: reads its files, conditions an OM on each run, and makes a case of them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from ..checks.case_checks import check_case
from ..diagnostics import Diagnostic, texts
from ..errors import InputError, raise_errors, warn
from ..estimation.recruitment_fit import RecruitmentChoice
from ..estimation.stock_data import NumbersUnit, StockData, WeightUnit
from ..formats.case_folder import load_case
from ..formats.case_writer import case_files, write_folder
from ..formats.input_files import InputFiles, gather
from ..formats.input_options import ImportOptions
from ..formats.read_stock import read_stock_data
from ..model.case import Case
from ..model.fit import BASE
from .case_design import design_case
from .conditioned_om import ConditionedOm, condition
from .default_cmp import with_defaults_chosen
from .future_stock import RECENT_YEARS
from .naming import printable
from .preparation import prepare_data

Source = str | os.PathLike[str]
_DIGITS = 8  # of the numbers in an imported case's files
_MOST_LISTED = 200


@dataclass(frozen=True)
class ImportResult:
    """A case that was made from an assessment's files, with a record of how they were read.

    Attributes
    ----------
    case : Case
    sources : dict of str to str
        The file or table that each input was taken from.
    notes, warnings, unused : list of str
        What was assumed; what to check; and the files, columns and objects that were not used.
    diagnostics : list of Diagnostic
        The same three lists, with a code for each item.
    """

    case: Case
    sources: dict[str, str] = field(repr=False)
    diagnostics: list[Diagnostic] = field(repr=False)
    runs: list[ConditionedOm] = field(repr=False)

    @property
    def notes(self) -> list[str]:
        return texts(self.diagnostics, "note")

    @property
    def warnings(self) -> list[str]:
        return texts(self.diagnostics, "warning")

    @property
    def unused(self) -> list[str]:
        return texts(self.diagnostics, "unused")

    def files(self) -> dict[str, bytes]:
        """Return the content of each file of the case folder."""
        return case_files(self.case, _DIGITS)


def list_unused(names: Sequence[str]) -> str:
    """Join the names of the unused inputs, and leave out the end of a very long list."""
    more = len(names) - _MOST_LISTED
    return "; ".join(names[:_MOST_LISTED]) + (f"; and {more:,} more" if more > 0 else "")


def condition_runs(stock_data: Sequence[StockData], options: ImportOptions) -> list[ConditionedOm]:
    """Prepare each run and condition an OM on it. The errors of all the runs are raised together."""
    runs = []
    errors = []
    run_options = options
    for data in stock_data:
        try:
            runs.append(condition(prepare_data(data, options), run_options))
        except InputError as refusal:
            errors.append(refusal.diagnostic.at(data.name if len(stock_data) > 1 else ""))
            continue
        if data.fit == BASE:
            run_options = runs[0].with_same_recruitment(options)
    raise_errors(errors)
    return runs


def _merged_diagnostics(runs: Sequence[ConditionedOm]) -> list[Diagnostic]:
    """Return the diagnostics that all the runs have, and then each run's others, with its name."""
    shared = set.intersection(*(set(run.diagnostics) for run in runs))
    own = [item.at(run.data.name) for run in runs for item in run.diagnostics if item not in shared]
    return list(dict.fromkeys([*(item for item in runs[0].diagnostics if item in shared), *own]))


def import_stock_data(
    stock_data: Sequence[StockData], options: ImportOptions, default_title: str
) -> ImportResult:
    """Make a case from the runs of an assessment, in memory."""
    runs = condition_runs(stock_data, options)
    sources = {
        kind: "; ".join(dict.fromkeys(run.data.sources[kind] for run in runs if kind in run.data.sources))
        for kind in runs[0].data.sources
    }
    title = options.title or printable(default_title)
    case = with_defaults_chosen(
        design_case(runs, title, list(sources.values()), options.recent_years or RECENT_YEARS)
    )
    diagnostics = [*_merged_diagnostics(runs), *case.diagnostics, *check_case(case)]
    return ImportResult(case.replace(diagnostics=()), sources, diagnostics, runs)


def import_files(files: InputFiles, options: ImportOptions, default_title: str) -> ImportResult:
    """Make a case from an assessment's files, in memory."""
    stock_data, unused = read_stock_data(files, options)
    result = import_stock_data(stock_data, options, default_title)
    return replace(result, diagnostics=[*unused, *result.diagnostics])


def title_from(sources: Sequence[Path]) -> str:
    """Return the name of the file or folder. For a Report.sso of Stock Synthesis, it is the name of its folder."""
    path = Path(os.path.commonpath([source.resolve() for source in sources]))
    name = path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
    return (path.parent.name if name.lower() == "report" else name) or "Your stock"


def import_stock(
    source: Source | Sequence[Source],
    folder: Source | None = None,
    *,
    replace: bool = False,
    title: str = "",
    object: str | Sequence[str] = (),
    use: Mapping[str, str] | None = None,
    surveys: Sequence[str] | None = None,
    natural_mortality: float | Sequence[float] | str = (),
    maturity: Sequence[float] | str = (),
    f_before_spawning: float | None = None,
    m_before_spawning: float | None = None,
    numbers_unit: NumbersUnit | None = None,
    weight_unit: WeightUnit | None = None,
    fbar_ages: tuple[int, int] | str | None = None,
    first_age: int | None = None,
    plus_group: int | Literal["none"] | None = None,
    last_year: int | None = None,
    recruitment: RecruitmentChoice | None = None,
    recruitment_years: tuple[int, int] | str | None = None,
    recent_years: int | None = None,
    blim: float | None = None,
    btrigger: float | None = None,
    fmsy: float | None = None,
) -> ImportResult:
    """Make a case from the files of an age-structured assessment, as `mse import` does.

    Each option that is left out is taken from the files. Anything that you should check is issued as an
    InputWarning. docs/importing.md says what is read and what is assumed.

    Parameters
    ----------
    source : path or list of paths
        A file or folder. Several runs of one stock become a reference set.
    folder : path, optional
        Where to write the case. Without it, nothing is written.
    replace : bool
        Whether to overwrite a case that is already in `folder`.
    title : str
        The stock's name. The default is the name of the file or folder.
    object : str or list of str
        The objects to take from an R file, or "all".
    use : dict of str to str
        The table to use for an input, such as {"weight": "sw.csv"}, or "none".
    surveys : list of str
        The tables that hold the surveys.
    natural_mortality : float or list of float
        M per year, as one value or by age.
    maturity : list of float
        The share that is mature at each age.
    f_before_spawning, m_before_spawning : float
        The shares of a year's F and M that come before spawning.
    numbers_unit : {"ones", "thousands", "millions", "billions"}
    weight_unit : {"g", "kg", "t"}
        The units of the files. The case is in thousands, kg and tonnes.
    fbar_ages : (int, int)
        The first and last age of mean F.
    first_age, last_year : int
        Younger ages and later years are left out.
    plus_group : int or "none"
        The age into which older ages are merged, or "none" if fish die after the last age.
    recruitment : {"hockey_stick", "beverton_holt", "ricker", "mean", "resampled"}
    recruitment_years : (int, int)
    recent_years : int
        As for `build_operating_model`.
    blim, btrigger : float
        Reference points of SSB, in its unit (usually tonnes).
    fmsy : float
        FMSY, as a mean F per year.

    Returns
    -------
    ImportResult
        Its `case` is ready for `run_study`.
    """
    given = {name: value for name, value in locals().items() if name in ImportOptions.model_fields}
    options = ImportOptions.parse({name: value for name, value in given.items() if value is not None})
    paths = [Path(path) for path in ([source] if isinstance(source, str | os.PathLike) else source)]
    if not paths:
        raise InputError("Name a file or folder to import.", code="no-source")
    result = import_files(gather(paths), options, title_from(paths))
    if folder is not None:
        write_folder(Path(folder), result.files(), replace, paths)
    warn(result.diagnostics)
    if folder is None:
        return result
    return ImportResult(load_case(Path(folder)), result.sources, result.diagnostics, result.runs)
