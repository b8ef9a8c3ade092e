"""Automatic differentiation through numpy's arithmetic, so that each equation of the model is written once.

Each cell of an array depends on only a few of the unknowns (its inputs), and has derivatives for those only.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ...arrays import Array
from .bands import Band, Positions


class Dependency(NamedTuple):
    """The position of one unknown for each cell, among the states or among the parameters."""

    positions: Positions
    is_state: bool


@dataclass(slots=True, eq=False)
class DualArray(NDArrayOperatorsMixin):
    """An array with its `gradient`, (input, ...), and its `hessian`, (input, input, ...), which is None if it is 0.

    The gradient of the Laplace approximation needs third derivatives in one combination only. So when the
    `covariance` S of the states is given, the array also has the `trace` of S × hessian, and the gradient of that
    trace with S fixed.
    """

    value: Array
    inputs: tuple[Dependency, ...]
    gradient: Array
    covariance: Band | None = None
    hessian: Array | None = None
    trace: Any = 0.0
    trace_gradient: Array | None = None

    @property
    def states(self) -> list[int]:
        """Return the indices of the inputs that are states."""
        return [index for index, item in enumerate(self.inputs) if item.is_state]

    def positions(self, inputs: list[int]) -> Positions:
        return np.array([self.inputs[index].positions for index in inputs])

    def __getitem__(self, cells: Any) -> "DualArray":
        cells = cells if isinstance(cells, tuple) else (cells,)
        each_input = (slice(None), *cells)
        return DualArray(
            self.value[cells],
            tuple(Dependency(item.positions[cells], item.is_state) for item in self.inputs),
            self.gradient[each_input],
            self.covariance,
            None if self.hessian is None else self.hessian[slice(None), *each_input],
            0.0 if self.trace_gradient is None else self.trace[cells],
            None if self.trace_gradient is None else self.trace_gradient[each_input],
        )

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options or function not in _RULES:
            return NotImplemented
        return _RULES[function](*operands)

    def _with_inputs(self, inputs: tuple[Dependency, ...]) -> "DualArray":
        """Return a copy that has derivatives of 0 for the `inputs` that it does not depend on."""
        own_rows = [
            next(index for index, item in enumerate(inputs) if item is own_input) for own_input in self.inputs
        ]
        if own_rows == list(range(len(inputs))):
            return self
        is_consecutive = own_rows == list(range(own_rows[0], own_rows[0] + len(own_rows)))
        rows: Any = slice(own_rows[0], own_rows[-1] + 1) if is_consecutive else own_rows
        shape = (len(inputs), *self.value.shape)
        wide = DualArray(self.value, inputs, np.zeros(shape), self.covariance, trace=self.trace)
        wide.gradient[rows] = self.gradient
        if self.hessian is not None:
            wide.hessian = np.zeros((len(inputs), *shape))
            wide.hessian[(rows, rows) if is_consecutive else np.ix_(own_rows, own_rows)] = self.hessian
        if self.trace_gradient is not None:
            wide.trace_gradient = np.zeros(shape)
            wide.trace_gradient[rows] = self.trace_gradient
        return wide

    def _covariance_times_gradient(self) -> Array | None:
        """Return S × gradient, by input, or None if the trace is not needed."""
        if self.covariance is None or not (states := self.states):
            return None
        weighted = np.zeros_like(self.gradient)
        weighted[states] = _matrix_product(
            self.covariance.among(self.positions(states)), self.gradient[states]
        )
        return weighted


def _matrix_product(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ij...,j...->i...", matrices, vectors)


def _add_optional(one: Array | None, other: Array | None) -> Array | None:
    return other if one is None else one if other is None else one + other


def _on_the_same_inputs(one: DualArray, other: DualArray) -> tuple[DualArray, DualArray]:
    inputs = tuple({id(item): item for item in (*one.inputs, *other.inputs)}.values())
    return one._with_inputs(inputs), other._with_inputs(inputs)


def _scaled(x: DualArray, factor: Any, value: Array) -> DualArray:
    hessian = None if x.hessian is None else x.hessian * factor
    if x.trace_gradient is None:
        return DualArray(value, x.inputs, x.gradient * factor, x.covariance, hessian)
    return DualArray(
        value,
        x.inputs,
        x.gradient * factor,
        x.covariance,
        hessian,
        x.trace * factor,
        x.trace_gradient * factor,
    )


def _add(x: Any, y: Any) -> DualArray:
    if not isinstance(x, DualArray):
        x, y = y, x
    if not isinstance(y, DualArray):
        return DualArray(
            x.value + y, x.inputs, x.gradient, x.covariance, x.hessian, x.trace, x.trace_gradient
        )
    x, y = _on_the_same_inputs(x, y)
    hessian = _add_optional(x.hessian, y.hessian)
    trace_gradient = _add_optional(x.trace_gradient, y.trace_gradient)
    return DualArray(
        x.value + y.value,
        x.inputs,
        x.gradient + y.gradient,
        x.covariance,
        hessian,
        x.trace + y.trace,
        trace_gradient,
    )


def _multiply(x: Any, y: Any) -> DualArray:
    if not isinstance(x, DualArray):
        x, y = y, x
    if not isinstance(y, DualArray):
        return _scaled(x, y, x.value * y)
    x, y = _on_the_same_inputs(x, y)
    product = _add(_scaled(x, y.value, x.value * y.value), _scaled(y, x.value, np.zeros_like(x.value)))
    crossed = x.gradient[:, None] * y.gradient
    product.hessian = _add_optional(product.hessian, crossed + crossed.swapaxes(0, 1))
    for one, other in ((x, y), (y, x)):
        if (weighted := one._covariance_times_gradient()) is not None:
            product.trace = product.trace + (other.gradient * weighted).sum(axis=0)
            product.trace_gradient = _add_optional(product.trace_gradient, one.gradient * other.trace)
            if other.hessian is not None:
                product.trace_gradient = _add_optional(
                    product.trace_gradient, 2 * _matrix_product(other.hessian, weighted)
                )
    return product


def _chain(x: DualArray, value: Array, first: Any, second: Any, third: Any) -> DualArray:
    """Apply the chain rule for a function of `x`, given the function's value and first three derivatives."""
    result = _scaled(x, first, value)
    result.hessian = _add_optional(result.hessian, (second * x.gradient)[:, None] * x.gradient)
    if (weighted := x._covariance_times_gradient()) is not None:
        variance = (x.gradient * weighted).sum(axis=0)
        result.trace = result.trace + second * variance
        result.trace_gradient = _add_optional(
            result.trace_gradient, (second * x.trace + third * variance) * x.gradient
        )
        if x.hessian is not None:
            result.trace_gradient = _add_optional(
                result.trace_gradient, 2 * second * _matrix_product(x.hessian, weighted)
            )
    return result


