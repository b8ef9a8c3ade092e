"""Fits either assessment model, and refits it: for a retrospective analysis, or under alternative hypotheses."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.fit import SERIES, Fit, Peel
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import MortalityPlan, StateSpace, Xsa
from ..model.operating_model import Shortcut
from ..wording import for_a_case
from .mortality import fit_with_mortality
from .state_space.fitting import fit_state_space
from .state_space.optimum import Tick
from .xsa import fit_xsa

Alternative = Literal["lorM", "senM", "flatF", "stepsM", "scaledM"]
LORENZEN_POWER = -0.305  # SCR 23/035
SENESCENCE = 0.38  # SCR 23/035: M is 0.5 in the plus group, and 0.12 at other ages
FEWEST_YEARS = 8
_LONGEST_DATA_LAG = 2  # years; a survey that ends earlier than this has stopped


class Recipe(NamedTuple):
    """The data and settings of one fit."""

    inputs: FitInputs
    settings: StateSpace | Xsa
    mortality: MortalityPlan | None = None


def fit_recipe(recipe: Recipe, similar: Fit | None = None, tick: Tick = lambda: None) -> Fit:
    inputs, settings, mortality = recipe
    if isinstance(settings, Xsa):
        if mortality:
            raise InputError(
                "XSA has no likelihood, so it cannot estimate M. Use the state-space model.",
                code="xsa-cannot-estimate-m",
            )
        return fit_xsa(inputs, settings, tick)
    if mortality:
        return fit_with_mortality(inputs, settings, mortality, tick)
    return fit_state_space(inputs, settings, similar, tick)


def peeled(inputs: FitInputs, years: int) -> FitInputs:
    """Return the data as they were `years` years ago. The catch and each survey keep the lag that they have now."""

    def without_recent_years(values: Array) -> Array:
        known = np.flatnonzero(~np.isnan(values.reshape(len(values), -1)).all(axis=1))
        behind = len(values) - 1 - known.max(initial=-1)
        cut = values[:-years].copy()
        if 0 < behind <= _LONGEST_DATA_LAG:
            cut[-behind:] = np.nan
        return cut

    earlier = inputs.until(inputs.years[-1] - years)
    return earlier.replace(
        catch=without_recent_years(inputs.catch),
        total_catch=None if inputs.total_catch is None else without_recent_years(inputs.total_catch),
        surveys=[survey.replace(values=without_recent_years(survey.values)) for survey in inputs.surveys],
    )


def peel(base: Fit, years: int, tick: Tick = lambda: None) -> Peel:
    """Fit the model without the last `years` years, as one step of the retrospective analysis."""
    last_year = base.inputs.years[-1] - years
    try:
        fit = fit_recipe(Recipe(peeled(base.inputs, years), base.settings), base, tick)
    except InputError:  # XSA is left with no survey
        fit = None
    series = {name: getattr(fit, name) if fit and fit.converged else () for name in SERIES}
    return Peel.parse(series | {"last_year": last_year})


def _with_mortality(base: Fit, table: Array) -> Recipe:
    """Return the base fit's recipe with M fixed at `table`, (year, age)."""
    settings = base.settings.replace(mortality=()) if isinstance(base.settings, StateSpace) else base.settings
    return Recipe(base.inputs.replace(natural_mortality=table), settings)


def _lorenzen(base: Fit, _: float) -> tuple[Recipe, str]:
    inputs = base.inputs
    given = base.natural_mortality
    weight = inputs.weight.mean(axis=0)
    weight = np.where(weight > 0, weight, inputs.catch_weight.mean(axis=0))
    if not weight.all():
        raise InputError(
            f"Age {inputs.ages[weight.argmin()]} has no weight to take M from.", code="no-weight-for-m"
        )
    shape = weight**LORENZEN_POWER
    at_age = (
        given[:, inputs.fbar_columns].mean(axis=1, keepdims=True) * shape / shape[inputs.fbar_columns].mean()
    )
    words = for_a_case(
        "M falls with weight to the power {power}, and is unchanged on average at the ages of mean F.",
        power=LORENZEN_POWER,
    )
    return _with_mortality(base, at_age), words


def _senescence(base: Fit, _: float) -> tuple[Recipe, str]:
    table = base.natural_mortality.copy()
    table[:, -1] += SENESCENCE
    return _with_mortality(base, table), for_a_case(
        "M at the oldest age is higher by {amount}, in every year.", amount=SENESCENCE
    )


