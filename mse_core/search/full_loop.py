"""Runs a CMP with the assessment model refitted at each decision, and compares that with the shortcut."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from ..diagnostics import Diagnostic, warning
from ..engine.assessment import Refit
from ..engine.loop import Progress, ignore_progress, simulate_range
from ..errors import InputError, unknown, warn
from ..estimation.refitting import Recipe, fit_recipe
from ..estimation.state_space.layout import default_settings
from ..limits import MAX_FULL_LOOP_YEARS, require_at_most
from ..model.case import Case
from ..model.fit import Fit
from ..model.fit_settings import MODEL_NAMES, ModelName, Xsa
from ..model.study import Cmp, Study
from ..performance.criteria import Score
from ..procedures.procedure import Procedure
from ..runtime.cache import Series
from ..runtime.executor import Executor, open_executor
from ..runtime.workers import worker_checkpoint
from ..study.evaluation import Evaluation
from ..study.plan import Plan
from ..summaries.quantiles import median
from .trials import sending_code_of

DEFAULT_REPLICATES = 100
DEFAULT_CMP = "ices_advice"
FEWEST_TO_COMPARE = 10  # with fewer replicates, the Monte Carlo error itself is unknown
_REPLICATES_PER_TASK: dict[ModelName, int] = {"state-space": 1, "xsa": 50}


class AssessmentAccuracy(NamedTuple):
    """Describes the SSB that the rule estimates for the TAC's year, divided by the true SSB."""

    bias: float  # the median
    sd: float  # of its log
    autocorrelation: float  # from one decision to the next


@dataclass(frozen=True)
class LoopComparison:
    """One CMP on one OM, with the `shortcut` and with the `full` assessment. Both have the same random draws."""

    refit: Refit
    shortcut: Evaluation
    full: Evaluation

    @property
    def om_and_procedure(self) -> tuple[str, Procedure]:
        return next(iter(self.full.plan.oms)), self.full.plan.only_candidate.procedure

    def failure_warnings(self) -> list[Diagnostic]:
        template = "At {share:.1%} of decisions the fit failed, so the TAC was left unchanged."
        share = self.full.shortfalls(*self.om_and_procedure).share_of_decisions_held
        return [warning("refits-failed", template, share=share)] if share else []

    def accuracy(self, evaluation: Evaluation) -> AssessmentAccuracy | None:
        """Return the accuracy of one of the two, or None if the rule does not record its estimate of SSB."""
        run = evaluation.trajectories(*self.om_and_procedure)
        if "assessed_ssb" not in run:
            return None
        errors = np.log(np.where(run["held"] > 0, np.nan, run["assessed_ssb"]) / run["ssb"].astype(float))
        errors = errors[~np.isnan(errors).all(axis=1)]
        if not errors.size:
            return None
        centred = errors - np.nanmean(errors)
        return AssessmentAccuracy(
            float(np.exp(median(errors.ravel()))),
            float(np.sqrt(np.nanmean(centred**2))),
            float(np.nansum(centred[1:] * centred[:-1]) / (np.nansum(centred**2) or 1)),
        )

    def score_pairs(self) -> list[tuple[Score, Score]]:
        """Return the scores of the shortcut and of the full loop, for each statistic that both have."""
        shortcut = self.shortcut.scores(*self.om_and_procedure)
        full = self.full.scores(*self.om_and_procedure)
        return [(shortcut[name], full[name]) for name in shortcut if name in full]

    def differ(self, shortcut: Score, full: Score) -> bool:
        return self.full.plan.replicates >= FEWEST_TO_COMPARE and shortcut.outcome.differs_from(full.outcome)

    def table(self) -> pd.DataFrame:
        """Return the table that `run_full_loop` describes."""
        rows = [
            {
                "statistic": full.statistic.id,
                "shortcut": shortcut.outcome.value,
                "full_loop": full.outcome.value,
                "shortcut_mc_error": shortcut.outcome.mc_error,
                "full_loop_mc_error": full.outcome.mc_error,
                "differs": self.differ(shortcut, full),
                "shortcut_passed": shortcut.passed,
                "full_loop_passed": full.passed,
            }
            for shortcut, full in self.score_pairs()
        ]
        return pd.DataFrame(rows)


