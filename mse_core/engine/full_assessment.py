"""The full assessment of one run: catch and surveys at age are simulated, and a model is fitted to them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import TRACE, Array
from ..dynamics.fishing import Harvest
from ..estimation.forecast import Forecast, aged, average_biology
from ..estimation.in_the_loop import Data, Estimates, StateSpaceRefits, XsaRefits
from ..model.fit import Fit
from ..model.fit_inputs import BIOLOGY, FitInputs
from ..model.fit_settings import StateSpace, Xsa
from ..model.operating_model import OperatingModel
from .deviates import by_age
from .draws import Draws
from .observation_model import ObservationModel
from .population import Population

CATCH_SD = 0.15  # at age, for an OM from XSA, which estimates none
_CLOSED_F = 1e-6


class Refit(NamedTuple):
    """The OM's `own` fit gives the data so far, and the errors of the catch. The model is that of `start`."""

    own: Fit
    start: Fit


def _carried_on(past: FitInputs, om: OperatingModel, years: int) -> FitInputs:
    """With so many more years, which have the OM's average biology and no observations yet."""
    stock = om.stock
    future = {name: getattr(stock, name) for name in BIOLOGY}
    future |= {
        "weight": np.mean(stock.weight, axis=0),
        "catch_weight": np.mean(stock.catch_weight_rows, axis=0),
    }

    def longer(table: Array, row: object = np.nan) -> Array:
        return np.concatenate([table, np.broadcast_to(np.asarray(row), (years, *table.shape[1:]))])

    return past.replace(
        **{name: longer(getattr(past, name), row) for name, row in future.items()},
        catch=longer(past.catch),
        total_catch=longer(past.catch_in_weight),
        landed=None,
        surveys=[survey.replace(values=longer(survey.values)) for survey in past.surveys],
    )


def _catch_errors(own: Fit, draws: Draws) -> tuple[Array, Array]:
    """Factors on the catch at age, (year, age, replicate), and on the catch in weight, (year, replicate)."""
    sd, correlation, total_sd = np.full(len(own.inputs.ages), CATCH_SD), 0.0, 0.05
    if own.catch and isinstance(own.settings, StateSpace):
        sd, total_sd = (
            np.where(np.isnan(own.catch.sd), np.nanmean(own.catch.sd), own.catch.sd),
            own.settings.total_catch_sd,
        )
        correlation = own.catch.age_correlation if own.settings.catch_as == "at_age" else 0.0
    at_age = sd[:, None] * by_age(draws.normal("catch at age", len(sd)), correlation)
    return np.exp(at_age), np.exp(total_sd * draws.normal("total catch")[:, 0])


class FullAssessment:
    """Stands where the shortcut does, with the same lag, and the same forecast after it."""

    def __init__(
        self,
        population: Population,
        surveying: ObservationModel,
        draws: Draws,
        refit: Refit,
        survey_lag: int,
        tick: Callable[[], None],
    ) -> None:
        om, (own, self._start) = population.om, refit
        self._population, self._surveying, self._tick, self._biology = (
            population,
            surveying,
            tick,
            average_biology(om),
        )
        self._lag = max(survey_lag if om.assessment.lag is None else om.assessment.lag, 1)
        past = own.inputs.replace(natural_mortality=own.natural_mortality)
        past = past.within(range(self._start.inputs.first_year, past.years.stop))
        self._first_row, self._inputs = len(past.years) - 1, _carried_on(past, om, draws.years - 1)

        def for_each(table: Array) -> Array:
            return np.repeat(table[..., None], draws.replicates, axis=-1)

        self._catch, self._total = for_each(self._inputs.catch), for_each(self._inputs.catch_in_weight)
        self._indices = [for_each(survey.values) for survey in self._inputs.surveys]
        self._catch_errors, self._total_errors = _catch_errors(own, draws)
        self._raises_to_total = isinstance(own.settings, StateSpace) and own.settings.catch_as == "total"
        in_fit = [om.surveys[name].in_fit for name in surveying.names]
        self._columns = {
            at: in_fit.index(each.name) for at, each in enumerate(past.surveys) if each.name in in_fit
        }
        settings = self._start.settings
        self._fit = (
            XsaRefits(settings)
            if isinstance(settings, Xsa)
            else StateSpaceRefits(self._start, settings, draws.replicates)
        )

    def remember(self, harvest: Harvest) -> None:
        """After the year is fished and surveyed. What is on record for the first year stays."""
        population = self._population
        step, row = population.step, self._first_row + population.step
        if np.isnan(self._catch[row]).all():
            f = np.where(harvest.f > _CLOSED_F, harvest.f, 0) * population.futures.selectivity[step]
            caught, weight = population.numbers * f * harvest.exposure, self._inputs.catch_weight[row]
            self._catch[row] = caught * self._catch_errors[step]
            self._total[row] = weight @ caught * self._total_errors[step]
            if self._raises_to_total:
                self._catch[row] *= self._total[row] / np.maximum(weight @ self._catch[row], TRACE)
        for number, column in self._columns.items():
            survey, index = self._inputs.surveys[number], self._indices[number][row]
            if not (np.isnan(index).all() and self._surveying.is_simulated(step, column)):
                continue
            if survey.counts != "numbers":
                index[0] = self._surveying.index(step, column)
                continue
            index[:] = self._surveying.at_age(population, harvest, column)
            if survey.plus_group:
                last = survey.ages[1] - self._inputs.first_age
                index[last], index[last + 1 :] = index[last:].sum(axis=0), 0

    def _estimates(self, rows: int) -> Estimates:
        in_use = self._population.schedule.in_use[self._population.step]
        indices = [
            index[:rows] * (number not in self._columns or in_use[self._columns[number]])
            for number, index in enumerate(self._indices)
        ]
        inputs = self._inputs.until(self._inputs.first_year + rows - 1)
        return self._fit(Data(inputs, self._catch[:rows], self._total[:rows], indices), self._tick)

    def assess(self) -> Forecast:
        """For the TAC of the population's present year."""
        population, inputs = self._population, self._inputs
        known = max(population.step - self._lag + 1, 0)  # years of the run that the data cover
        if known:
            numbers, fishing, failed = self._estimates(self._first_row + known)
            numbers, fishing = np.where(failed, 1, numbers), np.where(failed, 1, fishing)
        else:
            each = np.ones(population.numbers.shape[1])
            numbers, fishing, failed = (
                self._start.numbers[..., None] * each,
                self._start.fishing[..., None] * each,
                each < 0,
            )
        recent = numbers[-population.om.assessment.recruit_years :, 0]
        recruits, last = np.exp(np.log(recent + TRACE).mean(axis=0)), len(numbers) - 1
        if not known and last == self._first_row:
            # The run starts from this very assessment.
            last, start = last - 1, numbers[last]
        else:
            survivors = numbers[last] * np.exp(-fishing[last] - inputs.natural_mortality[last][:, None])
            start = aged(survivors, recruits, inputs.plus_group)
        recent_f = fishing[last, inputs.fbar_columns].mean(axis=0)
        return Forecast(
            self._biology, inputs.first_year + last + 1, start + TRACE, (recruits,), recent_f, failed=failed
        )
