"""How surveys see the stock."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Replicates
from ..errors import InputError
from ..model.operating_model import Survey
from ..model.stock import Stock


def effective_catchability(survey: Survey) -> Array:
    """q at age after both vessel conversion factors (SCR 23/035, eqs. 3-4)."""
    return np.array(survey.catchability) * survey.biomass_conversion / survey.conversion


def error_sd(survey: Survey) -> Array:
    """Sampling and conversion errors are independent lognormals, so one draw carries both."""
    return np.hypot(np.atleast_1d(survey.sd), survey.conversion_sd)


class AssessedStock(NamedTuple):
    """The stock as an assessment has it: `numbers`, (age, replicate), times `error`."""

    stock: Stock
    biomass: Replicates
    numbers: Array
    error: Replicates

    def catch_at(self, fbar: Replicates) -> Replicates:
        """A forecast with average weights and selectivity, since the year's own are not yet known."""
        stock = self.stock
        selectivity = np.mean(stock.selectivity, axis=0)[:, None]
        weights = stock.within(stock.fbar_ages)[:, None] * (self.numbers if stock.fbar_weighted else 1.0)
        fishing = selectivity * (fbar * weights.sum(axis=0) / (weights * selectivity).sum(axis=0))
        total = fishing + np.array(stock.natural_mortality)[:, None]
        caught = self.numbers * fishing / total * (1 - np.exp(-total))
        return self.error * (np.mean(stock.catch_weight_rows, axis=0) @ caught)


class Catchability(NamedTuple):
    q: float
    sigma: float
    years: int


def estimate_catchability(index: Mapping[int, float], biomass: Mapping[int, float]) -> Catchability:
    """Maximum-likelihood q and σ of `index = q × biomass × exp(error)` (SCR 17-037, eqs. 9 and 12).

    Both arguments map years to values. Years where either is missing or not positive are left out.
    """
    years = [year for year, value in index.items() if value > 0 and biomass.get(year, 0) > 0]
    if len(years) < 2:
        raise InputError(f"q and σ need 2 years with both an index and a biomass; there are {len(years)}.")
    log_ratios = np.log([index[year] / biomass[year] for year in years])
    return Catchability(float(np.exp(log_ratios.mean())), float(log_ratios.std()), len(years))
