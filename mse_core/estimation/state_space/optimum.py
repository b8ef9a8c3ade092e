"""Finds the maximum-likelihood parameters, and tests whether the search has converged."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from ...arrays import Array, Mask
from .laplace import Likelihood, Mode, Name, NoMode

# Lower limit, usual range, upper limit. Outside the usual range the negative log-likelihood (nll) may be flat.
# Outside the limits, its gradient is smaller than the rounding error.
_SD = (np.log(2e-4), np.log(0.02), np.inf, np.inf)
_BOUNDS = {
    "log_sd_f": _SD,
    "log_sd_n": _SD,
    "log_sd_observed": _SD,
    "f_correlation": (-6.5, -2, 2, 6.5),
    "log_gap": (-10, -3, 1.5, 4),
}
_FREE = (-np.inf, -np.inf, np.inf, np.inf)


class ParameterBounds:
    def __init__(self, names: Sequence[Name]) -> None:
        table = np.array([_BOUNDS.get(group, _FREE) for group, _ in names]).T
        self._groups = np.array([group for group, _ in names])
        self._limits = table[[0, 3]]
        self._usual_range = table[1:3]

    def within_limits(self, parameters: Array) -> Array:
        return np.clip(parameters, *self._limits)

    def within_usual_range(self, parameters: Array) -> Array:
        return np.clip(parameters, *self._usual_range)

    def are_unusual(self, parameters: Array) -> Mask:
        return self.within_usual_range(parameters) != parameters

    def at_limit(self, parameters: Array, is_flat: Mask) -> Mask:
        """Return which parameters are at a limit. If the σ of F is 0, so are the correlations of its errors."""
        is_at_limit = is_flat & self.are_unusual(parameters)
        if is_at_limit[self._groups == "log_sd_f"].any():
            is_at_limit |= is_flat & np.isin(self._groups, ("f_correlation", "f_persistence"))
        return is_at_limit


SMALL_GRADIENT = 1e-3
LEAST_CURVATURE = 1e-3  # a standard error of 30 on the log scale: a lower curvature is rounding error
_TARGET_GRADIENT = 1e-4
_DIFFERENCE = 1e-4
_NEAR = 0.5
_FAILED = 1e4
_MOST_ITERATIONS = 500
_NEWTON_STEPS = 3
_FLAT_AT_LIMIT = 0.02
_NO_BETTER = 1e-6

Tick = Callable[[], None]
"""A function that long computations call often. It may raise an exception to cancel them."""


class Optimum(NamedTuple):
    """The end of a search. `hessian` is None if the search ended far from any optimum."""

    mode: Mode
    hessian: Array | None
    at_limit: Mask

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.mode.gradient).max())

    @property
    def flattest(self) -> tuple[float, Array]:
        """Return the lowest curvature among the parameters that are not at a limit, and its direction."""
        assert self.hessian is not None
        free = ~self.at_limit
        direction = np.zeros(len(self.at_limit))
        curvatures, directions = np.linalg.eigh(self.hessian[np.ix_(free, free)])
        direction[free] = directions[:, 0]
        return float(curvatures[0]), direction

    @property
    def is_definite(self) -> bool:
        return self.hessian is not None and self.flattest[0] > LEAST_CURVATURE

    @property
    def converged(self) -> bool:
        return self.max_gradient < SMALL_GRADIENT and self.is_definite

    @property
    def covariance(self) -> Array:
        assert self.hessian is not None
        free = np.ix_(~self.at_limit, ~self.at_limit)
        covariance = np.zeros_like(self.hessian)
        covariance[free] = np.linalg.inv(self.hessian[free])
        return (covariance + covariance.T) / 2


def near(likelihood: Likelihood, known: Mode, parameters: Array) -> Mode:
    """Return the mode at `parameters`, starting from the states that a `known` mode predicts."""
    step = parameters - known.parameters
    is_near = np.abs(step).max() < _NEAR
    return likelihood.at(parameters, known.states + known.sensitivity @ step if is_near else known.states)


def descend(
    likelihood: Likelihood,
    start: Mode,
    inverse_hessian: Array,
    tick: Tick,
    is_done: Callable[[Mode], bool] = lambda mode: False,
) -> Mode:
    """Minimise the nll by BFGS, and return the best mode that was found."""
    best = start
    bounds = ParameterBounds(likelihood.names)

    def value_and_gradient(proposed: Array) -> tuple[float, Array]:
        nonlocal best
        tick()
        parameters = bounds.within_limits(proposed)
        try:
            mode = best if (parameters == best.parameters).all() else near(likelihood, best, parameters)
        except NoMode:
            return start.nll + _FAILED, np.zeros_like(parameters)
        # Near the optimum, rounding decides which nll is lower.
        if mode.nll < best.nll + 1e-9:
            best = mode
        return mode.nll, mode.gradient * (parameters == proposed)

    def stop_if_done(intermediate_result: OptimizeResult) -> None:
        if is_done(best):
            raise StopIteration

    options = {"gtol": _TARGET_GRADIENT, "maxiter": _MOST_ITERATIONS, "hess_inv0": inverse_hessian}
    minimize(
        value_and_gradient, start.parameters, jac=True, method="BFGS", callback=stop_if_done, options=options
    )  # type: ignore[call-overload]
    return best


def _hessian(likelihood: Likelihood, mode: Mode, tick: Tick) -> Array:
    """Return the Hessian of the nll, by central differences of the exact gradient."""
    columns = []
    for step in _DIFFERENCE * np.eye(len(mode.parameters)):
        tick()
        up, down = (near(likelihood, mode, mode.parameters + change).gradient for change in (step, -step))
        columns.append((up - down) / (2 * _DIFFERENCE))
    return (np.array(columns) + np.array(columns).T) / 2


def _restart_if_flat(likelihood: Likelihood, mode: Mode, small_steps: Array, tick: Tick) -> Mode:
    """Search again from the usual range, since a long step can end where the nll is flat but not lowest."""
    bounds = ParameterBounds(likelihood.names)
    if not bounds.are_unusual(mode.parameters).any():
        return mode
    try:
        again = descend(
            likelihood,
            likelihood.at(bounds.within_usual_range(mode.parameters), mode.states),
            small_steps,
            tick,
        )
    except NoMode:
        return mode
    return again if again.nll < mode.nll - _NO_BETTER else mode


def optimum_from(likelihood: Likelihood, start: Mode, tick: Tick, covariance: Array | None = None) -> Optimum:
    """Search for the optimum from `start`. The `covariance` of a similar fit's parameters shortens the search."""
    count = len(start.parameters)
    years = len(likelihood.layout.inputs.years)
    small_steps = np.eye(count) / max(100, 2 * years)
    mode = descend(likelihood, start, small_steps if covariance is None else covariance, tick)
    mode = _restart_if_flat(likelihood, mode, small_steps, tick)
    if np.abs(mode.gradient).max() > SMALL_GRADIENT:
        mode = descend(likelihood, mode, small_steps, tick)
    found = Optimum(mode, None, np.zeros(count, bool))
    if found.max_gradient > 1:
        return found
    try:
        hessian = _hessian(likelihood, mode, tick)
        is_flat = np.abs(np.diag(hessian)) < _FLAT_AT_LIMIT
        found = Optimum(mode, hessian, ParameterBounds(likelihood.names).at_limit(mode.parameters, is_flat))
        for _ in range(_NEWTON_STEPS):
            if found.max_gradient < _TARGET_GRADIENT or not found.is_definite:
                break
            closer = near(
                likelihood, found.mode, found.mode.parameters - found.covariance @ found.mode.gradient
            )
            if np.abs(closer.gradient).max() < found.max_gradient:
                found = found._replace(mode=closer)
    except NoMode:
        pass
    return found
