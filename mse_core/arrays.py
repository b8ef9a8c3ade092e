"""Array types. Replicates are always the last axis."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]
Mask = NDArray[np.bool_]
Replicates = Array
"""One value per replicate."""

# Stands in for zero fish, so that a collapsed stock gives ratios and logarithms and not NaN.
TRACE = 1e-12
