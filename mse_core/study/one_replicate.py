"""Picks one simulated future, and follows a CMP through it year by year."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..engine.loop import replay
from ..procedures.procedure import Procedure
from . import cache
from .evaluation import Evaluation
from .plan import Plan

LUCK = {"typical": 0.5, "bad": 0.1, "good": 0.9}  # the share of futures in which the stock does worse
_MOST_YEARS = 60


@dataclass(frozen=True)
class Future:
    """`series` and `notes` are by year from `first_year`. The notes are the rule's own working."""

    first_year: int
    series: dict[str, Array]
    notes: list[dict[str, float]]

    @property
    def nbytes(self) -> int:
        """Roughly, for the cache."""
        return sum(values.nbytes for values in self.series.values()) + 1000 * len(self.notes)

    def value(self, variable: str, year: int) -> float | None:
        step, values = year - self.first_year, self.series.get(variable, ())
        return float(values[step]) if 0 <= step < len(values) and not np.isnan(values[step]) else None


def played_years(plan: Plan) -> range:
    """Those in which the CMP sets the TAC, and whose next year shows how the stock responded."""
    first = plan.timeline.first_advice_year
    return range(first, min(plan.timeline.end, first + _MOST_YEARS))


def pick_future(evaluation: Evaluation, om: str, procedure: Procedure, variable: str, luck: str) -> int:
    """The replicate whose mean of `variable`, over the years that are played, has the rank that `luck` names."""
    years = played_years(evaluation.plan)
    means = evaluation.trajectories(om, procedure).between(variable, years.start, years.stop).mean(axis=0)
    return int(np.argsort(means, kind="stable")[round(LUCK[luck] * (len(means) - 1))])


def follow(evaluation: Evaluation, om: str, procedure: Procedure, replicate: int) -> Future:
    """Every CMP meets the same luck in the same replicate."""
    plan = evaluation.plan
    first, end = plan.timeline.first_year, max(played_years(plan).stop, plan.timeline.first_year + 2)

    def compute() -> Future:
        brief = plan.timeline.replace(start=first + 1, interim=None, end=end)
        return Future(first, *replay(replace(plan.simulation(om, procedure), timeline=brief), replicate))

    return cache.remembered((evaluation.key(om, procedure), "future", replicate), compute)
