"""Extended survivors analysis (Shepherd 1999), for all replicates at once or for one stock.

The steps are those of docs/assessment-models.md. It works on the true ages, without the plus group. The unknowns
are each cohort's survivors after the last year or the oldest true age. Cohorts are counted from the oldest age of
the first year.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask, Replicates
from ..diagnostics import Diagnostic, warning
from ..dynamics.fishing import baranov_catch
from ..errors import InputError
from ..model.fit import Fit, ObservationFit
from ..model.fit_inputs import FitInputs
from ..model.fit_settings import Xsa

TOLERANCE = 1e-7  # the largest change of log survivors in one update
MOST_UPDATES = 3_000
_UPDATES_PER_EXTRAPOLATION = 12
_LONGEST_EXTRAPOLATION = 0.5
_NO_SURVIVORS = 1e-9
LEAST_F = 1e-3  # with less in every year, the catch says nothing of the stock's size


class Cohorts(NamedTuple):
    """Log numbers and total mortality, each (year, true age, replicate)."""

    log_n: Array
    z: Array


class Tuning(NamedTuple):
    """One survey over the `years` and true `ages` that it has. `weights` is 0 where it has no value."""

    years: slice
    ages: slice
    season: tuple[float, float]
    log_index: Array
    weights: Array  # (year, age, 1)


class Calibration(NamedTuple):
    """The fit of one survey to the cohorts. `log_q` and `variance` are (age, replicate)."""

    log_q: Array
    variance: Array
    residuals: Array


class Analysis:
    """One XSA problem. `catch` and each of the `indices` are (year, age, replicate), with the same gaps in all."""

    def __init__(self, inputs: FitInputs, settings: Xsa, catch: Array, indices: Sequence[Array]) -> None:
        self.inputs = inputs
        self.settings = settings
        self._whole_catch = catch
        self._indices = indices
        years = len(catch)
        ages = len(inputs.ages) - inputs.plus_group
        self._catch = catch[:, :ages]
        self._m = inputs.natural_mortality[:years, :ages, None]
        self._caught_at_midyear = self._catch * np.exp(self._m / 2)
        self._cohort = np.arange(years)[:, None] - np.arange(ages) + ages - 1
        self._remaining_m = self._m.copy()
        for age in reversed(range(ages - 1)):
            self._remaining_m[:-1, age] += self._remaining_m[1:, age + 1]
        self._q_column = ages - 2 if settings.qage is None else settings.qage - inputs.first_age
        self.tunings = {
            number: tuning
            for number, (survey, index) in enumerate(zip(inputs.surveys, indices, strict=True))
            if survey.counts == "numbers" and (tuning := self._tuning(number, index[:years, :ages]))
        }

    def _tuning(self, number: int, index: Array) -> Tuning | None:
        """Return a survey with its weights (step 3). Its plus group, and ages with too few years, are left out."""
        survey = self.inputs.surveys[number]
        settings = self.settings
        before_the_last = np.arange(len(index))[::-1, None]
        taper = 1 - np.minimum(before_the_last / settings.tsrange, 1) ** settings.tspower
        in_time = taper**settings.tspower * (before_the_last < settings.tsrange)
        weights = in_time * (index[..., 0] > 0)
        weights[:, weights.sum(axis=0) <= 1] = 0
        if survey.plus_group:
            weights[:, survey.ages[1] - self.inputs.first_age :] = 0
        if not weights.any():
            return None
        rows, columns = (slice(used.min(), used.max() + 1) for used in np.nonzero(weights))
        weights = weights[rows, columns, None]
        return Tuning(
            rows, columns, survey.season, np.log(np.where(weights > 0, index[rows, columns], 1)), weights
        )

    def of_replicates(self, chosen: Mask) -> "Analysis":
        indices = [index[..., chosen] for index in self._indices]
        return Analysis(self.inputs, self.settings, self._whole_catch[..., chosen], indices)

    def _at_cohorts_end(self, table: Array) -> Array:
        return np.concatenate([table[:, -1], table[-1, -2::-1]])

    def first_guess(self) -> Array:
        """Return starting values of the log survivors, (cohort, replicate)."""
        return np.log(np.maximum(1, self._at_cohorts_end(self._catch)))

    def cohorts(self, log_survivors: Array) -> Cohorts:
        """Compute the cohorts backward from their survivors, by Pope's approximation (step 1)."""
        years, ages, replicates = self._catch.shape
        numbers = np.ones((years + 1, ages + 1, replicates))
        numbers[1:, -1], numbers[-1, -2:0:-1] = np.split(np.exp(log_survivors), [years])
        for age in reversed(range(ages)):
            numbers[:-1, age] = (
                numbers[1:, age + 1] * np.exp(self._m[:, age]) + self._caught_at_midyear[:, age]
            )
        log_n = np.log(numbers, out=numbers)
        return Cohorts(log_n[:-1, :-1], log_n[:-1, :-1] - log_n[1:, 1:])

    def calibration(self, tuning: Tuning, cohorts: Cohorts) -> Calibration:
        """Estimate a survey's catchability and variance at age (steps 2 and 4)."""
        start, end = tuning.season
        weights = tuning.weights
        z = cohorts.z[tuning.years, tuning.ages]
        log_ratios = tuning.log_index - cohorts.log_n[tuning.years, tuning.ages] + start * z
        if end > start:
            log_ratios += np.log((start - end) * z / np.expm1((start - end) * z))
        totals = np.maximum(weights.sum(axis=0), 1 + 1e-9)  # an age with no values has no weight anyway
        log_q = np.einsum("ya,yar->ar", weights[..., 0], log_ratios) / totals
        seen = np.flatnonzero(weights.any(axis=0))
        level_from = max(seen[seen <= self._q_column - tuning.ages.start], default=0)
        log_q[level_from:] = log_q[level_from]
        log_ratios -= log_q
        variance = np.einsum("ya,yar,yar->ar", weights[..., 0], log_ratios, log_ratios)
        return Calibration(log_q, variance / (totals - 1) * (1 + 1 / totals), log_ratios)

    def _shrunk_survivors(self, cohorts: Cohorts) -> tuple[Array, Mask]:
        """Return the log survivors that a mean F implies, and a mask of the cohorts that have them (step 6)."""
        settings = self.settings
        z = cohorts.z
        m = self._m
        younger = slice(-1 - settings.shk_ages, -1)
        earlier = slice(-1 - settings.shk_yrs, -1)
        at_oldest_age = (z[:, younger] - m[:, younger]).mean(axis=1)
        in_last_year = (z[earlier, -2::-1] - m[earlier, -2::-1]).mean(axis=0)
        f = np.concatenate([at_oldest_age, in_last_year])
        catch = self._at_cohorts_end(self._catch)
        counts = (catch > 0) & (f > 1e-10)
        f = np.where(counts, f, 1)
        catch = np.where(counts, catch, 1)
        total = f + self._at_cohorts_end(m)
        return np.log(catch * total / (f * np.expm1(total))), counts

    def updated(self, log_survivors: Array) -> Array:
        """Return the log survivors after one update (steps 5 to 7)."""
        cohorts = self.cohorts(log_survivors)
        shrunk, counts = self._shrunk_survivors(cohorts)
        weight = counts / self.settings.fse**2
        moved = weight * (shrunk - log_survivors)
        for tuning in self.tunings.values():
            calibration = self.calibration(tuning, cohorts)
            cells = (tuning.years, tuning.ages)
            remaining_f = cohorts.log_n[cells] - log_survivors[self._cohort[cells]] - self._remaining_m[cells]
            own = (
                tuning.weights
                * np.exp(-remaining_f)
                / np.maximum(calibration.variance, self.settings.min_nse**2)
            )
            for column, first in enumerate(self._cohort[cells][0]):
                weight[first : first + len(own)] += own[:, column]
                moved[first : first + len(own)] += own[:, column] * calibration.residuals[:, column]
        is_informed = weight > 0
        return np.where(
            is_informed, log_survivors + moved / np.where(is_informed, weight, 1), np.log(_NO_SURVIVORS)
        )

    def has_diverged(self, log_survivors: Array) -> Mask:
        """Return the replicates whose F has gone to 0.

        It uses each year's upper quartile, because a cohort with no survivors always has a high F.
        """
        fishing = np.where(self._catch > 0, self.cohorts(log_survivors).z - self._m, 0)
        return np.asarray(np.quantile(fishing, 0.75, axis=1).max(axis=0) < LEAST_F)

    def tables(self, log_survivors: Array) -> tuple[Array, Array]:
        """Return N and F. The plus group has the F of the oldest true age, and the N that gives its catch."""
        cohorts = self.cohorts(log_survivors)
        numbers = np.exp(cohorts.log_n)
        fishing = np.where(self._catch > 0, cohorts.z - self._m, 0)
        if not self.inputs.plus_group:
            return numbers, fishing
        f = fishing[:, -1:]
        total = f + self.inputs.natural_mortality[: len(f), -1:, None]
        caught_share = np.where(f > 0, baranov_catch(1, f, total), np.inf)
        oldest = self._whole_catch[:, -1:] / caught_share
        return np.concatenate([numbers, oldest], axis=1), np.concatenate([fishing, f], axis=1)


