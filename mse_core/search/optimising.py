"""Searches a CMP's parameters for the best result that still passes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError
from ..model.case import Case
from ..model.study import Study
from ..study.candidates import parameter_in
from ..study.plan import Plan
from .executor import open_workers
from .sweeps import checked_range, trial_table
from .trials import Trial, Trials, rounded

_GENERATIONS = 9
_FAILS = 10.0  # above any passing trial's cost, which lies within ± π/2


@dataclass(frozen=True)
class Best:
    """If nothing `passes`, `settings` are the nearest miss and `binding` says which criteria stood in the way.

    `binding` and `fails_on_fresh_draws` map criteria to the OMs that they fail on. `cautious` is the best
    trial that passed by more than Monte Carlo error, if that is another one.
    """

    passes: bool
    settings: dict[str, float]
    value: float
    binding: dict[str, list[str]]
    fails_on_fresh_draws: dict[str, list[str]]
    value_on_fresh_draws: float
    cautious: dict[str, float] | None
    tried: pd.DataFrame


def _population(parameters: int) -> int:
    return 16 if parameters <= 2 else 32


def trial_count(parameters: int) -> int:
    return _population(parameters) * (_GENERATIONS + 1)


def find_best(
    case: Case,
    study: Study | None = None,
    *,
    parameters: Sequence[str] | Mapping[str, tuple[float, float]],
    statistic: str | None = None,
    criteria: Sequence[str] | None = None,
    each_om: bool = True,
    workers: int | None = None,
    progress: Progress = ignore_progress,
) -> Best:
    """Searches `parameters`, over their sliders' ranges or those given, for the best `statistic`.

    That is the case's long-term catch unless named. `criteria` and `each_om` are as for `sweep`.
    So are the `study`, which has one CMP, `workers` and `progress`.
    """
    statistic = statistic or case.headline_statistics[0]
    plan = Plan(case, study or Study()).reporting(statistic)
    objective = plan.statistic(statistic)
    if objective.better is None:
        raise InputError(f"{objective.id} has no better direction, so it cannot be optimised.")
    declared = [
        parameter_in(case, plan.only_candidate.cmp.preset, name) for name in dict.fromkeys(parameters)
    ]
    if not declared:
        raise InputError("Choose at least one parameter to search.")
    ranges = parameters if isinstance(parameters, Mapping) else {each.name: each.span for each in declared}
    bounds = np.array([checked_range(each, *ranges[each.name]) for each in declared], dtype=float)
    chosen, sign = plan.counted_criteria(criteria), -1 if objective.better == "higher" else 1
    tried: dict[tuple[float, ...], Trial] = {}
    generation = 0

    def cost(trial: Trial | None) -> float:
        if trial is None or isnan(trial.values[objective.id]):
            return np.inf
        # The arctangent keeps the order of the values, and keeps every pass below every failure.
        return (
            float(np.arctan(sign * trial.values[objective.id] / 1e3))
            if trial.passes
            else _FAILS + trial.excess
        )

    with open_workers(workers) as pool:
        trials = Trials(plan, pool, chosen, each_om)

        def costs(columns: Any, /) -> Any:
            nonlocal generation
            points = [
                {p.name: rounded(value) for p, value in zip(declared, row, strict=True)} for row in columns.T
            ]
            scored = trials.run(
                points, lambda share: progress(min((generation + share) / (_GENERATIONS + 1), 1))
            )
            tried.update(
                {tuple(trial.settings.values()): trial for trial in scored if trial and cost(trial) < np.inf}
            )
            generation += 1
            return np.array([min(cost(trial), 1e6) for trial in scored])

        start = qmc.scale(
            qmc.Sobol(len(declared), rng=plan.study.seed).random(_population(len(declared))), *bounds.T
        )
        differential_evolution(
            costs,
            bounds.tolist(),
            init=start,
            maxiter=_GENERATIONS,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            integrality=[each.whole for each in declared],
            rng=plan.study.seed,
        )
        if not tried:
            raise InputError(f"{objective.id} does not apply to any setting that was tried.")
        ranked = sorted(tried.values(), key=cost)
        winner = ranked[0]
        (fresh,) = Trials(plan.on_fresh_draws(), pool, chosen, each_om).run(
            [winner.settings], lambda _: progress(1)
        )

    assert fresh is not None
    cautious = next((trial for trial in ranked if trial.passes and not trial.too_close), winner)
    return Best(
        passes=winner.passes,
        settings=dict(winner.settings),
        value=winner.values[objective.id],
        binding=winner.failed,
        fails_on_fresh_draws=fresh.failed,
        value_on_fresh_draws=fresh.values[objective.id],
        cautious=None if cautious is winner else dict(cautious.settings),
        tried=trial_table(ranked),
    )
