"""A CMP with a real assessment inside the loop, beside the same CMP with the shortcut."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil
from typing import Any, NamedTuple, get_args

import numpy as np
import pandas as pd

from ..arrays import Array
from ..engine.full_assessment import Refit
from ..engine.loop import Progress, ignore_progress, simulate_range
from ..errors import InputError, unknown, warn
from ..estimation.refitting import Recipe, fit_recipe
from ..estimation.state_space.defaults import default_settings
from ..limits import MAX_FULL_LOOP_YEARS, require_at_most
from ..model.case import Case
from ..model.fit import Fit
from ..model.fit_settings import MODEL_NAMES, ModelName, Xsa
from ..model.study import Cmp, Study
from ..procedures.procedure import Procedure
from ..runtime.cancellation import worker_checkpoint
from ..runtime.executor import Executor, open_executor
from ..study.evaluation import Evaluation
from ..study.plan import Plan

REPLICATES = 100
FEWEST_TO_COMPARE = 10  # with fewer replicates, the Monte Carlo error is itself unknown
USUAL_CMP = "ices_advice"
_PART: dict[ModelName, int] = {"state-space": 1, "xsa": 50}  # replicates in one task

Series = dict[str, Array]


class Accuracy(NamedTuple):
    """Of the SSB that the rule takes for the TAC's year, over the true one."""

    bias: float
    sd: float
    autocorrelation: float  # from one decision to the next


@dataclass(frozen=True)
class LoopComparison:
    """One CMP on one OM, meeting the same futures with the `shortcut` and with the `full` assessment."""

    refit: Refit
    shortcut: Evaluation
    full: Evaluation

    @property
    def subject(self) -> tuple[str, Procedure]:
        return next(iter(self.shortcut.plan.oms)), self.shortcut.plan.only_candidate.procedure

    @property
    def share_of_fits_failed(self) -> float:
        return self.full.shortfalls(*self.subject).share_of_decisions_held

    def accuracy(self, evaluation: Evaluation) -> Accuracy | None:
        """None for a rule that does not record what it took the SSB to be."""
        run = evaluation.trajectories(*self.subject)
        if "assessed_ssb" not in run:
            return None
        errors = np.log(np.where(run["held"] > 0, np.nan, run["assessed_ssb"]) / run["ssb"].astype(float))
        errors = errors[~np.isnan(errors).all(axis=1)]
        if not errors.size:
            return None
        centred = errors - np.nanmean(errors)
        variance = np.nanmean(centred**2)
        in_a_row = np.nansum(centred[1:] * centred[:-1]) / (np.nansum(centred**2) or 1)
        return Accuracy(float(np.exp(np.nanmedian(errors))), float(np.sqrt(variance)), float(in_a_row))

    def table(self) -> pd.DataFrame:
        """A row for each statistic. It `differs` by more than twice the Monte Carlo error of the two."""
        short, full = (each.scores(*self.subject) for each in (self.shortcut, self.full))
        rows = []
        for name in (name for name in short if name in full):
            one, other = short[name], full[name]
            errors = one.outcome.mc_error, other.outcome.mc_error
            differs = abs(one.outcome.value - other.outcome.value) > 2 * np.hypot(*errors) + 1e-9
            differs &= self.full.plan.replicates >= FEWEST_TO_COMPARE
            rows.append(
                (
                    name,
                    one.outcome.value,
                    other.outcome.value,
                    *errors,
                    bool(differs),
                    one.passed,
                    other.passed,
                )
            )
        columns = ["statistic", "shortcut", "full_loop", "shortcut_mc_error", "full_loop_mc_error", "differs"]
        return pd.DataFrame(rows, columns=[*columns, "shortcut_passed", "full_loop_passed"])


def can_be_refitted(plan: Plan) -> list[str]:
    return [name for name, om in plan.available_oms.items() if om.fit]


def with_defaults(case: Case, study: Study) -> Study:
    """Few replicates, one OM, and a rule that reads an assessment."""
    return study.replace(
        replicates=study.replicates or REPLICATES,
        oms=study.oms or case.default_oms[:1],
        cmps=study.cmps or [Cmp(preset=USUAL_CMP)],
    )


