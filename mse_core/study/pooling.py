"""Percentiles of one CMP over several OMs, whose replicates are pooled by weight."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.statistic import Statistic
from ..performance.statistics import sample
from ..performance.trajectories import PERCENTILES
from ..procedures.procedure import Procedure
from ..summaries.quantiles import quantiles
from .evaluation import Evaluation

OmWeights = Mapping[str, float]


class KobeSummary(NamedTuple):
    """Arrays with a column for each year.

    `status` and `pressure` are the 10th, 50th and 90th percentiles of B/BMSY and F/FMSY. `shares` are the
    fractions of replicates that are healthy, overfishing only, overfished only, and both.
    """

    status: Array
    pressure: Array
    shares: Array


def _replicate_weights(weights: OmWeights, values: Array) -> Array:
    """Return a weight for each replicate of `values`, whose last axis has one OM after another."""
    return np.repeat(list(weights.values()), values.shape[-1] // len(weights))


def envelope(evaluation: Evaluation, weights: OmWeights, procedure: Procedure, variable: str) -> Array:
    """Return the percentiles of a variable over the replicates of the weighted OMs, as (year, percentile)."""
    if len(weights) == 1:
        return evaluation.envelope(next(iter(weights)), procedure, variable)

    def compute() -> Array:
        values = np.hstack([evaluation.trajectories(om, procedure)[variable] for om in weights])
        return quantiles(values, np.divide(PERCENTILES, 100), _replicate_weights(weights, values))

    return evaluation.cached(weights, procedure, ("pooled envelope", variable), compute)


def kobe(evaluation: Evaluation, weights: OmWeights, procedure: Procedure, years: int) -> KobeSummary:
    """Summarise stock status and fishing pressure in the first `years` of the run."""

    def compute() -> Array:
        runs = (evaluation.trajectories(om, procedure) for om in weights)
        status, pressure = np.concatenate(
            [(run["b_over_bmsy"][:years], run["f_over_fmsy"][:years]) for run in runs], axis=2
        )
        weight = _replicate_weights(weights, status)
        low = status < 1
        high = pressure > 1
        quadrants = (~low & ~high, ~low & high, low & ~high, low & high)
        percentiles = [quantiles(ratio, (0.1, 0.5, 0.9), weight).T for ratio in (status, pressure)]
        return np.vstack([*percentiles, [quadrant @ weight / weight.sum() for quadrant in quadrants]])

    rows = evaluation.cached(weights, procedure, ("kobe", years), compute)
    return KobeSummary(*np.split(rows, (3, 6)))


def _value_by_replicate(statistic: Statistic, values: Array) -> Array:
    """Reduce a sample of (year or 1, replicate) to one value for each replicate."""
    if len(values) == 1:
        return values[0]
    has_value = ~np.isnan(values).all(axis=0)
    averages = np.full(values.shape[1], np.nan)
    averages[has_value] = statistic.kind.average_years(values[:, has_value], axis=0)
    return averages


def box_quantiles(
    evaluation: Evaluation, weights: OmWeights, procedure: Procedure, statistic: Statistic
) -> Array:
    """Return the five values of a box plot of the replicates. The whiskers span the case's interval."""
    tail = 0.5 - evaluation.plan.case.interval / 200

    def compute() -> Array:
        runs = (evaluation.trajectories(om, procedure) for om in weights)
        values = np.hstack([_value_by_replicate(statistic, sample(statistic, run)) for run in runs])
        return quantiles(values, (tail, 0.25, 0.5, 0.75, 1 - tail), _replicate_weights(weights, values))

    return evaluation.cached(weights, procedure, ("box", statistic.fingerprint, tail), compute)
