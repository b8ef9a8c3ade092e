"""How often the envelopes flag the model's own futures, in which nothing is wrong."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..performance.trajectories import Trajectories
from ..study.plan import Plan
from .matched_index import INDEX, simulated_index

SPAN_YEARS = 5


@dataclass(frozen=True)
class FalseAlarms:
    """Shares, from 0 to 1, of simulated futures with at least one of `series` outside its envelope.

    `per_year` and `per_five_years` are means over the projection; the second is None if that is too short.
    `in_this_table` is for just the values that were checked, and None if there were none.
    """

    series: list[str]
    per_year: float
    per_five_years: float | None
    in_this_table: float | None


def false_alarms(
    plan: Plan, run: Trajectories, series: list[str], envelope: float, in_this_table: float | None
) -> FalseAlarms | None:
    """Treats each future as if it had been observed. None if none of the series is ever simulated."""
    years = plan.timeline.years
    flagged = np.zeros((len(years), plan.replicates), dtype=bool)
    is_simulated = np.zeros(len(years), dtype=bool)
    for name in series:
        if name == INDEX:
            futures = np.array([simulated_index(plan, run, series, year) for year in years])
        else:
            futures = run.between(name, years[0], years[-1])
        lower, upper = np.percentile(futures, (50 - envelope / 2, 50 + envelope / 2), axis=1, keepdims=True)
        flagged |= (futures < lower) | (futures > upper)
        is_simulated |= np.ptp(futures, axis=1) > 0
    if not is_simulated.any():
        return None
    simulated = flagged[is_simulated.argmax() :]
    per_span = None
    if len(simulated) >= SPAN_YEARS:
        per_span = float(sliding_window_view(simulated, SPAN_YEARS, axis=0).any(axis=-1).mean())
    return FalseAlarms(series, float(flagged[is_simulated].mean()), per_span, in_this_table)
