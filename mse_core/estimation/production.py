"""Fits a production model to every replicate's catches and surveys at once, by damped Newton steps."""

import numpy as np

from ..arrays import Array, Mask, Replicates
from .production_likelihood import Objective, Point
from .production_model import LOWEST_STATUS, Data, Fit, Model

_LAST_STEP = 8e-3  # on the log scale. Newton's method leaves about the square of this
_MAX_STEPS, _MAX_RAISES = 40, 12
_LONGEST_STEP, _SHORTEST_REACH = 0.5, 1e-4
_VERY_UNSTABLE = 20


def _newton_step(curvature: Array, gradient: Array) -> Array:
    """Solves each replicate's symmetric 3 × 3 system by its cofactors, which beats a library call for each."""
    (a, b, c), (_, d, e), (_, _, f) = curvature
    cofactors = d * f - e * e, c * e - b * f, b * e - c * d, a * f - c * c, b * c - a * e, a * d - b * b
    aa, ab, ac, bb, bc, cc = cofactors
    adjugate = np.array([[aa, ab, ac], [ab, bb, bc], [ac, bc, cc]])
    return np.asarray(np.einsum("ijr,jr->ir", adjugate, gradient) / -(a * aa + b * ab + c * ac))


def _keep(best: Point, among: np.ndarray, trial: Point, better: Mask) -> None:
    for kept, tried in zip(best, trial, strict=True):
        kept[..., among[better]] = tried[..., better]


def _feasible_start(objective: Objective, start: Array, last: Replicates) -> Point:
    """Forward from `start`, or backward from `last` if that is better. Failing both, the stock is made larger."""
    best = objective.at(start.copy(), np.arange(start.shape[1]))
    if len(among := np.flatnonzero(np.isinf(best.cost) | (best.sensitivity > _VERY_UNSTABLE))):
        trial = objective.at(objective.ending_at(start[:, among], last[among], among), among)
        _keep(best, among, trial, trial.cost < best.cost[among])
    for count in range(1, _MAX_RAISES):
        among = np.flatnonzero(np.isinf(best.cost))
        if not len(among):
            break
        raised = start[:, among] + np.array([[0.05 * count**2], [0], [0]])
        _keep(best, among, objective.at(raised, among), np.ones(len(among), dtype=bool))
    return best


def fit_production(data: Data, model: Model, earlier: Fit | None = None) -> Fit:
    """Starts from the `earlier` fit where that worked. Each replicate stops at its own convergence."""
    replicates, arrays = data.catches.shape[1], (data.catches, data.log_indices)
    if earlier is None and replicates > 1 and all((each == each[..., :1]).all() for each in arrays):
        # Until the simulated years begin, every replicate has the same data.
        one = fit_production(data._replace(catches=arrays[0][:, :1], log_indices=arrays[1][..., :1]), model)
        return Fit._make(np.repeat(each, replicates, axis=-1) for each in one)
    objective = Objective(data, model)
    start, last = objective.prior + np.array([[0.3], [0], [0]]), np.full(replicates, min(model.start, 1.0))
    if earlier is not None:
        start, last = (
            np.where(earlier.failed, start, earlier.parameters),
            np.where(earlier.failed, last, earlier.status),
        )
    with np.errstate(all="ignore"):  # a wild trial step overflows, and is then rejected by its cost
        best = _feasible_start(objective, start, last)
        settled, reach, last_steps = (
            np.zeros(replicates, dtype=bool),
            np.ones(replicates),
            np.zeros((3, replicates)),
        )
        among = np.flatnonzero(np.isfinite(best.cost))
        for _ in range(_MAX_STEPS):
            step = _newton_step(best.curvature[..., among], best.gradient[:, among])
            length = np.abs(step).max(axis=0)
            settled[among] = is_last = length < _LAST_STEP
            last_steps[:, among[is_last]] = step[:, is_last]
            going = (length >= _LAST_STEP) & (reach[among] > _SHORTEST_REACH)
            among, step, length = among[going], step[:, going], length[going]
            if not len(among):
                break
            step *= reach[among] * np.minimum(_LONGEST_STEP / length, 1)
            trial = objective.at(objective.moved(best, among, step), among)
            better = trial.cost < best.cost[among]
            reach[among] = np.where(better, np.minimum(2 * reach[among], 1), reach[among] / 3)
            _keep(best, among, trial, better)
        among = np.flatnonzero(settled)
        best.parameters[:, among] = objective.moved(best, among, last_steps[:, among])
        status = objective.status(best.parameters, np.arange(replicates))[0][-1]
    failed = ~settled | ~(status > LOWEST_STATUS)
    return Fit(np.nan_to_num(best.parameters), np.nan_to_num(status, nan=LOWEST_STATUS), failed)
