"""The observed survey data, and the weight that the rules give each survey."""

from statistics import fmean
from typing import Literal, Self

from pydantic import Field, model_validator

from ..limits import MAX_WINDOW
from .base import ByYear, FrozenModel, Id, Name, Positive, Share, Year


class SurveySeries(FrozenModel):
    """One survey's observed index. `sigma` sets its weight in the rules, 1/σ², and not its simulated error."""

    name: Name
    sigma: Positive
    observed: ByYear = {}
    as_assessed: bool = (
        False  # its values come from an assessment program's file, and are not checked for outliers
    )


class HarvestRateCurve(FrozenModel):
    """E_MSY as a quadratic in temperature minus `centre`. It is constant below the parabola's minimum."""

    centre: float
    coefficients: tuple[float, float, Positive]
    maximum: Share


class SurveyData(FrozenModel):
    """The surveys of a case. `alpha` and `window` define the plotted combined index; each rule has its own."""

    surveys: dict[Id, SurveySeries] = {}
    reference_years: tuple[Year, Year] | None = None
    alpha: Positive = 1
    window: int = Field(default=3, ge=1, le=MAX_WINDOW)
    # SCR 23/035 puts JMSY on the scale of the exploitable ages. "as_surveyed" is the index itself.
    index_at_msy: Literal["exploitable", "as_surveyed"] = "exploitable"
    lag: int = Field(default=2, ge=1, le=5)
    harvest_rate: HarvestRateCurve | None = None

    @property
    def observed_through(self) -> int | None:
        """The last year with observed data. Later surveys are simulated, and earlier gaps stay."""
        return max((year for survey in self.surveys.values() for year in survey.observed), default=None)

    def baseline(self, survey: str) -> float:
        """Return the survey's mean over the reference years that have a value (SCR 23/035, eq. 12, without α)."""
        first, last = self.reference_years or (1, 0)
        values = [value for year, value in self.surveys[survey].observed.items() if first <= year <= last]
        return fmean(values) if values else 0.0

    @model_validator(mode="after")
    def _check_baselines(self) -> Self:
        for survey in self.surveys:
            if self.baseline(survey) <= 0:
                raise ValueError(f"survey {survey} has no positive value in the reference_years")
        return self
