"""The file that `mse fit` leaves. Each fit in it that converged is a run."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...conditioning.future_stock import RECENT_YEARS
from ...errors import InputError
from ...estimation.assessment import Assessment
from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries
from ...model.fit import BASE, Fit, FitSet, FleetFit
from ...model.fit_inputs import BIOLOGY, SurveyInput
from ...model.fit_settings import MODEL_NAMES, StateSpace
from ...model.operating_model import Survey
from ..assessment.age_tables import SurveyTable
from ..assessment.alignment import without_zeros
from ..assessment.options import ImportOptions, TableOptions
from ..assessment.run import Run
from ..fitting.fit_files import MARK, at_age, read_fits
from ..fitting.options import flag

_SAME_AT_IMPORT = ("surveys", "fbar_ages")


def recognises(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{") and MARK.encode() in head[:200]


def _process_sd(fit: Fit) -> float:
    """The first age's is the spread of recruitment."""
    return 0.0 if fit.process_sd is None else float(np.sqrt(np.mean(fit.process_sd[1:] ** 2)))


def assessment_of(fit: Fit) -> Assessment:
    """F in a last year with no catch is only carried forward, and is left out."""
    inputs = fit.inputs
    fished = list(inputs.years[: -1 if inputs.fished_years[-1] < inputs.years[-1] else None])
    stated = AssessmentMetadata(
        program=MODEL_NAMES[fit.settings.model],
        series={
            "ssb": ReportedSeries("the fit", pd.Series(fit.ssb, inputs.years).loc[fished]),
            "fbar": ReportedSeries("the fit", pd.Series(fit.fbar, inputs.years).loc[fished]),
        },
        start_covariance=fit.errors.last_numbers if fit.errors else None,
        uncertainty_source="the fit's covariance of the last year's log numbers",
        process_sd=_process_sd(fit),
        plus_group=inputs.plus_group,
        fbar_ages=inputs.fbar_ages,
    )
    tables = {name: at_age(fit, getattr(inputs, name)) for name in BIOLOGY}
    tables["weight"] = without_zeros(tables["weight"])
    return Assessment(
        at_age(fit, fit.numbers),
        at_age(fit, fit.fishing).loc[fished],
        **tables | {"natural_mortality": at_age(fit, fit.natural_mortality)},  # type: ignore[arg-type]
        plus_group=inputs.plus_group,
        landed=None if inputs.landed is None else at_age(fit, inputs.landed),
        stated=stated,
    )


def _as_simulated(fit: Fit, survey: SurveyInput, own: FleetFit) -> Survey | None:
    """q is the prediction over the fish alive, in recent years, which also stands for a power of N."""
    alive = fit.numbers * np.exp(-survey.timing * (fit.fishing + fit.natural_mortality))
    last = survey.ages[1] - fit.inputs.first_age
    if survey.plus_group:
        alive[:, last] = alive[:, last:].sum(axis=1)
    ratios = pd.DataFrame(np.log(own.predicted / np.where(alive > 0, alive, np.nan)))
    q = np.exp([ratios[age].dropna().tail(RECENT_YEARS).mean() for age in ratios])
    sd = own.sd.copy()
    if survey.plus_group:
        q[last:], sd[last:] = q[last], sd[last]
    if np.isnan(q).all():
        return None
    entry = {
        "catchability": np.nan_to_num(q).tolist(),
        "timing": survey.timing,
        "sd": np.nan_to_num(sd).tolist(),
    }
    return Survey.parse(
        entry | {"age_correlation": own.age_correlation},
        f"Survey {survey.name}",
    )


def _survey_table(fit: Fit, survey: SurveyInput, own: FleetFit, source: str) -> SurveyTable:
    if survey.counts == "numbers":
        values = at_age(fit, survey.values).loc[:, survey.ages[0] : survey.ages[1]]
        simulated = _as_simulated(fit, survey, own)
        if simulated:
            values = values.loc[
                :,
                [simulated.catchability[age - fit.inputs.first_age] > 0 for age in map(int, values.columns)],
            ]
        return SurveyTable(
            survey.name, values, survey.timing, source, plus_group=survey.plus_group, fitted=simulated
        )
    index = pd.DataFrame({"all": survey.values[:, 0]}, fit.inputs.years)
    if survey.counts == "ssb":
        return SurveyTable(survey.name, index, None, source, of_spawners=True)
    return SurveyTable(survey.name, index, 0, source, selectivity=pd.Series(1.0, fit.inputs.ages))


def _notes(fit: Fit) -> list[str]:
    if not isinstance(fit.settings, StateSpace):
        return []
    notes = [f"Survival has the fit's own process error, with a log sd of {_process_sd(fit):.2g}."]
    if fit.settings.scaled_years:
        notes.append("The fit scales the reported catch in some years. The history here is the scaled catch.")
    if any(each.group == "log_power" for each in fit.parameters):
        notes.append(
            "The fit relates a survey to a power of N. The future takes its recent q, with no power."
        )
    return notes


def _run(fits: FitSet, name: str, source: str) -> Run:
    fit = fits.fits[name]
    surveys = [
        _survey_table(fit, *pair, source) for pair in zip(fit.inputs.surveys, fit.surveys, strict=True)
    ]
    sources = {
        "assessment": f"{source}, the {MODEL_NAMES[fit.settings.model].replace('State', 'state')}"
    } | fits.sources
    return Run(
        fit.name, assessment_of(fit), surveys, sources, _notes(fit), list(fits.warnings), fits=fits, fit=name
    )


def read(files: Mapping[str, bytes], options: ImportOptions) -> list[Run]:
    source, *others = files
    if others:
        raise InputError(
            f"There are several fits, {source} and {others[0]}. Import one, or refit with --alternatives."
        )
    fits = read_fits(files[source], source)
    if not fits.fits[BASE].converged:
        raise InputError(f"{source} holds a fit that failed, so no OM is built from it. {fits.base.problem}")
    for name in (*TableOptions.model_fields, "object"):
        if name not in _SAME_AT_IMPORT and getattr(options, name) not in (None, (), {}):
            raise InputError(
                f"{flag(name)} would change what {source} was fitted to. Give it to mse fit, and fit again."
            )
    return [_run(fits, name, source) for name, fit in fits.fits.items() if fit.converged]
