"""Estimates natural mortality with priors: in one fit, or in the steps of NAFO SCR 19/002.

The paper uses posterior medians. This module uses posterior modes.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..diagnostics import warning
from ..errors import InputError
from ..model.fit import Fit, MortalityEstimate
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import MortalityBlock, MortalityPlan, StateSpace
from ..model.stock import AgeRange
from .state_space.fitting import fit_state_space
from .state_space.optimum import Tick

_STEP_YEARS = 2
_LATER_STEPS = 6
_FEWEST_FIRST_YEARS = 10
_NARROW_INTERVALS = warning(
    "m-error-left-out",
    "M is fixed step by step, so the intervals of SSB and F, the retrospective and an OM's starting numbers leave out "
    "its error, and are too narrow. The level of M comes mostly from its prior.",
)


class _StepFailed(Exception):
    def __init__(self, fit: Fit) -> None:
        self.fit = fit


def step_years(inputs: FitInputs, plan: MortalityPlan) -> list[tuple[int, int]]:
    """Return the first and last year of each step. The first step ends 12 years before the data (11 in steps3b)."""
    first = inputs.first_year
    last = inputs.fished_years[-1]
    earliest = first + _FEWEST_FIRST_YEARS - 1
    later_steps = min(_LATER_STEPS, (last - earliest) // _STEP_YEARS)
    if later_steps < 1:
        raise InputError(
            f"Estimating M in steps (blocks of years) needs {_FEWEST_FIRST_YEARS + _STEP_YEARS} years of data, "
            f"and there are {last - first + 1}.",
            code="m-steps-few-years",
        )
    end = plan.first_step_ends or last - later_steps * _STEP_YEARS + (plan.kind == "steps3b")
    if not earliest <= end < last:
        raise InputError(
            f"M's first step must end in a year from {earliest} to {last - 1}, not {end}.",
            code="m-first-step",
        )
    starts = [first, *range(end + 1, last + 1, _STEP_YEARS)]
    return list(zip(starts, [*(start - 1 for start in starts[1:]), inputs.years[-1]], strict=True))


class _Steps:
    """The stepwise estimation of M. `table` holds M, (year, age), as it has been fixed so far."""

    def __init__(self, inputs: FitInputs, settings: StateSpace, plan: MortalityPlan, tick: Tick) -> None:
        self.inputs = inputs
        self.settings = settings
        self.plan = plan
        self.tick = tick
        self.table = inputs.natural_mortality.copy()
        self.latest = None
        self.estimates: list[MortalityEstimate] = []

    def fix(self, years: tuple[int, int], at_age: Array | float) -> None:
        self.table[years[0] - self.inputs.first_year : years[1] - self.inputs.first_year + 1] = at_age

    def estimate(self, years: tuple[int, int], prior: Array | float, groups: Sequence[AgeRange]) -> Array:
        """Estimate one M in these years for each group of ages, from all the data up to their end."""
        self.fix(years, prior)
        blocks = [MortalityBlock(years=years, ages=ages, cv=self.plan.cv) for ages in groups]
        inputs = self.inputs.replace(natural_mortality=self.table).until(years[1])
        fit = fit_state_space(inputs, self.settings.replace(mortality=blocks), self.latest, self.tick)
        if not fit.converged:
            raise _StepFailed(
                fit.replace(problem=f"M's step for {years[0]}–{years[1]} failed. {fit.problem}")
            )
        self.latest = fit.replace(
            parameters=[
                parameter.replace(value=0) if parameter.group == "log_m" else parameter
                for parameter in fit.parameters
            ]
        )  # type: ignore[assignment]
        self.estimates += [estimate.replace(used=None) for estimate in fit.mortality]
        return np.array([estimate.mode for estimate in fit.mortality])


def _in_steps(inputs: FitInputs, settings: StateSpace, plan: MortalityPlan, tick: Tick) -> Fit:
    given = inputs.natural_mortality.mean(axis=0)
    ages = inputs.ages
    shape = np.array(plan.shape) if plan.shape else given / given[-1]
    if len(shape) != len(ages):
        raise InputError(
            f"The shape of M (its relative size at each age) needs {len(ages)} values, "
            f"for ages {ages[0]}–{ages[-1]}, not {len(shape)}.",
            code="m-shape-length",
        )
    all_ages = [(ages[0], ages[-1])]
    each_age = [(age, age) for age in ages]
    steps = _Steps(inputs, settings, plan, tick)
    first_years, *later = step_years(inputs, plan)

    (level,) = steps.estimate(first_years, plan.prior or given[-1], all_ages)
    steps.fix(first_years, level)
    for years in later:
        (level,) = steps.estimate(years, level, all_ages)
        if plan.kind == "steps2":
            # The paper does not say how the ages' estimates become one level.
            level = np.exp(np.log(steps.estimate(years, level, each_age)).mean())
        is_by_age = plan.kind in ("steps3", "steps3b")
        steps.fix(years, steps.estimate(years, level * shape, each_age) if is_by_age else level * shape)

    fit = fit_state_space(inputs.replace(natural_mortality=steps.table), settings, steps.latest, tick)
    last_of_step = {estimate.years: estimate.ages in each_age for estimate in steps.estimates}
    estimates = [
        estimate.replace(
            used=steps.table[
                estimate.years[0] - inputs.first_year,
                estimate.ages[0] - ages[0] : estimate.ages[1] - ages[0] + 1,
            ].mean()
        )
        if (estimate.ages in each_age) == last_of_step[estimate.years]
        else estimate
        for estimate in steps.estimates
    ]
    fixed = 1 + len(later) * (len(ages) if plan.kind in ("steps3", "steps3b") else 1)
    return fit.replace(
        diagnostics=(*fit.diagnostics, _NARROW_INTERVALS),
        mortality=estimates,
        parameter_count=fit.parameter_count + fixed,
    )


def fit_with_mortality(
    inputs: FitInputs, settings: StateSpace, plan: MortalityPlan, tick: Tick = lambda: None
) -> Fit:
    """Fit the model and estimate M. Unless M is estimated in steps, it keeps the pattern of the given table."""
    if plan.kind.startswith("steps"):
        try:
            return _in_steps(inputs, settings, plan, tick)
        except _StepFailed as failure:
            return failure.fit
    ages = inputs.ages
    table = inputs.natural_mortality
    if plan.prior:
        inputs = inputs.replace(natural_mortality=table * plan.prior / table.mean())
    groups = [(ages[0], ages[-1])] if plan.kind == "level" else [(age, age) for age in ages]
    blocks = [
        MortalityBlock(years=(inputs.first_year, inputs.years[-1]), ages=group, cv=plan.cv)
        for group in groups
    ]
    return fit_state_space(inputs, settings.replace(mortality=blocks), tick=tick)
