"""Scores a CMP over a grid of its parameters, or searches them for the best setting that passes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import atan, inf, isnan, prod
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError, warn
from ..limits import MAX_GRID_POINTS, require_at_most
from ..model.case import Case
from ..model.statistic import Statistic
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


_GENERATIONS = 10  # including the first
_FAILURE_COST = 10.0  # above the cost of any trial that passes, which is within ± π/2
_LARGEST_COST = 1e6


@dataclass(frozen=True)
class Best:
    """The result of `find_best`.

    Attributes
    ----------
    passes : bool
        Whether any setting that was tried passes.
    settings : dict of str to float
        The best setting that passes or, if none does, the one that misses its limits by the least.
    value : float
        The statistic at `settings`, pooled over the reference set, in its own unit.
    binding : dict of str to list of str
        Each criterion that `settings` does not meet, with the OMs (or "reference set") on which it does not.
    fails_on_fresh_draws : dict of str to list of str
        The same with another seed, as a check on Monte Carlo error.
    value_on_fresh_draws : float
        The statistic with that other seed.
    cautious : dict of str to float, or None
        The best setting that passes by more than Monte Carlo error, if that is not `settings`.
    tried : pandas.DataFrame
        Every setting that was tried, the best first, with the columns that `sweep` gives.
    """

    passes: bool
    settings: dict[str, float]
    value: float
    binding: dict[str, list[str]]
    fails_on_fresh_draws: dict[str, list[str]]
    value_on_fresh_draws: float
    cautious: dict[str, float] | None
    tried: pd.DataFrame = field(repr=False)


def _population_size(parameter_count: int) -> int:
    return 16 if parameter_count <= 2 else 32


def trial_count(parameter_count: int) -> int:
    """Return the largest number of settings that `find_best` tries."""
    return _population_size(parameter_count) * _GENERATIONS


def _cost(trial: Trial | None, objective: Statistic) -> float:
    """Return the number to minimise. It ranks passes by the objective, and then failures by how far they miss."""
    if trial is None or isnan(trial.value(objective)):
        return inf
    if not trial.passes:
        return _FAILURE_COST + trial.excess
    sign = -1 if objective.better == "higher" else 1
    return atan(sign * trial.value(objective) / 1e3)


def find_best(
    case: Case,
    study: Study | None = None,
    *,
    parameters: Sequence[str] | Mapping[str, tuple[float, float]],
    statistic: str | None = None,
    criteria: Sequence[str] | None = None,
    each_om: bool = False,
    workers: int | None = None,
    progress: Progress = ignore_progress,
) -> Best:
    """Search one CMP's parameters for the best value of a statistic among the settings that pass.

    The method is differential evolution, which does not guarantee the optimum.

    Parameters
    ----------
    case : Case
        The fishery, for example from `load_case`.
    study : Study, optional
        It must have one CMP. The default is the case's default CMP and OMs.
    parameters : sequence of str, or mapping of str to (float, float)
        The parameters to search, over the ranges of their sliders or over the ranges given.
    statistic : str, optional
        The id of the statistic to improve. The default is the case's long-term catch.
    criteria, each_om, workers, progress : optional
        As for `sweep`. By default a setting must meet the primary criteria on the pooled reference set.

    Returns
    -------
    Best
        The best setting, a check of it with another seed, and all that were tried.
    """
    statistic = statistic or case.headline_statistics[0]
    plan = Plan(case, study or Study()).reporting(statistic)
    objective = plan.statistic(statistic)
    if objective.better is None:
        message = f"{objective.id} cannot be optimised, because neither higher nor lower values are `better`."
        raise InputError(message, code="no-better-direction")
    searched = {name: parameter_in(case, plan.only_candidate.cmp, name) for name in parameters}
    if not searched:
        raise InputError("Choose at least one parameter to search.", code="no-parameters")
    ranges = (
        parameters if isinstance(parameters, Mapping) else {name: searched[name].span for name in searched}
    )
    bounds = np.array([checked_range(searched[name], *ranges[name]) for name in searched], dtype=float)
    runner = TrialRunner(plan, criteria=criteria, each_om=each_om)
    tried: dict[tuple[float, ...], Trial] = {}
    generation = 0

    def report(share: float) -> None:
        progress(min((generation + share) / _GENERATIONS, 1))

    def costs(columns: Any, /) -> Any:
        nonlocal generation
        points = [dict(zip(searched, map(round_setting, row), strict=True)) for row in columns.T]
        trials = list(runner.run_many(points, executor, report))
        generation += 1
        for trial in trials:
            if trial and _cost(trial, objective) < inf:
                tried[tuple(trial.settings.values())] = trial
        return np.array([min(_cost(trial, objective), _LARGEST_COST) for trial in trials])

    start = qmc.Sobol(len(searched), rng=plan.study.seed).random(_population_size(len(searched)))
    with open_executor(workers) as executor:
        warn(runner.evaluation.diagnostics())
        try:
            differential_evolution(
                costs,
                bounds.tolist(),
                init=qmc.scale(start, *bounds.T),
                maxiter=_GENERATIONS - 1,
                tol=0,
                polish=False,
                vectorized=True,
                updating="deferred",
                integrality=[parameter.whole for parameter in searched.values()],
                rng=plan.study.seed,
            )
        except RuntimeError as wrapper:
            # SciPy replaces an InputError from `costs` with an error of its own, which does not name the cause.
            raise wrapper.__cause__ or wrapper from None
    if not tried:
        message = f"{objective.id} has no value for any setting that was tried. Choose another statistic."
        raise InputError(message, code="statistic-without-value")
    ranked = sorted(tried.values(), key=lambda trial: _cost(trial, objective))
    best = ranked[0]
    cautious = next((trial for trial in ranked if trial.passes_clearly), best)
    checker = TrialRunner(
        plan.on_fresh_draws(), criteria=criteria, each_om=each_om, progress=lambda _: progress(1)
    )
    fresh = checker.run(best.settings)
    assert fresh is not None
    return Best(
        passes=best.passes,
        settings=dict(best.settings),
        value=best.value(objective),
        binding=runner.unmet_criteria(best),
        fails_on_fresh_draws=checker.unmet_criteria(fresh),
        value_on_fresh_draws=fresh.value(objective),
        cautious=None if cautious is best else dict(cautious.settings),
        tried=trial_table(runner, ranked),
    )
