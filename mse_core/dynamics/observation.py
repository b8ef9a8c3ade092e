"""The catchability and observation error of surveys."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.operating_model import Survey


def effective_catchability(survey: Survey) -> Array:
    """Return q at age, after both vessel conversion factors (SCR 23/035, eqs. 3-4)."""
    return np.array(survey.catchability) * survey.biomass_conversion / survey.conversion


def error_sd(survey: Survey) -> Array:
    """Return the log standard deviation of the sampling and conversion errors together."""
    return np.hypot(np.atleast_1d(survey.sd), survey.conversion_sd)


class Catchability(NamedTuple):
    q: float
    sigma: float
    years: int


def estimate_catchability(index: Mapping[int, float], biomass: Mapping[int, float]) -> Catchability:
    """Estimate q and σ of `index = q × biomass × exp(error)` by maximum likelihood (SCR 17-037, eqs. 9 and 12).

    Parameters
    ----------
    index, biomass : dict or pandas.Series
        Values by year. A year is left out if either value is missing or is not positive.

    Returns
    -------
    q : float
        The index per unit of biomass.
    sigma : float
        The standard deviation of the error, on the log scale.
    years : int
        The number of years that were used.
    """
    years = [year for year, value in index.items() if value > 0 and biomass.get(year, 0) > 0]
    if len(years) < 2:
        raise InputError(
            f"q and σ need 2 years with both an index and a biomass; there are {len(years)}.",
            code="too-few-years",
        )
    log_ratios = np.log([index[year] / biomass[year] for year in years])
    return Catchability(float(np.exp(log_ratios.mean())), float(log_ratios.std()), len(years))
