"""How well a production model fits, with the first and second derivatives of that.

The parameters are the logs of MSY, of FMSY (MSY / BMSY) and of the first x. Each survey's q has a closed form.
Below BMSY the smallest change in the first x grows year by year, so the best fits lie in a narrow, curved valley.
There the last x takes the place of the first, which is found by running the model backward.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates
from .production_model import LOWEST_STATUS, Data, Model

_MSY_PRIOR_SD, _START_PRIOR_SD = 1.0, 0.3


class Point(NamedTuple):
    """Half the weighted sum of squares, less a constant, with its derivatives. Replicate is the last axis."""

    parameters: Array
    cost: Replicates
    gradient: Array
    curvature: Array
    last: Replicates  # ln x at the end
    sensitivity: (
        Replicates  # of that to the first ln x. Above 1, the derivatives are by the last in its place
    )


def _products(left: Array, right: Array) -> Array:
    """The sum over years of their outer products, which is known to be symmetric: (3, 3, replicate)."""
    sums = np.empty((3, 3, left.shape[-1]))
    for row in range(3):
        for column in range(row + 1):
            sums[row, column] = sums[column, row] = np.einsum("yr,yr->r", left[:, row], right[:, column])
    return sums


class _Path(NamedTuple):
    """x by (year, replicate), to the end of the last year, and what its derivatives are made of."""

    status: Array
    slopes: Array  # of x by each parameter: (year, 3, replicate)
    sensitivity: Replicates  # as for a Point
    taken: Array  # the catch, as a share of BMSY
    slope: Array  # of the year's production by x, as a share of BMSY
    bend: Array  # of that slope by x

    def second_derivatives(self, weights: Array, last_weight: Replicates) -> Array:
        """Of the sum of `weights` times each year's first and last x, and `last_weight` times the very last."""
        effect = np.zeros_like(self.status)
        effect[:-1] = weights
        effect[1:] += weights
        effect[-1] += last_weight
        for year in reversed(range(len(weights))):
            effect[year] += effect[year + 1] * (1 + self.slope[year])
        later, slopes = effect[1:], self.slopes[:-1]
        sums = _products(slopes, slopes * (later * self.bend)[:, None])
        mixed, caught = (
            np.einsum("yir,yr->ir", slopes, later * self.slope),
            np.einsum("yr,yr->r", later, self.taken),
        )
        mixed[0] += caught
        sums[1] += mixed
        sums[:, 1] += mixed
        sums[0, 0] -= caught
        sums[1, 1] += np.einsum("yr,yr->r", later, np.diff(self.status, axis=0))
        sums += self.slopes[0] * self.slopes[0][:, None] * (effect[0] / self.status[0])
        return sums


