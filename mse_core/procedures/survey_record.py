"""Survey values by year, and the weights that turn them into a level and a trend.

Which values exist is the same in every replicate, so both are weighted sums with shared weights.
"""

import math
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask
from ..limits import MAX_WINDOW
from ..model.survey_data import SurveyData

_LOWEST_STANDING = 0.05  # so that a survey that once found nothing does not later count without bound


class SurveyRecord:
    """`values` and their `logs` are (year, survey, replicate); `present` and `positive` are (year, survey)."""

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
        for column, survey in enumerate(monitoring.surveys):
            for year, value in observed.get(survey, {}).items():
                if self.first_year <= year < years.stop:
                    row = year - self.first_year
                    self.values[row, column] = max(value, TRACE)
                    self.logs[row, column] = math.log(max(value, TRACE))
                    self.present[row, column] = True
                    self.positive[row, column] = value > 0

    @cached_property
    def years_on_record(self) -> range:
        """From the first real value to the last. These are the same in every replicate."""
        years = [year for series in self._observed for year in series]
        return range(min(years), max(years) + 1) if years else range(self.first_year, self.first_year)

    def between(self, first: int, last: int) -> tuple[Array, Mask]:
        """Values, (year, survey, replicate), and which are present. Years all on record have one replicate."""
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
    """SCR 23/035, eqs. 10-12. A survey needs one value in the window."""
    mask = _unpack(monitoring, usable)
    baselines = np.array([monitoring.baseline(survey) for survey in monitoring.surveys])
    return _across_surveys(monitoring, mask / (np.maximum(mask.sum(axis=0), 1) * baselines))


@lru_cache(maxsize=1024)
def trend_weights(monitoring: SurveyData, usable: bytes) -> SurveyWeights | None:
    """The least-squares slope of SCR 23/035, eq. 15. A survey needs two values in the window."""
    mask = _unpack(monitoring, usable)
    years = np.arange(len(mask))[:, None]
    centred = mask * (years - (mask * years).sum(axis=0) / np.maximum(mask.sum(axis=0), 1))
    spread = (centred**2).sum(axis=0)
    return _across_surveys(monitoring, centred / np.where(spread > 0, spread, 1))


def linked_index(relative: Array, present: Mask, weights: Array) -> Array:
    """The weighted mean of each year's `relative` values, (year, survey, replicate). NaN where there are none.

    A survey that is missing keeps the standing that it last had among the others, so a gap alone moves nothing.
    """
    index, standing = np.full_like(relative[:, 0], np.nan), np.ones_like(relative[0])
    for year, (values, has) in enumerate(zip(relative, present, strict=True)):
        if has.any():
            usual = weights.sum() if has.all() else weights[has] @ standing[has]
            index[year] = weights[has] @ values[has] / usual
            standing[has] = np.maximum(values[has] / index[year], _LOWEST_STANDING)
    return index
