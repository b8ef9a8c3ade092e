"""The outcome of one CMP on one OM."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..engine.disk_backed import DiskBackedRun
from ..errors import unknown
from ..model.case import StatusVariable
from ..model.timeline import Timeline

RATIOS = ("b_over_bmsy", "f_over_fmsy")
KOBE_GREEN = "kobe_green"  # 1 where SSB is at or above that at MSY and F is below FMSY, and otherwise 0
DERIVED = (*RATIOS, KOBE_GREEN)
_MSY_LEVELS = {"exploitable_biomass": "bmsy", "ssb": "ssb_msy", "fbar": "fmsy"}
PERCENTILES = (2.5, 5, 10, 50, 90, 95, 97.5)


def ratio_of(variable: str, status: StatusVariable) -> tuple[str, str]:
    """The variable and the level that make one of the RATIOS."""
    numerator = status if variable == "b_over_bmsy" else "fbar"
    return numerator, _MSY_LEVELS[numerator]


@dataclass(frozen=True)
class Trajectories:
    """`trajectories[variable]` is (year, replicate). A year with no survey is NaN in every replicate."""

    timeline: Timeline
    series: Mapping[str, Array]
    levels: Mapping[str, float]
    interval: int = 1  # years from one decision on the TAC to the next
    status: StatusVariable = "exploitable_biomass"

    def __contains__(self, variable: str) -> bool:
        return variable in self.series or variable in DERIVED

    def __getitem__(self, variable: str) -> Array:
        if variable in RATIOS:
            numerator, level = ratio_of(variable, self.status)
            return self.series[numerator] / self.levels[level]
        if variable in self.series:
            return self.series[variable]
        if variable == KOBE_GREEN:
            ssb, fbar = (self.series[name].astype(np.float64) for name in ("ssb", "fbar"))
            return ((ssb >= self.levels["ssb_msy"]) & (fbar < self.levels["fmsy"])).astype(np.float64)
        raise unknown("variable", variable, [*self.series, *DERIVED])

    def parts(self) -> list["Trajectories"]:
        """Some replicates at a time, if the run is too large for memory, and otherwise itself."""
        if not isinstance(self.series, DiskBackedRun):
            return [self]
        return [replace(self, series=part) for part in self.series.by_replicates()]

    def between(self, variable: str, first_year: int, last_year: int) -> Array:
        origin = self.timeline.first_year
        return self[variable][first_year - origin : last_year - origin + 1].astype(np.float64)

    def envelope(self, variable: str) -> Array:
        """(year, percentile), for PERCENTILES. One sort is several times faster than np.percentile."""
        if isinstance(self.series, DiskBackedRun):
            return np.concatenate(
                [replace(self, series=span).envelope(variable) for span in self.series.by_years()]
            )
        ordered = np.sort(self[variable], axis=1)
        positions = np.array(PERCENTILES) / 100 * (ordered.shape[1] - 1)
        below = positions.astype(int)
        lower = ordered[:, below].astype(np.float64)
        return lower + (positions - below) * (ordered[:, np.ceil(positions).astype(int)] - lower)
