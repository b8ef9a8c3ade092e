"""Fits a model to a user's files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import pandas as pd

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError, warn
from ..estimation.assessment import Assessment
from ..estimation.mortality import step_years
from ..estimation.refitting import Recipe
from ..estimation.retrospective import mohns_rho
from ..estimation.xsa_fit import require_fit_for_xsa
from ..formats.assessment.periods import span
from ..formats.assessment.remarks import Remarks
from ..formats.fitting.config import Config, read_config
from ..formats.fitting.fit_files import FIT_FILE, fit_files, parameters_of, summary_of
from ..formats.fitting.inputs import read_inputs
from ..formats.fitting.options import XSA_SETTINGS, FitOptions
from ..formats.fitting.sam_settings import state_space_settings
from ..formats.grid import listed
from ..formats.input_files import InputFiles, gather
from ..formats.programs.internal_fit import assessment_of
from ..formats.text import read_bytes
from ..formats.writing import require_writable, staged
from ..model.fit import SERIES, FitSet
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import StateSpace, Xsa
from ..search.executor import Workers, open_workers
from .fit_set import fit_set

CONFIG_FILE = "model.cfg"
M_SCALE = 1.5
_DESCRIBE_THE_DATA = ("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyBiomassTreat")
Source = str | os.PathLike[str]


class Prepared(NamedTuple):
    """Files that have been read and checked, and are ready to fit."""

    recipe: Recipe
    options: FitOptions
    sources: dict[str, str]
    remarks: Remarks


def config_files(holdings: InputFiles) -> list[str]:
    """With those that are taken unasked first."""
    names = [path for path in (*holdings.others, *holdings.passed_over) if path.lower().endswith(".cfg")]
    return sorted(names, key=lambda path: not _is_usual_config(path))


def _is_usual_config(path: str) -> bool:
    return PurePosixPath(path).name.lower() == CONFIG_FILE


def config_among(holdings: InputFiles, name: str | None = None) -> Config:
    """The file of this `name`, or none for "none", or else the model.cfg that lies there."""
    if name is None:
        usual = list(filter(_is_usual_config, config_files(holdings)))
        if len(usual) > 1:
            raise InputError(f"There are several files of settings: {listed(usual)}. Choose one (--config).")
        name = next(iter(usual), "none")
    if name != "none" and name not in holdings.others:
        raise InputError(f"{name} was not opened with the other files. Name it with --config.")
    return Config() if name == "none" else read_config(holdings.others[name], name)


def _xsa_settings(config: Config, inputs: FitInputs, options: FitOptions, remarks: Remarks) -> Xsa:
    in_file = {name: " ".join(config.words(name)) for name in XSA_SETTINGS if config.rows.get(name)}
    if others := [f"${key}" for key in config.rows if key not in (*XSA_SETTINGS, *_DESCRIBE_THE_DATA)]:
        if "keyLogFsta" not in config.rows:
            raise InputError(
                f"{config.name}: {listed(others)} is not built for XSA. Built: {', '.join(XSA_SETTINGS)}."
            )
        remarks.warnings.append(f"{config.name} is for the state-space model. XSA takes only its ages.")
    settings = Xsa.parse(in_file | options.given(*XSA_SETTINGS), "XSA's settings")
    require_fit_for_xsa(inputs.within(inputs.fished_years), settings)
    if inputs.fished_years != inputs.years:
        remarks.notes.append(f"XSA uses only the years of the catch, {span(inputs.fished_years)}.")
    true_ages, years = len(inputs.ages) - inputs.plus_group, len(inputs.fished_years)
    for name, count in (("shk_ages", true_ages - 1), ("shk_yrs", years - 1)):
        if getattr(settings, name) > count:
            remarks.warnings.append(
                f"XSA's {name} is {getattr(settings, name)}, but the data allow only {count}."
            )
            settings = settings.replace(**{name: count})
    qage = inputs.ages[-2 - inputs.plus_group] if settings.qage is None else settings.qage
    shown = settings.replace(qage=qage).model_dump(include=set(XSA_SETTINGS) - {"updates"})
    remarks.notes.append(
        f"XSA's settings: {', '.join(f'{name} {value:g}' for name, value in shown.items())}."
    )
    return settings


def _state_space_settings(
    config: Config, inputs: FitInputs, options: FitOptions, remarks: Remarks
) -> StateSpace:
    settings = state_space_settings(config, inputs, remarks)
    settings = settings.replace(**options.given("f_process", "catch_as", "total_catch_sd"))
    fleets = ", ".join(["the catch", *(survey.name for survey in inputs.surveys)])
    remarks.notes.append(
        f"The settings are those of {config.name}, whose rows are taken as: {fleets}."
        if config.name
        else f"There is no {CONFIG_FILE}, so the settings are SAM's defaults."
    )
    if settings.catch_as == "total":
        if settings.catch.gaps:
            raise config.problem("obsCorStruct", '"AR" for the catch is not built with --catch-as total.')
        summed = " It is summed from the catch at age." if inputs.total_catch is None else ""
        remarks.notes.append(
            f"The catch in weight has an assumed log sd of {settings.total_catch_sd:g}.{summed}"
        )
    if (plan := options.mortality_plan) and plan.kind.startswith("steps"):
        remarks.notes.append(
            f"M's steps are {', '.join(span(set(each)) for each in step_years(inputs, plan))}."
        )
    return settings


def prepare(holdings: InputFiles, options: FitOptions, config: Config) -> Prepared:
    if not holdings.items:
        programs = (
            " These files are another program's results, for mse import." if holdings.by_program else ""
        )
        raise InputError(f"A fit needs tables of catch and surveys at age.{programs}")
    remarks = Remarks()
    inputs, sources = read_inputs(holdings.items, options, config, remarks)
    oldest = "with the last as a plus group" if inputs.plus_group else "with no plus group"
    remarks.notes.insert(0, f"The data cover {span(inputs.years)}, and ages {span(inputs.ages)} {oldest}.")
    settings_for = _xsa_settings if options.model == "xsa" else _state_space_settings
    recipe = Recipe(inputs, settings_for(config, inputs, options, remarks), options.mortality_plan)
    remarks.unused = [name for name in (*remarks.unused, *holdings.passed_over) if name != config.name]
    return Prepared(recipe, options, sources | ({"settings": config.name} if config.name else {}), remarks)


def fit_prepared(prepared: Prepared, workers: Workers, progress: Progress) -> FitSet:
    recipe, options, sources, remarks = prepared
    alternatives = list(dict.fromkeys(options.alternatives))
    found = fit_set(
        recipe, alternatives, options.m_scale or M_SCALE, options.retrospective, workers, progress
    )
    return found.replace(
        sources=sources,
        notes=list(dict.fromkeys(remarks.notes)),
        warnings=list(dict.fromkeys([*remarks.warnings, *found.warnings])),
        unused=list(dict.fromkeys(remarks.unused)),
    )


def fit_source(
    source: Path,
    folder: Path | None,
    config: Source | None,
    options: FitOptions,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> FitSet:
    """Writes to `folder` only if the base case converges, and over nothing but an earlier fit."""
    holdings = gather([source])
    if config is None or config == "none":
        settings = config_among(holdings, None if config is None else "none")
    else:
        settings = read_config(read_bytes(Path(config)), Path(config).name)
    prepared = prepare(holdings, options, settings)
    if folder is not None:
        require_writable(folder)
        if (
            folder.exists()
            and not (folder / FIT_FILE).is_file()
            and (not folder.is_dir() or any(folder.iterdir()))
        ):
            raise InputError(f"{folder} is not empty, and holds no earlier fit. Choose a new folder.")
        if folder.resolve() == source.resolve() or (folder / "case.toml").exists():
            raise InputError(
                f"{folder} holds a case, or the files that are being fitted. Choose another folder."
            )
    # Starting other processes takes longer than a few quick fits.
    is_quick = workers is None and not scheduler and not options.alternatives
    with open_workers(1 if is_quick else workers, scheduler) as pool:
        fits = fit_prepared(prepared, pool, progress)
    if folder is not None and fits.base.converged:
        with staged(folder, last=FIT_FILE) as built:
            for name, content in fit_files(fits).items():
                (built / name).write_bytes(content)
    return fits


@dataclass(frozen=True)
class Fitted:
    """The base case. If it has not `converged`, `problem` says why, and there are no results.

    `summary` has recruits, SSB and mean F by year, and `mohns_rho` their retrospective revision.
    `models` lists it with its alternatives: nll, the number of parameters k, AIC and the largest gradient.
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


