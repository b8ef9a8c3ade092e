"""A study's results as tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array
from ..dynamics.reference_points import reference_points
from ..engine.loop import Progress, ignore_progress
from ..errors import unknown, warn
from ..model.case import Case
from ..model.statistic import Statistic
from ..model.study import Study
from ..performance.criteria import Score
from ..performance.statistics import Outcome
from ..performance.trajectories import PERCENTILES, RATIOS
from .candidates import Candidate
from .cmp_summary import CmpSummary, cmp_summaries
from .evaluation import Evaluation, Shortfalls
from .parallel import score_run, spread
from .plan import Plan

POOLED = "reference set"
_SCORE_COLUMNS = [
    *("om", "cmp", "statistic", "value", "lower", "upper", "passed", "mc_error"),
    *("too_close", "limit", "primary", "criterion_origin", "advisory"),
]


def _score_row(om: str, candidate: Candidate, score: Score) -> tuple[Any, ...]:
    outcome, criterion = score.outcome, score.statistic.criterion
    marks = (
        (score.too_close, score.limit, criterion.primary, criterion.origin, criterion.advisory)
        if criterion
        else (None,) * 5
    )
    estimate = (outcome.value, outcome.lower, outcome.upper, score.passed, outcome.mc_error)
    return (om, candidate.id, score.statistic.id, *estimate, *marks)


def _verdict_row(plan: Plan, standing: CmpSummary) -> dict[str, Any]:
    verdict, reference = standing.verdict, standing.verdict.reference
    tests = {om: test for om, test in verdict.stress_tests.items() if test}
    figures = {"catch": standing.catch, "tac_change": standing.stability, "first_tac": standing.first_tac}
    return {
        "cmp": standing.candidate.id,
        "meets_primary": reference.holds if plan.primary_criteria else None,
        "stress_tests_held": verdict.held,
        "stress_tests": len(tests),
        "too_close": reference.is_close,
        "primary_failed": " ".join(score.statistic.id for score in reference.failed),
        "primary_unjudged": " ".join(statistic.id for statistic in reference.unjudged),
        "secondary_failed": " ".join(score.statistic.id for score in verdict.secondary_failed),
        "stress_tests_failed": " ".join(om for om, test in tests.items() if not test.holds),
        "stress_tests_too_close": " ".join(om for om, test in tests.items() if test.is_close),
        "reference_set": " ".join(plan.reference_weights),
        "not_counted": " ".join(om for om in plan.oms if om not in plan.counted_oms),
        **{name: score.outcome.value if score else None for name, score in figures.items()},
    }


def _blank_score(statistic: Statistic) -> Score:
    nothing = Outcome(np.nan, np.nan, (np.nan, np.nan))
    if statistic.criterion is None:
        return Score(statistic, nothing)
    return Score(statistic, nothing, statistic.criterion.limit, passed=False, withheld=True)


class Results:
    """What `run_study` returns. docs/formats.md describes the columns. `evaluation` is internal."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self._plan = evaluation, evaluation.plan

    def performance(self) -> pd.DataFrame:
        """Every statistic for each OM and CMP."""
        rows = [
            _score_row(om, candidate, score)
            for om, candidate in self.evaluation.pairs()
            for score in self._scores(om, candidate)
        ]
        return pd.DataFrame(rows, columns=_SCORE_COLUMNS)

    def pooled_performance(self) -> pd.DataFrame:
        """The same, with the reference OMs' replicates pooled by weight."""
        rows = [
            _score_row(POOLED, candidate, score)
            for candidate in self._plan.candidates
            for score in self._scores(self._plan.reference_weights, candidate)
        ]
        return pd.DataFrame(rows, columns=_SCORE_COLUMNS)

    def verdicts(self) -> pd.DataFrame:
        """For each CMP: whether it meets the primary criteria on the reference set, and the stress tests it holds."""
        return pd.DataFrame([_verdict_row(self._plan, each) for each in cmp_summaries(self.evaluation)])

    def envelopes(self) -> pd.DataFrame:
        """Percentiles by year. Years in which a survey has no value are left out."""
        frames = []
        for om, candidate in self.evaluation.pairs():
            for variable in reported_variables(self._plan, om, candidate):
                envelope = self.evaluation.envelope(om, candidate.procedure, variable)
                labels = {
                    "om": om,
                    "cmp": candidate.id,
                    "variable": variable,
                    "year": self._plan.timeline.years,
                }
                percentiles = {f"p{level:g}": envelope[:, at] for at, level in enumerate(PERCENTILES)}
                frames.append(pd.DataFrame(labels | percentiles).dropna())
        return pd.concat(frames, ignore_index=True)

    def reference_points(self) -> pd.DataFrame:
        rows = [
            (om.id, proxy, p.biomass, p.exploitable_biomass, p.catch, p.fbar, p.combined_index, p.ssb, p.f)
            for om in self._plan.oms.values()
            for proxy, p in reference_points(om, self._plan.case.monitoring).items()
        ]
        columns = "om proxy biomass exploitable_biomass yield fbar combined_index ssb f_multiplier"
        return pd.DataFrame(rows, columns=columns.split())

    def history(self) -> pd.DataFrame:
        observed = {name: series.observed for name, series in self._plan.case.monitoring.surveys.items()}
        rows = [
            (om.id, variable, year, value, *om.history_limits.get(variable, {}).get(year, (None, None)))
            for om in self._plan.oms.values()
            for variable, series in (om.history | observed).items()
            for year, value in series.items()
        ]
        return pd.DataFrame(rows, columns=["om", "variable", "year", "value", "lower", "upper"])

    def shortfalls(self) -> pd.DataFrame:
        """How often the stock could not give the TAC, and how often the TAC was held for want of data."""
        rows = [
            (om, candidate.id, *self.evaluation.shortfalls(om, candidate.procedure))
            for om, candidate in self.evaluation.pairs()
        ]
        return pd.DataFrame(rows, columns=["om", "cmp", *Shortfalls._fields])

    def trajectory(self, om: str, cmp: str, variable: str) -> Array:
        """One variable by (year, replicate), read-only."""
        return self.evaluation.trajectories(om, self._candidate(cmp).procedure)[variable]

    def replicates(self, om: str, cmp: str) -> pd.DataFrame:
        """A row for each replicate and year, and a column for each variable."""
        run = self.evaluation.trajectories(om, self._candidate(cmp).procedure)
        years, count = self._plan.timeline.years, self._plan.replicates
        labels = {"om": om, "cmp": cmp, "replicate": np.repeat(np.arange(1, count + 1), len(years))}
        values = {name: run[name].T.ravel() for name in (*run.series, *RATIOS)}
        return pd.DataFrame(labels | {"year": np.tile(years, count)} | values)

    def _scores(self, oms: str | Mapping[str, float], candidate: Candidate) -> list[Score]:
        """A statistic that a slip has spoilt keeps its row, with no value, so that it is not overlooked."""
        scores = self.evaluation.scores(oms, candidate.procedure)
        spoilt = {name for slip in self._plan.slips if slip.costs == "value" for name in slip.statistics}
        return [
            scores.get(name) or _blank_score(statistic)
            for name, statistic in self._plan.statistics.items()
            if name in scores or name in spoilt
        ]

    def _candidate(self, cmp: str) -> Candidate:
        by_id = {candidate.id: candidate for candidate in self._plan.candidates}
        if cmp not in by_id:
            raise unknown("CMP in this study:", cmp, by_id)
        return by_id[cmp]


def reported_variables(plan: Plan, om: str, candidate: Candidate) -> list[str]:
    recorded = plan.simulation(om, candidate.procedure).variables
    return [variable for variable in plan.variables if variable in recorded or variable in RATIOS]


def _summarise(evaluation: Evaluation, om: str, candidate: Candidate) -> None:
    """Summarising each run while it is at hand means that a large study never needs them all in memory."""
    score_run(evaluation, om, candidate)
    for variable in reported_variables(evaluation.plan, om, candidate):
        evaluation.envelope(om, candidate.procedure, variable)


def run_study(case: Case, study: Study | None = None, *, progress: Progress = ignore_progress) -> Results:
    """Simulates every chosen CMP on every chosen OM. `progress` is told the share that is done.

    `case` comes from `load_case`. With no `study`, it is the case's default CMP and OMs.
    """
    evaluation = Evaluation(Plan(case, study or Study()), progress)
    warn(evaluation.warnings())
    spread(evaluation, list(evaluation.pairs()), _summarise)
    return Results(evaluation)
