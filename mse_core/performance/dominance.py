"""Which options are beaten on both of two statistics."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Mask
from ..model.statistic import Statistic
from .statistics import STANDARD_ERRORS


def dominated(values: ArrayLike, statistics: Sequence[Statistic], mc_errors: ArrayLike = 0) -> Mask:
    """Whether another option wins on one statistic, and wins or ties exactly on the rest.

    `values` and `mc_errors` are (option, statistic). A gap that Monte Carlo error could turn round is neither
    a win nor a tie. A statistic with no better direction leaves nothing dominated.
    """
    signs = [{"higher": 1, "lower": -1, None: np.nan}[each.better] for each in statistics]
    merit = np.asarray(values, dtype=float) * signs
    errors = np.broadcast_to(np.asarray(mc_errors, dtype=float), merit.shape)
    gains = merit[None, :, :] - merit[:, None, :]
    wins = gains > STANDARD_ERRORS * np.hypot(errors[None, :, :], errors[:, None, :])
    return ((wins | (gains == 0)).all(axis=2) & wins.any(axis=2)).any(axis=1)
