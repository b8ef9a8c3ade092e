"""Fits a surplus production model to every replicate's catches and surveys at once, by damped Newton steps.

The state is x = B / BMSY, and docs/rules.md has the equations. The parameters are the logs of MSY, of FMSY and of
the first x. Each survey's q has a closed form. Below BMSY, a small change in the first x grows every year, which
makes the problem ill-conditioned. There the last x is estimated, and the first is found by running the model backward.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates

LOWEST_STATUS = 1e-3  # a biomass that falls below this could not have given the catches
_INVERSION_STEPS = 6


class ProductionModel(NamedTuple):
    """The settings. A `shape` of 2 is Schaefer's model, and 1 is Fox's. `fmsy` and `start` are prior medians."""

    shape: float
    fmsy: float
    fmsy_sd: float
    start: float = 1.0

    def production(self, status: Array) -> Array:
        """Return the surplus production at `status` (B / BMSY), as a share of MSY."""
        if self.shape == 2:
            return status * (2 - status)
        if self.shape < 1 + 1e-6:
            return status * (1 - np.log(status))
        return status * (self.shape - status ** (self.shape - 1)) / (self.shape - 1)

    def before(self, after_growth: Array, fmsy: Array) -> Array:
        """Return the x that grows to `after_growth` in one year, or NaN if there is none."""
        if self.shape == 2:
            return np.asarray(
                2 * after_growth / (1 + 2 * fmsy + np.sqrt((1 + 2 * fmsy) ** 2 - 4 * fmsy * after_growth))
            )
        status = after_growth / (1 + 3 * fmsy)
        for _ in range(_INVERSION_STEPS):
            status = status - (status + fmsy * self.production(status) - after_growth) / (
                1 + fmsy * self.derivatives(status)[0]
            )
        return status

    def derivatives(self, status: Array) -> tuple[Array, Array]:
        """Return the first and second derivatives of production by x."""
        if self.shape < 1 + 1e-6:
            return -np.log(status), -1 / status
        power = status if self.shape == 2 else status ** (self.shape - 1)
        return (1 - power) * (self.shape / (self.shape - 1)), power / status * -self.shape


class ProductionData(NamedTuple):
    """Catches and surveys, with year as the first axis. The same values are `present` in every replicate."""

    catches: Array  # (year, replicate)
    log_indices: Array  # (year, survey, replicate); any finite number in a gap
    present: Mask  # (year, survey)
    sigmas: Array  # (survey,)


class ProductionFit(NamedTuple):
    """The fit in each replicate. `status` is the last B / BMSY. A `failed` fit has its last trial values."""

    parameters: Array  # (3, replicate)
    status: Replicates
    failed: Mask

    @property
    def msy(self) -> Replicates:
        return np.exp(self.parameters[0])

    @property
    def fmsy(self) -> Replicates:
        return np.exp(self.parameters[1])

    def after(self, model: ProductionModel, catch: Replicates) -> "ProductionFit":
        """Return the fit one year later, after this catch."""
        change = self.fmsy * (model.production(self.status) - catch / self.msy)
        return self._replace(status=np.maximum(self.status + change, LOWEST_STATUS))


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


_LAST_STEP = 8e-3  # on the log scale. Newton's method leaves about the square of this
_MAX_STEPS = 40
_MAX_RAISES = 12
_LONGEST_STEP = 0.5
_SMALLEST_STEP_SCALE = 1e-4
_VERY_UNSTABLE = 20


def _newton_step(hessian: Array, gradient: Array) -> Array:
    """Solve each replicate's symmetric 3 × 3 system by cofactors, which is faster than a library call for each."""
    (a, b, c), (_, d, e), (_, _, f) = hessian
    cofactors = d * f - e * e, c * e - b * f, b * e - c * d, a * f - c * c, b * c - a * e, a * d - b * b
    aa, ab, ac, bb, bc, cc = cofactors
    adjugate = np.array([[aa, ab, ac], [ab, bb, bc], [ac, bc, cc]])
    return np.asarray(np.einsum("ijr,jr->ir", adjugate, gradient) / -(a * aa + b * ab + c * ac))


