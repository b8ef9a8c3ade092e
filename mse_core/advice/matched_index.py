"""The combined index of a table and of the simulated futures, formed from the same surveys and years.

An index of fewer values is noisier, so the envelope of the full index would flag it too often.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates
from ..engine.schedule import lay_out
from ..performance.trajectories import Trajectories
from ..procedures.survey_record import level_weights
from ..study.plan import Plan

INDEX = "combined_index"


class MatchedIndex(NamedTuple):
    """`left_out` gives each survey's years that only one side has. With none in common, the index is NaN."""

    value: float
    futures: Replicates
    left_out: dict[str, list[int]]


def _window(plan: Plan, year: int) -> range:
    return range(year - plan.case.monitoring.window + 1, year + 1)


def _simulated_surveys(plan: Plan, run: Trajectories, year: int) -> Array:
    """(year, survey, replicate) over the index's window, with the case's record before the run. Gaps are NaN."""
    surveys, first = plan.case.monitoring.surveys, plan.timeline.first_year
    values = np.empty((plan.case.monitoring.window, len(surveys), plan.replicates))
    for row, past in enumerate(_window(plan, year)):
        for column, (name, series) in enumerate(surveys.items()):
            values[row, column] = (
                run[name][past - first] if past >= first else series.observed.get(past, np.nan)
            )
    return values


def _in_use(plan: Plan, year: int) -> Mask:
    """The surveys that the OM lets into the index."""
    schedule = lay_out(next(iter(plan.oms.values())), plan.timeline.years, plan.case.monitoring)
    return schedule.in_use[year - plan.timeline.first_year + plan.case.monitoring.lag]


def _combined(plan: Plan, values: Array, usable: Mask) -> Replicates:
    monitoring = plan.case.monitoring
    weights = level_weights(monitoring, usable.tobytes())
    if weights is None:
        return np.full(values.shape[-1], np.nan)
    # Not a matrix product, whose rounding could give a spread to futures that are all the same.
    return (weights.overall[usable.ravel(), None] * values[usable]).sum(axis=0) / monitoring.alpha


def simulated_index(plan: Plan, run: Trajectories, surveys: list[str], year: int) -> Replicates:
    """The futures' index for `year`, from these surveys alone."""
    values = _simulated_surveys(plan, run, year)
    chosen = np.isin(list(plan.case.monitoring.surveys), surveys) & _in_use(plan, year)
    return _combined(plan, values, ~np.isnan(values[..., 0]) & chosen)


def matched_index(
    plan: Plan, run: Trajectories, observed: Mapping[str, Mapping[int, float]], year: int
) -> MatchedIndex:
    """For a projected `year`. `observed` is by survey, then year."""
    names, years, in_use = list(plan.case.monitoring.surveys), _window(plan, year), _in_use(plan, year)
    real = np.array([[[observed.get(name, {}).get(past, np.nan)] for name in names] for past in years])
    simulated = _simulated_surveys(plan, run, year)
    in_table, in_futures = (~np.isnan(values[..., 0]) & in_use for values in (real, simulated))
    shared = in_table & in_futures
    left_out = {
        name: [past for past, differs in zip(years, column, strict=True) if differs]
        for name, column in zip(names, (in_table != in_futures).T, strict=True)
        if column.any()
    }
    return MatchedIndex(float(_combined(plan, real, shared)[0]), _combined(plan, simulated, shared), left_out)
