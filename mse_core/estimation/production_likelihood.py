"""The objective function of the production model, with its first and second derivatives.

The parameters are the logs of MSY, of FMSY (MSY / BMSY) and of the first x. Each survey's q has a closed form.
Below BMSY, a small change in the first x grows every year, which makes the problem ill-conditioned. There the last
x is estimated in place of the first, and the first is found by running the model backward.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates
from .production_model import LOWEST_STATUS, ProductionData, ProductionModel

_MSY_PRIOR_SD = 1.0
_START_PRIOR_SD = 0.3


class ObjectiveValue(NamedTuple):
    """Half the weighted sum of squares, less a constant, with its derivatives. Replicate is the last axis."""

    parameters: Array
    cost: Replicates
    gradient: Array
    hessian: Array
    last: Replicates  # ln x at the end
    sensitivity: Replicates  # of the last ln x to the first. Above 1, derivatives are by the last x


def _products(left: Array, right: Array) -> Array:
    """Return the sum over years of the outer products, (3, 3, replicate), which must be symmetric."""
    sums = np.empty((3, 3, left.shape[-1]))
    for row in range(3):
        for column in range(row + 1):
            sums[row, column] = sums[column, row] = np.einsum("yr,yr->r", left[:, row], right[:, column])
    return sums


class _Trajectory(NamedTuple):
    """The state x, (year, replicate), to the end of the last year, with the terms of its derivatives."""

    status: Array
    gradients: Array  # of x by each parameter: (year, 3, replicate)
    sensitivity: Replicates  # as in ObjectiveValue
    taken: Array  # the catch, as a share of BMSY
    production_slope: Array  # of the year's production by x, as a share of BMSY
    production_curvature: Array  # of that slope by x

    def second_derivatives(self, weights: Array, last_weight: Replicates) -> Array:
        """Return the Hessian of Σ `weights` × (a year's first x + its last x) + `last_weight` × the final x."""
        effect = np.zeros_like(self.status)
        effect[:-1] = weights
        effect[1:] += weights
        effect[-1] += last_weight
        for year in reversed(range(len(weights))):
            effect[year] += effect[year + 1] * (1 + self.production_slope[year])
        later = effect[1:]
        gradients = self.gradients[:-1]
        sums = _products(gradients, gradients * (later * self.production_curvature)[:, None])
        mixed = np.einsum("yir,yr->ir", gradients, later * self.production_slope)
        caught = np.einsum("yr,yr->r", later, self.taken)
        mixed[0] += caught
        sums[1] += mixed
        sums[:, 1] += mixed
        sums[0, 0] -= caught
        sums[1, 1] += np.einsum("yr,yr->r", later, np.diff(self.status, axis=0))
        sums += self.gradients[0] * self.gradients[0][:, None] * (effect[0] / self.status[0])
        return sums


class Objective:
    """The objective l'Ql / 2 − l'd, where l = ln x and q is profiled out. Q is the same in every replicate."""

    def __init__(self, data: ProductionData, model: ProductionModel) -> None:
        self.model = model
        self.catches = data.catches
        used = data.present.any(axis=0)
        present = data.present[:, used].astype(float)
        weights = data.sigmas[used] ** -2.0
        counts = present.sum(axis=0)
        logs = data.log_indices[:, used]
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

    def status(self, parameters: Array, selected: np.ndarray) -> tuple[Array, Array]:
        """Return x, (year, replicate), and the catches as shares of BMSY."""
        msy, fmsy, first = np.exp(parameters, order="C")
        taken = self.catches.take(selected, axis=1) * (fmsy / msy)
        status = np.empty((len(taken) + 1, len(first)))
        status[0] = first
        for year, catch in enumerate(taken):
            change = fmsy * self.model.production(status[year]) - catch
            np.maximum(status[year] + change, LOWEST_STATUS, out=status[year + 1])
        return status, taken

    def _trajectory(self, parameters: Array, selected: np.ndarray) -> _Trajectory:
        status, taken = self.status(parameters, selected)
        _, fmsy, first = np.exp(parameters)
        production_slope, production_curvature = (
            fmsy * derivative for derivative in self.model.derivatives(status[:-1])
        )
        gradients = np.zeros((len(status), 3, len(first)))
        carried = 1 + production_slope
        gradients[0, 2] = first
        gradients[1:, 0] = taken
        gradients[1:, 1] = np.diff(status, axis=0)
        for year, factor in enumerate(carried):
            gradients[year + 1] += gradients[year] * factor
        last_gradients = gradients[-1] / status[-1]
        if (is_unstable := last_gradients[2] > 1).any():
            # The last x replaces the first as a parameter, so its derivatives by MSY and FMSY become 0.
            gradients[:, 2] /= np.where(is_unstable, last_gradients[2], 1)
            gradients[:, :2] -= gradients[:, 2:] * np.where(is_unstable, last_gradients[:2], 0)
        return _Trajectory(
            status, gradients, last_gradients[2], taken, production_slope, production_curvature
        )

    def at(self, parameters: Array, selected: np.ndarray) -> ObjectiveValue:
        """Evaluate the objective for the `selected` replicates. Surveys observe each year's mean x."""
        trajectory = self._trajectory(parameters, selected)
        sums = trajectory.status[:-1] + trajectory.status[1:]
        logs = np.log(sums)  # the missing half is a constant, which q absorbs
        jacobian = trajectory.gradients[:-1] + trajectory.gradients[1:]
        jacobian *= (1 / sums)[:, None]
        linear = self.linear.take(selected, axis=1)
        from_prior = parameters - self.prior[:, selected]
        weighted_residuals = self.quadratic @ logs - linear
        cost = (
            np.einsum("yr,yr->r", logs, weighted_residuals - linear)
            + (self.precision * from_prior**2).sum(axis=0)
        ) / 2
        by_first = trajectory.gradients[0] / trajectory.status[0]
        last = trajectory.status[-1]
        gradient = (
            np.einsum("yir,yr->ir", jacobian, weighted_residuals)
            + self.precision[2] * from_prior[2] * by_first
        )
        gradient[:2] += self.precision[:2] * from_prior[:2]
        weighted = (self.quadratic @ jacobian.reshape(len(sums), -1)).reshape(jacobian.shape)
        gauss = _products(jacobian, weighted) + self.precision[2] * by_first * by_first[:, None]
        gauss[[0, 1], [0, 1]] += self.precision[:2]
        # Where the last x is the parameter, its own second derivative is not part of the Hessian.
        by_last = np.where(trajectory.sensitivity > 1, gradient[2], 0)
        exact = (
            gauss
            - _products(jacobian, jacobian * weighted_residuals[:, None])
            + trajectory.second_derivatives(weighted_residuals / sums, -by_last / last)
        )
        exact[2, 2] += by_last
        # The Gauss-Newton matrix converges slowly, but always gives a step that lowers the objective.
        hessian = exact
        for fallback in ((4 * exact + gauss) / 5, gauss):
            hessian = np.where(_is_positive_definite(hessian), hessian, fallback)
        cost[
            ~(trajectory.status.min(axis=0) > LOWEST_STATUS) | ~np.isfinite(cost + hessian.sum(axis=(0, 1)))
        ] = np.inf
        return ObjectiveValue(parameters, cost, gradient, hessian, np.log(last), trajectory.sensitivity)

    def ending_at(self, parameters: Array, last: Replicates, selected: np.ndarray) -> Array:
        """Return parameters with the same MSY and FMSY, and with the first x that leads to `last`."""
        msy, fmsy = np.exp(parameters[:2])
        status = last
        for catch in self.catches.take(selected, axis=1)[::-1] * (fmsy / msy):
            status = self.model.before(status + catch, fmsy)
        return np.array([parameters[0], parameters[1], np.log(status)])

    def moved(self, best: ObjectiveValue, selected: np.ndarray, step: Array) -> Array:
        parameters = best.parameters[:, selected] + step
        backward = best.sensitivity[selected] > 1
        if backward.any():
            reversed_replicates = selected[backward]
            last = best.last[reversed_replicates] + step[2, backward]
            parameters[:, backward] = self.ending_at(
                parameters[:, backward], np.exp(last), reversed_replicates
            )
        return parameters


def _is_positive_definite(matrix: Array) -> Mask:
    (a, b, c), (_, d, e), (_, _, f) = matrix
    minor = a * d - b * b
    return np.asarray((a > 0) & (minor > 0) & (f * minor + e * (2 * b * c - a * e) - d * c * c > 0))
