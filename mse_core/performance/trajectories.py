"""The outcome of one CMP on one OM."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import unknown
from ..model.timeline import Timeline

RATIOS = {"b_over_bmsy": ("exploitable_biomass", "bmsy"), "f_over_fmsy": ("fbar", "fmsy")}
PERCENTILES = (2.5, 5, 10, 50, 90, 95, 97.5)


@dataclass(frozen=True)
class Trajectories:
    """`trajectories[variable]` is (year, replicate). A year with no survey is NaN in every replicate."""

    timeline: Timeline
    series: Mapping[str, Array]
    levels: Mapping[str, float]
    interval: int = 1  # years from one decision on the TAC to the next

    def __contains__(self, variable: str) -> bool:
        return variable in self.series or variable in RATIOS

    def __getitem__(self, variable: str) -> Array:
        if variable in RATIOS:
            numerator, level = RATIOS[variable]
            return self.series[numerator] / self.levels[level]
        if variable not in self.series:
            raise unknown("variable", variable, [*self.series, *RATIOS])
        return self.series[variable]

    def between(self, variable: str, first_year: int, last_year: int) -> Array:
        origin = self.timeline.first_year
        return self[variable][first_year - origin : last_year - origin + 1].astype(np.float64)

    def envelope(self, variable: str) -> Array:
        """(year, percentile), for PERCENTILES. One sort is several times faster than np.percentile."""
        ordered = np.sort(self[variable], axis=1)
        positions = np.array(PERCENTILES) / 100 * (ordered.shape[1] - 1)
        below = positions.astype(int)
        lower = ordered[:, below].astype(np.float64)
        return lower + (positions - below) * (ordered[:, np.ceil(positions).astype(int)] - lower)
