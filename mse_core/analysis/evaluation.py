"""Runs a plan lazily: each result is simulated when first asked for, and then comes from the cache."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..engine.loop import Progress, ignore_progress
from ..model.statistic import Statistic
from ..performance.criteria import START_STATUS, Score, judge
from ..performance.statistics import Outcome, sample, summarise
from ..performance.trajectories import Trajectories
from ..procedures.registry import Procedure
from . import cache
from .candidates import Candidate
from .plan import Plan
from .variations import levels_of

_NOT_KNOWN = object()


@lru_cache(maxsize=1024)
def _measure(statistic: Statistic) -> str:
    """Identifies what is measured. A new pass mark leaves it the same, so nothing is recomputed."""
    return statistic.replace(criterion=None).fingerprint


class Evaluation:
    def __init__(self, plan: Plan, progress: Progress = ignore_progress) -> None:
        self.plan, self._progress = plan, progress
        self._keys: dict[tuple[str, str], str] = {}
        self._finished: set[str] = set()
        # Keeps a run that is too large for the cache while it is being summarised.
        self._latest: tuple[str, Trajectories] | None = None

    def pairs(self) -> Iterator[tuple[str, Candidate]]:
        return ((om, candidate) for om in self.plan.oms for candidate in self.plan.candidates)

    def key(self, om: str, procedure: Procedure) -> str:
        pair = (om, repr(procedure))
        if pair not in self._keys:
            self._keys[pair] = cache.key_of(self.plan.simulation(om, procedure))
        return self._keys[pair]

    def trajectories(self, om: str, procedure: Procedure) -> Trajectories:
        plan, key = self.plan, self.key(om, procedure)
        if self._latest is None or self._latest[0] != key:
            self._latest = None
            simulation = plan.simulation(om, procedure)
            levels = levels_of(plan.case, simulation.om)
            series = cache.cached_series(simulation, key, self._report)
            self._finished.add(key)
            self._latest = (key, Trajectories(plan.timeline, series, levels))
        return self._latest[1]

    def envelope(self, om: str, procedure: Procedure, variable: str) -> Array:
        key = (self.key(om, procedure), "envelope", variable)
        return cache.remembered(key, lambda: self.trajectories(om, procedure).envelope(variable))

    def examples(self, om: str, procedure: Procedure, variable: str, count: int) -> Array:
        """The first few replicates, (year, replicate)."""
        key = (self.key(om, procedure), "examples", variable, count)
        return cache.remembered(key, lambda: self.trajectories(om, procedure)[variable][:, :count].copy())

    def quantiles(self, om: str, procedure: Procedure, variable: str, shares: tuple[float, ...]) -> Array:
        """Over all the scored years and replicates."""
        timeline = self.plan.timeline

        def compute() -> Array:
            return np.quantile(
                self.trajectories(om, procedure).between(variable, timeline.start, timeline.end), shares
            )

        return cache.remembered((self.key(om, procedure), "quantiles", variable, shares), compute)

    def shortfalls(self, om: str, procedure: Procedure) -> tuple[float, float, int]:
        """The shares of replicates and of years in which a TAC could not be caught, and the years it was held."""

        def count() -> tuple[float, float, int]:
            run = self.trajectories(om, procedure)
            capped = run["capped"]
            return (
                float(capped.any(axis=0).mean()),
                float(capped.mean(dtype=float)),
                int(run["held"].any(axis=1).sum()),
            )

        return cache.remembered((self.key(om, procedure), "shortfalls"), count)

    def scores(
        self,
        oms: str | Mapping[str, float],
        procedure: Procedure,
        statistics: Sequence[Statistic] | None = None,
    ) -> dict[str, Score]:
        """For one OM, or pooled over OMs by weight. A statistic that does not apply is left out."""
        weights = {oms: 1.0} if isinstance(oms, str) else oms
        wanted = list(self.plan.statistics.values() if statistics is None else statistics)
        outcomes = self._outcomes(weights, procedure, [*wanted, START_STATUS])
        judged = (judge(statistic, lambda asked: outcomes[asked.id]) for statistic in wanted)
        return {score.statistic.id: score for score in judged if score}

    def _outcomes(
        self, weights: Mapping[str, float], procedure: Procedure, statistics: Sequence[Statistic]
    ) -> dict[str, Outcome | None]:
        case = self.plan.case
        runs = tuple((self.key(om, procedure), weight) for om, weight in weights.items())
        keys = {statistic.id: (runs, case.fingerprint, _measure(statistic)) for statistic in statistics}
        outcomes = {name: cache.recall(key, _NOT_KNOWN) for name, key in keys.items()}
        missing = [statistic for statistic in statistics if outcomes[statistic.id] is _NOT_KNOWN]
        if not missing:
            return outcomes

        samples: dict[str, list[Array]] = {statistic.id: [] for statistic in missing}
        for om in weights:
            run = self.trajectories(om, procedure)
            for statistic in missing:
                if statistic.variable in run:
                    samples[statistic.id].append(sample(statistic, run))
        for statistic in missing:
            taken, outcome = samples.pop(statistic.id), None
            if len(taken) == len(weights):
                outcome = summarise(statistic, taken, list(weights.values()), case.interval)
            outcomes[statistic.id] = cache.remember(keys[statistic.id], outcome)
        return outcomes

    def _report(self, share: float) -> None:
        runs = len(self.plan.oms) * len(self.plan.candidates)
        self._progress(min((len(self._finished) + share) / runs, 1.0))
