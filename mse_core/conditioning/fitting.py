"""Fits an assessment model to a user's files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pandas as pd

from ..diagnostics import Diagnostic, Option, error, note, unused, warning
from ..engine.loop import Progress, ignore_progress
from ..errors import InputError, warn
from ..estimation.assessment import Assessment
from ..estimation.mortality import step_years
from ..estimation.refitting import Recipe, mohns_rho
from ..estimation.stock_data import span
from ..formats.fitting.fit_files import FIT_FILE, fit_files, parameters_of, summary_of
from ..formats.fitting.sam_settings import Config, read_config, state_space_settings, xsa_settings
from ..formats.input_files import InputFiles, gather
from ..formats.input_options import NONE, FitOptions
from ..formats.tables.reading import read_table_data
from ..formats.text import read_bytes
from ..formats.writing import require_writable, staged
from ..model.fit import SERIES, FitSet
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import StateSpace
from ..runtime.executor import Executor, open_executor
from .fit_inputs import prepare_fit_inputs
from .fit_set import fit_set
from .program_results import assessment_of

CONFIG_FILE = "model.cfg"
M_SCALE = 1.5
PathName = str | os.PathLike[str]


class PreparedFit(NamedTuple):
    """Files that have been read and checked, and are ready to fit."""

    recipe: Recipe
    options: FitOptions
    sources: dict[str, str]
    diagnostics: list[Diagnostic]


def config_files(files: InputFiles) -> list[str]:
    """Return the files of settings. Any model.cfg comes first."""
    names = [path for path in (*files.others, *files.skipped) if path.lower().endswith(".cfg")]
    return sorted(names, key=lambda path: not _is_usual_config(path))


def _is_usual_config(path: str) -> bool:
    return PurePosixPath(path).name.lower() == CONFIG_FILE


def choose_config(files: InputFiles, name: str | None = None) -> Config:
    """Read the named file of settings, or none for "none", or by default the model.cfg among the files."""
    option = Option("config")
    if name is None:
        usual = list(filter(_is_usual_config, config_files(files)))
        if len(usual) > 1:
            template = "There are several files of settings: {names}. Choose one ({option})."
            raise InputError(error("several-configs", template, names=usual, option=option))
        name = next(iter(usual), NONE)
    if name != NONE and name not in files.others:
        template = "{file} was not opened with the other files. Name it ({option})."
        raise InputError(error("config-not-opened", template, file=name, option=option))
    return Config() if name == NONE else read_config(files.others[name], name)


def _state_space_settings(
    config: Config, inputs: FitInputs, options: FitOptions, diagnostics: list[Diagnostic]
) -> StateSpace:
    settings = state_space_settings(config, inputs, diagnostics)
    settings = settings.replace(**options.given("f_process", "catch_as", "total_catch_sd"))
    fleets = ", ".join(["the catch", *(survey.name for survey in inputs.surveys)])
    template = "There is no {file}, so the settings are SAM's defaults."
    if config.name:
        template = "The settings are those of {file}, whose rows are taken as: {fleets}."
    diagnostics.append(note("settings", template, file=config.name or CONFIG_FILE, fleets=fleets))
    if settings.catch_as == "total":
        if settings.catch.gaps:
            template = '$obsCorStruct "AR" for the catch is not supported with {option} total.'
            raise InputError(error("unsupported-setting", template, config.name, option=Option("catch_as")))
        template = "The catch in weight has an assumed log sd of {sd:g}."
        if inputs.total_catch is None:
            template += " It is summed from the catch at age."
        diagnostics.append(note("total-catch-sd", template, sd=settings.total_catch_sd))
    if (plan := options.mortality_plan) and plan.kind.startswith("steps"):
        steps = [span(set(years)) for years in step_years(inputs, plan)]
        diagnostics.append(note("m-steps", "M's steps are {steps}.", steps=steps))
    return settings


def prepare_fit(files: InputFiles, options: FitOptions, config: Config) -> PreparedFit:
    """Read the files, and prepare the inputs and the settings of the model."""
    options.require_an_effect()
    if not files.table_index:
        advice = " These files are another program's results, for mse import." if files.by_program else ""
        raise InputError(f"A fit needs tables of catch and surveys at age.{advice}", code="no-tables")
    tables = files.table_index
    data = read_table_data({name: table for name, table in tables.items() if name != config.name}, options)
    diagnostics: list[Diagnostic] = []
    inputs = prepare_fit_inputs(data, options, config, diagnostics)
    settings_for = xsa_settings if options.model == "xsa" else _state_space_settings
    recipe = Recipe(inputs, settings_for(config, inputs, options, diagnostics), options.mortality_plan)
    diagnostics += [
        unused("unused-file", "{name}", name=name) for name in files.skipped if name != config.name
    ]
    assert data.catch_at_age is not None
    sources = {**data.sources, "catch_numbers": data.catch_at_age.name}
    if config.name:
        sources["settings"] = config.name
    return PreparedFit(recipe, options, sources, list(dict.fromkeys(diagnostics)))


def fit_prepared(prepared: PreparedFit, executor: Executor, progress: Progress) -> FitSet:
    options = prepared.options
    alternatives = list(dict.fromkeys(options.alternatives))
    m_scale = options.m_scale or M_SCALE
    fits = fit_set(prepared.recipe, alternatives, m_scale, options.retrospective, executor, progress)
    return fits.replace(sources=prepared.sources, diagnostics=(*prepared.diagnostics, *fits.diagnostics))


def _require_free(folder: Path, source: Path) -> None:
    """Raise InputError unless a folder is new, is empty or holds an earlier fit."""
    require_writable(folder)
    is_taken = folder.exists() and (not folder.is_dir() or any(folder.iterdir()))
    if is_taken and not (folder / FIT_FILE).is_file():
        raise InputError(
            f"{folder} is not empty, and holds no earlier fit. Choose a new folder.", code="folder-in-use"
        )
    if folder.resolve() == source.resolve() or (folder / "case.toml").exists():
        raise InputError(
            f"{folder} holds a case, or the files that are being fitted. Choose another folder.",
            code="folder-in-use",
        )


def fit_source(
    source: Path,
    folder: Path | None,
    config: PathName | None,
    options: FitOptions,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> FitSet:
    """Fit the files in `source`, and write the results to `folder` if the base case converges."""
    files = gather([source])
    if config is None or config == NONE:
        settings = choose_config(files, None if config is None else NONE)
    else:
        settings = read_config(read_bytes(Path(config)), Path(config).name)
    prepared = prepare_fit(files, options, settings)
    if folder is not None:
        _require_free(folder, source)
    # Starting other processes takes longer than a few quick fits.
    is_quick = workers is None and not scheduler and not options.alternatives
    with open_executor(1 if is_quick else workers, scheduler) as executor:
        fits = fit_prepared(prepared, executor, progress)
    if folder is not None and fits.base.converged:
        with staged(folder, last=FIT_FILE) as built:
            for name, content in fit_files(fits).items():
                (built / name).write_bytes(content)
    return fits


@dataclass(frozen=True, repr=False)
class Fitted:
    """The result of `fit_stock`, for the base case.

    Attributes
    ----------
    converged : bool
        If False, there are no estimates, and `problem` says why.
    problem : str
    nll : float or None
        The negative log-likelihood. XSA has none.
    assessment : Assessment or None
        The estimates at age, with the biology.
    summary : DataFrame
        Recruits (thousands), SSB (tonnes) and mean F by year, with their confidence limits.
    parameters : DataFrame
        Each estimate and its standard error, on the scale on which it was fitted.
    models : DataFrame
        The base case and each alternative: nll, the number of parameters k, AIC and the largest gradient.
    mohns_rho : mapping
        The mean retrospective revision of "recruits", "ssb" and "fbar".
    notes, warnings : list of str
        What was assumed, and what you should check.
    """

    converged: bool
    problem: str
    nll: float | None
    assessment: Assessment | None
    summary: pd.DataFrame
    parameters: pd.DataFrame
    models: pd.DataFrame
    mohns_rho: Mapping[str, float | None]
    notes: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        outcome = f"converged, {span(self.summary.index)}" if self.converged else "not converged"
        return f"<Fitted: {outcome}, {len(self.models)} models, {len(self.warnings)} warnings>"


def fit_stock(
    source: PathName,
    folder: PathName | None = None,
    *,
    config: PathName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    model: str = "state-space",
    alternatives: str | Sequence[str] = (),
    m_scale: float | None = None,
    retrospective: int = 5,
    use: Mapping[str, str] | None = None,
    surveys: Sequence[str] | None = None,
    natural_mortality: float | str | Sequence[float] = (),
    maturity: str | Sequence[float] = (),
    f_before_spawning: float | None = None,
    m_before_spawning: float | None = None,
    fbar_ages: str | tuple[int, int] | None = None,
    first_age: int | None = None,
    plus_group: int | str | None = None,
    last_year: int | None = None,
    numbers_unit: str | None = None,
    weight_unit: str | None = None,
    f_process: str | None = None,
    catch_as: str | None = None,
    total_catch_sd: float | None = None,
    estimate_m: str | None = None,
    m_prior: float | None = None,
    m_cv: float | None = None,
    m_first_step_ends: int | None = None,
    m_shape: str | Sequence[float] = (),
    fse: float | None = None,
    qage: int | None = None,
    shk_yrs: int | None = None,
    shk_ages: int | None = None,
    tsrange: int | None = None,
    tspower: float | None = None,
    min_nse: float | None = None,
    updates: int | None = None,
) -> Fitted:
    """Fit an assessment model to catch and surveys at age.

    Each warning is issued as an InputWarning, and is listed in the result. A fit that fails also warns.

    Parameters
    ----------
    source : path
        A folder of Lowestoft or CSV files, a zip of them, or a workbook.
    folder : path, optional
        Where to write the results, for `import_stock`.
    config : path or "none", optional
        Settings in SAM's format. The default is the source's model.cfg. The keywords override it.
    workers : int, optional
        The number of processes for the refits.
    scheduler : str, optional
        The address of a Dask scheduler to use for them.
    model : {"state-space", "xsa"}
    alternatives : sequence of str, or "all"
        Further models to fit: "lorM", "senM", "flatF", "stepsM" or "scaledM".
    m_scale : float, default 1.5
        The factor on M in "scaledM".
    retrospective : int
        The number of years to remove in the retrospective analysis.
    use : mapping, optional
        The table to use for a type, such as ``{"weight": "sw.dat"}``, or "none".
    surveys : sequence of str, optional
        The tables that hold the surveys.
    natural_mortality : float or sequence of float, optional
        M per year, as one value or by age. It replaces the table.
    maturity : sequence of float, optional
        The share that is mature at each age. It replaces the table.
    f_before_spawning, m_before_spawning : float, optional
        The shares of the year's F and M that come before spawning.
    fbar_ages : (int, int), optional
        The first and last ages of mean F.
    first_age, last_year : int, optional
        The youngest age and the last year to fit.
    plus_group : int or "none", optional
        The age to which older fish are merged, or "none" if fish die after the last age.
    numbers_unit : {"ones", "thousands", "millions", "billions"}, optional
    weight_unit : {"g", "kg", "t"}, optional
        The units of the tables. The defaults are those that the files state, or else thousands and kg.
    f_process : {"random_walk", "ar1"}, optional
        How F changes from year to year.
    catch_as : {"at_age", "total"}, optional
        Whether to fit numbers at age, or the catch in tonnes with its age composition.
    total_catch_sd : float, default 0.05
        The log standard deviation of that catch.
    estimate_m : {"level", "by_age", "steps1", "steps2", "steps3", "steps3b"}, optional
        How M is estimated, if it is.
    m_prior, m_cv : float, optional
        The median (per year) and the CV of the prior on M. The defaults are the M table and 0.3.
    m_first_step_ends : int, optional
        The last year of the first step in M.
    m_shape : sequence of float, optional
        The relative M at each age, for the steps.
    fse, qage, shk_yrs, shk_ages, tsrange, tspower, min_nse : optional
        XSA's settings, as in FLXSA.
    updates : int, optional
        Stop XSA after this many iterations.

    Returns
    -------
    Fitted
    """
    given = {name: value for name, value in locals().items() if name in FitOptions.model_fields}
    options = FitOptions.parse(given | {"use": use or {}})
    destination = None if folder is None else Path(folder)
    fits = fit_source(Path(source), destination, config, options, workers, scheduler, ignore_progress)
    base = fits.base
    warn(fits.diagnostics)
    if not base.converged:
        warn([warning("not-converged", "The fit has not converged. {problem}", problem=base.problem)])
    rows = {
        name: (fit.converged, fit.data_nll, fit.parameter_count or None, fit.aic, fit.max_gradient)
        for name, fit in fits.fits.items()
    }
    return Fitted(
        converged=base.converged,
        problem=base.problem,
        nll=base.nll,
        assessment=assessment_of(base) if base.converged else None,
        summary=summary_of(base) if base.converged else summary_of(base).iloc[:0],
        parameters=parameters_of(base),
        models=pd.DataFrame.from_dict(
            rows, "index", columns=["converged", "nll", "k", "aic", "max_gradient"]
        ),
        mohns_rho={name: mohns_rho(base, name) for name in SERIES},
        notes=list(fits.notes),
        warnings=list(fits.warnings),
    )
