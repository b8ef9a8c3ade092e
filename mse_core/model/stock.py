"""The biology of a stock: its numbers, growth, maturity and natural mortality."""

from copy import copy
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from ..arrays import Array
from ..errors import InputError
from ..limits import MAX_AGES
from .base import (
    FROM_ARRAY,
    AtAge,
    Correlation,
    FrozenModel,
    LogSd,
    NonNegative,
    Share,
    SharesAtAge,
    YearlyAtAge,
    require_age_labels,
)
from .fleet import FLEET_FIELDS, Fleet

AgeRange = tuple[int, int]
# The catch equation divides by total mortality, so M must be above 0.
Mortality = Annotated[float, Field(ge=0.001, le=20)]
SdByAge = Annotated[LogSd | tuple[LogSd, ...], FROM_ARRAY]
ShareByAge = Annotated[Share | tuple[Share, ...], FROM_ARRAY]


def age_mask(ages: range, chosen: AgeRange) -> Array:
    """Return 1 for each age from the first to the last of `chosen`, and 0 for the other ages."""
    return np.array([float(chosen[0] <= age <= chosen[1]) for age in ages])


class Stock(FrozenModel):
    """The biology of an age-structured stock. Numbers times weight is biomass: thousands times kg is tonnes.

    Values at age are sequences, numpy arrays or Series, from the youngest age to the oldest.

    Parameters
    ----------
    first_age : int
        The age of the recruits.
    numbers : array_like, shape (age,)
        The numbers at the start of the first simulated year.
    natural_mortality : float or array_like, shape (age,)
        M, per year. One number is used for every age.
    maturity : array_like, shape (age,)
        The share that is mature. SSB is the sum of numbers × weight × maturity.
    fecundity : array_like, shape (age,)
        In place of `maturity`: what one fish adds to SSB, in any unit.
    weight : array_like, shape (age,) or (year, age)
        The weight of one fish. If there are several rows, oldest first, each simulated year takes one at random.
    exploitable_ages, fbar_ages : (int, int)
        The first and last ages of the exploitable biomass, and of mean F.
    fbar_weighted : bool, default False
        If true, mean F is weighted by numbers.
    mean_age_ages : (int, int), optional
        The ages over which the stock's mean age is reported.
    f_before_spawning, m_before_spawning : float or array_like, default 0
        The shares of the year's F and M that come before spawning.
    plus_group : bool, default True
        If true, the last age includes all older fish.
    process_sd : float, default 0
        The standard deviation of the log of survival, at each age and year.
    start_sd : float or array_like, default 0
        The standard deviation of the log of `numbers`.
    start_correlation : float, default 0
        The correlation of that error between neighbouring ages.
    start_covariance : array_like, shape (age, age), optional
        The covariance of the log of `numbers`, in place of the last two.
    mean_corrected : bool, default False
        If true, the errors in survival and in `numbers` have a mean of 1. Otherwise their median is 1.
    """

    first_age: int = Field(ge=0, le=30)
    numbers: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=MAX_AGES), FROM_ARRAY]
    natural_mortality: Annotated[tuple[Mortality, ...], FROM_ARRAY]
    maturity: SharesAtAge = ()
    fecundity: AtAge = ()
    weight: YearlyAtAge
    exploitable_ages: AgeRange
    fbar_ages: AgeRange
    fbar_weighted: bool = False
    mean_age_ages: AgeRange | None = None
    f_before_spawning: ShareByAge = 0
    m_before_spawning: ShareByAge = 0
    plus_group: bool = True
    process_sd: LogSd = 0
    start_sd: SdByAge = 0
    start_correlation: Correlation = 0
    start_covariance: Annotated[tuple[tuple[float, ...], ...] | None, FROM_ARRAY] = None
    mean_corrected: bool = False

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + len(self.numbers))

    @property
    def spawning_weight(self) -> Array:
        """What an average fish of each age adds to SSB."""
        return np.array(self.fecundity) if self.fecundity else np.mean(self.weight, axis=0) * self.maturity

    @property
    def unfished_spawning_weight(self) -> Array:
        """The same, for a fish that is counted at the start of a year with no fishing."""
        return self.spawning_weight * np.exp(-np.multiply(self.m_before_spawning, self.natural_mortality))

    def within(self, ages: AgeRange) -> Array:
        return age_mask(self.ages, ages)

    def require_at_age(self, name: str, *rows: float | tuple[float, ...]) -> None:
        """Raise ValueError unless each row is a single number, or has one value for each age."""
        for row in rows:
            if isinstance(row, tuple) and len(row) != len(self.ages):
                raise ValueError(f"{name} has {len(row)} values, but the stock has {len(self.ages)} ages")

    def fished_by(self, fleet: Fleet) -> Self:
        """Return an equal stock, through which earlier programs can still read `om.stock.selectivity`."""
        linked = copy(self)
        vars(linked)["_fleet"] = fleet
        return linked

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in FLEET_FIELDS and "_fleet" in vars(self):
                return getattr(self._fleet, FLEET_FIELDS[name])
            return super().__getattr__(name)

        def __dir__(self) -> list[str]:
            return [*super().__dir__(), *(FLEET_FIELDS if "_fleet" in vars(self) else ())]

    @model_validator(mode="before")
    @classmethod
    def _refuse_fleet_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and (keys := data.keys() & FLEET_FIELDS.keys()):
            field = FLEET_FIELDS[min(keys)]
            message = f"{min(keys)} belongs to a Fleet. To change it, use om.with_tac_fleet({field}=...)"
            raise InputError(message, code="key-of-fleet")
        return data

    @field_validator("*", mode="before")
    @classmethod
    def _check_age_labels(cls, value: Any, info: ValidationInfo) -> Any:
        if "first_age" in info.data:
            require_age_labels("it", value, info.data["first_age"])
        return value

    @field_validator("natural_mortality", mode="before")
    @classmethod
    def _repeat_single_mortality(cls, value: Any, info: ValidationInfo) -> Any:
        return [value] * len(info.data.get("numbers", [0])) if isinstance(value, Real) else value

    @model_validator(mode="after")
    def _check_ages(self) -> Self:
        self.require_at_age("natural_mortality", self.natural_mortality)
        if bool(self.maturity) == bool(self.fecundity):
            raise ValueError("give maturity or fecundity, and not both")
        spawning = "fecundity" if self.fecundity else "maturity"
        for name in (spawning, "f_before_spawning", "m_before_spawning", "start_sd"):
            self.require_at_age(name, getattr(self, name))
        self.require_at_age("weight", *self.weight)
        for name in ("exploitable_ages", "fbar_ages", "mean_age_ages"):
            ages = getattr(self, name)
            if ages and not self.ages[0] <= ages[0] <= ages[1] <= self.ages[-1]:
                raise ValueError(f"{name} must be in order and within {self.ages[0]}-{self.ages[-1]}")

        weight = np.array(self.weight)
        if self.first_age == 0 and getattr(self, spawning)[0] > 0:
            raise ValueError(f"{spawning} at age 0 must be 0: those fish are the year's own recruits")
        if not (any(self.fecundity) if self.fecundity else (weight @ self.maturity).all()):
            raise ValueError("no age has both weight and maturity, so there are no spawners")
        if not (weight @ self.within(self.exploitable_ages)).all():
            raise ValueError("weight is 0 at all the exploitable_ages")
        self._check_covariance()
        return self

    def _check_covariance(self) -> None:
        if self.start_covariance is None:
            return
        self.require_at_age("start_covariance", *self.start_covariance)
        matrix = np.array(self.start_covariance)
        is_symmetric = len(matrix) == len(self.ages) and np.allclose(matrix, matrix.T)
        if not is_symmetric or np.linalg.eigvalsh(matrix).min() < -1e-10:
            raise ValueError("start_covariance must be square, symmetric and positive semi-definite")

    def check_fleet(self, fleet: Fleet) -> None:
        """Raise ValueError if the fleet does not fit this stock's ages and weights."""
        catch_weight = fleet.catch_weight or self.weight
        self.require_at_age("selectivity", *fleet.selectivity)
        self.require_at_age("catch_weight", *catch_weight)
        self.require_at_age("landed", fleet.landed or 1)
        for name, part in fleet.catch_parts.items():
            self.require_at_age(f"catch_parts.{name}.share", part.share)
        if np.sum([part.share for part in fleet.catch_parts.values()], axis=0).max() > 1.001:
            raise ValueError("the shares of catch_parts add up to more than 1 at some age")
        if len(catch_weight) != len(self.weight):
            raise ValueError("catch_weight needs as many rows as weight")
        selectivity = np.array(fleet.selectivity)
        if fleet.is_under_tac and not (selectivity @ self.within(self.fbar_ages)).all():
            raise ValueError("selectivity is 0 at all the fbar_ages")
        if fleet.is_under_tac and not (selectivity @ np.array(catch_weight).T).all():
            raise ValueError("catch weight is 0 at every age that is fished")
