"""The assessment that a rule can ask for in the loop.

The shortcut is the true stock in the last year of data, with error. In the full assessment, catch and surveys at age
are simulated, and the assessment model is refitted to them.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Replicates
from ..dynamics.environment import autocorrelate
from ..dynamics.fishing import Harvest, age_survivors
from ..dynamics.parameters import Parameters, ShortcutArrays
from ..estimation.forecast import Forecast
from ..estimation.in_the_loop import ReplicateData, ReplicateFits, StateSpaceRefits, XsaRefits
from ..model.fit import Fit
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import StateSpace, Xsa
from .deviates import RandomStreams, cached_array, correlate_ages
from .observation_model import ObservationModel
from .population import Population


@cached_array
def _shortcut_errors(streams: RandomStreams, shortcut: ShortcutArrays) -> Array:
    """Return factors by (year, age, replicate), whose mean is the bias."""
    normals = autocorrelate(streams.normal("assessment", len(shortcut.sd)), shortcut.autocorrelation)
    normals = correlate_ages(normals, shortcut.age_correlation)
    return np.ascontiguousarray(shortcut.bias * np.exp(shortcut.sd * normals - shortcut.sd**2 / 2))


class ShortcutAssessment:
    def __init__(
        self, population: Population, streams: RandomStreams, first_year: int, survey_lag: int
    ) -> None:
        parameters = population.parameters
        shortcut = parameters.assessment
        self._population = population
        self._first_year = first_year
        self._lag = survey_lag if shortcut.lag is None else shortcut.lag
        self._errors = _shortcut_errors(streams, shortcut)
        self._survivors: deque[Array] = deque(maxlen=max(self._lag, 1))
        self._first_recruits = np.maximum(parameters.numbers[0], TRACE)
        ones = np.ones(streams.replicates)

        def latest(name: str, count: int, default: Replicates) -> list[Replicates]:
            past = [values for year, values in parameters.history[name].items() if year < first_year]
            return [values * ones for values in past[-count:] or [default]]

        # Each list ends with the year before the run, and then grows with the run.
        self._log_recruits = list(np.log(latest("recruits", shortcut.recruit_years, self._first_recruits)))
        self._fbar = latest("fbar", 1, np.nan * ones)
        self._years_before = len(self._log_recruits)

    def observe(self, harvest: Harvest) -> None:
        """Store what later assessments need from the year that has just been fished."""
        population = self._population
        self._survivors.append(population.numbers * harvest.survival)
        self._log_recruits.append(np.log(population.numbers[0]))
        self._fbar.append(
            harvest.f * population.parameters.mean_f(population.selectivity, population.numbers)
        )

    def assess(self) -> Forecast:
        """Return the assessment that is available when this year's TAC is set."""
        population = self._population
        parameters = population.parameters
        shortcut = parameters.assessment
        step = population.step
        known = max(step - max(self._lag, 1) + 1, 0)  # years of the run that the data cover
        recent = self._log_recruits[: self._years_before + known][-shortcut.recruit_years :]
        recruits = shortcut.bias * np.exp(sum(recent[1:], recent[0]) / len(recent))
        if self._lag == 0:
            known = step
            numbers = population.numbers * self._errors[step]
        elif known:
            survivors = self._survivors[0] * self._errors[step]
            numbers = age_survivors(survivors, recruits, parameters.plus_group) + TRACE
        else:
            # The data end before the run begins, so this is the assessment that the run starts from.
            numbers = population.deviates.start_numbers * self._errors[step]
            numbers[0] = shortcut.bias * self._first_recruits
        recent_f = self._fbar[known]
        if np.isnan(recent_f[0]):
            # The OM has no past F, so use that of the run's first year.
            recent_f = self._fbar[1] if len(self._fbar) > 1 else np.zeros_like(recent_f)
        return Forecast(parameters, self._first_year + known, numbers, (recruits,), recent_f.copy())


# An OM from XSA has no estimate of the error in the catch, so it uses these.
_CATCH_SD = 0.15
_TOTAL_CATCH_SD = 0.05
_CLOSED_F = 1e-6


class Refit(NamedTuple):
    """The OM's `own` fit gives the past data and the errors of the catch. `start` is the model that is refitted."""

    own: Fit
    start: Fit


def _with_future_years(past: FitInputs, parameters: Parameters, years: int) -> FitInputs:
    """Return the inputs with more years, which have the OM's average biology and no observations yet."""
    biology = {
        "weight": parameters.average.weight,
        "catch_weight": parameters.average.catch_weight,
        "maturity": parameters.maturity,
        "natural_mortality": parameters.natural_mortality,
        "f_before_spawning": parameters.f_before_spawning,
        "m_before_spawning": parameters.m_before_spawning,
    }
    if any(values.shape[1] > 1 for values in biology.values()):
        raise ValueError("The refitted model has one biology, so the OM's biology cannot vary by replicate.")

    def longer(table: Array, row: object = np.nan) -> Array:
        return np.concatenate([table, np.broadcast_to(np.asarray(row), (years, *table.shape[1:]))])

    return past.replace(
        **{name: longer(getattr(past, name), values[:, 0]) for name, values in biology.items()},
        catch=longer(past.catch),
        total_catch=longer(past.catch_in_weight),
        landed=None,
        surveys=[survey.replace(values=longer(survey.values)) for survey in past.surveys],
    )


