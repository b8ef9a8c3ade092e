"""The likelihood of the parameters, with the states integrated out, and its exact gradient.

With f the joint objective, û the states that minimise it, and H its Hessian in them:
nll = f(û) + ½ log det H − (n/2) log 2π.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from .autodiff import Input, Jet
from .bands import Band, Cholesky, Positions
from .equations import Equations, Normal, Value
from .layout import Layout

Name = tuple[str, int]
"""A parameter's group and key."""

HALF_LOG_TWO_PI = 0.5 * np.log(2 * np.pi)
_MOST_STEPS, _MOST_HALVINGS = 150, 30
_LARGEST_STEP, _SETTLED_STEP = 2.0, 1e-8
_ROUNDING = 1e-12


class NoMode(ArithmeticError):
    """The states have no most likely value at these parameters."""


class Mode(NamedTuple):
    """At these `parameters`. `sensitivity` is how the states move with them, and `covariance` is H's inverse."""

    parameters: Array
    nll: float
    gradient: Array
    states: Array
    covariance: Band
    sensitivity: Array  # (state, parameter)


class _Asking:
    """Learns which parameters the equations ask for. One that no observation needs is never fitted."""

    def __init__(self) -> None:
        self.names: set[Name] = set()

    def states(self, positions: Positions) -> Value:
        return Jet(np.zeros(positions.shape), (Input(positions, True),), np.ones((1, *positions.shape)))

    def parameters(self, group: str, keys: Positions) -> Value:
        self.names |= {(group, int(key)) for key in np.unique(keys) if key >= 0}
        return np.zeros(keys.shape)


@dataclass(frozen=True)
class _Unknowns:
    """Gives arrays, or jets in the states, or, with the states' `covariance`, jets in everything."""

    places: dict[str, Positions]
    state_values: Array
    parameter_values: Array  # with a 0 at the end, for the key -1
    has_slopes: bool = False
    covariance: Band | None = None

    def states(self, positions: Positions) -> Value:
        values = self.state_values[positions]
        if not self.has_slopes:
            return values
        return Jet(values, (Input(positions, True),), np.ones((1, *values.shape)), self.covariance)

    def parameters(self, group: str, keys: Positions) -> Value:
        if group not in self.places or keys.max(initial=-1) < 0:
            return np.zeros(keys.shape)
        positions = self.places[group][keys]
        values = self.parameter_values[positions]
        if self.covariance is None:
            return values
        slope = (keys >= 0).astype(float)[None]
        return Jet(values, (Input(np.maximum(positions, 0), False),), slope, self.covariance)


def objective(residuals: Normal) -> Value:
    return 0.5 * np.square(residuals.z) + (residuals.log_sd + HALF_LOG_TWO_PI)


def _summed(positions: list[Positions], values: list[Array], size: int) -> Array:
    if not positions:
        return np.zeros(size)
    sums = np.bincount(np.concatenate(positions, axis=None), np.concatenate(values, axis=None), size)
    return sums.astype(float, copy=False)