def _exp(x: DualArray) -> DualArray:
    value = np.exp(x.value)
    return _chain(x, value, value, value, value)


def _expm1(x: DualArray) -> DualArray:
    gradient = np.exp(x.value)
    return _chain(x, np.expm1(x.value), gradient, gradient, gradient)


def _log(x: DualArray) -> DualArray:
    inverse = 1 / x.value
    square = inverse * inverse
    return _chain(x, np.log(x.value), inverse, -square, 2 * square * inverse)


def _reciprocal(x: DualArray) -> DualArray:
    inverse = 1 / x.value
    square = inverse * inverse
    return _chain(x, inverse, -square, 2 * square * inverse, -6 * square * square)


def _tanh(x: DualArray) -> DualArray:
    value = np.tanh(x.value)
    gradient = 1 - value * value
    return _chain(x, value, gradient, -2 * value * gradient, gradient * (6 * value * value - 2))


_RULES: dict[np.ufunc, Callable[..., DualArray]] = {
    np.add: _add,
    np.subtract: lambda x, y: _add(x, -y),
    np.negative: lambda x: _scaled(x, -1.0, -x.value),
    np.multiply: _multiply,
    np.divide: lambda x, y: _multiply(x, _reciprocal(y) if isinstance(y, DualArray) else 1 / y),
    np.square: lambda x: _chain(x, x.value * x.value, 2 * x.value, 2.0, 0.0),
    np.exp: _exp,
    np.expm1: _expm1,
    np.log: _log,
    np.tanh: _tanh,
}
