"""Parameters whose likelihood may become flat: a standard deviation near 0, or a correlation near its bound."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Mask
from .laplace import Name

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