def _scaled(base: Fit, factor: float) -> tuple[Recipe, str]:
    return _with_mortality(base, factor * base.natural_mortality), for_a_case(
        "M has been {factor} times as high all along.", factor=f"{factor:g}"
    )


def _flat_selectivity(base: Fit, _: float) -> tuple[Recipe, str]:
    """Give the last two ages the same F. If they have that already, extend it to the age with the highest F."""
    if not isinstance(base.settings, StateSpace):
        raise InputError(
            "XSA takes F from the catch at each age, so it has no selectivity to set.",
            code="xsa-no-selectivity",
        )
    keys = base.settings.f_states
    shared_from = keys.index(keys[-1])
    first = shared_from - 1
    if shared_from < len(keys) - 1:
        first = min(first, int(base.fishing.mean(axis=0).argmax()))
    if first < 0 or keys[first] < 0:
        raise InputError("Every age that is fished has the same F already.", code="already-flat")
    settings = base.settings.replace(f_states=keys[:first] + (keys[first],) * (len(keys) - first))
    return Recipe(base.inputs, settings), for_a_case(
        "All fish from age {age} on have the same F.", age=base.inputs.ages[first]
    )


def _steps(base: Fit, _: float) -> tuple[Recipe, str]:
    recipe = _with_mortality(base, base.natural_mortality)._replace(mortality=MortalityPlan(kind="steps3"))
    return recipe, for_a_case("M is estimated two years at a time, as in steps3 of SCR 19/002.")


ALTERNATIVES: dict[Alternative, tuple[str, Callable[[Fit, float], tuple[Recipe, str]]]] = {
    "lorM": (for_a_case("Lorenzen M"), _lorenzen),
    "senM": (for_a_case("Senescence"), _senescence),
    "flatF": (for_a_case("Flat selectivity"), _flat_selectivity),
    "stepsM": (for_a_case("M in steps"), _steps),
    "scaledM": (for_a_case("M scaled"), _scaled),
}


def refit(base: Fit, alternative: Alternative, m_scale: float, tick: Tick = lambda: None) -> Fit | str:
    """Return the fit under an alternative hypothesis, or the reason why it cannot be fitted to this stock."""
    name, recipe_for = ALTERNATIVES[alternative]
    try:
        recipe, assumes = recipe_for(base, m_scale)
        fit = fit_recipe(recipe, base, tick)
    except InputError as error:
        return str(error)
    # An M that is fixed at the base case's estimate was still estimated.
    from_base = base.parameter_count - len(base.parameters)
    from_base += (
        0 if alternative == "flatF" else sum(parameter.group == "log_m" for parameter in base.parameters)
    )
    count = fit.parameter_count + (0 if alternative == "stepsM" else from_base)
    return fit.replace(name=name, assumes=assumes, parameter_count=count)


_FEWEST_PEELS = 3


def years_behind(fit: Fit, series: str) -> int:
    """Return how many years before the last a series is compared. For F, that is the last year with a catch."""
    return fit.inputs.years[-1] - fit.inputs.fished_years[-1] if series == "fbar" else 0


def ratios(fit: Fit, series: str) -> Array:
    """Return the last estimate of each peel, divided by the full fit's estimate for the same year."""
    behind = years_behind(fit, series)
    pairs = [
        (earlier[-1 - behind], getattr(fit, series)[len(earlier) - 1 - behind])
        for peel in fit.retrospective
        if len(earlier := getattr(peel, series)) > behind
    ]
    return np.array([earlier / latest for earlier, latest in pairs if earlier > 0 and latest > 0])


def mohns_rho(fit: Fit, series: str) -> float | None:
    """Return the mean relative revision (Mohn 1999). Above 0, the last estimate has tended to be too high."""
    found = ratios(fit, series)
    return float(found.mean() - 1) if len(found) else None


def suggested_shortcut(fit: Fit) -> Shortcut | None:
    """Return a shortcut assessment whose bias is 1 + ρ of SSB.

    A few peels understate the error, so its standard deviation is at least that of the fit's last SSB.
    """
    found = ratios(fit, "ssb")
    if len(found) < _FEWEST_PEELS:
        return None
    own = fit.errors.ssb[-1] if fit.errors else np.mean(Shortcut().sd)  # XSA has no standard error
    sd = max(np.log(found).std(ddof=1), own)
    if not (0.1 <= found.mean() <= 10 and sd <= 3):
        return None
    # An error in SSB is one that all ages share.
    return Shortcut(bias=round(float(found.mean()), 2), sd=round(float(sd), 2), age_correlation=0.99)
