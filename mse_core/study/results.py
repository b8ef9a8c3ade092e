"""Runs a study, and returns its results as tables."""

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
from .evaluation import Evaluation, Oms, Shortfalls
from .parallel import run_in_parallel, score_run
from .plan import Plan
from .verdicts import POOLED

# The columns of a table of reference points, and the field of a ReferencePoint that each holds.
POINT_FIELDS = {
    **{name: name for name in ("biomass", "exploitable_biomass", "fbar", "combined_index", "ssb")},
    "yield": "catch",
    "f_multiplier": "f",
}
_SCORE_COLUMNS = [
    *("om", "cmp", "statistic", "value", "lower", "upper", "passed", "mc_error"),
    *("too_close", "limit", "primary", "criterion_origin", "advisory"),
]


def _score_row(om: str, candidate: Candidate, score: Score) -> tuple[Any, ...]:
    outcome = score.outcome
    criterion = score.statistic.criterion
    marks = (
        (score.too_close, score.limit, criterion.primary, criterion.origin, criterion.advisory)
        if criterion
        else (None,) * 5
    )
    estimate = (outcome.value, outcome.lower, outcome.upper, score.passed, outcome.mc_error)
    return (om, candidate.id, score.statistic.id, *estimate, *marks)


def _verdict_row(plan: Plan, summary: CmpSummary) -> dict[str, Any]:
    verdict = summary.verdict
    reference = summary.verdict.reference
    tests = {om: test for om, test in verdict.stress_tests.items() if test}
    figures = {"catch": summary.catch, "tac_change": summary.stability, "first_tac": summary.first_tac}
    return {
        "cmp": summary.candidate.id,
        "meets_primary": reference.passes if plan.primary_criteria else None,
        "stress_tests_held": verdict.tests_passed,
        "stress_tests": len(tests),
        "too_close": reference.is_close,
        "primary_failed": " ".join(score.statistic.id for score in reference.failed),
        "primary_unjudged": " ".join(statistic.id for statistic in reference.unjudged),
        "secondary_failed": " ".join(score.statistic.id for score in verdict.secondary_failed),
        "stress_tests_failed": " ".join(om for om, test in tests.items() if not test.passes),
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
    """The results of `run_study`. Each method returns a table, whose columns docs/formats.md describes.

    Biomass and catch are in the case's `units.mass` (usually tonnes), recruits in its `units.numbers` (usually
    thousands), and F is per year. Probabilities are from 0 to 1.

    Attributes
    ----------
    oms, cmps : list of str
        The ids of the OMs and CMPs that were run.
    years : range
        The simulated years.
    variables : list of str
        The variables that `by_year` and `trajectory` can give, such as "ssb", "catch" and "tac".
    evaluation
        Internal. It may change in any release.
    """

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self._plan = evaluation.plan
        self.oms = list(self._plan.oms)
        self.cmps = [candidate.id for candidate in self._plan.candidates]
        self.years = self._plan.timeline.years
        self.variables = list(self._plan.variables)

    def __repr__(self) -> str:
        size = f"{self.years[0]}–{self.years[-1]}, {self._plan.replicates:,} replicates"
        return f"<Results of {self._plan.case.id!r}, {size}; OMs: {', '.join(self.oms)}; CMPs: {', '.join(self.cmps)}>"

    def performance(self) -> pd.DataFrame:
        """Return every statistic for each OM and CMP, with its Monte Carlo error and its criterion."""
        rows = [
            _score_row(om, candidate, score)
            for om, candidate in self.evaluation.pairs()
            for score in self._scores(om, candidate)
        ]
        return pd.DataFrame(rows, columns=_SCORE_COLUMNS)

    def pooled_performance(self) -> pd.DataFrame:
        """Return every statistic for each CMP, with the replicates of the reference OMs pooled by weight."""
        rows = [
            _score_row(POOLED, candidate, score)
            for candidate in self._plan.candidates
            for score in self._scores(self._plan.reference_weights, candidate)
        ]
        return pd.DataFrame(rows, columns=_SCORE_COLUMNS)

    def verdicts(self) -> pd.DataFrame:
        """Return, for each CMP, whether it meets the primary criteria and how many stress tests it passes."""
        return pd.DataFrame([_verdict_row(self._plan, summary) for summary in cmp_summaries(self.evaluation)])

    def envelopes(self) -> pd.DataFrame:
        """Return percentiles of every variable by year. Years in which a survey has no value are left out."""
        columns = [f"p{percent:g}" for percent in PERCENTILES]
        frames = []
        for om, candidate in self.evaluation.pairs():
            for variable in reported_variables(self._plan, om, candidate):
                envelope = self.evaluation.envelope(om, candidate.procedure, variable)
                labels = {"om": om, "cmp": candidate.id, "variable": variable, "year": self.years}
                frames.append(pd.DataFrame(labels | dict(zip(columns, envelope.T, strict=True))).dropna())
        return pd.concat(frames, ignore_index=True)

    def reference_points(self) -> pd.DataFrame:
        """Return each OM's equilibrium biomass, yield and F at F0.1, F40%SPR, Fmax and FMSY."""
        names = ["biomass", "exploitable_biomass", "yield", "fbar", "combined_index", "ssb", "f_multiplier"]
        rows = [
            (om.id, proxy, *(getattr(point, POINT_FIELDS[name]) for name in names))
            for om in self._plan.oms.values()
            for proxy, point in reference_points(om, self._plan.case.monitoring).items()
        ]
        return pd.DataFrame(rows, columns=["om", "proxy", *names])

    def history(self) -> pd.DataFrame:
        """Return each OM's past by variable and year, with the survey indices on record."""
        observed = {name: series.observed for name, series in self._plan.case.monitoring.surveys.items()}
        rows = [
            (om.id, variable, year, value, *om.history_limits.get(variable, {}).get(year, (None, None)))
            for om in self._plan.oms.values()
            for variable, series in (om.history | observed).items()
            for year, value in series.items()
        ]
        return pd.DataFrame(rows, columns=["om", "variable", "year", "value", "lower", "upper"])

    def shortfalls(self) -> pd.DataFrame:
        """Return how often the stock could not give the TAC, and how often a rule had no data and kept its TAC."""
        rows = [
            (om, candidate.id, *self.evaluation.shortfalls(om, candidate.procedure))
            for om, candidate in self.evaluation.pairs()
        ]
        return pd.DataFrame(rows, columns=["om", "cmp", *Shortfalls._fields])

    def trajectory(self, om: str, cmp: str, variable: str) -> Array:
        """Return the values of `by_year` as a read-only array, (year, replicate). Its rows are the `years`."""
        return self.evaluation.trajectories(om, self._candidate(cmp).procedure)[variable]

    def by_year(self, om: str, cmp: str, variable: str) -> pd.DataFrame:
        """Return the trajectories of one variable, labelled by year.

        Parameters
        ----------
        om, cmp : str
            One of `oms`, and one of `cmps`.
        variable : str
            One of `variables`.

        Returns
        -------
        DataFrame
            A row for each year, and a column for each replicate, numbered from 1.
        """
        years = pd.Index(self.years, name="year")
        replicates = pd.RangeIndex(1, self._plan.replicates + 1, name="replicate")
        return pd.DataFrame(self.trajectory(om, cmp, variable).astype(float), years, replicates)

    def replicates(self, om: str, cmp: str) -> pd.DataFrame:
        """Return a row for each replicate and year of one OM and CMP, with a column for each variable."""
        run = self.evaluation.trajectories(om, self._candidate(cmp).procedure)
        years = self._plan.timeline.years
        count = self._plan.replicates
        labels = {"om": om, "cmp": cmp, "replicate": np.repeat(np.arange(1, count + 1), len(years))}
        values = {name: run[name].T.ravel() for name in (*run.series, *RATIOS)}
        return pd.DataFrame(labels | {"year": np.tile(years, count)} | values)

    def _scores(self, oms: Oms, candidate: Candidate) -> list[Score]:
        """Return the scores. A statistic that has no value because of an input problem still gets a row."""
        scores = self.evaluation.scores(oms, candidate.procedure)
        suppressed = {
            name
            for problem in self._plan.problems
            if problem.suppresses == "value"
            for name in problem.statistics
        }
        return [
            scores.get(name) or _blank_score(statistic)
            for name, statistic in self._plan.statistics.items()
            if name in scores or name in suppressed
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
    """Compute one run's scores and envelopes, so that a large study never needs all its runs in memory."""
    score_run(evaluation, om, candidate)
    for variable in reported_variables(evaluation.plan, om, candidate):
        evaluation.envelope(om, candidate.procedure, variable)


def run_study(case: Case, study: Study | None = None, *, progress: Progress = ignore_progress) -> Results:
    """Simulate every chosen CMP on every chosen OM.

    Parameters
    ----------
    case : Case
        From `load_case`, `import_stock`, `case_from_assessment` or `case_from_om`.
    study : Study, optional
        The OMs, CMPs and other choices. The default is the case's default CMP and OMs.
    progress : callable, optional
        It is called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    Results
    """
    evaluation = Evaluation(Plan(case, study or Study()), progress)
    warn(evaluation.diagnostics())
    run_in_parallel(evaluation, list(evaluation.pairs()), _summarise)
    return Results(evaluation)
