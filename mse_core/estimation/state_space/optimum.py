"""Finds the most likely parameters, and says whether they are a true optimum."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from ...arrays import Array, Mask
from .boundary_parameters import Edges
from .laplace import Likelihood, Mode, NoMode

SMALL_GRADIENT = 1e-3
LEAST_CURVATURE = 1e-3  # a standard error of 30 on the log scale: flatter than that is rounding
_AIMED_GRADIENT = 1e-4
_DIFFERENCE = 1e-4
_NEAR = 0.5
_FAILED = 1e4
_MOST_ITERATIONS = 500
_NEWTON_STEPS = 3
_FLAT_AT_LIMIT = 0.02
_NO_BETTER = 1e-6

Tick = Callable[[], None]
"""Is called often. It may raise to stop the work."""


class Optimum(NamedTuple):
    """`hessian` is None where the search ended too far from any optimum to need one."""

    mode: Mode
    hessian: Array | None
    at_limit: Mask

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.mode.gradient).max())

    @property
    def flattest(self) -> tuple[float, Array]:
        """The least curvature, among the parameters that are not at a limit, and its direction."""
        assert self.hessian is not None
        free, direction = ~self.at_limit, np.zeros(len(self.at_limit))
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
        free, covariance = np.ix_(~self.at_limit, ~self.at_limit), np.zeros_like(self.hessian)
        covariance[free] = np.linalg.inv(self.hessian[free])
        return (covariance + covariance.T) / 2


def near(likelihood: Likelihood, known: Mode, parameters: Array) -> Mode:
    """The states are sought from where those of a `known` point would move to."""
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
    """By BFGS. Gives the best point met."""
    best, edges = start, Edges(likelihood.names)

    def value_and_gradient(asked: Array) -> tuple[float, Array]:
        nonlocal best
        tick()
        parameters = edges.within_limits(asked)
        try:
            mode = best if (parameters == best.parameters).all() else near(likelihood, best, parameters)
        except NoMode:
            return start.nll + _FAILED, np.zeros_like(parameters)
        # So near the optimum, rounding decides which nll is lower.
        if mode.nll < best.nll + 1e-9:
            best = mode
        return mode.nll, mode.gradient * (parameters == asked)

    def stop_if_done(intermediate_result: OptimizeResult) -> None:
        if is_done(best):
            raise StopIteration

    options = {"gtol": _AIMED_GRADIENT, "maxiter": _MOST_ITERATIONS, "hess_inv0": inverse_hessian}
    minimize(
        value_and_gradient, start.parameters, jac=True, method="BFGS", callback=stop_if_done, options=options
    )  # type: ignore[call-overload]
    return best


def _hessian(likelihood: Likelihood, mode: Mode, tick: Tick) -> Array:
    """By central differences of the exact gradient."""
    columns = []
    for step in _DIFFERENCE * np.eye(len(mode.parameters)):
        tick()
        up, down = (near(likelihood, mode, mode.parameters + each).gradient for each in (step, -step))
        columns.append((up - down) / (2 * _DIFFERENCE))
    return (np.array(columns) + np.array(columns).T) / 2


def _clear_of_false_edges(likelihood: Likelihood, mode: Mode, cautious: Array, tick: Tick) -> Mode:
    """A long step can strand the search where the nll is level but not lowest, so it is tried from the edge."""
    edges = Edges(likelihood.names)
    if not edges.are_past(mode.parameters).any():
        return mode
    try:
        again = descend(
            likelihood, likelihood.at(edges.pulled_in(mode.parameters), mode.states), cautious, tick
        )
    except NoMode:
        return mode
    return again if again.nll < mode.nll - _NO_BETTER else mode


def optimum_from(likelihood: Likelihood, start: Mode, tick: Tick, covariance: Array | None = None) -> Optimum:
    """`covariance` is that of a like fit's parameters, which shortens the search."""
    count, years = len(start.parameters), len(likelihood.layout.inputs.years)
    cautious = np.eye(count) / max(100, 2 * years)
    mode = descend(likelihood, start, cautious if covariance is None else covariance, tick)
    mode = _clear_of_false_edges(likelihood, mode, cautious, tick)
    if np.abs(mode.gradient).max() > SMALL_GRADIENT:
        mode = descend(likelihood, mode, cautious, tick)
    found = Optimum(mode, None, np.zeros(count, bool))
    if found.max_gradient > 1:
        return found
    try:
        hessian = _hessian(likelihood, mode, tick)
        is_flat = np.abs(np.diag(hessian)) < _FLAT_AT_LIMIT
        found = Optimum(mode, hessian, Edges(likelihood.names).at_limit(mode.parameters, is_flat))
        for _ in range(_NEWTON_STEPS):
            if found.max_gradient < _AIMED_GRADIENT or not found.is_definite:
                break
            closer = near(
                likelihood, found.mode, found.mode.parameters - found.covariance @ found.mode.gradient
            )
            if np.abs(closer.gradient).max() < found.max_gradient:
                found = found._replace(mode=closer)
    except NoMode:
        pass
    return found
