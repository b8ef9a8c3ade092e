"""Scores a CMP over a grid of its parameters."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod

import numpy as np
import pandas as pd

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError, warn
from ..limits import MAX_GRID_POINTS, require_at_most
from ..model.case import Case
from ..model.study import Study
from ..procedures.parameters import Parameter
from ..runtime.executor import open_executor
from ..study.candidates import parameter_in
from ..study.plan import Plan
from .trials import Trial, TrialRunner, round_setting


def checked_range(parameter: Parameter, low: object, high: object) -> tuple[float, float]:
    """Return the ends of a range as numbers, after checking that the parameter allows them."""
    first = parameter.check(low)
    last = parameter.check(high)
    if first is None or last is None or first >= last:
        message = f"The range of {parameter.name} must go from a lower number to a higher one."
        raise InputError(message, code="range-not-rising")
    return first, last


def axis_values(parameter: Parameter, low: object, high: object, steps: int) -> list[float]:
    """Return `steps` evenly spaced values. A whole-number parameter may have fewer."""
    if steps < 2:
        message = f"The grid needs at least 2 steps for {parameter.name}, not {steps}."
        raise InputError(message, code="too-few-steps")
    require_at_most(f"The number of steps for {parameter.name}", steps, MAX_GRID_POINTS)
    values = np.linspace(*checked_range(parameter, low, high), steps).round(0 if parameter.whole else 12)
    return list(dict.fromkeys(map(round_setting, values)))


def trial_table(runner: TrialRunner, trials: Iterable[Trial]) -> pd.DataFrame:
    """Return a row for each trial, with the columns that `sweep` describes."""
    rows = [
        {
            **trial.settings,
            **{name: trial.value(statistic) for name, statistic in runner.plan.statistics.items()},
            "passes": trial.passes,
            "fails": " ".join(runner.unmet_criteria(trial)),
        }
        for trial in trials
    ]
    return pd.DataFrame(rows)


def sweep(
    case: Case,
    study: Study | None = None,
    *,
    grid: Mapping[str, Sequence[float]],
    criteria: Sequence[str] | None = None,
    each_om: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = ignore_progress,
) -> pd.DataFrame:
    """Run one CMP at every combination of some parameters' values.

    By default a setting passes exactly when `run_study` says that it meets the primary criteria.

    Parameters
    ----------
    case : Case
        The fishery, for example from `load_case`.
    study : Study, optional
        It must have one CMP. The default is the case's default CMP and OMs.
    grid : mapping of str to sequence of float
        The values of each parameter, in that parameter's own unit.
    criteria : sequence of str, optional
        The ids of the criteria that a setting must meet. The default is the primary criteria. A criterion that
        cannot be judged is not met. If there are no criteria, every setting passes.
    each_om : bool, default False
        If True, a setting must meet the criteria on each OM that counts, including the stress tests. Otherwise it
        must meet them on the pooled reference set, and the stress tests are not run.
    workers : int, optional
        The number of processes. The default is one for each core, and 1 uses only this process.
    scheduler : str, optional
        The address of a Dask scheduler, to use instead of `workers`.
    progress : callable, optional
        Is called with the share of the work that is done, from 0 to 1. It may raise an exception to stop.

    Returns
    -------
    pandas.DataFrame
        A row for each setting, except those whose values contradict each other. The columns are the parameters,
        each statistic (pooled over the reference set), `passes`, and `fails`, which has the ids of the criteria
        that are not met, separated by spaces.
    """
    plan = Plan(case, study or Study())
    size = prod(len(values) for values in grid.values()) if grid else 0
    require_at_most("The number of grid points", size, MAX_GRID_POINTS)
    for name, values in grid.items():
        parameter = parameter_in(case, plan.only_candidate.cmp, name)
        for value in values:
            parameter.check(value)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values()) if size]
    runner = TrialRunner(plan, criteria=criteria, each_om=each_om)
    with open_executor(workers, scheduler) as executor:
        warn(runner.evaluation.diagnostics())
        table = trial_table(runner, filter(None, runner.run_many(points, executor, progress)))
    if table.empty:
        raise InputError("The grid has no point whose values are allowed together.", code="empty-grid")
    return table
