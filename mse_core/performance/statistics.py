"""Compute a statistic from trajectories, for one OM or pooled over several."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Array
from ..errors import unknown
from ..model.statistic import Statistic
from ..summaries.estimators import Outcome, SummaryOptions
from ..summaries.samples import PooledSample, Sample
from .trajectories import Trajectories


def sample(statistic: Statistic, run: Trajectories) -> Array:
    """Return the values or events to be summarised, as (year or 1, replicate). NaN is left out later."""
    timeline = run.timeline
    first, last = (max(year, timeline.first_year) for year in statistic.years_in(timeline))
    if first > last:
        return np.full_like(run.between(statistic.variable, last, last), np.nan)
    if statistic.over_years == "decisions":
        return _as_events(statistic, _change_at_decisions(statistic.variable, run, first, last))
    if statistic.over_years == "variation":
        values = run.between(statistic.variable, max(first - 1, timeline.first_year), last)
        return _as_events(statistic, _reduce_years(_relative_changes(values), "mean"))

    values = run.between(statistic.variable, first, last)
    if statistic.relative_to == "start":
        start = run.between(statistic.variable, timeline.start, timeline.start)
        values = np.divide(values, start, out=np.full_like(values, np.nan), where=start > 0)
    elif statistic.relative_to:
        if statistic.relative_to not in run.reference_points:
            raise unknown("reference point", statistic.relative_to, [*run.reference_points, "start"])
        values /= run.reference_points[statistic.relative_to]
    if statistic.only_above is not None:
        values[values <= statistic.only_above] = np.nan
    if statistic.over_years != "each":
        values = _reduce_years(values, statistic.over_years)
    return _as_events(statistic, values)


def _as_events(statistic: Statistic, values: Array) -> Array:
    """Return 1 where a value is past the threshold, and 0 elsewhere. With no threshold, return the values."""
    for threshold, compare in (
        (statistic.below, np.less),
        (statistic.at_most, np.less_equal),
        (statistic.above, np.greater),
    ):
        if threshold is not None:
            return np.where(np.isnan(values), np.nan, compare(values, threshold))
    return values


def _reduce_years(values: Array, how: str) -> Array:
    if how == "mean":
        counts = (~np.isnan(values)).sum(axis=0, keepdims=True)
        return np.nansum(values, axis=0, keepdims=True) / np.where(counts, counts, np.nan)
    return (np.fmin if how == "min" else np.fmax).reduce(values, axis=0, keepdims=True)


def _relative_changes(values: Array) -> Array:
    """Return |change| / previous value. It is 0 if a fishery stays closed, and 1 if it reopens."""
    previous = values[:-1]
    change = np.abs(np.diff(values, axis=0))
    return np.divide(change, previous, out=np.sign(change), where=previous > 0)


def _change_at_decisions(variable: str, run: Trajectories, first: int, last: int) -> Array:
    """Return the mean relative change, over only the years for which a TAC is set."""
    timeline = run.timeline
    first = max(first, timeline.first_advice_year, timeline.first_year + 1)
    first += -(first - timeline.first_advice_year) % run.interval
    return _reduce_years(_relative_changes(run.between(variable, first - 1, last))[:: run.interval], "mean")


def lazy_sample(statistic: Statistic, run: Trajectories) -> Sample:
    """Return the sample or, for a run that is too large for memory, functions that compute it in parts."""
    parts = run.parts()
    return sample(statistic, run) if len(parts) == 1 else [partial(sample, statistic, part) for part in parts]


def summarise(
    statistic: Statistic, samples: Sequence[Sample], weights: Sequence[float], interval: float
) -> Outcome | None:
    """Pool the OMs' samples by weight, and summarise them. Return None if they have no values.

    `interval` is the width of a median's interval among replicates, in percent.
    """
    pooled = PooledSample(samples, weights)
    options = SummaryOptions(interval, statistic.risk, statistic.risk_inclusive)
    return statistic.kind.estimate(pooled, options) if pooled.size else None
