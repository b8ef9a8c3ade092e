"""Parameters whose likelihood may level off: an sd near 0, or a correlation near its bound."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Mask
from .laplace import Name

# Past a limit the nll hardly changes, and rounding swamps its gradient. Past an edge it may be levelling off.
_SD = (np.log(2e-4), np.log(0.02), np.inf, np.inf)
_LIMITS_AND_EDGES = {
    "log_sd_f": _SD,
    "log_sd_n": _SD,
    "log_sd_observed": _SD,
    "f_correlation": (-6.5, -2, 2, 6.5),
    "log_gap": (-10, -3, 1.5, 4),
}
_FREE = (-np.inf, -np.inf, np.inf, np.inf)


class Edges:
    def __init__(self, names: Sequence[Name]) -> None:
        table = np.array([_LIMITS_AND_EDGES.get(group, _FREE) for group, _ in names]).T
        self._groups = np.array([group for group, _ in names])
        self._limits, self._edges = table[[0, 3]], table[1:3]

    def within_limits(self, parameters: Array) -> Array:
        return np.clip(parameters, *self._limits)

    def pulled_in(self, parameters: Array) -> Array:
        return np.clip(parameters, *self._edges)

    def are_past(self, parameters: Array) -> Mask:
        return self.pulled_in(parameters) != parameters

    def at_limit(self, parameters: Array, is_flat: Mask) -> Mask:
        """With F's σ at 0, the correlations of its errors no longer matter, wherever they are."""
        levelled = is_flat & self.are_past(parameters)
        if levelled[self._groups == "log_sd_f"].any():
            levelled |= is_flat & np.isin(self._groups, ("f_correlation", "f_persistence"))
        return levelled
