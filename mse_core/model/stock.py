"""The fish: numbers, growth, mortality and recruitment."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Array
from ..limits import MAX_AGES
from .base import AtAge, Correlation, FrozenModel, Id, LogSd, Name, NonNegative, Positive, Share, YearlyAtAge

AgeRange = tuple[int, int]
# The catch equation divides by total mortality, so M must not vanish.
Mortality = Annotated[float, Field(ge=0.001, le=20)]
_OPTIONAL_ROWS = ("maturity", "fecundity", "landed")


class CatchPart(FrozenModel):
    """One fleet's part of the catch under the TAC: its `share` of the catch in weight at each age."""

    name: Name
    share: tuple[Share, ...]


def fleet_variable(fleet: str) -> str:
    """What a fleet's catch is recorded as."""
    return f"catch_by_{fleet}"


class Stock(FrozenModel):
    """An age-structured stock. Numbers times weight is biomass.

    SSB counts each fish as weight times `maturity`, or else as its `fecundity`, which may be in any unit.
    `landed` is the share of the catch in weight at each age that is not discarded.
    """

    first_age: int = Field(ge=0, le=30)
    numbers: AtAge = Field(min_length=2, max_length=MAX_AGES)
    natural_mortality: tuple[Mortality, ...]
    maturity: tuple[Share, ...] = ()
    fecundity: AtAge = ()
    weight: YearlyAtAge
    catch_weight: YearlyAtAge | None = None
    selectivity: YearlyAtAge
    exploitable_ages: AgeRange
    fbar_ages: AgeRange
    fbar_weighted: bool = False
    mean_age_ages: AgeRange | None = None
    f_before_spawning: Share | tuple[Share, ...] = 0
    m_before_spawning: Share | tuple[Share, ...] = 0
    plus_group: bool = True
    landed: tuple[Share, ...] = ()
    fleets: dict[Id, CatchPart] = {}
    max_f: float = Field(default=3, gt=0, le=20)
    process_sd: LogSd = 0
    start_sd: LogSd | tuple[LogSd, ...] = 0
    start_correlation: Correlation = 0
    start_covariance: tuple[tuple[float, ...], ...] | None = None
    mean_corrected: bool = False

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.numbers))

    @property
    def catch_weight_rows(self) -> tuple[AtAge, ...]:
        return self.catch_weight or self.weight

    @property
    def spawning_weight(self) -> Array:
        """What an average fish of each age adds to SSB."""
        return np.array(self.fecundity) if self.fecundity else np.mean(self.weight, axis=0) * self.maturity

    def alive_at_spawning(self, natural: Array, fishing: Array | float = 0.0) -> Array:
        """The share of each age that lives to spawn. M and F have age as their first axis."""
        shape = (-1,) + (1,) * (natural.ndim - 1)
        f_share, m_share = (
            np.reshape(each, shape) for each in (self.f_before_spawning, self.m_before_spawning)
        )
        return np.exp(-f_share * fishing - m_share * natural)

    def within(self, ages: AgeRange) -> Array:
        """1 for each age in the inclusive range, else 0."""
        return np.array([float(ages[0] <= age <= ages[1]) for age in self.ages])

    def require_at_age(self, name: str, *rows: tuple[float, ...]) -> None:
        for row in rows:
            if len(row) != len(self.ages):
                raise ValueError(f"{name} has {len(row)} values, but the stock has {len(self.ages)} ages")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_at_age("natural_mortality", self.natural_mortality)
        if bool(self.maturity) == bool(self.fecundity):
            raise ValueError("give maturity or fecundity, and not both")
        for name in ("maturity", "fecundity", "landed", "f_before_spawning", "m_before_spawning", "start_sd"):
            if isinstance(row := getattr(self, name), tuple) and (row or name not in _OPTIONAL_ROWS):
                self.require_at_age(name, row)
        for name, fleet in self.fleets.items():
            self.require_at_age(f"fleets.{name}.share", fleet.share)
        if self.fleets and np.sum([fleet.share for fleet in self.fleets.values()], axis=0).max() > 1.001:
            raise ValueError("the fleets' shares add up to more than 1 at some age")
        self.require_at_age("weight", *self.weight)
        self.require_at_age("catch_weight", *self.catch_weight_rows)
        self.require_at_age("selectivity", *self.selectivity)
        if len(self.catch_weight_rows) != len(self.weight):
            raise ValueError("catch_weight needs as many rows as weight")
        for name in ("exploitable_ages", "fbar_ages", "mean_age_ages"):
            ages = getattr(self, name)
            if ages and not self.ages[0] <= ages[0] <= ages[1] <= self.ages[-1]:
                raise ValueError(f"{name} must be in order and within {self.ages[0]}-{self.ages[-1]}")
        self._require_positive_totals()
        self._require_covariance()
        return self

    def _require_positive_totals(self) -> None:
        weight, selectivity = np.array(self.weight), np.array(self.selectivity)
        spawning = "fecundity" if self.fecundity else "maturity"
        if self.first_age == 0 and getattr(self, spawning)[0] > 0:
            raise ValueError(f"{spawning} at age 0 must be 0: those fish are the year's own recruits")
        if not (any(self.fecundity) if self.fecundity else (weight @ self.maturity).all()):
            raise ValueError("no age has both weight and maturity, so there are no spawners")
        if not (weight @ self.within(self.exploitable_ages)).all():
            raise ValueError("weight is 0 at all the exploitable_ages")
        if not (selectivity @ self.within(self.fbar_ages)).all():
            raise ValueError("selectivity is 0 at all the fbar_ages")
        if not (selectivity @ np.array(self.catch_weight_rows).T).all():
            raise ValueError("catch weight is 0 at every age that is fished")

    def _require_covariance(self) -> None:
        if self.start_covariance is None:
            return
        self.require_at_age("start_covariance", *self.start_covariance)
        matrix = np.array(self.start_covariance)
        is_symmetric = len(matrix) == len(self.ages) and np.allclose(matrix, matrix.T)
        if not is_symmetric or np.linalg.eigvalsh(matrix).min() < -1e-10:
            raise ValueError("start_covariance must be square, symmetric and positive semi-definite")


