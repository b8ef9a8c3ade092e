"""Compute a summary of a pooled sample, with its Monte Carlo error.

OMs share their random draws, and the years of a replicate are correlated. The replicate is therefore
the unit of every standard error.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr

from ..arrays import Array, Mask
from .quantiles import quantiles
from .samples import PooledSample

STANDARD_ERRORS = 2  # the half-width of a confidence interval
_REDRAWS = 1000
_BATCHES = 250  # replicates are summed into this many batches, so that more of them cost no more


@dataclass(frozen=True)
class Outcome:
    """The value of a statistic, and its Monte Carlo standard error.

    `plausible` is the confidence interval of the value. `lower` and `upper` are the ends of the interval
    among replicates, which only a median has.
    """

    value: float
    mc_error: float
    plausible: tuple[float, float]
    lower: float | None = None
    upper: float | None = None

    def differs_from(self, other: "Outcome") -> bool:
        """Return whether the two values differ by more than their Monte Carlo error."""
        return bool(differ(self.value, other.value, self.mc_error, other.mc_error))


def differ(one: ArrayLike, other: ArrayLike, one_error: ArrayLike = 0, other_error: ArrayLike = 0) -> Mask:
    """Return whether values differ by more than Monte Carlo error and rounding error together.

    The errors are taken as independent. CMPs share their draws, so a small real difference may be missed.
    """
    rounding = 1e-6 * np.maximum(np.abs(one), np.abs(other)) + 1e-9  # results are stored as float32
    threshold = STANDARD_ERRORS * np.hypot(one_error, other_error) + rounding
    return np.asarray(np.abs(np.subtract(one, other)) > threshold)


class SummaryOptions(NamedTuple):
    """The case's interval in percent, and the statistic's `risk` and `risk_inclusive`."""

    interval: float
    risk: float
    risk_inclusive: bool


Estimator = Callable[[PooledSample, SummaryOptions], Outcome]


def _ratio(numerators: Array, denominators: Array) -> tuple[float, float]:
    """Return a ratio of sums over replicates, and its standard error. Both are 0 if nothing was counted."""
    total = denominators.sum()
    if total == 0:
        return 0.0, 0.0
    ratio = numerators.sum() / total
    return float(ratio), float(np.sqrt(((numerators - ratio * denominators) ** 2).sum()) / total)


def _totals(sample: PooledSample) -> Array:
    return sample.sum_by_replicate(lambda part: part.filled)


def _with_normal_error(value: float, error: float) -> Outcome:
    return Outcome(value, error, (value - STANDARD_ERRORS * error, value + STANDARD_ERRORS * error))


def quantile(probability: float, with_interval: bool = False) -> Estimator:
    """Return the estimator of a quantile. It can also give the case's interval among replicates."""

    def estimate(sample: PooledSample, options: SummaryOptions) -> Outcome:
        ordered = sample.sorted()
        half = options.interval / 200
        value, lower, upper = ordered.quantiles([probability, 0.5 - half, 0.5 + half]).tolist()
        # Woodruff's method: the error of the share below the quantile, mapped back through the quantiles.
        below = sample.sum_by_replicate(lambda part: part.values <= value)
        margin = STANDARD_ERRORS * _ratio(below, sample.counts)[1]
        low, high = ordered.quantiles([probability - margin, probability + margin]).tolist()
        interval = (lower, upper) if with_interval else ()
        return Outcome(value, (high - low) / (2 * STANDARD_ERRORS), (low, high), *interval)

    return estimate


def mean(sample: PooledSample, options: SummaryOptions) -> Outcome:
    return _with_normal_error(*_ratio(_totals(sample), sample.counts))


def percent(sample: PooledSample, options: SummaryOptions) -> Outcome:
    return _with_normal_error(*_ratio(100 * _totals(sample), sample.counts))


def standard_deviation(sample: PooledSample, options: SummaryOptions) -> Outcome:
    """Return the standard deviation. Its error comes from that of the variance, by the delta method."""
    average = mean(sample, options).value
    squares = sample.sum_by_replicate(lambda part: part.counted * (part.filled - average) ** 2)
    variance, variance_error = _ratio(squares, sample.counts)
    value = variance**0.5
    return _with_normal_error(value, variance_error / (2 * value) if value else 0.0)


def spell_length(sample: PooledSample, options: SummaryOptions) -> Outcome:
    """Return the mean number of consecutive years for which the event lasts."""
    spells = sample.sum_by_replicate(lambda part: np.diff(part.filled, axis=1, prepend=0) > 0)
    return _with_normal_error(*_ratio(_totals(sample), spells))


def _effective_replicates(probabilities: Array, errors: Array, replicates: int) -> Array:
    """Return the number of independent replicates that would give these standard errors."""
    variance = probabilities * (1 - probabilities)
    return np.divide(variance, errors**2, out=np.full_like(variance, replicates), where=errors > 1e-12)


