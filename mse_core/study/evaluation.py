"""Summarises and scores the runs of a plan. Each result is computed when it is first needed, and then cached."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Array
from ..checks.case_checks import check_fishery_opens
from ..checks.problems import CaseProblem, suppressed
from ..diagnostics import Diagnostic, texts, warning
from ..engine.loop import Progress, ignore_progress
from ..model.statistic import Statistic
from ..performance.criteria import START_STATUS, Score, judge
from ..performance.statistics import lazy_sample, summarise
from ..performance.trajectories import Trajectories
from ..procedures.procedure import Procedure
from ..procedures.reference_rules import NoFishing
from ..runtime import cache
from ..summaries.estimators import Outcome
from ..summaries.quantiles import quantiles
from ..summaries.samples import Sample
from ..wording import N_
from .candidates import Candidate
from .plan import Plan
from .runs import Runs

T = TypeVar("T")
Oms = str | Mapping[str, float]
"""The id of one OM, or the weights of OMs whose replicates are pooled."""
_NOT_CACHED = object()


class Shortfalls(NamedTuple):
    """How often a TAC was not taken in full ("capped"), or was left unchanged ("held").

    A TAC is capped when the stock is too small to give it. It is held when the rule has no data, or its fit fails.
    """

    share_of_replicates_capped: float
    share_of_years_capped: float
    years_held: int  # in every replicate
    share_of_decisions_held: float


def weights_of(oms: Oms) -> Mapping[str, float]:
    return {oms: 1.0} if isinstance(oms, str) else oms


@lru_cache(maxsize=1024)
def _what_is_measured(statistic: Statistic) -> str:
    """Return a digest of a statistic without its criterion and text, so that a new limit needs no new run."""
    return statistic.replace(criterion=None, label="", objective="").fingerprint


def _count_shortfalls(run: Trajectories) -> Shortfalls:
    timeline = run.timeline
    decisions = len(range(timeline.first_advice_year, timeline.end + 1, run.interval))
    replicates = replicates_capped = years_capped = 0
    held_by_year = np.zeros(len(timeline.years), int)
    for part in run.parts():
        capped = part["capped"]
        replicates += capped.shape[1]
        replicates_capped += int(capped.any(axis=0).sum())
        years_capped += int(np.count_nonzero(capped))
        held_by_year += np.count_nonzero(part["held"], axis=1)
    return Shortfalls(
        replicates_capped / replicates,
        years_capped / (replicates * len(timeline.years)),
        int((held_by_year == replicates).sum()),
        float(held_by_year.sum() / replicates / max(decisions, 1)),
    )


class Evaluation:
    """The results of any procedure on the OMs of a plan.

    A search passes `keep=False`, so that its many runs do not push all others out of the cache. Their summaries
    are still cached. `preview` is a procedure whose slider is moving. It gets few replicates, so nothing may be
    scored. The other procedures keep all theirs, so that their charts do not change.
    """

    def __init__(
        self,
        plan: Plan,
        progress: Progress = ignore_progress,
        keep: bool = True,
        preview: Procedure | None = None,
    ) -> None:
        self.plan = plan
        self.runs = Runs(plan, progress, keep, preview)

    def pairs(self) -> Iterator[tuple[str, Candidate]]:
        return ((om, candidate) for om in self.plan.oms for candidate in self.plan.candidates)

    def trajectories(self, om: str, procedure: Procedure) -> Trajectories:
        return self.runs.trajectories(om, procedure)

    def cached(self, oms: Oms, procedure: Procedure, name: Hashable, compute: Callable[[], T]) -> T:
        """Return a summary of these runs, from the cache if possible. `name` must include all its options."""
        return cache.remembered((self.runs.pooled_key(weights_of(oms), procedure), name), compute)

    def _of_run(
        self, om: str, procedure: Procedure, name: Hashable, summary: Callable[[Trajectories], T]
    ) -> T:
        """Return the `summary` of one run. The run is made only if that is not in the cache."""
        return self.cached(om, procedure, name, lambda: summary(self.trajectories(om, procedure)))

    def envelope(self, om: str, procedure: Procedure, variable: str) -> Array:
        """Return the percentiles of a variable, as (year, percentile)."""
        return self._of_run(om, procedure, ("envelope", variable), lambda run: run.envelope(variable))

    def examples(self, om: str, procedure: Procedure, variable: str, count: int) -> Array:
        """Return the first `count` replicates of a variable, as (year, replicate)."""
        name = ("examples", variable, count)
        return self._of_run(om, procedure, name, lambda run: run[variable][:, :count].copy())

    def quantiles(self, om: str, procedure: Procedure, variable: str, shares: tuple[float, ...]) -> Array:
        """Return quantiles of a variable over all the scored years and replicates."""

        def summary(run: Trajectories) -> Array:
            return quantiles(run.between(variable, run.timeline.start, run.timeline.end).ravel(), shares)

        return self._of_run(om, procedure, ("quantiles", variable, shares), summary)

    def shortfalls(self, om: str, procedure: Procedure) -> Shortfalls:
        return self._of_run(om, procedure, "shortfalls", _count_shortfalls)

    def scores(
        self, oms: Oms, procedure: Procedure, statistics: Sequence[Statistic] | None = None
    ) -> dict[str, Score]:
        """Return the score of each statistic by id (default: the plan's). One with no value is left out."""
        wanted = list(self.plan.statistics.values()) if statistics is None else statistics
        return {score.statistic.id: score for score in self.score_each(oms, procedure, wanted) if score}

    def score_each(
        self, oms: Oms, procedure: Procedure, statistics: Sequence[Statistic]
    ) -> list[Score | None]:
        """Return the score of each statistic in order, or None if it has no value. Their ids may repeat."""
        if self.runs.preview is not None:
            raise TypeError("A preview has too few replicates to be scored.")
        weights = weights_of(oms)
        outcomes = self._outcomes(weights, procedure, [*statistics, START_STATUS])
        problems = self.problems(procedure)
        scores = []
        for statistic in statistics:
            hidden = suppressed(problems, statistic.id, weights)
            score = None if hidden == "value" else judge(statistic, outcomes.__getitem__)
            scores.append(score.without_verdict() if score and hidden == "verdict" else score)
        return scores

    def is_scored(self, om: str, procedure: Procedure) -> bool:
        """Return whether the scores of a run are in the cache, so that asking for them takes no time."""
        keys = self._outcome_keys({om: 1.0}, procedure, [START_STATUS, *self.plan.statistics.values()])
        return all(cache.recall(key, _NOT_CACHED) is not _NOT_CACHED for key in keys.values())

    def _outcome_keys(
        self, weights: Mapping[str, float], procedure: Procedure, statistics: Sequence[Statistic]
    ) -> dict[Statistic, Hashable]:
        runs = self.runs.pooled_key(weights, procedure)
        interval = self.plan.case.interval
        return {statistic: (runs, interval, _what_is_measured(statistic)) for statistic in statistics}

    def _outcomes(
        self, weights: Mapping[str, float], procedure: Procedure, statistics: Sequence[Statistic]
    ) -> dict[Statistic, Outcome | None]:
        keys = self._outcome_keys(weights, procedure, statistics)
        outcomes = {statistic: cache.recall(key, _NOT_CACHED) for statistic, key in keys.items()}
        missing = [statistic for statistic, outcome in outcomes.items() if outcome is _NOT_CACHED]
        samples_by_om = [self._samples(om, procedure, missing) for om in weights if missing]
        for statistic in missing:
            outcome = None
            if all(statistic in samples for samples in samples_by_om):
                pooled = [samples[statistic] for samples in samples_by_om]
                outcome = summarise(statistic, pooled, list(weights.values()), self.plan.case.interval)
            outcomes[statistic] = cache.remember(keys[statistic], outcome)
        return outcomes

    def _samples(
        self, om: str, procedure: Procedure, statistics: Sequence[Statistic]
    ) -> dict[Statistic, Sample]:
        run = self.trajectories(om, procedure)
        return {
            statistic: lazy_sample(statistic, run) for statistic in statistics if statistic.variable in run
        }

    def problems(self, procedure: Procedure) -> list[CaseProblem]:
        """Return the plan's problems, and any that appear only with this procedure."""
        om = next(iter(self.plan.oms))
        own = self.cached(
            om, procedure, "problems", lambda: check_fishery_opens(self.plan.simulation(om, procedure))
        )
        return [*self.plan.problems, *own]

    def diagnostics(self) -> list[Diagnostic]:
        """Return the warnings about the case and the study, except those about OMs that are not chosen."""
        plan = self.plan
        diagnostics = list(plan.case.diagnostics)
        for candidate in plan.candidates:
            problems = self.problems(candidate.procedure)
            diagnostics += [problem.at(plan.case.id) for problem in problems if problem.applies_to(plan.oms)]
        for om in plan.oms.values():
            if om.not_validated and om.id in plan.counted_oms:
                template = N_("{om} is not validated, but is counted. {reason}")
                diagnostics.append(warning("om-not-validated", template, om=om.name, reason=om.not_validated))
        for candidate in plan.candidates:
            if isinstance(candidate.procedure.rule, NoFishing) and candidate.procedure.constraints.min_tac:
                template = N_("“{rule}” has a floor under its TAC, so it does fish.")
                diagnostics.append(warning("no-fishing-with-floor", template, rule=candidate.name))
        return list(dict.fromkeys(diagnostics))

    def warnings(self) -> list[str]:
        """Return the text of the `diagnostics`, for a page or a report."""
        return texts(self.diagnostics(), "warning")
