"""The short-term forecast, from an assessment to the year of the TAC.

The simulation and the annual advice both use it. It uses average biology and selectivity, because managers do not
know the year's own. Changes to an OM, such as some years of high M, are ignored.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import TRACE, Array, Mask, Replicates, sum_over_ages
from ..dynamics.fishing import age_survivors, baranov_catch, take_catch
from ..dynamics.parameters import Parameters


@dataclass(frozen=True)
class Forecast:
    """The assessed stock at the start of `year`. Each method gives one value per replicate.

    `recruits` are those assumed for the following years, and the last of them repeats. `recent_f` is the mean F of
    the last year of data. Every mean F is that of the fleet under the TAC; fleets with a fixed F fish as well.
    """

    parameters: Parameters
    year: int
    numbers: Array  # (age, replicate)
    recruits: tuple[Replicates, ...]
    recent_f: Replicates
    is_given: bool = False  # the numbers are an assumed age structure, scaled to one estimate of biomass
    fell_short: bool = False  # in some replicate, the catch of an earlier year could not be taken
    failed: Mask | None = None  # the replicates whose assessment could not be fitted

    def exploitable_biomass(self) -> Replicates:
        """Return the biomass of the exploitable ages at the start of the year."""
        return sum_over_ages(self.parameters.average.exploitable_weight, self.numbers)

    def ssb(self, fbar: Replicates | float | None = None) -> Replicates:
        """Return the SSB at spawning time, if the year's mean F is `fbar`. The default is the recent F."""
        parameters = self.parameters
        fishing = parameters.average.other_f
        if parameters.is_fished_before_spawning:
            fishing = fishing + self._fishing(self.recent_f if fbar is None else fbar)
        alive = parameters.alive_at_spawning(parameters.natural_mortality, fishing)
        return sum_over_ages(parameters.average.spawning_weight, self.numbers * alive)

    def catch_at(self, fbar: Replicates | float) -> Replicates:
        """Return the year's catch in weight at a mean F."""
        fishing = self._fishing(fbar)
        caught = baranov_catch(self.numbers, fishing, fishing + self._other_mortality())
        return sum_over_ages(self.parameters.average.catch_weight, caught)

    def after_f(self, fbar: Replicates | float) -> "Forecast":
        """Return next year's stock, if this year is fished at a mean F."""
        return self._next_year(np.exp(-self._other_mortality() - self._fishing(fbar)))

    def after_catch(self, catch: Replicates) -> "Forecast":
        """Return next year's stock, if this year gives `catch`, or as much of it as it can."""
        average = self.parameters.average
        biomass = self.numbers * average.catch_weight
        max_f = self.parameters.fleets.max_f
        harvest = take_catch(catch, biomass, average.selectivity, self._other_mortality(), max_f)
        return self._next_year(harvest.survival, bool(harvest.capped.any()))

    def scaled(self, factor: Replicates) -> "Forecast":
        """Return the forecast with its numbers and its future recruits multiplied by `factor`."""
        future = tuple(recruits * factor for recruits in self.recruits)
        return replace(self, numbers=self.numbers * factor + TRACE, recruits=future)

    def _fishing(self, fbar: Replicates | float) -> Array:
        selectivity = self.parameters.average.selectivity
        return selectivity * (fbar / self.parameters.mean_f(selectivity, self.numbers))

    def _other_mortality(self) -> Array:
        return self.parameters.natural_mortality + self.parameters.average.other_f

    def _next_year(self, survival: Array, fell_short: bool = False) -> "Forecast":
        numbers = age_survivors(self.numbers * survival, self.recruits[0], self.parameters.plus_group)
        numbers += TRACE
        recruits = self.recruits[1:] or self.recruits
        fell_short = fell_short or self.fell_short
        return Forecast(
            self.parameters, self.year + 1, numbers, recruits, self.recent_f, fell_short=fell_short
        )


def one_year_forecast(parameters: Parameters, numbers: Array) -> Forecast:
    """Return a forecast for the catch of a single year, which needs no date, future recruits or recent F."""
    return Forecast(parameters, 0, numbers, (), np.zeros(1))


class BiomassEstimate(NamedTuple):
    """An estimate of this year's `biomass`. It implies the stock `numbers`, (age, replicate), times `error`."""

    parameters: Parameters
    biomass: Replicates
    numbers: Array
    error: Replicates

    def forecast(self) -> Forecast:
        return one_year_forecast(self.parameters, self.numbers * self.error)