def models_of(fits: FitSet) -> pd.DataFrame:
    rows = {
        name: (fit.converged, fit.data_nll, fit.parameter_count or None, fit.aic, fit.max_gradient)
        for name, fit in fits.fits.items()
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["converged", "nll", "k", "aic", "max_gradient"])


def fit_stock(
    source: Source,
    folder: Source | None = None,
    *,
    config: Source | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Fitted:
    """Fits an assessment model to the catch and surveys in a `source` folder, zip or workbook.

    The `folder`, if given, gets the results, and can be given to `import_stock`. `config` is a file of settings,
    or "none"; left out, it is the source's model.cfg. The refits run on so many `workers`, or on a Dask
    `scheduler`. The `options` are those of `mse fit`, with underscores.
    A fit that fails warns, and has `converged` false.
    """
    place = None if folder is None else Path(folder)
    fits = fit_source(
        Path(source), place, config, FitOptions.parse(options), workers, scheduler, ignore_progress
    )
    base = fits.base
    if not base.converged:
        warn([f"The fit has not converged. {base.problem}".strip()])
    return Fitted(
        base.converged,
        base.problem,
        base.nll,
        assessment_of(base) if base.converged else None,
        summary_of(base) if base.converged else summary_of(base).iloc[:0],
        parameters_of(base),
        models_of(fits),
        {name: mohns_rho(base, name) for name in SERIES},
        list(fits.notes),
        list(fits.warnings),
    )
