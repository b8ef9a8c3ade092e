"""The stock and the fleet that a projection starts from, with the biology and selectivity of recent years."""

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..dynamics.fishing import age_survivors
from ..errors import InputError
from ..estimation.assessment import Assessment
from ..model.fleet import Fleet
from ..model.stock import Stock
from .naming import ids_for, printable

RECENT_YEARS = 5
START_SD = 0.2
START_CORRELATION = 0.5
_NEARLY_CLOSED = 0.1  # of the highest recent F
_LEAST_MAX_F = 3
MOST_MAX_F = 20


def _fishing_level(assessment: Assessment) -> "pd.Series[float]":
    """Return mean F over the well-selected ages, so that the ages chosen for reporting change no result."""
    first, last = assessment.well_selected_ages
    return assessment.fishing_mortality.loc[:, first:last].mean(axis=1)


def selectivity_years(assessment: Assessment, recent_years: int) -> list[int]:
    """Return the last years with a directed fishery. Bycatch in a closed year has another selectivity."""
    if recent_years < 1:
        raise InputError(f"recent_years must be 1 or more, not {recent_years}.", code="invalid-value")
    if not (assessment.fbar > 0).any():
        raise InputError(
            "F is 0 in every year at ages {}-{}.".format(*assessment.fbar_ages), code="no-fishing"
        )
    level = _fishing_level(assessment)[assessment.fbar > 0]
    level = level[level > 0]
    return list(level.index[level >= _NEARLY_CLOSED * level.tail(recent_years).max()][-recent_years:])


def last_numbers(assessment: Assessment) -> "pd.Series[float]":
    """Return the last year's numbers at age, with any gap filled by the survivors of the year before."""
    survivors = assessment.numbers.iloc[-2] * np.exp(-assessment.total_mortality.iloc[-2])
    aged = age_survivors(survivors.to_numpy(), np.nan, assessment.plus_group)
    return assessment.numbers.iloc[-1].fillna(pd.Series(aged, assessment.ages))


def fleet_ids(assessment: Assessment) -> dict[str, str]:
    return dict(zip(assessment.fleets, ids_for(list(assessment.fleets), "fleet"), strict=True))


def stock_from(assessment: Assessment, recent_years: int = RECENT_YEARS) -> Stock:
    """Return the starting stock, with recent weights to resample and recent means of M and maturity.

    If the last year's recruits are not known, they are 0.
    """

    def recent_mean(table: pd.DataFrame | float) -> Any:
        return table.tail(recent_years).mean() if isinstance(table, pd.DataFrame) else table

    stated = assessment.stated
    can_spawn = np.array(assessment.ages) > 0
    if stated.outlook:
        biology = {
            "natural_mortality": stated.outlook.natural_mortality,
            "fecundity": stated.outlook.fecundity * can_spawn,
            "weight": stated.outlook.weight,
        }
    else:
        spawning = "maturity" if assessment.fecundity is None else "fecundity"
        biology = {
            "natural_mortality": recent_mean(assessment.natural_mortality),
            spawning: recent_mean(getattr(assessment, spawning)) * can_spawn,
            "weight": assessment.weight.tail(recent_years).to_numpy(),
        }
    uncertainty: dict[str, Any] = {"start_sd": START_SD, "start_correlation": START_CORRELATION}
    if stated.start_covariance is not None:
        uncertainty = {
            "start_covariance": stated.start_covariance.tolist(),
            "mean_corrected": stated.start_is_mean,
        }
    return Stock.parse(
        {
            "first_age": assessment.ages[0],
            "numbers": last_numbers(assessment).fillna(0),
            **biology,
            **uncertainty,
            "f_before_spawning": recent_mean(assessment.f_before_spawning),
            "m_before_spawning": recent_mean(assessment.m_before_spawning),
            "process_sd": stated.process_sd,
            "plus_group": assessment.plus_group,
            "fbar_ages": assessment.fbar_ages,
            "exploitable_ages": (assessment.well_selected_ages[0], assessment.ages[-1]),
        }
    )


def fleet_from(assessment: Assessment, recent_years: int = RECENT_YEARS) -> Fleet:
    """Return the fleet that takes the TAC. Its selectivity has a mean of 1 at the ages of mean F.

    The landed part of its catch, and the part of each of the assessment's fleets, keep their recent shares of F.
    """
    years = selectivity_years(assessment, recent_years)
    catch_weight: Array | None = None
    if outlook := assessment.stated.outlook:
        selectivity = np.atleast_2d(outlook.selectivity)
        catch_weight = outlook.catch_weight
    else:
        selectivity = (
            assessment.fishing_mortality.div(_fishing_level(assessment), axis=0).loc[years].to_numpy()
        )
        recent = assessment.catch_weight.tail(recent_years)
        if not recent.equals(assessment.weight.tail(recent_years)):
            catch_weight = recent.to_numpy()
    first, last = assessment.fbar_ages
    at_fbar_ages = selectivity[:, first - assessment.ages[0] : last - assessment.ages[0] + 1].mean()
    if not at_fbar_ages:
        words = f"F is 0 in the recent years at ages {first}-{last}. Choose other ages for mean F."
        raise InputError(words, code="no-recent-fishing")
    weights = (assessment.fishing_mortality * assessment.catch_weight).loc[years]

    def recent_share(share: pd.DataFrame, if_unfished: float) -> list[float]:
        mean = (share.loc[years] * weights).sum() / weights.sum()
        # Rounding in the tables can make a share slightly more than 1.
        return mean.fillna(if_unfished).clip(upper=1).tolist()

    parts = {
        part: {"name": printable(name), "share": recent_share(assessment.fleets[name], 0)}
        for name, part in fleet_ids(assessment).items()
    }
    return Fleet.parse(
        {
            "selectivity": selectivity / at_fbar_ages,
            "catch_weight": catch_weight,
            "landed": () if assessment.landed is None else recent_share(assessment.landed, 1),
            "catch_parts": {name: part for name, part in parts.items() if any(part["share"])},
            "max_f": min(
                max(_LEAST_MAX_F, np.ceil(2 * assessment.fbar.tail(recent_years).max())), MOST_MAX_F
            ),
        }
    )
