"""The shortcut assessment: the true stock in the last year of data, with error."""

from collections import deque

import numpy as np

from ..arrays import TRACE, Array, Replicates
from ..dynamics.environment import autocorrelate
from ..dynamics.fishing import Harvest, age_survivors
from ..dynamics.parameters import ShortcutArrays
from ..estimation.forecast import Forecast
from .deviates import correlate_ages
from .population import Population
from .random_streams import RandomStreams, cached_array


@cached_array
def _errors(streams: RandomStreams, shortcut: ShortcutArrays) -> Array:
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
        self._errors = _errors(streams, shortcut)
        self._survivors: deque[Array] = deque(maxlen=max(self._lag, 1))
        self._first_recruits = np.maximum(parameters.numbers[0], TRACE)
        ones = np.ones(streams.replicates)

        def latest(name: str, count: int, default: Replicates | float) -> list[Replicates]:
            past = [values for year, values in parameters.history[name].items() if year < first_year]
            return [values * ones for values in past[-count:] or [default]]

        # Each list ends with the year before the run, and then grows with the run.
        self._log_recruits = list(np.log(latest("recruits", shortcut.recruit_years, self._first_recruits)))
        self._fbar = latest("fbar", 1, np.nan)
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
