"""The simulated results of one CMP on one OM."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..engine.disk_backed import DiskBackedRun
from ..errors import unknown
from ..model.case import StatusVariable
from ..model.timeline import Timeline
from ..summaries.quantiles import quantiles

RATIOS = ("b_over_bmsy", "f_over_fmsy")
KOBE_GREEN = "kobe_green"  # 1 where SSB is at or above that at MSY and F is below FMSY, and otherwise 0
DERIVED = (*RATIOS, KOBE_GREEN)
_MSY_REFERENCE_POINTS = {"exploitable_biomass": "bmsy", "ssb": "ssb_msy", "fbar": "fmsy"}
PERCENTILES = (2.5, 5, 10, 50, 90, 95, 97.5)


def ratio_of(variable: str, status: StatusVariable) -> tuple[str, str]:
    """Return the variable and the reference point that make one of the RATIOS."""
    numerator = status if variable == "b_over_bmsy" else "fbar"
    return numerator, _MSY_REFERENCE_POINTS[numerator]


@dataclass(frozen=True)
class Trajectories:
    """The simulated variables of one run. `trajectories[variable]` is an array of (year, replicate).

    A year with no survey is NaN in every replicate. A reference point is one number, or an array with a
    value for each replicate.
    """

    timeline: Timeline
    series: Mapping[str, Array]
    reference_points: Mapping[str, float | Array]
    interval: int = 1  # years from one decision on the TAC to the next
    status: StatusVariable = "exploitable_biomass"

    def __contains__(self, variable: str) -> bool:
        return variable in self.series or variable in DERIVED

    def __getitem__(self, variable: str) -> Array:
        points = self.reference_points
        if variable in RATIOS:
            numerator, point = ratio_of(variable, self.status)
            return self.series[numerator] / points[point]
        if variable in self.series:
            return self.series[variable]
        if variable == KOBE_GREEN:
            ssb, fbar = (self.series[name].astype(np.float64) for name in ("ssb", "fbar"))
            return ((ssb >= points["ssb_msy"]) & (fbar < points["fmsy"])).astype(np.float64)
        raise unknown("variable", variable, [*self.series, *DERIVED])

    def parts(self) -> list["Trajectories"]:
        """Split a run that is too large for memory by its replicates. Any other run is one part."""
        if not isinstance(self.series, DiskBackedRun):
            return [self]
        return [
            replace(self, series=series, reference_points=self._reference_points_of(replicates))
            for replicates, series in zip(self.series.parts, self.series.by_replicates(), strict=True)
        ]

    def _reference_points_of(self, replicates: range) -> dict[str, float | Array]:
        return {
            name: np.take(value, replicates) if np.size(value) > 1 else value
            for name, value in self.reference_points.items()
        }

    def between(self, variable: str, first_year: int, last_year: int) -> Array:
        """Return a copy of a variable, as (year, replicate), from the first year to the last, both included."""
        origin = self.timeline.first_year
        return self[variable][first_year - origin : last_year - origin + 1].astype(np.float64)

    def envelope(self, variable: str) -> Array:
        """Return percentiles over replicates, with a row for each year and a column for each of `PERCENTILES`."""
        if isinstance(self.series, DiskBackedRun):
            spans = self.series.by_years()
            return np.concatenate([replace(self, series=span).envelope(variable) for span in spans])
        return quantiles(self[variable], np.divide(PERCENTILES, 100))