def _keep(best: ObjectiveValue, selected: np.ndarray, trial: ObjectiveValue, better: Mask) -> None:
    for kept, tried in zip(best, trial, strict=True):
        kept[..., selected[better]] = tried[..., better]


def _feasible_start(objective: Objective, start: Array, last: Replicates) -> ObjectiveValue:
    """Return a start that can give the catches: forward from `start`, backward from `last`, or with a larger stock."""
    best = objective.at(start.copy(), np.arange(start.shape[1]))
    if len(selected := np.flatnonzero(np.isinf(best.cost) | (best.sensitivity > _VERY_UNSTABLE))):
        trial = objective.at(objective.ending_at(start[:, selected], last[selected], selected), selected)
        _keep(best, selected, trial, trial.cost < best.cost[selected])
    for count in range(1, _MAX_RAISES):
        selected = np.flatnonzero(np.isinf(best.cost))
        if not len(selected):
            break
        raised = start[:, selected] + np.array([[0.05 * count**2], [0], [0]])
        _keep(best, selected, objective.at(raised, selected), np.ones(len(selected), dtype=bool))
    return best


def fit_production(
    data: ProductionData, model: ProductionModel, earlier: ProductionFit | None = None
) -> ProductionFit:
    """Fit the model to all replicates, starting from the `earlier` fit where that converged."""
    replicates = data.catches.shape[1]
    arrays = (data.catches, data.log_indices)
    if earlier is None and replicates > 1 and all((array == array[..., :1]).all() for array in arrays):
        # Until the simulated years begin, every replicate has the same data.
        one = fit_production(data._replace(catches=arrays[0][:, :1], log_indices=arrays[1][..., :1]), model)
        return ProductionFit._make(np.repeat(array, replicates, axis=-1) for array in one)
    objective = Objective(data, model)
    start = objective.prior + np.array([[0.3], [0], [0]])
    last = np.full(replicates, min(model.start, 1.0))
    if earlier is not None:
        start = np.where(earlier.failed, start, earlier.parameters)
        last = np.where(earlier.failed, last, earlier.status)
    with np.errstate(all="ignore"):  # a long trial step overflows, and is then rejected by its cost
        best = _feasible_start(objective, start, last)
        converged = np.zeros(replicates, dtype=bool)
        step_scale = np.ones(replicates)
        last_steps = np.zeros((3, replicates))
        selected = np.flatnonzero(np.isfinite(best.cost))
        for _ in range(_MAX_STEPS):
            step = _newton_step(best.hessian[..., selected], best.gradient[:, selected])
            length = np.abs(step).max(axis=0)
            converged[selected] = is_last = length < _LAST_STEP
            last_steps[:, selected[is_last]] = step[:, is_last]
            is_active = (length >= _LAST_STEP) & (step_scale[selected] > _SMALLEST_STEP_SCALE)
            selected = selected[is_active]
            step = step[:, is_active]
            length = length[is_active]
            if not len(selected):
                break
            step *= step_scale[selected] * np.minimum(_LONGEST_STEP / length, 1)
            trial = objective.at(objective.moved(best, selected, step), selected)
            better = trial.cost < best.cost[selected]
            step_scale[selected] = np.where(
                better, np.minimum(2 * step_scale[selected], 1), step_scale[selected] / 3
            )
            _keep(best, selected, trial, better)
        selected = np.flatnonzero(converged)
        best.parameters[:, selected] = objective.moved(best, selected, last_steps[:, selected])
        status = objective.status(best.parameters, np.arange(replicates))[0][-1]
    failed = ~converged | ~(status > LOWEST_STATUS)
    return ProductionFit(np.nan_to_num(best.parameters), np.nan_to_num(status, nan=LOWEST_STATUS), failed)