def _wilson_interval(probabilities: Array, errors: Array, replicates: int) -> Array:
    """Return the lower and upper confidence limits, which allow for an event that was never seen."""
    shrinkage = STANDARD_ERRORS**2 / _effective_replicates(probabilities, errors, replicates)
    margin = np.sqrt(np.maximum(probabilities * (1 - probabilities), 0) * shrinkage + shrinkage**2 / 4)
    return (probabilities + shrinkage / 2 + np.array([-margin, margin])) / (1 + shrinkage)


def probability(sample: PooledSample, options: SummaryOptions) -> Outcome:
    value, error = _ratio(_totals(sample), sample.counts)
    low, high = _wilson_interval(np.array([value]), np.array([error]), sample.replicates)[:, 0]
    return Outcome(value, error, (float(low), float(high)))


def years_at_risk(sample: PooledSample, options: SummaryOptions) -> Outcome:
    """Return the number of years in which the event's probability is above the statistic's `risk`."""
    risks = sample.sum_by_year(lambda events, counts: events) / sample.replicates
    squares = sample.sum_by_year(lambda events, counts: (events - risks[:, None]) ** 2)
    errors = np.sqrt(squares) / sample.replicates

    def count(yearly_risks: Array) -> float:
        excess = np.round(yearly_risks - options.risk, 12)
        return float((excess >= 0 if options.risk_inclusive else excess > 0).sum())

    # The years are correlated, so all their risks are shifted together.
    fewest, most = map(count, _wilson_interval(risks, errors, sample.replicates))
    return Outcome(count(risks), (count(risks + errors) - count(risks - errors)) / 2, (fewest, most))


def highest_probability(sample: PooledSample, options: SummaryOptions) -> Outcome:
    """Return the highest of the yearly probabilities, as in ICES's Prob3.

    The highest of many estimates is biased upward, and its error is not that of any one year. The error
    and the lower confidence limit are found by redrawing the errors of all the years together.
    """
    totals = sample.sum_by_year(lambda events, counts: counts)
    years = totals > 0
    totals = totals[years]
    risks = sample.sum_by_year(lambda events, counts: events)[years] / totals

    def residuals(events: Array, counts: Array) -> Array:
        return (events[years] - risks[:, None] * counts[years]) / totals[:, None]

    errors = np.sqrt(sample.sum_by_year(lambda events, counts: residuals(events, counts) ** 2))
    lows, highs = _wilson_interval(risks, errors, sample.replicates)
    may_be_worst = highs >= lows.max()
    parts = (residuals(*part)[may_be_worst] for part in sample.means_over_oms())
    redrawn = _redraw_errors(parts, int(may_be_worst.sum()), sample.replicates)
    risks = risks[may_be_worst]
    errors = errors[may_be_worst]
    error = (risks[:, None] + errors[:, None] * redrawn).max(axis=0).std()
    low = _simultaneous_lower_limit(risks, _effective_replicates(risks, errors, sample.replicates), redrawn)
    return Outcome(float(risks.max()), float(error), (low, float(highs.max())))


@cache
def _normal_draws() -> Array:
    """Return normal deviates, with shape (batch, redraw). A fixed seed makes the Monte Carlo error repeatable."""
    return np.random.default_rng(0).standard_normal((_BATCHES, _REDRAWS))


def _redraw_errors(residuals: Iterable[Array], years: int, replicates: int) -> Array:
    """Return standard normal errors of (year, redraw), with the residuals' correlation between years.

    Each item of `residuals` is (year, replicate), for the next part of the replicates.
    """
    count = min(replicates, _BATCHES)
    batches = np.zeros((years, count))
    starts = np.arange(count) * replicates // count
    first = 0
    for part in residuals:
        batch = np.searchsorted(starts, np.arange(first, first + part.shape[1]), side="right") - 1
        present, starts_in_part = np.unique(batch, return_index=True)
        batches[:, present] += np.add.reduceat(part, starts_in_part, axis=1)
        first += part.shape[1]
    norms = np.linalg.norm(batches, axis=1, keepdims=True)
    scaled = np.divide(batches, norms, out=np.zeros_like(batches), where=norms > 1e-12)
    return scaled @ _normal_draws()[:count]


def _simultaneous_lower_limit(risks: Array, effective_replicates: Array, redrawn: Array) -> float:
    """Return the highest of the years' Clopper-Pearson lower limits, widened so that all hold at once."""
    critical_value = max(float(quantiles(redrawn.max(axis=0), [ndtr(STANDARD_ERRORS)])[0]), STANDARD_ERRORS)
    events = risks * effective_replicates
    seen = risks > 0
    limits = betaincinv(events[seen], (effective_replicates - events)[seen] + 1, ndtr(-critical_value))
    return float(limits.max(initial=0))
