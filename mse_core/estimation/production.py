"""Fits a production model to every replicate's catches and surveys at once, by damped Newton steps."""

import numpy as np

from ..arrays import Array, Mask, Replicates
from .production_likelihood import Objective, ObjectiveValue
from .production_model import LOWEST_STATUS, ProductionData, ProductionFit, ProductionModel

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
