"""Survey values by year, and the weights that turn them into a level and a trend.

Every replicate has the same gaps, so the level and the trend are weighted sums with shared weights.
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask
from ..limits import MAX_WINDOW
from ..model.survey_data import SurveyData

_LOWEST_RATIO = 0.05  # so that a survey that once found no fish does not later dominate the index


class SurveyRecord:
    """The real and the simulated surveys.

    `values` and `logs` are (year, survey, replicate). `present` and `positive` are (year, survey).
    """

    def __init__(
        self,
        monitoring: SurveyData,
        observed: Mapping[str, Mapping[int, float]],
        years: range,
        replicates: int,
    ) -> None:
        self.first_year = years.start - monitoring.lag - MAX_WINDOW
        self._observed = [observed.get(survey, {}) for survey in monitoring.surveys]
        shape = (years.stop - self.first_year, len(monitoring.surveys))
        # Absent values are given no weight, so what they hold does not matter as long as it is finite.
        self.values, self.logs = np.zeros((2, *shape, replicates))
        self.present = np.zeros(shape, dtype=bool)
        self.positive = np.zeros(shape, dtype=bool)
        for column, survey in enumerate(self._observed):
            for year, value in survey.items():
                if self.first_year <= year < years.stop:
                    row = year - self.first_year
                    self.values[row, column] = max(value, TRACE)
                    self.logs[row, column] = math.log(max(value, TRACE))
                    self.present[row, column] = True
                    self.positive[row, column] = value > 0

    @cached_property
    def years_on_record(self) -> range:
        """The years from the first real value to the last."""
        years = [year for series in self._observed for year in series]
        return range(min(years), max(years) + 1) if years else range(self.first_year, self.first_year)

    def between(self, first: int, last: int) -> tuple[Array, Mask]:
        """Return the values, (year, survey, replicate), and which are present.

        If all of the years are on record, the replicate axis has length 1.
        """
        rows = slice(max(first - self.first_year, 0), max(last + 1 - self.first_year, 0))
        values = self.values[rows, :, : 1 if last < self.years_on_record.stop else None]
        early = range(first, min(last + 1, self.first_year))
        if not early:
            return values, self.present[rows]
        older = np.array([[series.get(year, np.nan) for series in self._observed] for year in early])
        repeated = np.broadcast_to(np.fmax(older, TRACE)[..., None], (*older.shape, values.shape[2]))
        return np.concatenate([repeated, values]), np.concatenate([~np.isnan(older), self.present[rows]])

    def set(self, rows: int | slice, values: Array) -> None:
        np.log(np.maximum(values, TRACE, out=self.values[rows]), out=self.logs[rows])

    def rows(self, last_year: int, count: int) -> slice:
        """Return the rows of the `count` years that end with `last_year`."""
        stop = last_year - self.first_year + 1
        return slice(stop - count, stop)


class SurveyWeights(NamedTuple):
    within: Array  # (year, survey): turns each survey's values into its own ratio or slope
    between: Array  # (survey,): 1/σ², scaled to sum to 1 over the usable surveys
    overall: Array  # their product, flattened


def _across_surveys(monitoring: SurveyData, within: Array) -> SurveyWeights | None:
    between = np.array([series.sigma**-2 for series in monitoring.surveys.values()]) * within.any(axis=0)
    if not between.any():
        return None
    between /= between.sum()
    return SurveyWeights(within, between, (within * between).ravel())


def _unpack(monitoring: SurveyData, usable: bytes) -> Mask:
    return np.frombuffer(usable, dtype=bool).reshape(-1, len(monitoring.surveys))


@lru_cache(maxsize=1024)
def level_weights(monitoring: SurveyData, usable: bytes) -> SurveyWeights | None:
    """Return the weights of NAFO SCR 23/035, eqs. 10-12. A survey needs one value in the window."""
    mask = _unpack(monitoring, usable)
    baselines = np.array([monitoring.baseline(survey) for survey in monitoring.surveys])
    return _across_surveys(monitoring, mask / (np.maximum(mask.sum(axis=0), 1) * baselines))


@lru_cache(maxsize=1024)
def trend_weights(monitoring: SurveyData, usable: bytes) -> SurveyWeights | None:
    """Return the weights of the least-squares slope (SCR 23/035, eq. 15). A survey needs two values."""
    mask = _unpack(monitoring, usable)
    years = np.arange(len(mask))[:, None]
    centred = mask * (years - (mask * years).sum(axis=0) / np.maximum(mask.sum(axis=0), 1))
    sum_of_squares = (centred**2).sum(axis=0)
    return _across_surveys(monitoring, centred / np.where(sum_of_squares > 0, sum_of_squares, 1))


def linked_index(relative: Array, present: Mask, weights: Array) -> Array:
    """Return the weighted mean over surveys of `relative`, (year, survey, replicate). A year with none is NaN.

    A missing survey is assumed to keep its last ratio to the index, so a gap alone does not move the index.
    """
    index = np.full_like(relative[:, 0], np.nan)
    ratios = np.ones_like(relative[0])
    for year, (values, surveyed) in enumerate(zip(relative, present, strict=True)):
        if surveyed.any():
            total_weight = weights.sum() if surveyed.all() else weights[surveyed] @ ratios[surveyed]
            index[year] = weights[surveyed] @ values[surveyed] / total_weight
            ratios[surveyed] = np.maximum(values[surveyed] / index[year], _LOWEST_RATIO)
    return index
