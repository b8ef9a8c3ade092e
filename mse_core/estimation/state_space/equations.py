"""The model's equations, numbered as in docs/assessment-models.md. Each gives residuals that are standard normal.

They are plain numpy, and work on arrays or on a DualArray, which has derivatives.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .bands import Positions
from .layout import Cells, Layout

Value = Any
"""An array or a DualArray."""

_FIRST_YEAR_SD = 1.5


class Unknowns(Protocol):
    def states(self, positions: Positions) -> Value: ...

    def parameters(self, group: str, keys: Positions) -> Value:
        """Return the parameter of each key, or 0 where the key is -1."""


@dataclass(slots=True)
class NormalResiduals:
    """Residuals over their standard deviations. Each adds z²/2 + log_sd + log(2π)/2 to the objective."""

    z: Value
    log_sd: Value

    def __getitem__(self, cells: Any) -> "NormalResiduals":
        return NormalResiduals(self.z[cells], self.log_sd[cells])


def normal(residual: Value, log_sd: Value) -> NormalResiduals:
    return NormalResiduals(residual * np.exp(-log_sd), log_sd)


def conditional(own: NormalResiduals, mean: Value, variance: Value) -> NormalResiduals:
    """Return correlated residuals, conditional on the earlier ones, which give this `mean` and `variance`."""
    log_sd = 0.5 * np.log(variance)
    return NormalResiduals((own.z - mean) * np.exp(-log_sd), own.log_sd + log_sd)


def sum_over_ages(table: Value, ages: Positions | range) -> Value:
    return sum((table[:, age] for age in ages[1:]), table[:, ages[0]])


class Equations:
    """The equations at one value of the states and parameters. Tables are (year, age)."""

    def __init__(self, layout: Layout, unknowns: Unknowns) -> None:
        self.layout = layout
        self.inputs = layout.inputs
        self.settings = layout.settings
        self.parameters = unknowns.parameters
        self.log_n = unknowns.states(layout.n_states)
        self.log_f_by_key = unknowns.states(layout.f_states)
        self.log_f = self.log_f_by_key[:, layout.f_columns]
        self.f = np.exp(self.log_f) * layout.is_fished
        self.m = self.inputs.natural_mortality * np.exp(self.parameters("log_m", layout.m_keys))
        self.z = self.f + self.m

    def _single_parameter(self, group: str, shape: int | tuple[int, ...], key: int = 0) -> Value:
        return self.parameters(group, np.full(shape, key))

    @cached_property
    def ssb(self) -> Value:
        inputs = self.inputs
        spawning_weight = self.inputs.maturity * self.inputs.weight
        log_alive = self.log_n - self.f * inputs.f_before_spawning - self.m * inputs.m_before_spawning
        return sum_over_ages(np.exp(log_alive) * spawning_weight, np.flatnonzero(spawning_weight.any(axis=0)))

    def recruit_errors(self) -> Value:
        """Return the errors of log recruits around a random walk, a mean by period, or a curve of SSB (eq. 1)."""
        kind = self.settings.recruitment
        log_recruits = self.log_n[1:, 0]
        count = len(self.inputs.years) - 1
        if kind == "random_walk":
            return log_recruits - self.log_n[:-1, 0]
        if kind == "mean":
            return log_recruits - self.parameters("log_recruits", self.layout.periods)
        ssb = self.ssb[np.maximum(np.arange(1, count + 1) - self.inputs.first_age, 0)]
        density_effect = np.exp(self._single_parameter("log_curve", count, 1)) * ssb
        loss = density_effect if kind == "ricker" else np.log(1 + density_effect)
        return log_recruits - (self._single_parameter("log_curve", count) + np.log(ssb) - loss)

    def survival_errors(self) -> tuple[Value, Value]:
        """Return the errors of log N at the true ages (eq. 2) and at the oldest age (eq. 3)."""
        log_survivors = (self.log_n - self.z)[:-1]
        log_oldest = log_survivors[:, -2]
        if self.inputs.plus_group:
            log_oldest = np.log(np.exp(log_oldest) + np.exp(log_survivors[:, -1]))
        return self.log_n[1:, 1:-1] - log_survivors[:, :-2], self.log_n[1:, -1] - log_oldest

    def _numbers(self) -> Iterator[NormalResiduals]:
        errors = (self.recruit_errors(), *self.survival_errors())
        keys = self.layout.n_sd_keys[1:]
        for error, own in zip(errors, (keys[:, 0], keys[:, 1:-1], keys[:, -1]), strict=True):
            yield normal(error, self.parameters("log_sd_n", own))
        if self.settings.ties_first_year:
            ages = self.layout.unobserved_oldest
            yield normal(self.log_n[0, ages] - self.log_n[0, ages - 1], np.log(_FIRST_YEAR_SD))

    def _fishing(self) -> Iterator[NormalResiduals]:
        """Yield the residuals of log F, as a random walk (eq. 4) or an AR(1) process (eq. 5)."""
        log_f = self.log_f_by_key
        years, keys = self.layout.f_states.shape
        log_sd = self.parameters("log_sd_f", np.broadcast_to(self.layout.f_sd_keys, (years, keys)))
        if self.settings.f_process == "random_walk":
            yield from self._correlated_f_errors(normal(log_f[1:] - log_f[:-1], log_sd[1:]), years - 1)
            return
        deviation = log_f - self.parameters("mean_log_f", np.broadcast_to(np.arange(keys), (years, keys)))
        phi = np.tanh(self._single_parameter("f_persistence", (years, keys)))
        first = normal(deviation, log_sd - 0.5 * np.log(1 - np.square(phi)))[:1]
        yield from self._correlated_f_errors(first, 1)
        yield from self._correlated_f_errors(
            normal(deviation[1:] - phi[1:] * deviation[:-1], log_sd[1:]), years - 1
        )

    def _correlated_f_errors(self, errors: NormalResiduals, years: int) -> Iterator[NormalResiduals]:
        """Yield a year's errors in F as independent, equally correlated, or correlated as ρ^distance (eq. 6)."""
        kind = self.settings.f_correlation
        keys = len(self.layout.f_sd_keys)
        if kind == "none" or keys == 1:
            yield errors
            return
        yield errors[:, 0]
        if kind == "by_distance":
            rho = np.tanh(self._single_parameter("f_correlation", (years, keys - 1)))
            yield conditional(errors[:, 1:], rho * errors.z[:, :-1], 1 - np.square(rho))
            return
        rho = np.tanh(self._single_parameter("f_correlation", years))
        for key in range(1, keys):
            share = rho / (1 + (key - 1) * rho)
            yield conditional(
                errors[:, key], share * sum_over_ages(errors.z, range(key)), 1 - key * rho * share
            )

    @cached_property
    def log_catch(self) -> Value:
        """Return the log of the predicted catch in numbers, less any scaling of the reported catch (eq. 7).

        The catch equation is written here on the log scale, in the operations that have derivatives.
        """
        log_caught = self.log_n + (self.log_f - np.log(self.z) + np.log(-np.expm1(-self.z)))
        return log_caught - self.parameters("log_scale", self.layout.scale_keys)

    def log_index(self, survey_number: int) -> Value:
        """Return the log of the predicted survey at age (eq. 8) or biomass index (eq. 9), in each observed cell."""
        survey = self.inputs.surveys[survey_number]
        keys = self.settings.surveys[survey_number]
        cells = self.layout.surveys[survey_number]
        ages = range(len(self.inputs.ages))
        if survey.counts == "ssb":
            log_surveyed = np.log(self.ssb[cells.at[0]])
        elif survey.counts == "biomass":
            log_surveyed = np.log(sum_over_ages(np.exp(self.log_n) * self.inputs.weight, ages)[cells.at[0]])
        else:
            log_alive = self.log_n - self.z * survey.timing
            log_surveyed = log_alive[cells.at]
            last = survey.ages[1] - self.inputs.first_age
            if survey.plus_group and last < ages[-1]:
                log_older = np.log(sum_over_ages(np.exp(log_alive), ages[last:]))[cells.at[0]]
                log_surveyed = log_surveyed * (cells.at[1] < last) + log_older * (cells.at[1] == last)
        power = np.exp(self.parameters("log_power", cells.keys(keys.power)))
        return self.parameters("log_q", cells.keys(keys.q)) + power * log_surveyed

    def _observed(self, cells: Cells, log_predicted: Value) -> Iterator[NormalResiduals]:
        """Yield lognormal observation errors, correlated between two ages as 0.5^distance (eq. 10)."""
        errors = normal(cells.log_observed - log_predicted, self.parameters("log_sd_observed", cells.sd_keys))
        if not cells.gaps:
            yield errors
            return
        later = np.flatnonzero(cells.later)
        distance = sum(
            np.exp(self._single_parameter("log_gap", len(later), key)) * n for key, n in cells.gaps.items()
        )
        rho = np.exp(np.log(0.5) * distance)
        yield errors[~cells.later]
        yield conditional(errors[later], rho * errors.z[later - 1], 1 - np.square(rho))

    def total_catch_errors(self) -> tuple[Positions, Value]:
        """Return the years that have a catch in weight, and the error of its logarithm (eq. 11)."""
        years = np.flatnonzero(self.layout.total_catch > 0)
        fished = np.flatnonzero(self.layout.is_fished)
        predicted = sum_over_ages(np.exp(self.log_catch) * self.inputs.catch_weight, fished)[years]
        return years, np.log(self.layout.total_catch[years]) - np.log(predicted)

    def composition_errors(self) -> Iterator[tuple[Positions, int, Value]]:
        """Yield each age's years, column and errors of log(catch / catch of all older ages) (eq. 12)."""
        observed = self.inputs.catch
        predicted = np.exp(self.log_catch)
        oldest, *younger = np.flatnonzero(self.layout.is_fished)[::-1]
        older_observed = observed[:, oldest]
        older = predicted[:, oldest]
        for age in younger:
            years = np.flatnonzero((observed[:, age] > 0) & (older_observed > 0))
            logit = np.log(observed[years, age] / older_observed[years])
            yield years, age, logit - (self.log_catch[years, age] - np.log(older[years]))
            older_observed = older_observed + observed[:, age]
            older = older + predicted[:, age]

    def _catch(self) -> Iterator[NormalResiduals]:
        if self.settings.catch_as == "at_age":
            yield from self._observed(self.layout.catch, self.log_catch[self.layout.catch.at])
            return
        yield normal(self.total_catch_errors()[1], np.log(self.settings.total_catch_sd))
        for years, age, errors in self.composition_errors():
            yield normal(
                errors, self._single_parameter("log_sd_observed", len(years), self.settings.catch.sd[age])
            )

    def priors(self) -> Iterator[NormalResiduals]:
        """Yield the residuals of each estimated M, whose prior is lognormal around the given M (eq. 13)."""
        if len(sd := self.layout.m_prior_sd):
            yield normal(self.parameters("log_m", np.arange(len(sd))), np.log(sd))

    def residuals(self) -> Iterator[NormalResiduals]:
        yield from self._numbers()
        yield from self._fishing()
        yield from self._catch()
        for number, cells in enumerate(self.layout.surveys):
            if len(cells.log_observed):
                yield from self._observed(cells, self.log_index(number))
        yield from self.priors()
