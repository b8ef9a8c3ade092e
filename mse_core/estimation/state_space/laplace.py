"""The likelihood of the parameters, with the states integrated out, and its exact gradient.

With f the joint objective, û the states that minimise it, and H its Hessian in them:
nll = f(û) + ½ log det H − (n/2) log 2π.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from .autodiff import Dependency, DualArray
from .bands import Band, Cholesky, Positions
from .equations import Equations, NormalResiduals, Value
from .layout import Layout

Name = tuple[str, int]
"""A parameter's group and key."""

HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)
_MOST_STEPS = 150
_MOST_HALVINGS = 30
_LARGEST_STEP = 2.0
_CONVERGED_STEP = 1e-8
_ROUNDING = 1e-12


class NoMode(ArithmeticError):
    """The states have no most likely value at these parameters."""


class Mode(NamedTuple):
    """The most likely states at these `parameters`.

    `sensitivity` is the derivative of the states by the parameters, and `covariance` is the inverse of H.
    """

    parameters: Array
    nll: float
    gradient: Array
    states: Array
    covariance: Band
    sensitivity: Array  # (state, parameter)


class _ParameterFinder:
    """Records which parameters the equations use. A parameter that no observation needs is not fitted."""

    def __init__(self) -> None:
        self.names: set[Name] = set()

    def states(self, positions: Positions) -> Value:
        return DualArray(
            np.zeros(positions.shape), (Dependency(positions, True),), np.ones((1, *positions.shape))
        )

    def parameters(self, group: str, keys: Positions) -> Value:
        self.names |= {(group, int(key)) for key in np.unique(keys) if key >= 0}
        return np.zeros(keys.shape)


@dataclass(frozen=True)
class _UnknownValues:
    """Gives plain values, or values with derivatives by the states, or (given `covariance`) by all unknowns."""

    places: dict[str, Positions]
    state_values: Array
    parameter_values: Array  # with a 0 at the end, for the key -1
    has_derivatives: bool = False
    covariance: Band | None = None

    def states(self, positions: Positions) -> Value:
        values = self.state_values[positions]
        if not self.has_derivatives:
            return values
        return DualArray(values, (Dependency(positions, True),), np.ones((1, *values.shape)), self.covariance)

    def parameters(self, group: str, keys: Positions) -> Value:
        if group not in self.places or keys.max(initial=-1) < 0:
            return np.zeros(keys.shape)
        positions = self.places[group][keys]
        values = self.parameter_values[positions]
        if self.covariance is None:
            return values
        gradient = (keys >= 0).astype(float)[None]
        return DualArray(values, (Dependency(np.maximum(positions, 0), False),), gradient, self.covariance)


def objective(residuals: NormalResiduals) -> Value:
    return 0.5 * np.square(residuals.z) + (residuals.log_sd + HALF_LOG_TWO_PI)


def _summed(positions: list[Positions], values: list[Array], size: int) -> Array:
    if not positions:
        return np.zeros(size)
    sums = np.bincount(np.concatenate(positions, axis=None), np.concatenate(values, axis=None), size)
    return sums.astype(float, copy=False)