def after_updates(analysis: Analysis, count: int, tick: Callable[[], None]) -> Array:
    """Return the log survivors after `count` updates."""
    log_survivors = analysis.first_guess()
    for _ in range(count):
        tick()
        log_survivors = analysis.updated(log_survivors)
    return log_survivors


def converge(
    analysis: Analysis, tick: Callable[[], None], tolerance: float = TOLERANCE
) -> tuple[Array, Replicates]:
    """Return the converged log survivors, and the number of updates for each replicate.

    That number is NaN if the replicate did not converge, or if its F went to 0. Plain updates can need hundreds
    of steps, so the remaining steps are extrapolated at intervals (Aitken's method).
    """
    whole = analysis
    result = current = analysis.first_guess()
    counts = np.full(result.shape[1], np.nan)
    active = np.arange(result.shape[1])
    for count in range(_UPDATES_PER_EXTRAPOLATION, MOST_UPDATES + 1, _UPDATES_PER_EXTRAPOLATION):
        tick()
        step = before = np.zeros_like(current)
        for _ in range(_UPDATES_PER_EXTRAPOLATION):
            before = step
            step = analysis.updated(current) - current
            current = current + step
        result[:, active] = current
        largest = np.abs(step).max(axis=0)
        counts[active[largest < tolerance]] = count
        if not (is_active := largest >= tolerance).any():
            break
        if not is_active.all():
            analysis = analysis.of_replicates(is_active)
            active = active[is_active]
        current = current[:, is_active]
        step = step[:, is_active]
        before = before[:, is_active]
        ratio = np.clip((step * before).sum(axis=0) / (before * before).sum(axis=0), 0, 0.995)
        current = current + step * np.minimum(
            ratio / (1 - ratio), _LONGEST_EXTRAPOLATION / largest[is_active]
        )
    counts[whole.has_diverged(result)] = np.nan
    return result, counts


