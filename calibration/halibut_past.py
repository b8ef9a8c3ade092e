"""Past numbers at age of Greenland halibut, from the printed summaries."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse_core.arrays import Array
from mse_core.dynamics.fishing import age_survivors, baranov_catch, mean_f, survivorship

from .halibut_biology import AGES, EXPLOITABLE, HISTORY, fitted_biology, natural_mortality
from .tools import history_frame

FIRST_YEAR = 1975
# SCR 20/047, Box 1. An F that is printed as 0.1 would give 2017 only 9,000 t.
_PRINTED_TACS = {2016: 14_799.0, 2017: 14_799.0, 2018: 16_500.0}


class Past(NamedTuple):
    """Arrays are (year, age) from 1975, in thousands."""

    numbers: Array
    mortality: Array

    def scaled(self, young: float = 1, plus_group: float = 1) -> "Past":
        """Return a copy with the plus group and the last year's ages 1-4 scaled. No printed biomass covers those."""
        numbers = self.numbers * np.where(AGES == 10, plus_group, 1)
        numbers[-1, :4] *= young
        return Past(numbers, self.mortality)

    def until(self, year: int) -> "Past":
        return Past(self.numbers[: year - FIRST_YEAR + 1], self.mortality[: year - FIRST_YEAR + 1])

    def by_year(self, at_age: Array) -> dict[int, float]:
        """Return the sum over ages of `at_age` times the numbers."""
        return dict(enumerate((self.numbers @ at_age).tolist(), FIRST_YEAR))


def reconstruct(om: str, weight: Array, selectivity: Array) -> Past:
    """Project Table 9's recruits under Table 11's F, scaling ages 5-9 each year to Table 10."""
    history = HISTORY[HISTORY.om == om]
    natural = natural_mortality(om, weight)
    alive = (
        1000 * history.recruits_millions.iloc[0] * survivorship(natural + history.fbar.mean() * selectivity)
    )
    counted = 1.0 * (AGES >= 5) * (AGES <= 9)
    numbers = []
    mortality = []
    for recruits, biomass, fbar in history[
        ["recruits_millions", "exploitable_biomass_kt", "fbar"]
    ].to_numpy():
        alive[0] = 1000 * recruits
        alive[EXPLOITABLE] *= 1000 * biomass / (alive @ (weight * counted))
        total = natural + fbar * selectivity / mean_f(selectivity, counted, alive)
        numbers.append(alive)
        mortality.append(total)
        alive = age_survivors(alive * np.exp(-total), 0.0, plus_group=True)
    return Past(np.array(numbers), np.array(mortality))


@cache
def past_catches() -> dict[int, float]:
    """Return the catches that the base case's past implies. Every assessment was fitted to the same catches."""
    weight, selectivity = fitted_biology()
    numbers, total = reconstruct("base", weight, selectivity["base"])
    caught = baranov_catch(numbers, total - natural_mortality("base", weight), total)
    derived = dict(enumerate((caught @ weight).round(-2).tolist(), FIRST_YEAR))
    # The last year is the 2023 case's first, whose catch is fixed.
    del derived[max(derived)]
    return derived | _PRINTED_TACS


def history_table(om: str, past: Past, weight: Array) -> pd.DataFrame:
    """Return Tables 9-11 as printed, and the totals that only the reconstruction has."""
    printed = HISTORY[HISTORY.om == om].set_index("year").loc[: FIRST_YEAR + len(past.numbers) - 1]
    series: dict[str, Any] = {
        "recruits": (1000 * printed.recruits_millions).to_dict(),
        "exploitable_biomass": (1000 * printed.exploitable_biomass_kt).to_dict(),
        "fbar": printed.fbar.to_dict(),
        "ssb": past.by_year(weight * (AGES == 10)),
        "biomass": past.by_year(weight),
        "abundance": past.by_year(np.ones(10)),
        "catch": {year: catch for year, catch in past_catches().items() if year in printed.index},
    }
    return history_frame(om, series)
