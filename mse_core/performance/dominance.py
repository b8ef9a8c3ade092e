"""Which options are beaten on both of two statistics."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Mask
from ..model.statistic import Statistic


def dominated(values: ArrayLike, statistics: Sequence[Statistic]) -> Mask:
    """`values` is (option, statistic). A statistic with no better direction leaves nothing dominated."""
    merit = np.asarray(values, dtype=float) * [
        {"higher": 1, "lower": -1, None: np.nan}[s.better] for s in statistics
    ]
    gains = merit[None, :, :] - merit[:, None, :]
    return ((gains >= 0).all(axis=2) & (gains > 0).any(axis=2)).any(axis=1)
