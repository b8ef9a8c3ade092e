"""The surveys of one run: the record that rules read, filled in as the years pass."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..dynamics.fishing import Harvest
from ..dynamics.observation import effective_catchability
from ..model.operating_model import OperatingModel, Survey
from ..model.survey_data import SurveyData
from ..procedures.survey_record import SurveyRecord, level_weights
from .population import Population
from .schedule import Schedule


def _with_error_scaled(drawn: Array, survey: Survey, factor: float) -> Array:
    """The same draws, as they would be with `factor` times the log standard deviation."""
    expected = effective_catchability(survey)[:, None]
    log_errors = np.log(np.divide(drawn, expected, out=np.ones_like(drawn), where=expected > 0))
    return expected * np.exp(factor * log_errors)


class ObservationModel:
    def __init__(
        self, om: OperatingModel, monitoring: SurveyData, schedule: Schedule, years: range, replicates: int
    ) -> None:
        self._monitoring, self._schedule, self._years = monitoring, schedule, years
        self.names = list(monitoring.surveys)
        observed = {name: series.observed for name, series in monitoring.surveys.items()}
        self.record = SurveyRecord(monitoring, observed, years, replicates)
        self._offset = years.start - self.record.first_year
        self._first_simulated = max((monitoring.observed_through or 0) + 1 - years.start, 0)

        simulated = slice(self._offset + self._first_simulated, None)
        self.record.present[simulated] = self.record.positive[simulated] = True
        for exists in (self.record.present, self.record.positive):
            exists[self._offset :] &= schedule.surveyed[: len(years)]

        # Surveys at the same time of year see the same survivors, which saves an exponential.
        self._columns_by_timing: dict[float, list[int]] = {}
        for column, name in enumerate(monitoring.surveys):
            self._columns_by_timing.setdefault(om.surveys[name].timing, []).append(column)

    def _catchability(self, population: Population, column: int) -> Array:
        """With the year's error in it."""
        name, step = self.names[column], population.step
        drawn, factor = population.futures.catchability[name][step], self._schedule.survey_error[step, column]
        return drawn if factor == 1 else _with_error_scaled(drawn, population.om.surveys[name], factor)

    def is_simulated(self, step: int, column: int) -> bool:
        return step >= self._first_simulated and bool(self._schedule.surveyed[step, column])

    def index(self, step: int, column: int) -> Array:
        return self.record.values[self._offset + step, column]

    def at_age(self, population: Population, harvest: Harvest, column: int) -> Array:
        """The numbers that, times their weights, add up to the year's index."""
        timing, bias = (
            population.om.surveys[self.names[column]].timing,
            self._schedule.survey_bias[population.step, column],
        )
        return (
            bias
            * self._catchability(population, column)
            * population.numbers
            * np.exp(harvest.log_survival * timing)
        )

    def observe(self, population: Population, harvest: Harvest) -> None:
        """SCR 23/035, eq. 4. Years that are on record keep their observed values."""
        step = population.step
        if step < self._first_simulated or not self._columns_by_timing:
            return
        indices = self.record.values[self._offset + step]
        for timing, columns in self._columns_by_timing.items():
            alive = harvest.log_survival * timing
            np.exp(alive, out=alive)
            alive *= population.biomass
            for column in columns:
                np.einsum("ar,ar->r", self._catchability(population, column), alive, out=indices[column])
        indices *= self._schedule.survey_bias[step][:, None]
        self.record.set(self._offset + step, indices)

    def report(self, series: Mapping[str, Array]) -> None:
        """Writes each survey and the combined index, labelled by its window's last year. Gaps are NaN."""
        monitoring, record = self._monitoring, self.record
        if not monitoring.surveys:
            return
        for column, name in enumerate(monitoring.surveys):
            series[name][:] = record.values[self._offset :, column]
            series[name][~record.present[self._offset :, column]] = np.nan
        for step, year in enumerate(self._years):
            rows = record.rows(year, monitoring.window)
            usable = record.present[rows] & self._schedule.in_use[step + monitoring.lag]
            weights = level_weights(monitoring, usable.tobytes())
            values = record.values[rows].reshape(usable.size, -1)
            series["combined_index"][step] = (
                weights.overall / monitoring.alpha @ values if weights else np.nan
            )