NOTICEABLE_CHANGE = 0.001
_FEWEST_TRUE_AGES = 3
_NO_FISH = 1e-6


def require_fit_for_xsa(inputs: FitInputs, settings: Xsa) -> None:
    """Raise InputError if XSA cannot use the inputs, which must end with the last catch."""
    true_ages = inputs.ages[: len(inputs.ages) - inputs.plus_group]
    if len(true_ages) < _FEWEST_TRUE_AGES:
        raise InputError(
            f"XSA needs {_FEWEST_TRUE_AGES} ages below the plus group, and there are {len(true_ages)}.",
            code="xsa-few-ages",
        )
    if len(gaps := np.argwhere(np.isnan(inputs.catch))):
        year = inputs.years[gaps[0, 0]]
        age = inputs.ages[gaps[0, 1]]
        more = f" and {len(gaps) - 1} more" if len(gaps) > 1 else ""
        raise InputError(
            f"XSA takes the catch as exact, and there is none for {year} at age {age}{more}. Write 0 if none was "
            "caught, or use the state-space model, which allows gaps.",
            code="xsa-catch-gap",
        )
    if settings.qage is not None and not true_ages[0] <= settings.qage <= true_ages[-1]:
        raise InputError(
            f"qage must be a true age, {true_ages[0]} to {true_ages[-1]}, not {settings.qage}.",
            code="xsa-qage",
        )


