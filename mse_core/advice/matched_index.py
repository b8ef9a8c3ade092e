"""The combined index of a table and of the simulation, formed from the same surveys and years.

An index of fewer values is noisier, so the envelope of the full index would flag it too often.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates
from ..engine import schedule
from ..performance.trajectories import Trajectories
from ..procedures.survey_record import level_weights
from ..study.plan import Plan

INDEX = "combined_index"


class MatchedIndex(NamedTuple):
    """`left_out` gives each survey's years that only one side has. With no year in common, the index is NaN."""

    value: float
    simulated: Replicates
    left_out: dict[str, list[int]]


def _window(plan: Plan, year: int) -> range:
    return range(year - plan.case.monitoring.window + 1, year + 1)


def _simulated_surveys(plan: Plan, run: Trajectories, year: int) -> Array:
    """Return the surveys in the index's window, (year, survey, replicate), with NaN in gaps."""
    surveys = plan.case.monitoring.surveys
    first = plan.timeline.first_year
    values = np.empty((plan.case.monitoring.window, len(surveys), plan.replicates))
    for row, past in enumerate(_window(plan, year)):
        for column, (name, series) in enumerate(surveys.items()):
            values[row, column] = (
                run[name][past - first] if past >= first else series.observed.get(past, np.nan)
            )
    return values


def surveys_in_index(plan: Plan, year: int) -> Mask:
    """Return which surveys the plan's OM includes in the index of `year`."""
    monitoring = plan.case.monitoring
    return schedule.surveys_in_use(next(iter(plan.oms.values())), monitoring, year + monitoring.lag)


def _combined(plan: Plan, values: Array, usable: Mask) -> Replicates:
    monitoring = plan.case.monitoring
    weights = level_weights(monitoring, usable.tobytes())
    if weights is None:
        return np.full(values.shape[-1], np.nan)
    # Not a matrix product, whose rounding could make identical replicates differ.
    return (weights.overall[usable.ravel(), None] * values[usable]).sum(axis=0) / monitoring.alpha


def simulated_index(plan: Plan, run: Trajectories, surveys: list[str], year: int) -> Replicates:
    """Return each replicate's index for `year`, from these surveys only."""
    values = _simulated_surveys(plan, run, year)
    chosen = np.isin(list(plan.case.monitoring.surveys), surveys) & surveys_in_index(plan, year)
    return _combined(plan, values, ~np.isnan(values[..., 0]) & chosen)


def matched_index(
    plan: Plan, run: Trajectories, observed: Mapping[str, Mapping[int, float]], year: int
) -> MatchedIndex:
    """Return both indices for a projected year. `observed` is by survey, then by year."""
    names = list(plan.case.monitoring.surveys)
    years = _window(plan, year)
    in_use = surveys_in_index(plan, year)
    real = np.array([[[observed.get(name, {}).get(past, np.nan)] for name in names] for past in years])
    simulated = _simulated_surveys(plan, run, year)
    in_table, in_simulation = (~np.isnan(values[..., 0]) & in_use for values in (real, simulated))
    shared = in_table & in_simulation
    left_out = {
        name: [past for past, differs in zip(years, column, strict=True) if differs]
        for name, column in zip(names, (in_table != in_simulation).T, strict=True)
        if column.any()
    }
    return MatchedIndex(float(_combined(plan, real, shared)[0]), _combined(plan, simulated, shared), left_out)