class Likelihood:
    """`names` are the parameters, in the order of every vector of them."""

    def __init__(self, layout: Layout) -> None:
        self.layout, asking = layout, _Asking()
        with np.errstate(all="ignore"):
            jets = [each.z for each in Equations(layout, asking).residuals() if isinstance(each.z, Jet)]
        self.names = sorted(asking.names)
        self._width = max(int(np.ptp(jet.positions(jet.states), axis=0).max(initial=1)) for jet in jets)
        self._places: dict[str, Positions] = {}
        for at, (group, key) in enumerate(self.names):
            size = max(other for name, other in self.names if name == group) + 2
            self._places.setdefault(group, np.full(size, -1))[key] = at

    def equations(self, states: Array, parameters: Array, *how: Any) -> Equations:
        return Equations(self.layout, _Unknowns(self._places, states, np.append(parameters, 0), *how))

    def _in_the_states(self, states: Array, parameters: Array) -> tuple[float, list[tuple[Jet, Jet]]]:
        """f, and each residual that depends on the states, with its part of f."""
        total, jets = 0.0, []
        for residuals in self.equations(states, parameters, True).residuals():
            part = objective(residuals)
            if isinstance(part, Jet):
                jets.append((residuals.z, part))
            total += float(np.sum(part.value if isinstance(part, Jet) else part))
        return total, jets

    def _newton_step(self, jets: list[tuple[Jet, Jet]]) -> tuple[Array, Cholesky | None]:
        """With H's factor. Where H is not positive definite there is none, and the step is Gauss-Newton's."""
        size, rows = self.layout.state_count, [part.positions(part.states) for _, part in jets]
        gradient = _summed(rows, [part.slope for _, part in jets], size)

        def factor(curves: list[Any]) -> Cholesky:
            return Cholesky(Band.summed(size, self._width, list(zip(rows, curves, strict=True))))

        try:
            exact = factor([part.curve for _, part in jets])
        except np.linalg.LinAlgError:
            try:
                return -factor([z.slope[:, None] * z.slope for z, _ in jets]).solve(gradient), None
            except np.linalg.LinAlgError:
                raise NoMode from None
        return -exact.solve(gradient), exact

    def _most_likely_states(self, states: Array, parameters: Array) -> tuple[Array, float, Cholesky]:
        joint, jets = self._in_the_states(states, parameters)
        for _ in range(_MOST_STEPS):
            step, factor = self._newton_step(jets)
            largest = np.abs(step).max()
            if not np.isfinite(largest + joint):
                break
            if largest < _SETTLED_STEP and factor:
                return states, joint, factor
            step *= min(1, _LARGEST_STEP / largest)
            for _ in range(_MOST_HALVINGS):
                lower, jets = self._in_the_states(states + step, parameters)
                if lower <= joint + _ROUNDING * (len(states) + abs(joint)):
                    break
                step /= 2
            else:
                break
            states, joint = states + step, lower
        raise NoMode

    def at(self, parameters: Array, start: Array) -> Mode:
        """Searches for the states from `start`. Raises NoMode where there is no answer."""
        with np.errstate(all="ignore"):
            states, joint, factor = self._most_likely_states(start, parameters)
            covariance = factor.inverse()
            parts = [
                objective(each) for each in self.equations(states, parameters, True, covariance).residuals()
            ]
            direct, through_states, mixed = self._gradient_parts(parts)
            sensitivity = -factor.solve(mixed)
            gradient = direct + through_states @ sensitivity
        nll = joint + factor.log_determinant / 2 - len(states) * HALF_LOG_TWO_PI
        if not np.isfinite(nll + gradient.sum()):
            raise NoMode
        return Mode(parameters.copy(), nll, gradient, states, covariance, sensitivity)

    def _gradient_parts(self, parts: list[Jet]) -> tuple[Array, Array, Array]:
        """The slope of nll in the parameters, that of ½ log det H in the states, and ∂²f/∂states∂parameters.

        The slope of ½ log det H is that of ½ trace(S × H) with S, its inverse, held fixed: half a jet's bend.
        """
        size, count = self.layout.state_count, len(self.names)
        sums: list[tuple[list[Positions], list[Array]]] = [([], []), ([], []), ([], [])]

        def add(which: int, positions: Positions, values: Array) -> None:
            sums[which][0].append(positions)
            sums[which][1].append(values)

        for part in parts:
            states, own = part.states, [at for at, each in enumerate(part.inputs) if not each.is_state]
            of_determinant = np.zeros_like(part.slope) if part.bend_slope is None else part.bend_slope / 2
            if own:
                add(0, part.positions(own), (part.slope + of_determinant)[own])
            if states:
                add(1, part.positions(states), of_determinant[states])
            if own and states and part.curve is not None:
                pairs = part.positions(states)[:, None] * count + part.positions(own)
                add(2, pairs, part.curve[np.ix_(states, own)])
        mixed = _summed(*sums[2], size * count).reshape(size, count)
        return _summed(*sums[0], count), _summed(*sums[1], size), mixed