def fitted_oms(plan: Plan) -> list[str]:
    """Return the ids of the OMs that come from `mse fit`, and so can be refitted."""
    return [name for name, om in plan.available_oms.items() if om.fit]


def with_defaults(case: Case, study: Study) -> Study:
    """Return the study with the full loop's defaults: few replicates, one OM, and a rule that uses an assessment."""
    return study.replace(
        replicates=study.replicates or DEFAULT_REPLICATES,
        oms=study.oms or case.default_oms[:1],
        cmps=study.cmps or [Cmp(preset=DEFAULT_CMP)],
    )


def _fit_of_the_om(plan: Plan) -> Fit:
    """Return the fit that the plan's OM was built from, after checking that a full loop can extend it."""
    if len(plan.oms) > 1:
        message = f"The full loop runs on one OM at a time. Choose one of: {', '.join(plan.oms)}."
        raise InputError(message, code="several-oms")
    (om,) = plan.oms.values()
    candidate = plan.only_candidate
    if plan.case.fits is None or om.fit is None:
        raise InputError(
            f"OM {om.id} was not fitted here, so it has no catches and surveys at age to refit. "
            "The full loop needs a case from mse fit.",
            code="om-not-fitted",
        )
    if "assessment" not in candidate.procedure.needs:
        raise InputError(
            f"“{candidate.name}” does not read an assessment. Choose a rule that does, such as {DEFAULT_CMP}.",
            code="rule-without-assessment",
        )
    fit = plan.case.fits.fits[om.fit]
    is_same_year = fit.inputs.years[-1] == plan.timeline.first_year
    if not is_same_year or fit.inputs.ages != om.stock.ages or om.stock.fecundity:
        raise InputError(
            f"OM {om.id} no longer has the ages, maturity or first year of its fit, so it cannot be refitted. "
            "Import the fit again.",
            code="om-differs-from-fit",
        )
    if not {survey.in_fit for survey in om.surveys.values()} & {survey.name for survey in fit.inputs.surveys}:
        raise InputError(
            f"None of the surveys that OM {om.id} was fitted to continues, so a refit would have only the catch.",
            code="no-survey-continues",
        )
    require_at_most("The number of years in a full loop", len(plan.timeline.years), MAX_FULL_LOOP_YEARS)
    return fit


def _starting_fit(own: Fit, model: ModelName, xsa: Mapping[str, Any], progress: Progress) -> Fit:
    """Return `model` fitted to the real data. Another model than the OM's `own` gets the same data and M."""
    if xsa and model != "xsa":
        message = f"{next(iter(xsa))} is a setting of XSA, but the model is the state-space one."
        raise InputError(message, code="setting-of-other-model")
    if own.settings.model == model and not xsa:
        return own
    inputs = own.inputs.replace(natural_mortality=own.natural_mortality)
    settings = own.settings if isinstance(own.settings, Xsa) else Xsa()
    recipe = Recipe(inputs, settings.replace(**xsa) if model == "xsa" else default_settings(inputs))
    start = fit_recipe(recipe, tick=lambda: progress(0))
    if not start.converged:
        raise InputError(
            f"{MODEL_NAMES[model]} does not fit the real data. {start.problem}", code="not-converged"
        )
    if start.inputs.years[-1] < own.inputs.years[-1] - 1:
        message = f"XSA needs the catch of every year, and there is none for {start.inputs.years[-1] + 1}."
        raise InputError(message, code="missing-catch")
    return start


