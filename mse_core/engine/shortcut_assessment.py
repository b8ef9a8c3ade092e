"""The shortcut assessment of one run: the true stock as it was when the data end, with error."""

from collections import deque

import numpy as np

from ..arrays import TRACE, Array, Replicates
from ..dynamics.environment import autocorrelate
from ..dynamics.fishing import Harvest
from ..estimation.forecast import Forecast, aged, average_biology
from ..model.operating_model import OperatingModel, Shortcut
from .deviates import by_age
from .draws import Draws, kept
from .population import Population


@kept
def _errors(draws: Draws, shortcut: Shortcut, ages: int) -> Array:
    """Factors by (year, age, replicate), whose mean is the bias."""
    normals = autocorrelate(draws.normal("assessment", ages), shortcut.autocorrelation)
    normals = by_age(normals, shortcut.age_correlation)
    sd = np.reshape(shortcut.sd, (-1, 1))
    return np.ascontiguousarray(shortcut.bias * np.exp(sd * normals - sd**2 / 2))


class ShortcutAssessment:
    def __init__(self, population: Population, draws: Draws, first_year: int, survey_lag: int) -> None:
        om: OperatingModel = population.om
        self._population, self._first_year, self._biology = population, first_year, average_biology(om)
        self._lag = survey_lag if om.assessment.lag is None else om.assessment.lag
        self._errors = _errors(draws, om.assessment, len(om.stock.ages))
        self._survivors: deque[Array] = deque(maxlen=max(self._lag, 1))
        each = np.ones(draws.replicates)
        recruits, fbar = (
            [
                value * each
                for year, value in sorted(om.history.get(name, {}).items())
                if year < first_year and value > 0
            ]
            for name in ("recruits", "fbar")
        )
        # Each list ends with the year before the run, and then grows with it.
        self._log_recruits = [np.log(values) for values in recruits[-om.assessment.recruit_years :]]
        self._log_recruits = self._log_recruits or [np.log(max(om.stock.numbers[0], TRACE)) * each]
        self._fbar: list[Replicates] = [*fbar[-1:]] or [np.nan * each]
        self._years_before = len(self._log_recruits)

    def remember(self, harvest: Harvest) -> None:
        """After the year is fished."""
        population, biology = self._population, self._biology
        self._survivors.append(population.numbers * harvest.survival)
        self._log_recruits.append(np.log(population.numbers[0]))
        weights = biology.fbar_ages[:, None] * (population.numbers if biology.stock.fbar_weighted else 1.0)
        selectivity = population.futures.selectivity[population.step]
        self._fbar.append(harvest.f * (weights * selectivity).sum(axis=0) / weights.sum(axis=0))

    def assess(self) -> Forecast:
        """For the TAC of the population's present year."""
        population, shortcut = self._population, self._population.om.assessment
        step = population.step
        known = max(step - max(self._lag, 1) + 1, 0)  # years of the run that the data cover
        recent = self._log_recruits[: self._years_before + known][-shortcut.recruit_years :]
        recruits = shortcut.bias * np.exp(sum(recent[1:], recent[0]) / len(recent))
        if self._lag == 0:
            known, numbers = step, population.numbers * self._errors[step]
        elif known:
            survivors = self._survivors[0] * self._errors[step]
            numbers = aged(survivors, recruits, self._biology.stock.plus_group) + TRACE
        else:
            # The data end before the run begins, so this is the assessment that it starts from.
            numbers = population.futures.start_numbers * self._errors[step]
            numbers[0] = shortcut.bias * max(self._biology.stock.numbers[0], TRACE)
        recent_f = self._fbar[known]
        if np.isnan(recent_f[0]):
            # With no F on record, that of the run's first year is the nearest there is.
            recent_f = self._fbar[1] if len(self._fbar) > 1 else np.zeros_like(recent_f)
        return Forecast(self._biology, self._first_year + known, numbers, (recruits,), recent_f.copy())