def _catch_errors(own: Fit, streams: RandomStreams) -> tuple[Array, Array]:
    """Return factors on the catch at age, (year, age, replicate), and on the catch in weight, (year, replicate)."""
    sd = np.full(len(own.inputs.ages), _CATCH_SD)
    total_sd = _TOTAL_CATCH_SD
    correlation = 0.0
    if own.catch and isinstance(own.settings, StateSpace):
        sd = np.where(np.isnan(own.catch.sd), np.nanmean(own.catch.sd), own.catch.sd)
        total_sd = own.settings.total_catch_sd
        correlation = own.catch.age_correlation if own.settings.catch_as == "at_age" else 0.0
    at_age = sd[:, None] * correlate_ages(streams.normal("catch at age", len(sd)), correlation)
    return np.exp(at_age), np.exp(total_sd * streams.normal("total catch")[:, 0])


class FullAssessment:
    """Refits the assessment model at each decision. It has the same methods and lag as ShortcutAssessment."""

    def __init__(
        self,
        population: Population,
        observer: ObservationModel,
        streams: RandomStreams,
        refit: Refit,
        survey_lag: int,
        tick: Callable[[], None],
    ) -> None:
        own, self._start = refit
        self._population = population
        self._observer = observer
        self._tick = tick
        lag = population.parameters.assessment.lag
        self._lag = max(survey_lag if lag is None else lag, 1)
        past = own.inputs.replace(natural_mortality=own.natural_mortality)
        past = past.within(range(self._start.inputs.first_year, past.years.stop))
        self._first_row = len(past.years) - 1
        self._inputs = _with_future_years(past, population.parameters, streams.years - 1)

        def by_replicate(table: Array) -> Array:
            return np.repeat(table[..., None], streams.replicates, axis=-1)

        self._catch = by_replicate(self._inputs.catch)
        self._total = by_replicate(self._inputs.catch_in_weight)
        self._indices = [by_replicate(survey.values) for survey in self._inputs.surveys]
        self._catch_errors, self._total_errors = _catch_errors(own, streams)
        self._scales_to_total = isinstance(own.settings, StateSpace) and own.settings.catch_as == "total"
        simulated = [survey.in_fit for survey in observer.surveys]
        # For each survey of the fit that is simulated, its column in the observation model.
        self._columns = {
            number: simulated.index(survey.name)
            for number, survey in enumerate(past.surveys)
            if survey.name in simulated
        }
        settings = self._start.settings
        self._fit = (
            XsaRefits(settings)
            if isinstance(settings, Xsa)
            else StateSpaceRefits(self._start, settings, streams.replicates)
        )

    def observe(self, harvest: Harvest) -> None:
        """Add the data of the year that has just been fished and surveyed. Real data of the first year are kept."""
        population = self._population
        step = population.step
        row = self._first_row + step
        if np.isnan(self._catch[row]).all():
            fishing = np.where(harvest.f > _CLOSED_F, harvest.f, 0) * population.selectivity
            caught = harvest.catch_at_age(population.numbers, fishing)
            weight = self._inputs.catch_weight[row]
            self._catch[row] = caught * self._catch_errors[step]
            self._total[row] = weight @ caught * self._total_errors[step]
            if self._scales_to_total:
                self._catch[row] *= self._total[row] / np.maximum(weight @ self._catch[row], TRACE)
        for number, column in self._columns.items():
            survey = self._inputs.surveys[number]
            index = self._indices[number][row]
            if not (np.isnan(index).all() and self._observer.is_simulated(column)):
                continue
            if survey.counts != "numbers":
                index[0] = self._observer.index(column)
                continue
            index[:] = self._observer.at_age(harvest, column)
            if survey.plus_group:
                last = survey.ages[1] - self._inputs.first_age
                index[last] = index[last:].sum(axis=0)
                index[last + 1 :] = 0

    def _refit(self, rows: int) -> ReplicateFits:
        in_use = self._population.schedule.in_use[self._population.step]
        indices = [
            index[:rows] * (number not in self._columns or in_use[self._columns[number]])
            for number, index in enumerate(self._indices)
        ]
        inputs = self._inputs.until(self._inputs.first_year + rows - 1)
        return self._fit(ReplicateData(inputs, self._catch[:rows], self._total[:rows], indices), self._tick)

    def assess(self) -> Forecast:
        """Return the assessment that is available when this year's TAC is set."""
        population = self._population
        inputs = self._inputs
        known = max(population.step - self._lag + 1, 0)  # years of the run that the data cover
        if known:
            numbers, fishing, failed = self._refit(self._first_row + known)
            numbers = np.where(failed, 1, numbers)
            fishing = np.where(failed, 1, fishing)
        else:
            failed = np.zeros(population.numbers.shape[1], dtype=bool)
            numbers = np.repeat(self._start.numbers[..., None], len(failed), axis=-1)
            fishing = np.repeat(self._start.fishing[..., None], len(failed), axis=-1)
        recent = numbers[-population.parameters.assessment.recruit_years :, 0]
        recruits = np.exp(np.log(recent + TRACE).mean(axis=0))
        last = len(numbers) - 1
        if not known and last == self._first_row:
            # The run starts from this same assessment.
            start = numbers[last]
            last -= 1
        else:
            survivors = numbers[last] * np.exp(-fishing[last] - inputs.natural_mortality[last][:, None])
            start = age_survivors(survivors, recruits, inputs.plus_group)
        recent_f = fishing[last, inputs.fbar_columns].mean(axis=0)
        year = inputs.first_year + last + 1
        return Forecast(population.parameters, year, start + TRACE, (recruits,), recent_f, failed=failed)