def _own_fit(plan: Plan) -> Fit:
    if len(plan.oms) > 1:
        raise InputError(f"The full loop runs on one OM at a time. Choose one of: {', '.join(plan.oms)}.")
    (om,), candidate = plan.oms.values(), plan.only_candidate
    if plan.case.fits is None or om.fit is None:
        raise InputError(
            f"OM {om.id} was not fitted here, so there are no catches and surveys at age to carry on. "
            "The full loop needs a case from mse fit."
        )
    if "assessment" not in candidate.procedure.needs:
        raise InputError(
            f"“{candidate.name}” does not read an assessment. Choose a rule that does, such as {USUAL_CMP}."
        )
    fit = plan.case.fits.fits[om.fit]
    if (fit.inputs.years[-1], fit.inputs.ages) != (
        plan.timeline.first_year,
        om.stock.ages,
    ) or om.stock.fecundity:
        raise InputError(
            f"OM {om.id} no longer has the ages, maturity or first year of its fit, so that cannot be carried on."
        )
    if not {each.in_fit for each in om.surveys.values()} & {each.name for each in fit.inputs.surveys}:
        raise InputError(
            f"None of the surveys that OM {om.id} was fitted to goes on, so a refit would have only the catch."
        )
    require_at_most("The number of years in a full loop", len(plan.timeline.years), MAX_FULL_LOOP_YEARS)
    return fit


def _start_for(own: Fit, model: ModelName, xsa: Mapping[str, Any], progress: Progress) -> Fit:
    """The other model has its default settings, and the same data and M."""
    if xsa and model != "xsa":
        raise InputError(f"{next(iter(xsa))} is a setting of XSA, and the model is the state-space one.")
    if own.settings.model == model and not xsa:
        return own
    inputs = own.inputs.replace(natural_mortality=own.natural_mortality)
    settings = own.settings if isinstance(own.settings, Xsa) else Xsa()
    recipe = Recipe(inputs, settings.replace(**xsa) if model == "xsa" else default_settings(inputs))
    start = fit_recipe(recipe, tick=lambda: progress(0))
    if not start.converged:
        raise InputError(f"{MODEL_NAMES[model]} does not fit the data on record. {start.problem}")
    if start.inputs.years[-1] < own.inputs.years[-1] - 1:
        raise InputError(f"XSA needs every year's catch, and there is none for {start.inputs.years[-1] + 1}.")
    return start


class FullLoop:
    """Makes the first part of the run at once, and times it."""

    def __init__(
        self, plan: Plan, model: ModelName | None, xsa: Mapping[str, Any], progress: Progress
    ) -> None:
        own = _own_fit(plan)
        if model not in (None, *get_args(ModelName)):
            raise unknown("assessment model", str(model), get_args(ModelName))
        self.plan, self.model = plan, model or own.settings.model
        simulation = plan.simulation(next(iter(plan.oms)), plan.only_candidate.procedure)
        self._refit = Refit(own, _start_for(own, self.model, xsa, progress))
        self._simulation = replace(simulation, refit=self._refit)
        size = _PART[self.model]
        self._parts = [
            range(first, min(first + size, plan.replicates)) for first in range(0, plan.replicates, size)
        ]
        began = time.perf_counter()
        self._first_part = simulate_range(self._simulation, self._parts[0], lambda share: progress(0))
        self._seconds_each = time.perf_counter() - began

    def seconds_on(self, workers: int) -> float:
        """What is still to come."""
        return self._seconds_each * ceil((len(self._parts) - 1) / workers)

    def run(self, workers: Executor, progress: Progress) -> LoopComparison:
        done: dict[int, Series] = {0: self._first_part}
        tasks = (
            (part.start, (simulate_range, self._simulation, part, worker_checkpoint))
            for part in self._parts[1:]
        )
        for first, part in workers.run(tasks, lambda: progress(len(done) / len(self._parts))):
            done[first] = part
        series = {name: np.hstack([done[first][name] for first in sorted(done)]) for name in self._first_part}
        full = Evaluation(self.plan)
        full.runs.add(next(iter(self.plan.oms)), self.plan.only_candidate.procedure, series)
        return LoopComparison(self._refit, Evaluation(self.plan), full)


def run_full_loop(
    case: Case,
    study: Study | None = None,
    *,
    model: ModelName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = ignore_progress,
    **xsa: Any,
) -> pd.DataFrame:
    """Each statistic of one CMP on one OM, with the shortcut assessment and with a model refitted at each decision.

    The `case` must come from a fit. The `study` defaults to the ICES advice rule, the base case and 100
    replicates. `model` is "state-space" or "xsa", and defaults to the fit's. It runs on so many `workers`, or on a
    Dask `scheduler`, and `progress` is told the share that is done. `xsa` are any of XSA's settings.
    """
    loop = FullLoop(Plan(case, with_defaults(case, study or Study())), model, xsa, progress)
    with open_executor(workers, scheduler) as pool:
        comparison = loop.run(pool, progress)
    if failed := comparison.share_of_fits_failed:
        warn([f"At {failed:.1%} of decisions the fit failed, so the TAC was held."])
    return comparison.table()
