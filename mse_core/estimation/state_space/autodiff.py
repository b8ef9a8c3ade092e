"""Arrays that carry their own derivatives through numpy's arithmetic, so that each equation is written once.

Each cell depends on only a few of the unknowns, its inputs, and has derivatives in those alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ...arrays import Array
from .bands import Band, Positions


class Input(NamedTuple):
    """For each cell, the position of one unknown: among the states, or else among the parameters."""

    positions: Positions
    is_state: bool


@dataclass(slots=True, eq=False)
class Jet(NDArrayOperatorsMixin):
    """`slope` is (input, ...) and `curve` is (input, input, ...), or None where that is 0.

    The Laplace approximation's gradient needs third derivatives in one combination only. So, given the states'
    `covariance` S, a jet also carries `bend`, which is trace(S × curve), and that one's slope with S held fixed.
    """

    value: Array
    inputs: tuple[Input, ...]
    slope: Array
    covariance: Band | None = None
    curve: Array | None = None
    bend: Any = 0.0
    bend_slope: Array | None = None

    @property
    def states(self) -> list[int]:
        """Which of the inputs are states."""
        return [at for at, each in enumerate(self.inputs) if each.is_state]

    def positions(self, inputs: list[int]) -> Positions:
        return np.array([self.inputs[at].positions for at in inputs])

    def __getitem__(self, cells: Any) -> "Jet":
        cells = cells if isinstance(cells, tuple) else (cells,)
        each_input = (slice(None), *cells)
        return Jet(
            self.value[cells],
            tuple(Input(each.positions[cells], each.is_state) for each in self.inputs),
            self.slope[each_input],
            self.covariance,
            None if self.curve is None else self.curve[slice(None), *each_input],
            0.0 if self.bend_slope is None else self.bend[cells],
            None if self.bend_slope is None else self.bend_slope[each_input],
        )

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options or function not in _RULES:
            return NotImplemented
        return _RULES[function](*operands)

    def _widened(self, inputs: tuple[Input, ...]) -> "Jet":
        """With derivatives of 0 in the `inputs` that it does not depend on."""
        own = [next(at for at, each in enumerate(inputs) if each is mine) for mine in self.inputs]
        if own == list(range(len(inputs))):
            return self
        is_run = own == list(range(own[0], own[0] + len(own)))
        rows: Any = slice(own[0], own[-1] + 1) if is_run else own
        shape = (len(inputs), *self.value.shape)
        wide = Jet(self.value, inputs, np.zeros(shape), self.covariance, bend=self.bend)
        wide.slope[rows] = self.slope
        if self.curve is not None:
            wide.curve = np.zeros((len(inputs), *shape))
            wide.curve[(rows, rows) if is_run else np.ix_(own, own)] = self.curve
        if self.bend_slope is not None:
            wide.bend_slope = np.zeros(shape)
            wide.bend_slope[rows] = self.bend_slope
        return wide

    def _spread(self) -> Array | None:
        """S × slope, by input. None where no bend is carried."""
        if self.covariance is None or not (states := self.states):
            return None
        spread = np.zeros_like(self.slope)
        spread[states] = _times(self.covariance.among(self.positions(states)), self.slope[states])
        return spread


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ij...,j...->i...", matrices, vectors)


def _plus(one: Array | None, other: Array | None) -> Array | None:
    return other if one is None else one if other is None else one + other


def _on_the_same_inputs(one: Jet, other: Jet) -> tuple[Jet, Jet]:
    inputs = tuple({id(each): each for each in (*one.inputs, *other.inputs)}.values())
    return one._widened(inputs), other._widened(inputs)


def _scaled(x: Jet, factor: Any, value: Array) -> Jet:
    curve = None if x.curve is None else x.curve * factor
    if x.bend_slope is None:
        return Jet(value, x.inputs, x.slope * factor, x.covariance, curve)
    return Jet(value, x.inputs, x.slope * factor, x.covariance, curve, x.bend * factor, x.bend_slope * factor)


def _add(x: Any, y: Any) -> Jet:
    if not isinstance(x, Jet):
        x, y = y, x
    if not isinstance(y, Jet):
        return Jet(x.value + y, x.inputs, x.slope, x.covariance, x.curve, x.bend, x.bend_slope)
    x, y = _on_the_same_inputs(x, y)
    curve, bend_slope = _plus(x.curve, y.curve), _plus(x.bend_slope, y.bend_slope)
    return Jet(
        x.value + y.value, x.inputs, x.slope + y.slope, x.covariance, curve, x.bend + y.bend, bend_slope
    )


def _multiply(x: Any, y: Any) -> Jet:
    if not isinstance(x, Jet):
        x, y = y, x
    if not isinstance(y, Jet):
        return _scaled(x, y, x.value * y)
    x, y = _on_the_same_inputs(x, y)
    product = _add(_scaled(x, y.value, x.value * y.value), _scaled(y, x.value, np.zeros_like(x.value)))
    crossed = x.slope[:, None] * y.slope
    product.curve = _plus(product.curve, crossed + crossed.swapaxes(0, 1))
    for one, other in ((x, y), (y, x)):
        if (spread := one._spread()) is not None:
            product.bend = product.bend + (other.slope * spread).sum(axis=0)
            product.bend_slope = _plus(product.bend_slope, one.slope * other.bend)
            if other.curve is not None:
                product.bend_slope = _plus(product.bend_slope, 2 * _times(other.curve, spread))
    return product


def _chain(x: Jet, value: Array, first: Any, second: Any, third: Any) -> Jet:
    """A function of `x`, given its value and its first three derivatives there."""
    result = _scaled(x, first, value)
    result.curve = _plus(result.curve, (second * x.slope)[:, None] * x.slope)
    if (spread := x._spread()) is not None:
        variance = (x.slope * spread).sum(axis=0)
        result.bend = result.bend + second * variance
        result.bend_slope = _plus(result.bend_slope, (second * x.bend + third * variance) * x.slope)
        if x.curve is not None:
            result.bend_slope = _plus(result.bend_slope, 2 * second * _times(x.curve, spread))
    return result


def _exp(x: Jet) -> Jet:
    value = np.exp(x.value)
    return _chain(x, value, value, value, value)


def _expm1(x: Jet) -> Jet:
    slope = np.exp(x.value)
    return _chain(x, np.expm1(x.value), slope, slope, slope)


def _log(x: Jet) -> Jet:
    inverse = 1 / x.value
    square = inverse * inverse
    return _chain(x, np.log(x.value), inverse, -square, 2 * square * inverse)


def _reciprocal(x: Jet) -> Jet:
    inverse = 1 / x.value
    square = inverse * inverse
    return _chain(x, inverse, -square, 2 * square * inverse, -6 * square * square)


def _tanh(x: Jet) -> Jet:
    value = np.tanh(x.value)
    slope = 1 - value * value
    return _chain(x, value, slope, -2 * value * slope, slope * (6 * value * value - 2))


_RULES: dict[np.ufunc, Callable[..., Jet]] = {
    np.add: _add,
    np.subtract: lambda x, y: _add(x, -y),
    np.negative: lambda x: _scaled(x, -1.0, -x.value),
    np.multiply: _multiply,
    np.divide: lambda x, y: _multiply(x, _reciprocal(y) if isinstance(y, Jet) else 1 / y),
    np.square: lambda x: _chain(x, x.value * x.value, 2 * x.value, 2.0, 0.0),
    np.exp: _exp,
    np.expm1: _expm1,
    np.log: _log,
    np.tanh: _tanh,
}
