"""Runs XSA on one stock, and returns the result as a Fit."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Array
from ..diagnostics import Diagnostic, warning
from ..errors import InputError
from ..model.fit import Fit, ObservationFit
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import Xsa
from .xsa import LEAST_F, MOST_UPDATES, Analysis, after_updates, converge

NOTICEABLE_CHANGE = 0.001
_FEWEST_TRUE_AGES = 3
_NO_FISH = 1e-6


def require_fit_for_xsa(inputs: FitInputs, settings: Xsa) -> None:
    """Raise InputError if XSA cannot use the inputs, which must end with the last catch."""
    true_ages = inputs.ages[: len(inputs.ages) - inputs.plus_group]
    if len(true_ages) < _FEWEST_TRUE_AGES:
        raise InputError(
            f"XSA needs {_FEWEST_TRUE_AGES} ages below the plus group, and there are {len(true_ages)}.",
            code="xsa-few-ages",
        )
    if len(gaps := np.argwhere(np.isnan(inputs.catch))):
        year = inputs.years[gaps[0, 0]]
        age = inputs.ages[gaps[0, 1]]
        more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
        raise InputError(
            f"XSA takes the catch as exact, and there is none for {year} at age {age}{more}. Write 0 if none was "
            "caught, or use the state-space model, which allows gaps.",
            code="xsa-catch-gap",
        )
    if settings.qage is not None and not true_ages[0] <= settings.qage <= true_ages[-1]:
        raise InputError(
            f"qage must be a true age, {true_ages[0]} to {true_ages[-1]}, not {settings.qage}.",
            code="xsa-qage",
        )


def _survey_fit(analysis: Analysis, number: int, log_survivors: Array) -> ObservationFit:
    observed = analysis.inputs.surveys[number].values
    errors = np.full(observed.shape, np.nan)
    sd = np.full(observed.shape[1], np.nan)
    if tuning := analysis.tunings.get(number):
        calibration = analysis.calibration(tuning, analysis.cohorts(log_survivors))
        is_used = tuning.weights > 0
        errors[tuning.years, tuning.ages] = np.where(is_used, calibration.residuals, np.nan)[..., 0]
        sd[tuning.ages] = np.where(is_used.any(axis=0), np.sqrt(calibration.variance) + 1e-9, np.nan)[:, 0]
    return ObservationFit(predicted=observed / np.exp(errors), residuals=errors / sd, sd=sd)


def _warnings(analysis: Analysis, numbers: Array, change: float) -> Iterator[Diagnostic]:
    inputs = analysis.inputs
    for number, survey in enumerate(inputs.surveys):
        if number not in analysis.tunings:
            words = "XSA does not use survey {name}: it needs numbers at a true age, in two or more years."
            yield warning("xsa-survey-not-used", words, name=survey.name)
    if change > NOTICEABLE_CHANGE:
        words = "XSA was stopped after {updates} updates. More would change the numbers at age by up to {change:.1%}."
        yield warning("xsa-stopped-early", words, updates=analysis.settings.updates, change=change)
    if ages := [inputs.ages[column] for column in np.flatnonzero(numbers[-1] < _NO_FISH)]:
        words = "XSA gives no fish at age {ages} in {year}, because there is no catch or survey of them."
        yield warning("xsa-empty-age", words, ages=ages, year=inputs.years[-1])
    if years := [year for year, catch in zip(inputs.years, inputs.catch, strict=True) if not catch.any()]:
        words = (
            "No fish were caught in {years}. XSA estimates the oldest ages only from their catch, so its "
            "numbers up to then are too low. The state-space model does not have this problem."
        )
        yield warning("xsa-year-without-catch", words, years=years)


def fit_xsa(inputs: FitInputs, settings: Xsa, tick: Callable[[], None] = lambda: None) -> Fit:
    """Fit XSA. Years before the first catch and after the last are left out."""
    inputs = inputs.within(inputs.fished_years)
    require_fit_for_xsa(inputs, settings)
    analysis = Analysis(
        inputs, settings, inputs.catch[..., None], [s.values[..., None] for s in inputs.surveys]
    )
    if not analysis.tunings:
        raise InputError(
            "XSA needs a survey of numbers at a true age, with values in two or more years.",
            code="xsa-no-survey",
        )
    with np.errstate(all="ignore"):
        converged, count = converge(analysis, tick)
        survivors = converged if settings.updates is None else after_updates(analysis, settings.updates, tick)
        numbers, fishing = (table[..., 0] for table in analysis.tables(survivors))
        final = analysis.tables(converged)[0][..., 0]
        surveys = [_survey_fit(analysis, number, survivors) for number in range(len(inputs.surveys))]
    has_fish = numbers > _NO_FISH
    change = float(np.abs(final[has_fish] / numbers[has_fish] - 1).max(initial=0))
    fields = {"inputs": inputs, "settings": settings, "natural_mortality": inputs.natural_mortality}
    if np.isnan(count[0]) or not np.isfinite(numbers + fishing).all():
        unknown = np.full_like(numbers, np.nan)
        problem = (
            f"Its survivors did not converge in {MOST_UPDATES:,} updates. Stronger shrinkage, a lower fse, "
            "may help."
        )
        with np.errstate(all="ignore"):
            if analysis.has_diverged(converged)[0]:
                problem = (
                    f"The stock grew without limit, until F was under {LEAST_F} in every year. Check whether the "
                    "oldest age is a plus group, and check the catch for errors."
                )
        return Fit.parse(fields | {"numbers": unknown, "fishing": unknown, "problem": problem})
    fields |= {"updates": settings.updates or int(count[0]), "change": change, "surveys": surveys}
    return Fit.parse(
        fields
        | {"numbers": numbers, "fishing": fishing, "diagnostics": list(_warnings(analysis, numbers, change))}
    )
