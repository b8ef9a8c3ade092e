"""Picks one replicate, and follows a CMP through it year by year."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..engine.loop import replay
from ..procedures.procedure import Procedure
from .evaluation import Evaluation
from .plan import Plan

# The share of replicates in which the stock does worse.
PERCENTILES = {"typical": 0.5, "bad": 0.1, "good": 0.9}
_MOST_YEARS = 60


@dataclass(frozen=True)
class ReplicateRun:
    """One replicate's variables, and the steps that the rule noted, by year from `first_year`."""

    first_year: int
    series: dict[str, Array]
    notes: list[dict[str, float]]

    @property
    def nbytes(self) -> int:
        """The approximate size, for the cache."""
        return sum(values.nbytes for values in self.series.values()) + 1000 * len(self.notes)

    def value(self, variable: str, year: int) -> float | None:
        step = year - self.first_year
        values = self.series.get(variable, ())
        return float(values[step]) if 0 <= step < len(values) and not np.isnan(values[step]) else None


def replayed_years(plan: Plan) -> range:
    """Return the years in which the CMP sets the TAC and the next year shows the stock's response."""
    first = plan.timeline.first_advice_year
    return range(first, min(plan.timeline.end, first + _MOST_YEARS))


def pick_replicate(
    evaluation: Evaluation, om: str, procedure: Procedure, variable: str, percentile: str
) -> int:
    """Return the replicate whose mean of `variable`, over the replayed years, is at the named percentile."""
    years = replayed_years(evaluation.plan)
    means = evaluation.trajectories(om, procedure).between(variable, years.start, years.stop).mean(axis=0)
    return int(np.argsort(means, kind="stable")[round(PERCENTILES[percentile] * (len(means) - 1))])


def replay_replicate(evaluation: Evaluation, om: str, procedure: Procedure, replicate: int) -> ReplicateRun:
    """Run one replicate again, with the rule's steps. A replicate has the same random draws for every CMP."""
    plan = evaluation.plan
    first = plan.timeline.first_year
    end = max(replayed_years(plan).stop, first + 2)

    def compute() -> ReplicateRun:
        shortened = plan.timeline.replace(start=first + 1, interim=None, end=end)
        simulation = replace(plan.simulation(om, procedure), timeline=shortened)
        return ReplicateRun(first, *replay(simulation, replicate))

    return evaluation.cached(om, procedure, ("replicate", replicate), compute)