def _survey_fit(analysis: Analysis, number: int, log_survivors: Array) -> ObservationFit:
    observed = analysis.inputs.surveys[number].values
    errors = np.full(observed.shape, np.nan)
    sd = np.full(observed.shape[1], np.nan)
    if tuning := analysis.tunings.get(number):
        calibration = analysis.calibration(tuning, analysis.cohorts(log_survivors))
        is_used = tuning.weights > 0
        errors[tuning.years, tuning.ages] = np.where(is_used, calibration.residuals, np.nan)[..., 0]
        sd[tuning.ages] = np.where(is_used.any(axis=0), np.sqrt(calibration.variance) + 1e-9, np.nan)[:, 0]
    return ObservationFit(predicted=observed / np.exp(errors), residuals=errors / sd, sd=sd)


def _warnings(analysis: Analysis, numbers: Array, change: float) -> Iterator[Diagnostic]:
    inputs = analysis.inputs
    for number, survey in enumerate(inputs.surveys):
        if number not in analysis.tunings:
            words = "XSA does not use survey {name}: it needs numbers at a true age, in two or more years."
            yield warning("xsa-survey-not-used", words, name=survey.name)
    if change > NOTICEABLE_CHANGE:
        words = "XSA was stopped after {updates} updates. More would change the numbers at age by up to {change:.1%}."
        yield warning("xsa-stopped-early", words, updates=analysis.settings.updates, change=change)
    if ages := [inputs.ages[column] for column in np.flatnonzero(numbers[-1] < _NO_FISH)]:
        words = "XSA gives no fish at age {ages} in {year}, because there is no catch or survey of them."
        yield warning("xsa-empty-age", words, ages=ages, year=inputs.years[-1])
    if years := [year for year, catch in zip(inputs.years, inputs.catch, strict=True) if not catch.any()]:
        words = (
            "No fish were caught in {years}. XSA estimates the oldest ages only from their catch, so its "
            "numbers up to then are too low. The state-space model does not have this problem."
        )
        yield warning("xsa-year-without-catch", words, years=years)


def fit_xsa(inputs: FitInputs, settings: Xsa, tick: Callable[[], None] = lambda: None) -> Fit:
    """Fit XSA. Years before the first catch and after the last are left out."""
    inputs = inputs.within(inputs.fished_years)
    require_fit_for_xsa(inputs, settings)
    analysis = Analysis(
        inputs, settings, inputs.catch[..., None], [s.values[..., None] for s in inputs.surveys]
    )
    if not analysis.tunings:
        raise InputError(
            "XSA needs a survey of numbers at a true age, with values in two or more years.",
            code="xsa-no-survey",
        )
    with np.errstate(all="ignore"):
        converged, count = converge(analysis, tick)
        survivors = converged if settings.updates is None else after_updates(analysis, settings.updates, tick)
        numbers, fishing = (table[..., 0] for table in analysis.tables(survivors))
        final = analysis.tables(converged)[0][..., 0]
        surveys = [_survey_fit(analysis, number, survivors) for number in range(len(inputs.surveys))]
    has_fish = numbers > _NO_FISH
    change = float(np.abs(final[has_fish] / numbers[has_fish] - 1).max(initial=0))
    fields = {"inputs": inputs, "settings": settings, "natural_mortality": inputs.natural_mortality}
    if np.isnan(count[0]) or not np.isfinite(numbers + fishing).all():
        unknown = np.full_like(numbers, np.nan)
        problem = (
            f"Its survivors did not converge in {MOST_UPDATES:,} updates. Stronger shrinkage, a lower fse, "
            "may help."
        )
        with np.errstate(all="ignore"):
            if analysis.has_diverged(converged)[0]:
                problem = (
                    f"The stock grew without limit, until F was under {LEAST_F} in every year. Check whether the "
                    "oldest age is a plus group, and check the catch for errors."
                )
        return Fit.parse(fields | {"numbers": unknown, "fishing": unknown, "problem": problem})
    fields |= {"updates": settings.updates or int(count[0]), "change": change, "surveys": surveys}
    return Fit.parse(
        fields
        | {"numbers": numbers, "fishing": fishing, "diagnostics": list(_warnings(analysis, numbers, change))}
    )