class Likelihood:
    """The marginal likelihood. `names` lists the parameters, in the order of every parameter vector."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        finder = _ParameterFinder()
        with np.errstate(all="ignore"):
            terms = [
                residuals.z
                for residuals in Equations(layout, finder).residuals()
                if isinstance(residuals.z, DualArray)
            ]
        self.names = sorted(finder.names)
        self._width = max(int(np.ptp(term.positions(term.states), axis=0).max(initial=1)) for term in terms)
        self._places: dict[str, Positions] = {}
        for position, (group, key) in enumerate(self.names):
            size = max(other for name, other in self.names if name == group) + 2
            self._places.setdefault(group, np.full(size, -1))[key] = position

    def equations(self, states: Array, parameters: Array, *options: Any) -> Equations:
        return Equations(
            self.layout, _UnknownValues(self._places, states, np.append(parameters, 0), *options)
        )

    def _joint_objective(
        self, states: Array, parameters: Array
    ) -> tuple[float, list[tuple[DualArray, DualArray]]]:
        """Return f, and each residual that depends on the states, with its term of f."""
        total = 0.0
        terms = []
        for residuals in self.equations(states, parameters, True).residuals():
            part = objective(residuals)
            if isinstance(part, DualArray):
                terms.append((residuals.z, part))
            total += float(np.sum(part.value if isinstance(part, DualArray) else part))
        return total, terms

    def _newton_step(self, terms: list[tuple[DualArray, DualArray]]) -> tuple[Array, Cholesky | None]:
        """Return the step and the factor of H. If H is not positive definite, return a Gauss-Newton step and None."""
        size = self.layout.state_count
        rows = [part.positions(part.states) for _, part in terms]
        gradient = _summed(rows, [part.gradient for _, part in terms], size)

        def factor(hessians: list[Any]) -> Cholesky:
            return Cholesky(Band.summed(size, self._width, list(zip(rows, hessians, strict=True))))

        try:
            exact = factor([part.hessian for _, part in terms])
        except np.linalg.LinAlgError:
            try:
                return -factor([z.gradient[:, None] * z.gradient for z, _ in terms]).solve(gradient), None
            except np.linalg.LinAlgError:
                raise NoMode from None
        return -exact.solve(gradient), exact

    def _most_likely_states(self, states: Array, parameters: Array) -> tuple[Array, float, Cholesky]:
        joint, terms = self._joint_objective(states, parameters)
        for _ in range(_MOST_STEPS):
            step, factor = self._newton_step(terms)
            largest = np.abs(step).max()
            if not np.isfinite(largest + joint):
                break
            if largest < _CONVERGED_STEP and factor:
                return states, joint, factor
            step *= min(1, _LARGEST_STEP / largest)
            for _ in range(_MOST_HALVINGS):
                lower, terms = self._joint_objective(states + step, parameters)
                if lower <= joint + _ROUNDING * (len(states) + abs(joint)):
                    break
                step /= 2
            else:
                break
            states = states + step
            joint = lower
        raise NoMode

    def at(self, parameters: Array, start: Array) -> Mode:
        """Return the mode at these parameters, searching for the states from `start`. Raise NoMode if there is none."""
        with np.errstate(all="ignore"):
            states, joint, factor = self._most_likely_states(start, parameters)
            covariance = factor.inverse()
            parts = [
                objective(residuals)
                for residuals in self.equations(states, parameters, True, covariance).residuals()
            ]
            direct, through_states, mixed = self._gradient_parts(parts)
            sensitivity = -factor.solve(mixed)
            gradient = direct + through_states @ sensitivity
        nll = joint + factor.log_determinant / 2 - len(states) * HALF_LOG_TWO_PI
        if not np.isfinite(nll + gradient.sum()):
            raise NoMode
        return Mode(parameters.copy(), nll, gradient, states, covariance, sensitivity)

    def _gradient_parts(self, parts: list[DualArray]) -> tuple[Array, Array, Array]:
        """Return the gradient of nll by the parameters, that of ½ log det H by the states, and ∂²f/∂states∂parameters.

        The gradient of ½ log det H equals that of ½ trace(S × H), where S is the inverse of H and is kept fixed.
        """
        size = self.layout.state_count
        count = len(self.names)
        sums: list[tuple[list[Positions], list[Array]]] = [([], []), ([], []), ([], [])]

        def add(which: int, positions: Positions, values: Array) -> None:
            sums[which][0].append(positions)
            sums[which][1].append(values)

        for part in parts:
            states = part.states
            own = [index for index, item in enumerate(part.inputs) if not item.is_state]
            of_determinant = (
                np.zeros_like(part.gradient) if part.trace_gradient is None else part.trace_gradient / 2
            )
            if own:
                add(0, part.positions(own), (part.gradient + of_determinant)[own])
            if states:
                add(1, part.positions(states), of_determinant[states])
            if own and states and part.hessian is not None:
                pairs = part.positions(states)[:, None] * count + part.positions(own)
                add(2, pairs, part.hessian[np.ix_(states, own)])
        mixed = _summed(*sums[2], size * count).reshape(size, count)
        return _summed(*sums[0], count), _summed(*sums[1], size), mixed
