"""What a program's file holds beyond its tables at age. conditioning/program_results.py makes use of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Array, Mask
from ...diagnostics import Diagnostic
from ...estimation.assessment_metadata import SeriesName
from ...estimation.stock_data import SurveyTable, WeightUnit

CurveForm = Literal["mean", "hockey_stick", "beverton_holt", "ricker"]
SurveyMeasure = Literal[
    "numbers",
    "biomass",
    "ssb",
    "fished_biomass",
    "selected_biomass",
    "mature_biomass",
    "numbers_at_age",
    "biomass_at_age",
]


class ReportedCurve(NamedTuple):
    """A stock-recruitment curve, with FLR's parameters `a` and `b`, in the units of the file."""

    form: CurveForm
    a: float
    b: float
    mean_corrected: bool = False

    def recruits(self, ssb: Array) -> Array:
        match self.form:
            case "mean":
                return self.a * np.ones_like(ssb)
            case "hockey_stick":
                return self.a * np.minimum(ssb, self.b)
            case "beverton_holt":
                return self.a * ssb / (self.b + ssb)
            case "ricker":
                return self.a * ssb * np.exp(-self.b * ssb)


@dataclass(frozen=True)
class ProgramSurvey(SurveyTable):
    """A survey whose selectivity or timing must be calculated from the stock's recent years.

    `measures` says what the values are:

    - "numbers", "biomass", "ssb" or "fished_biomass": that total, with each age multiplied by `pattern`.
    - "selected_biomass": biomass, with `pattern` as its selectivity, or else with `selectivity`.
    - "mature_biomass": the same, but with the mature share of the weight as the second choice.
    - "numbers_at_age" or "biomass_at_age": a value for each age.
    """

    measures: SurveyMeasure = "numbers"
    pattern: pd.DataFrame | None = None  # by year, with a column for each age
    timing_by_year: "pd.Series[float] | None" = None


class StockParts(NamedTuple):
    """The sexes and areas of an FLStock. Each array is by age, year, part and iteration."""

    numbers: Array
    fishing_mortality: Array
    natural_mortality: Array
    weight: Array
    catch_weight: Array
    maturity: Array
    f_before_spawning: Array
    m_before_spawning: Array
    landed: Array


@dataclass(frozen=True)
class ProgramResults:
    """The value of `StockData.reported`. Amounts are in the units of the file, and every field is optional."""

    curve: ReportedCurve | None = None
    covariance: Array | None = None  # of the last year's log numbers at age
    f_before_spawning: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by fleet
    # Diagnostics that apply only if the user has not given an option, each with the name of that option.
    unless_given: Sequence[tuple[str, Diagnostic]] = ()


@dataclass(frozen=True, kw_only=True)
class FlrResults(ProgramResults):
    """The further results in an FLStock. `totals` and `points` may be in tonnes, or in numbers times weight."""

    years: list[int]
    numbers: Array  # by age, year and iteration
    two_sexes: tuple[StockParts, Mask] | None  # the mask marks the parts that are female
    catch_weight_unit: WeightUnit | None
    totals: Mapping[SeriesName, "pd.Series[float]"]
    # By a key of LEVELS or SHOWN_POINTS: the name that the file uses, and the value.
    points: Mapping[str, tuple[str, float]]
