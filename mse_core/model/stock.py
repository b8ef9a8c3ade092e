"""The fish: numbers, growth, mortality and recruitment."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Array
from ..limits import MAX_AGES
from .base import AtAge, Correlation, Description, LogSd, NonNegative, Positive, Share, YearlyAtAge

AgeRange = tuple[int, int]
# The catch equation divides by total mortality, so M must not vanish.
Mortality = Annotated[float, Field(ge=0.001, le=20)]


class Stock(Description):
    """An age-structured stock whose last age is a plus group. Numbers times weight is biomass."""

    first_age: int = Field(ge=0, le=30)
    numbers: AtAge = Field(min_length=2, max_length=MAX_AGES)
    natural_mortality: tuple[Mortality, ...]
    maturity: tuple[Share, ...]
    weight: YearlyAtAge
    catch_weight: YearlyAtAge | None = None
    selectivity: YearlyAtAge
    exploitable_ages: AgeRange
    fbar_ages: AgeRange
    fbar_weighted: bool = False
    mean_age_ages: AgeRange | None = None
    f_before_spawning: Share = 0
    m_before_spawning: Share = 0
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
        self.require_at_age("maturity", self.maturity)
        self.require_at_age("weight", *self.weight)
        self.require_at_age("catch_weight", *self.catch_weight_rows)
        self.require_at_age("selectivity", *self.selectivity)
        if isinstance(self.start_sd, tuple):
            self.require_at_age("start_sd", self.start_sd)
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
        if self.first_age == 0 and self.maturity[0] > 0:
            raise ValueError("maturity at age 0 must be 0: those fish are the year's own recruits")
        if not (weight @ self.maturity).all():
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


class MeanCurve(Description):
    """Recruits do not depend on spawners."""

    kind: Literal["mean"] = "mean"
    recruits: Positive


class HockeyStick(Description):
    """Constant above the breakpoint, and falling in a line to the origin below it."""

    kind: Literal["hockey_stick"] = "hockey_stick"
    recruits: Positive
    breakpoint: Positive


class BevertonHolt(Description):
    """R = αS / (β + S). β follows from steepness and the unfished spawners per recruit."""

    kind: Literal["beverton_holt"] = "beverton_holt"
    asymptote: Positive
    steepness: float = Field(gt=0.2, le=1)


class Ricker(Description):
    """R = S exp(α + βS + φT), where T is the environment's temperature."""

    kind: Literal["ricker"] = "ricker"
    alpha: float = Field(ge=-100, le=100)
    beta: float = Field(lt=0)
    phi: float = Field(default=0, ge=-10, le=10)


Curve = Annotated[MeanCurve | HockeyStick | BevertonHolt | Ricker, Field(discriminator="kind")]


class Recruitment(Description):
    """A curve with lognormal AR(1) error. Recruits come from the spawners of `first_age` years before."""

    curve: Curve
    sd: LogSd = 0
    autocorrelation: Correlation = 0
    mean_corrected: bool = False
    truncate_at: Positive | None = None
    past_spawners: tuple[NonNegative, ...] = ()
