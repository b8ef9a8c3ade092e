"""Reads the file that `mse fit` writes. Each fit in it that converged is a run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...diagnostics import Diagnostic, note, stored_text
from ...errors import InputError
from ...estimation.assessment import Assessment
from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries
from ...estimation.stock_data import StockData, SurveyTable
from ...model.fit import BASE, Fit, FitSet
from ...model.fit_inputs import BIOLOGY, SurveyInput
from ...model.fit_settings import MODEL_NAMES, StateSpace
from ..fitting.fit_files import MARK, at_age, read_fits
from .builder import SCALED_CATCH
from .results import ProgramResults


def recognises(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{") and MARK.encode() in head[:200]


def _process_sd(fit: Fit) -> float:
    """Return the log sd of survival. The first age is left out, because it has the sd of recruitment."""
    return 0.0 if fit.process_sd is None else float(np.sqrt(np.mean(fit.process_sd[1:] ** 2)))


def fitted_tables(fit: Fit) -> Assessment:
    """Return a fit's estimates and biology. F in a last year with no catch is not an estimate, and is left out."""
    inputs = fit.inputs
    fished = list(inputs.years[: -1 if inputs.fished_years[-1] < inputs.years[-1] else None])
    metadata = AssessmentMetadata(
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
    tables["natural_mortality"] = at_age(fit, fit.natural_mortality)
    return Assessment(
        at_age(fit, fit.numbers),
        at_age(fit, fit.fishing).loc[fished],
        **tables,  # type: ignore[arg-type]
        plus_group=inputs.plus_group,
        landed=None if inputs.landed is None else at_age(fit, inputs.landed),
        stated=metadata,
    )


def _survey(fit: Fit, survey: SurveyInput, source: str) -> SurveyTable:
    if survey.counts == "numbers":
        values = at_age(fit, survey.values).loc[:, survey.ages[0] : survey.ages[1]]
        return SurveyTable(survey.name, values, survey.timing, source, plus_group=survey.plus_group)
    index = pd.DataFrame({"all": survey.values[:, 0]}, fit.inputs.years)
    if survey.counts == "ssb":
        return SurveyTable(survey.name, index, None, source, of_spawners=True)
    return SurveyTable(survey.name, index, 0, source, selectivity=pd.Series(1.0, fit.inputs.ages))


def _notes(fit: Fit) -> Iterator[Diagnostic]:
    if not isinstance(fit.settings, StateSpace):
        return
    template = "Survival has the fit's own process error, with a log sd of {sd:.2g}."
    yield note("process-error", template, sd=_process_sd(fit))
    if fit.settings.scaled_years:
        yield note("scaled-catch", SCALED_CATCH)
    if any(parameter.group == "log_power" for parameter in fit.parameters):
        template = (
            "The fit relates a survey to a power of N. The projection uses its recent q, with no power."
        )
        yield note("survey-power", template)


def _run(fits: FitSet, name: str, path: str) -> StockData:
    fit = fits.fits[name]
    model = MODEL_NAMES[fit.settings.model].replace("State", "state")
    return StockData.from_assessment(
        fitted_tables(fit),
        name=fit.name,
        location=path,
        surveys=[_survey(fit, survey, path) for survey in fit.inputs.surveys],
        sources={"assessment": f"{path}, the {model}"} | fits.sources,
        diagnostics=[*_notes(fit), *(stored_text("fit-warning", "warning", text) for text in fits.warnings)],
        reported=ProgramResults(),
        fits=fits,
        fit=name,
    )


def read(content: bytes, path: str) -> list[StockData]:
    fits = read_fits(content, path)
    if not fits.fits[BASE].converged:
        raise InputError(
            f"{path} holds a fit that failed, so no OM is built from it. {fits.base.problem}",
            code="failed-fit",
        )
    return [_run(fits, name, path) for name, fit in fits.fits.items() if fit.converged]
