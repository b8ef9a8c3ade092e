"""Scores a CMP over a grid of its parameters."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod

import numpy as np
import pandas as pd

from ..engine.loop import Progress, ignore_progress
from ..errors import InputError
from ..limits import MAX_GRID_POINTS, require_at_most
from ..model.case import Case
from ..model.study import Study
from ..procedures.parameters import Parameter
from ..study.candidates import parameter_in
from ..study.plan import Plan
from .executor import open_workers
from .trials import Trial, Trials, rounded


def checked_range(declared: Parameter, low: object, high: object) -> tuple[float, float]:
    first, last = declared.check(low), declared.check(high)
    if first is None or last is None or first >= last:
        raise InputError(f"The range of {declared.name} must run from a lower number to a higher one.")
    return first, last


def axis_values(declared: Parameter, low: object, high: object, steps: int) -> list[float]:
    """Evenly spaced. A whole-number parameter may give fewer than `steps`."""
    if steps < 2:
        raise InputError(f"The grid needs at least 2 steps for {declared.name}, not {steps}.")
    require_at_most(f"The number of steps for {declared.name}", steps, MAX_GRID_POINTS)
    values = np.linspace(*checked_range(declared, low, high), steps).round(0 if declared.whole else 12)
    return list(dict.fromkeys(map(rounded, values)))


def trial_table(trials: Sequence[Trial]) -> pd.DataFrame:
    """A row for each trial: its parameters, every statistic, `passes`, and the criteria that `fails` lists."""
    return pd.DataFrame(
        [
            {**each.settings, **each.values, "passes": each.passes, "fails": " ".join(each.failed)}
            for each in trials
        ]
    )


def sweep(
    case: Case,
    study: Study | None = None,
    *,
    grid: Mapping[str, Sequence[float]],
    criteria: Sequence[str] | None = None,
    each_om: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = ignore_progress,
) -> pd.DataFrame:
    """Runs the study's one CMP at every combination of the values in `grid`.

    Statistics are pooled over the reference OMs. A point passes if it meets `criteria` (default: all but the
    advisory ones) on every chosen OM that counts or, with `each_om=False`, on the pooled set. Points that
    contradict themselves are left out.
    `workers` is the number of processes, by default one for each core, and `scheduler` is the address of a Dask
    one to use in their place. `case` comes from `load_case`, and `progress` is told the share that is done.
    """
    plan = Plan(case, study or Study())
    size = prod(len(values) for values in grid.values()) if grid else 0
    require_at_most("The number of grid points", size, MAX_GRID_POINTS)
    for name, values in grid.items():
        declared = parameter_in(case, plan.only_candidate.cmp.preset, name)
        for value in values:
            declared.check(value)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values()) if size]
    chosen = plan.counted_criteria(criteria)
    with open_workers(workers, scheduler) as pool:
        trials = [trial for trial in Trials(plan, pool, chosen, each_om).run(points, progress) if trial]
    if not trials:
        raise InputError("The grid has no point whose parameters are allowed together.")
    return trial_table(trials)