class FullLoop:
    """A full loop that is ready to run. Creating it simulates the first task, to estimate the time of the others."""

    def __init__(
        self, plan: Plan, model: ModelName | None, xsa: Mapping[str, Any], progress: Progress
    ) -> None:
        own = _fit_of_the_om(plan)
        if model not in (None, *get_args(ModelName)):
            raise unknown("assessment model", str(model), get_args(ModelName))
        model = model or own.settings.model
        self.plan = plan
        self._refit = Refit(own, _starting_fit(own, model, xsa, progress))
        simulation = plan.simulation(next(iter(plan.oms)), plan.only_candidate.procedure)
        self._simulation = replace(simulation, refit=self._refit)
        replicates = range(plan.replicates)
        size = _REPLICATES_PER_TASK[model]
        self._parts = [replicates[first : first + size] for first in replicates[::size]]
        began = time.perf_counter()
        self._first_part = simulate_range(self._simulation, self._parts[0], lambda share: progress(0))
        self._seconds_per_task = time.perf_counter() - began

    def seconds_left(self, workers: int) -> float:
        return self._seconds_per_task * ceil((len(self._parts) - 1) / workers)

    def run(self, executor: Executor, progress: Progress) -> LoopComparison:
        done: dict[int, Series] = {0: self._first_part}
        tasks = (
            (part.start, (simulate_range, self._simulation, part, worker_checkpoint))
            for part in self._parts[1:]
        )
        with sending_code_of(self._simulation.procedure):
            for first, part in executor.run(tasks, lambda: progress(len(done) / len(self._parts))):
                done[first] = part
        series = {name: np.hstack([done[first][name] for first in sorted(done)]) for name in self._first_part}
        comparison = LoopComparison(self._refit, Evaluation(self.plan), Evaluation(self.plan))
        comparison.full.runs.add(*comparison.om_and_procedure, series)
        return comparison


def run_full_loop(
    case: Case,
    study: Study | None = None,
    *,
    model: ModelName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = ignore_progress,
    fse: float | None = None,
    qage: int | Literal["as fitted"] | None = "as fitted",
    shk_yrs: int | None = None,
    shk_ages: int | None = None,
    tsrange: int | None = None,
    tspower: float | None = None,
    min_nse: float | None = None,
    updates: int | Literal["as fitted"] | None = "as fitted",
) -> pd.DataFrame:
    """Compare one CMP on one OM under the shortcut assessment, and under a model refitted at each decision.

    Parameters
    ----------
    case : Case
        A case that was imported from the result of `fit_stock`.
    study : Study, optional
        It must have one OM, and one CMP that reads an assessment. The defaults are the case's first OM, the ICES
        advice rule and 100 replicates.
    model : {"state-space", "xsa"}, optional
        The model to refit. The default is the one that the OM was fitted with.
    workers, scheduler, progress : optional
        As for `sweep`.
    fse, qage, shk_yrs, shk_ages, tsrange, tspower, min_nse, updates : optional
        The settings of XSA, as for `fit_stock`. The defaults are those of the OM's fit, if that was by XSA.

    Returns
    -------
    pandas.DataFrame
        A row for each `statistic`. `shortcut` and `full_loop` are its values, in its own unit, and
        `shortcut_mc_error` and `full_loop_mc_error` their Monte Carlo standard errors. `differs` is whether the
        difference is over twice its standard error. `shortcut_passed` and `full_loop_passed` say whether its
        criterion is met, and are None if it has no criterion.
    """
    xsa: dict[str, Any] = {"fse": fse, "shk_yrs": shk_yrs, "shk_ages": shk_ages}
    xsa |= {"tsrange": tsrange, "tspower": tspower, "min_nse": min_nse}
    xsa = {name: value for name, value in xsa.items() if value is not None}
    # For these two, None is itself a setting.
    xsa |= {name: value for name, value in (("qage", qage), ("updates", updates)) if value != "as fitted"}
    loop = FullLoop(Plan(case, with_defaults(case, study or Study())), model, xsa, progress)
    with open_executor(workers, scheduler) as executor:
        comparison = loop.run(executor, progress)
    warn([*comparison.shortcut.diagnostics(), *comparison.failure_warnings()])
    return comparison.table()