class Objective:
    """With q profiled out, the cost of a path l = ln x is l'Ql / 2 − l'd, and Q is the same in every replicate."""

    def __init__(self, data: Data, model: Model) -> None:
        self.model, self.catches = model, data.catches
        used = data.present.any(axis=0)
        present, weights = data.present[:, used].astype(float), data.sigmas[used] ** -2.0
        counts, logs = present.sum(axis=0), data.log_indices[:, used]
        self.quadratic = np.diag(present @ weights) - (present * weights / counts) @ present.T
        means = np.einsum("ys,ysr->sr", present / counts, logs)
        self.linear = np.einsum("ys,ysr->yr", present * weights, logs - means)
        typical_catch = np.log(np.maximum(data.catches.mean(axis=0), 1e-12))
        self.prior = np.array(
            [
                typical_catch,
                np.full_like(typical_catch, math.log(model.fmsy)),
                np.full_like(typical_catch, math.log(model.start)),
            ]
        )
        self.precision = np.array([_MSY_PRIOR_SD, model.fmsy_sd, _START_PRIOR_SD])[:, None] ** -2.0

    def status(self, parameters: Array, among: np.ndarray) -> tuple[Array, Array]:
        """x by (year, replicate), and the catches as shares of BMSY."""
        msy, fmsy, first = np.exp(parameters, order="C")
        taken = self.catches.take(among, axis=1) * (fmsy / msy)
        status = np.empty((len(taken) + 1, len(first)))
        status[0] = first
        for year, catch in enumerate(taken):
            change = fmsy * self.model.production(status[year]) - catch
            np.maximum(status[year] + change, LOWEST_STATUS, out=status[year + 1])
        return status, taken

    def _path(self, parameters: Array, among: np.ndarray) -> _Path:
        (status, taken), (_, fmsy, first) = self.status(parameters, among), np.exp(parameters)
        slope, bend = (fmsy * each for each in self.model.derivatives(status[:-1]))
        slopes, carried = np.zeros((len(status), 3, len(first))), 1 + slope
        slopes[0, 2], slopes[1:, 0], slopes[1:, 1] = first, taken, np.diff(status, axis=0)
        for year, factor in enumerate(carried):
            slopes[year + 1] += slopes[year] * factor
        last_slopes = slopes[-1] / status[-1]
        if (is_unstable := last_slopes[2] > 1).any():
            # Holding the last x in place of the first: its slopes by MSY and FMSY become 0.
            slopes[:, 2] /= np.where(is_unstable, last_slopes[2], 1)
            slopes[:, :2] -= slopes[:, 2:] * np.where(is_unstable, last_slopes[:2], 0)
        return _Path(status, slopes, last_slopes[2], taken, slope, bend)

    def at(self, parameters: Array, among: np.ndarray) -> Point:
        """For the replicates `among`. The surveys see the mean of each year's first and last x."""
        path = self._path(parameters, among)
        sums = path.status[:-1] + path.status[1:]
        logs = np.log(sums)  # the missing half is a constant, which q absorbs
        jacobian = path.slopes[:-1] + path.slopes[1:]
        jacobian *= (1 / sums)[:, None]
        linear, departure = self.linear.take(among, axis=1), parameters - self.prior[:, among]
        pull = self.quadratic @ logs - linear
        cost = (np.einsum("yr,yr->r", logs, pull - linear) + (self.precision * departure**2).sum(axis=0)) / 2
        by_first, last = path.slopes[0] / path.status[0], path.status[-1]
        gradient = np.einsum("yir,yr->ir", jacobian, pull) + self.precision[2] * departure[2] * by_first
        gradient[:2] += self.precision[:2] * departure[:2]
        weighted = (self.quadratic @ jacobian.reshape(len(sums), -1)).reshape(jacobian.shape)
        gauss = _products(jacobian, weighted) + self.precision[2] * by_first * by_first[:, None]
        gauss[[0, 1], [0, 1]] += self.precision[:2]
        # Where steps are taken in the last x, the bend of the path to it drops out.
        by_last = np.where(path.sensitivity > 1, gradient[2], 0)
        exact = (
            gauss
            - _products(jacobian, jacobian * pull[:, None])
            + path.second_derivatives(pull / sums, -by_last / last)
        )
        exact[2, 2] += by_last
        # Gauss-Newton's matrix alone crawls along the curved valley that these fits have, but always leads downhill.
        curvature = exact
        for safer in ((4 * exact + gauss) / 5, gauss):
            curvature = np.where(_is_positive_definite(curvature), curvature, safer)
        cost[~(path.status.min(axis=0) > LOWEST_STATUS) | ~np.isfinite(cost + curvature.sum(axis=(0, 1)))] = (
            np.inf
        )
        return Point(parameters, cost, gradient, curvature, np.log(last), path.sensitivity)

    def ending_at(self, parameters: Array, last: Replicates, among: np.ndarray) -> Array:
        """The same MSY and FMSY, with the first x that leads to `last`."""
        msy, fmsy = np.exp(parameters[:2])
        status = last
        for catch in self.catches.take(among, axis=1)[::-1] * (fmsy / msy):
            status = self.model.before(status + catch, fmsy)
        return np.array([parameters[0], parameters[1], np.log(status)])

    def moved(self, best: Point, among: np.ndarray, step: Array) -> Array:
        parameters, backward = best.parameters[:, among] + step, best.sensitivity[among] > 1
        if backward.any():
            those = among[backward]
            last = best.last[those] + step[2, backward]
            parameters[:, backward] = self.ending_at(parameters[:, backward], np.exp(last), those)
        return parameters


def _is_positive_definite(matrix: Array) -> Mask:
    (a, b, c), (_, d, e), (_, _, f) = matrix
    minor = a * d - b * b
    return np.asarray((a > 0) & (minor > 0) & (f * minor + e * (2 * b * c - a * e) - d * c * c > 0))
