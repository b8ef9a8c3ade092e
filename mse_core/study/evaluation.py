"""Runs a plan lazily: each result is simulated when first asked for, and then comes from the cache."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..checks.case_checks import Slip, is_stuck_at_zero
from ..engine.disk_backed import LARGEST_IN_MEMORY, DiskBackedRun
from ..engine.loop import Progress, ignore_progress, simulate
from ..model.statistic import Statistic
from ..performance.criteria import START_STATUS, Score, judge
from ..performance.samples import Sample
from ..performance.statistics import Outcome, lazy_sample, summarise
from ..performance.trajectories import Trajectories
from ..procedures.constraints import Procedure, constraints_of, rule_of
from ..procedures.reference_rules import NoFishing
from ..wording import _
from . import cache
from .candidates import Candidate
from .keys import Key, run_key, settings_of
from .plan import Plan
from .scenarios import levels_of

_NOT_KNOWN = object()


class Shortfalls(NamedTuple):
    """A TAC is capped when the stock cannot give it, and held when a rule has no data, or its fit fails."""

    share_of_replicates_capped: float
    share_of_years_capped: float
    years_held: int  # in every replicate
    share_of_decisions_held: float


@lru_cache(maxsize=1024)
def _measure(statistic: Statistic) -> str:
    """Identifies what is measured. A new pass mark leaves it the same, so nothing is recomputed."""
    return statistic.replace(criterion=None, label="", objective="").fingerprint


class Evaluation:
    """A search passes `keep=False`: its many trial runs would push everyone else's out of the cache."""

    def __init__(self, plan: Plan, progress: Progress = ignore_progress, keep: bool = True) -> None:
        self.plan, self._progress, self._keep = plan, progress, keep
        self._spills = plan.replicates * len(plan.timeline.years) > LARGEST_IN_MEMORY
        self.on_progress: Callable[[], None] = lambda: None
        self._keys: dict[Hashable, Key] = {}
        self._finished: set[Key] = set()
        self._samples: dict[Key, dict[str, Sample]] = {}
        # Keeps a run that is not in the cache while it is being summarised.
        self._latest: tuple[Key, Trajectories] | None = None

    def pairs(self) -> Iterator[tuple[str, Candidate]]:
        return ((om, candidate) for om in self.plan.oms for candidate in self.plan.candidates)

    def key(self, om: str, procedure: Procedure) -> Key:
        asked = (om, type(rule_of(procedure)), settings_of(procedure))
        if asked not in self._keys:
            self._keys[asked] = run_key(self.plan, om, procedure)
        return self._keys[asked]

    def pooled_key(self, weights: Mapping[str, float], procedure: Procedure) -> Hashable:
        return tuple((self.key(om, procedure), weight) for om, weight in weights.items())

    def trajectories(self, om: str, procedure: Procedure) -> Trajectories:
        plan, key = self.plan, self.key(om, procedure)
        if self._latest is None or self._latest[0] != key:
            self._latest = None
            simulation = plan.simulation(om, procedure)
            levels = levels_of(plan.case, simulation.om)
            series: Mapping[str, Array]
            if self._spills:
                series = DiskBackedRun(simulation, self._report)
            elif self._keep:
                series = cache.cached_series(simulation, key, self._report)
            else:
                series = simulate(simulation, self._report)
            self._finished.add(key)
            self._latest = (
                key,
                Trajectories(
                    plan.timeline, series, levels, constraints_of(procedure).interval, plan.case.status
                ),
            )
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

    def shortfalls(self, om: str, procedure: Procedure) -> Shortfalls:
        def count() -> Shortfalls:
            run = self.trajectories(om, procedure)
            timeline, replicates = run.timeline, self.plan.replicates
            decisions = len(range(timeline.first_advice_year, timeline.end + 1, run.interval))
            ever_capped, capped, held = 0, 0, np.zeros(len(timeline.years), int)
            for part in run.parts():
                ever_capped += int(part["capped"].any(axis=0).sum())
                capped += int(np.count_nonzero(part["capped"]))
                held += np.count_nonzero(part["held"], axis=1)
            return Shortfalls(
                ever_capped / replicates,
                capped / (replicates * len(timeline.years)),
                int((held == replicates).sum()),
                float(held.sum() / replicates / max(decisions, 1)),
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
        slips, scores = self.slips(procedure), {}
        for statistic in wanted:
            costs = {slip.costs for slip in slips if slip.bears_on(statistic.id, weights)}
            if "value" not in costs and (score := judge(statistic, lambda asked: outcomes[asked.id])):
                scores[statistic.id] = score.without_verdict() if costs else score
        return scores

    def is_scored(self, om: str, procedure: Procedure) -> bool:
        """Whether its scores are at hand, so that asking for them takes no time."""
        key = (self.pooled_key({om: 1.0}, procedure), self.plan.case.fingerprint, _measure(START_STATUS))
        return cache.recall(key) is not None

    @property
    def keeps_runs(self) -> bool:
        return self._keep and not self._spills

    def count_as_done(self, om: str, procedure: Procedure) -> None:
        """For a run that another process has made, or is making."""
        self._finished.add(self.key(om, procedure))
        self._report(0.0)

    def slips(self, procedure: Procedure) -> list[Slip]:
        """Those of the plan, and any that only this CMP shows up."""
        om = next(iter(self.plan.oms))
        simulation = self.plan.simulation(om, procedure)
        if not cache.remembered((self.key(om, procedure), "stuck"), lambda: is_stuck_at_zero(simulation)):
            return self.plan.slips
        problem = (
            f"there is no catch above 0 for {simulation.timeline.first_advice_year - 1}, so a rule that scales "
            "the previous TAC never opens the fishery."
        )
        return [*self.plan.slips, Slip("timeline.fixed_catches", problem, subject="such a rule")]

    def warnings(self) -> list[str]:
        """What is wrong with the case or the study, leaving out the OMs that are not chosen."""
        plan = self.plan
        slips = (slip for candidate in plan.candidates for slip in self.slips(candidate.procedure))
        relevant = (f"{plan.case.id}: {slip.warning}" for slip in slips if not slip.om or slip.om in plan.oms)
        doubted = [
            _("{om} is not validated, but is counted. {reason}", om=om.name, reason=om.not_validated)
            for om in plan.oms.values()
            if om.not_validated and om.id in plan.counted_oms
        ]
        fishing = [
            _("“{rule}” has a floor under its TAC, so it does fish.", rule=each.name)
            for each in plan.candidates
            if isinstance(rule_of(each.procedure), NoFishing) and constraints_of(each.procedure).min_tac
        ]
        return [*plan.case.file_warnings, *dict.fromkeys(relevant), *doubted, *fishing]

    def pooled_and_single_scores(
        self, procedure: Procedure
    ) -> tuple[dict[str, Score], list[dict[str, Score]]]:
        """For the reference set and for each OM, simulating each once even when runs are not kept."""
        single = []
        for om in self.plan.oms:
            single.append(self.scores(om, procedure))
            if om in self.plan.reference_weights and len(self.plan.reference_weights) > 1:
                self._samples[self.key(om, procedure)] = self._sampled(
                    om, procedure, [*self.plan.statistics.values(), START_STATUS]
                )
        pooled = self.scores(self.plan.reference_weights, procedure)
        self._samples.clear()
        return pooled, single

    def _sampled(self, om: str, procedure: Procedure, statistics: Sequence[Statistic]) -> dict[str, Sample]:
        if at_hand := self._samples.get(self.key(om, procedure)):
            return at_hand
        run = self.trajectories(om, procedure)
        return {
            statistic.id: lazy_sample(statistic, run) for statistic in statistics if statistic.variable in run
        }

    def _outcomes(
        self, weights: Mapping[str, float], procedure: Procedure, statistics: Sequence[Statistic]
    ) -> dict[str, Outcome | None]:
        case = self.plan.case
        runs = self.pooled_key(weights, procedure)
        keys = {statistic.id: (runs, case.fingerprint, _measure(statistic)) for statistic in statistics}
        outcomes = {name: cache.recall(key, _NOT_KNOWN) for name, key in keys.items()}
        missing = [statistic for statistic in statistics if outcomes[statistic.id] is _NOT_KNOWN]
        by_om = [self._sampled(om, procedure, missing) for om in weights if missing]
        for statistic in missing:
            outcome = None
            if all(statistic.id in samples for samples in by_om):
                taken = [samples[statistic.id] for samples in by_om]
                outcome = summarise(statistic, taken, list(weights.values()), case.interval)
            outcomes[statistic.id] = cache.remember(keys[statistic.id], outcome)
        return outcomes

    def _report(self, share: float) -> None:
        self.on_progress()
        runs = len(self.plan.oms) * len(self.plan.candidates)
        self._progress(min((len(self._finished) + share) / runs, 1.0))