class MeanCurve(FrozenModel):
    """Recruits do not depend on spawners."""

    kind: Literal["mean"] = "mean"
    recruits: Positive


class HockeyStick(FrozenModel):
    """Constant above the breakpoint, and falling in a line to the origin below it."""

    kind: Literal["hockey_stick"] = "hockey_stick"
    recruits: Positive
    breakpoint: Positive


class BevertonHolt(FrozenModel):
    """R = αS / (β + S). β follows from steepness and the unfished spawners per recruit.

    With a `flat_top`, spawners beyond the unfished level give no more recruits.
    """

    kind: Literal["beverton_holt"] = "beverton_holt"
    asymptote: Positive
    steepness: float = Field(gt=0.2, le=1)
    flat_top: bool = False


class Ricker(FrozenModel):
    """R = S exp(α + βS + φT), where T is the environment's temperature."""

    kind: Literal["ricker"] = "ricker"
    alpha: float = Field(ge=-100, le=100)
    beta: float = Field(lt=0)
    phi: float = Field(default=0, ge=-10, le=10)


class RickerPower(FrozenModel):
    """R = R0 x (5h)^(((1 − x) / 0.8)^power), where x is spawners over their unfished level, at most 1 in the power."""

    kind: Literal["ricker_power"] = "ricker_power"
    unfished_recruits: Positive
    steepness: float = Field(gt=0.2, le=100)
    power: float = Field(gt=0, le=100)


class SurvivalCurve(FrozenModel):
    """R = S exp(−z + z_fraction z (1 − x^beta)), where z = ln(S0 / R0): Taylor et al. (2013), for sharks."""

    kind: Literal["survival"] = "survival"
    unfished_recruits: Positive
    z_fraction: float = Field(gt=0, le=1)
    beta: float = Field(gt=0, le=100)


Curve = Annotated[
    MeanCurve | HockeyStick | BevertonHolt | Ricker | RickerPower | SurvivalCurve, Field(discriminator="kind")
]
LogResidual = Annotated[float, Field(ge=-30, le=30)]


class Recruitment(FrozenModel):
    """A curve with lognormal AR(1) error. Recruits come from the spawners of `first_age` years before.

    The error carries on from `last_residual`, the log of the first year's recruits over their median.
    With `resampled`, each year's error is one of those factors, drawn at random, and not lognormal.
    """

    curve: Curve
    sd: LogSd = 0
    autocorrelation: Correlation = 0
    mean_corrected: bool = False
    truncate_at: Positive | None = None
    past_spawners: tuple[NonNegative, ...] = ()
    last_residual: LogResidual | None = None
    resampled: tuple[Positive, ...] = ()

    @model_validator(mode="after")
    def _one_kind_of_error(self) -> Self:
        if self.resampled and (self.sd or self.autocorrelation or self.last_residual is not None):
            raise ValueError("resampled recruits take no sd, autocorrelation or last_residual")
        return self
