"""The one definition of a quantile, for statistics, envelopes and charts.

The sorted values are placed from 0 to 1, each at the middle of its weight, and joined by straight lines.
With equal weights this is the default of numpy and R (type 7 of Hyndman and Fan, 1996). NaN is left out.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array


class SortedSample:
    """Values sorted along their last axis, so that many quantiles cost one sort.

    The values are sorted in place, to save memory. If there are `weights`, the values must have one axis
    and no NaN, and the weights must be above 0.
    """

    def __init__(self, values: Array, weights: Array | None = None) -> None:
        self._positions = None
        if weights is None:
            values.sort()
            self._values = values
            return
        order = np.argsort(values)
        self._values = values[order]
        weights = weights[order]
        midpoints = np.cumsum(weights) - weights / 2 - weights[0] / 2
        self._positions = midpoints / (midpoints[-1] or 1)

    def quantiles(self, probabilities: ArrayLike) -> Array:
        """Return (..., probability). A probability outside 0 to 1 gives the lowest or the highest value."""
        probabilities = np.asarray(probabilities).clip(0, 1)
        values = self._values
        take: Callable[..., Array]
        if self._positions is not None:
            return np.asarray(np.interp(probabilities, self._positions, values))
        if np.isnan(values[..., -1]).any():  # NaN is sorted last, and each row may have a different count
            ranks = probabilities * ((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1)
            take = np.take_along_axis
        else:
            ranks = probabilities * (values.shape[-1] - 1)
            take = np.ndarray.take
        lower = take(values, ranks.astype(int), -1).astype(np.float64)
        upper = take(values, np.ceil(ranks).astype(int), -1)
        return np.asarray(lower + ranks % 1 * (upper - lower))


def quantiles(
    values: ArrayLike, probabilities: Sequence[float] | Array, weights: ArrayLike | None = None
) -> Array:
    """Return the quantiles along the last axis of `values`, with shape (..., probability).

    `weights` has one value for each place on that axis. The result is NaN where no value is left.
    """
    values = np.asarray(values)
    if weights is None or np.ptp(weights) == 0:
        return SortedSample(values.copy()).quantiles(probabilities)
    weights = np.asarray(weights, float)
    result = np.full((*values.shape[:-1], len(probabilities)), np.nan)
    for row in np.ndindex(values.shape[:-1]):
        counted = ~np.isnan(values[row]) & (weights > 0)
        if counted.any():
            result[row] = SortedSample(values[row][counted], weights[counted]).quantiles(probabilities)
    return result


def median(values: ArrayLike) -> Array:
    """Return the median along the last axis."""
    return quantiles(values, [0.5])[..., 0]
