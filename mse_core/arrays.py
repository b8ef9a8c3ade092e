"""Array types. Replicate is always the last axis, and has length 1 where a value does not vary."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
Mask = NDArray[np.bool_]
Replicates = Array
"""One value per replicate."""

# Used in place of zero fish, so that the ratios and logarithms of a collapsed stock are not NaN.
TRACE = 1e-12


def sum_over_ages(weights: Array, values: Array) -> Replicates:
    """Return the sum over ages of `weights` times `values`. Both are (age, replicate)."""
    return weights[:, 0] @ values if weights.shape[1] == 1 else np.einsum("ar,ar->r", weights, values)
