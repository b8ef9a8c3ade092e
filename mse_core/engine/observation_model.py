"""The simulated surveys of one run. They fill in the record that rules read, as the years pass."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Array
from ..dynamics.fishing import Harvest
from ..model.survey_data import SurveyData
from ..procedures.survey_record import SurveyRecord, level_weights
from .population import Population


class ObservationModel:
    """A `column` is the position of a survey among those of `monitoring`."""

    def __init__(self, population: Population, monitoring: SurveyData, years: range) -> None:
        self._population = population
        self._schedule = population.schedule
        self._monitoring = monitoring
        self._years = years
        self._names = list(monitoring.surveys)
        self.surveys = [population.parameters.surveys[name] for name in self._names]
        observed = {name: series.observed for name, series in monitoring.surveys.items()}
        self.record = SurveyRecord(monitoring, observed, years, population.numbers.shape[1])
        self._offset = years.start - self.record.first_year
        self._first_simulated = max((monitoring.observed_through or 0) + 1 - years.start, 0)

        for exists in (self.record.present, self.record.positive):
            exists[self._offset + self._first_simulated :] = True
            exists[self._offset :] &= self._schedule.surveyed

        # Surveys at the same time of year see the same survivors, which saves an exponential.
        self._columns_by_timing: dict[bytes, list[int]] = {}
        for column, survey in enumerate(self.surveys):
            self._columns_by_timing.setdefault(survey.timing.tobytes(), []).append(column)

    def _catchability(self, column: int) -> Array:
        """Return this year's catchability, (age, replicate), including its error."""
        step = self._population.step
        with_error = self._population.deviates.catchability[self._names[column]][step]
        factor = self._schedule.survey_error[step, column]
        if factor == 1:
            return with_error
        expected = self.surveys[column].catchability
        errors = np.divide(with_error, expected, out=np.ones_like(with_error), where=expected > 0)
        return expected * np.exp(factor * np.log(errors))

    def is_simulated(self, column: int) -> bool:
        step = self._population.step
        return step >= self._first_simulated and bool(self._schedule.surveyed[step, column])

    def index(self, column: int) -> Array:
        return self.record.values[self._offset + self._population.step, column]

    def at_age(self, harvest: Harvest, column: int) -> Array:
        """Return this year's survey numbers at age. Multiplied by the stock's weights, they add up to the index."""
        bias = self._schedule.survey_bias[self._population.step, column]
        alive = np.exp(harvest.log_survival * self.surveys[column].timing)
        return bias * self._catchability(column) * self._population.numbers * alive

    def observe(self, harvest: Harvest) -> None:
        """Simulate this year's indices (SCR 23/035, eq. 4). A year that has real data keeps them."""
        step = self._population.step
        if step < self._first_simulated or not self.surveys:
            return
        indices = self.record.values[self._offset + step]
        for columns in self._columns_by_timing.values():
            biomass = harvest.log_survival * self.surveys[columns[0]].timing
            np.exp(biomass, out=biomass)
            biomass *= self._population.biomass
            for column in columns:
                np.einsum("ar,ar->r", self._catchability(column), biomass, out=indices[column])
        indices *= self._schedule.survey_bias[step][:, None]
        self.record.set(self._offset + step, indices)

    def report(self, series: Mapping[str, Array]) -> None:
        """Write each survey, and the combined index under the last year of its window. Gaps are NaN."""
        monitoring = self._monitoring
        record = self.record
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
