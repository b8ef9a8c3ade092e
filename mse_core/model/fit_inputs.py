"""The catches, surveys and biology that an assessment model is fitted to."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ..arrays import Array
from ..limits import MAX_AGES, MAX_ASSESSMENT_YEARS
from .base import FrozenModel, Share, Year
from .stock import AgeRange

BIOLOGY = (
    "weight",
    "catch_weight",
    "maturity",
    "natural_mortality",
    "f_before_spawning",
    "m_before_spawning",
)


def _as_array(values: Any) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be a table of numbers, with rows of one length") from None
    if np.isinf(array).any():
        raise ValueError("must hold no infinite value")
    array.flags.writeable = False
    return array


def _as_lists(array: Array) -> Any:
    return np.where(np.isnan(array), None, array).tolist()  # type: ignore[call-overload]


Numbers = Annotated[Array, PlainValidator(_as_array), PlainSerializer(_as_lists)]
"""An array, in which NaN is a missing value. It is stored as lists, with null for NaN."""


class ArrayModel(FrozenModel):
    """A FrozenModel that holds arrays. It compares by fingerprint, because arrays compare cell by cell."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ArrayModel) and self.fingerprint == other.fingerprint

    __hash__ = FrozenModel.__hash__


def require_shape(name: str, values: Array | None, shape: tuple[int, ...]) -> None:
    if values is not None and values.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {values.shape}")


class SurveyInput(ArrayModel):
    """One survey. `values` are by year and age of the stock, or in one column if it `counts` a biomass.

    With a `plus_group`, the last of its `ages` includes all older fish. `season` is its start and end, as shares
    of the year.
    """

    name: str = Field(max_length=200)
    values: Numbers
    ages: AgeRange
    season: tuple[Share, Share]
    counts: Literal["numbers", "ssb", "biomass"] = "numbers"
    plus_group: bool = False

    @property
    def timing(self) -> float:
        return sum(self.season) / 2


class FitInputs(ArrayModel):
    """The data of one fit. Tables are (year, age), in thousands and kg. `total_catch` is by year, in tonnes.

    The state-space model takes an observation of NaN or 0 as missing. XSA takes a catch of 0 as a real value.
    `landed` is the share of the catch in weight that is not discarded.
    """

    first_year: Year
    first_age: int = Field(ge=0, le=30)
    catch: Numbers
    surveys: tuple[SurveyInput, ...]
    weight: Numbers
    catch_weight: Numbers
    maturity: Numbers
    natural_mortality: Numbers
    f_before_spawning: Numbers
    m_before_spawning: Numbers
    fbar_ages: AgeRange
    plus_group: bool = True
    total_catch: Numbers | None = None
    landed: Numbers | None = None

    @property
    def years(self) -> range:
        return range(self.first_year, self.first_year + len(self.catch))

    @property
    def ages(self) -> range:
        return range(self.first_age, self.first_age + self.catch.shape[1])

    @property
    def fbar_columns(self) -> slice:
        return slice(self.fbar_ages[0] - self.first_age, self.fbar_ages[1] - self.first_age + 1)

    @property
    def fished_years(self) -> range:
        """Return the years from the first catch to the last. Years with only a survey may lie outside them."""
        known = ~np.isnan(self.catch).all(axis=1)
        if self.total_catch is not None:
            known |= ~np.isnan(self.total_catch)
        return self.years[np.flatnonzero(known)[0] : np.flatnonzero(known)[-1] + 1]

    @property
    def catch_in_weight(self) -> Array:
        """Return the catch in tonnes by year, as reported or else summed over ages. It is NaN if there is neither."""
        summed = np.nansum(self.catch * self.catch_weight, axis=1)
        summed[np.isnan(self.catch).all(axis=1)] = np.nan
        return (
            summed if self.total_catch is None else np.where(self.total_catch > 0, self.total_catch, summed)
        )

    def until(self, last_year: int) -> "FitInputs":
        """Return the inputs without the years after `last_year`."""
        return self.within(range(self.first_year, last_year + 1))

    def within(self, years: range) -> "FitInputs":
        rows = slice(years.start - self.first_year, years.stop - self.first_year)
        tables = {name: getattr(self, name) for name in ("catch", "total_catch", "landed", *BIOLOGY)}
        return self.replace(
            **{name: table[rows] for name, table in tables.items() if table is not None},
            first_year=years.start,
            surveys=[survey.replace(values=survey.values[rows]) for survey in self.surveys],
        )

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        shape = self.catch.shape
        if len(shape) != 2 or not (2 <= shape[0] <= 2 * MAX_ASSESSMENT_YEARS and 2 <= shape[1] <= MAX_AGES):
            raise ValueError("catch must be a table of two or more years and ages")
        if np.isnan(self.catch).all():
            raise ValueError("catch has no value")
        for name in BIOLOGY:
            require_shape(name, getattr(self, name), shape)
            if not (getattr(self, name) >= 0).all():
                raise ValueError(f"{name} has a negative or missing value")
        require_shape("landed", self.landed, shape)
        require_shape("total_catch", self.total_catch, shape[:1])
        for survey in self.surveys:
            require_shape(survey.name, survey.values, shape if survey.counts == "numbers" else (shape[0], 1))
        for ages in (self.fbar_ages, *(survey.ages for survey in self.surveys)):
            if not self.ages[0] <= ages[0] <= ages[1] <= self.ages[-1]:
                raise ValueError(f"ages {ages[0]}-{ages[1]} are not within {self.ages[0]}-{self.ages[-1]}")
        return self
