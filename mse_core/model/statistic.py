"""Performance statistics and their pass marks, as data."""

from typing import Literal, Self

from pydantic import model_validator

from .base import Description, Id, Level, Positive, Share
from .timeline import YearRef

Summary = Literal["median", "mean", "sd", "probability", "percent", "years_at_risk", "spell"]
Direction = Literal["at_most", "at_least"]
EVENT_SUMMARIES = ("probability", "percent", "years_at_risk", "spell")


def natural_direction(better: object) -> Direction:
    return "at_least" if better == "higher" else "at_most"


class DepletedLimit(Description):
    """Replaces a criterion's limit when the median B/BMSY in the start year is below `below`."""

    below: Positive
    limit: float


class Criterion(Description):
    """An `advisory` one is shown with its result, but decides no verdict."""

    limit: float
    direction: Direction = "at_most"
    primary: bool = False
    advisory: bool = False
    origin: Literal["published", "assumed", "illustrative", "changed"] = "assumed"
    when_depleted: DepletedLimit | None = None

    def accepts(self, value: float, limit: float) -> bool:
        # A probability that is exactly on its limit must not fail on rounding.
        slack = 1e-12
        return value <= limit + slack if self.direction == "at_most" else value >= limit - slack


class Statistic(Description):
    """Takes `variable` over `years`, divides by `relative_to`, collapses the years, then summarises.

    `label` may hold {first} and {last}, the years used. `relative_to` is a reference level, or "start"
    for each replicate's own value in the start year. `below`, `at_most` or `above` turns values into events.
    """

    id: Id
    label: str
    objective: str = ""
    variable: Id
    years: tuple[YearRef, YearRef] = ("start", "end")
    relative_to: Level | None = None
    over_years: Literal["mean", "min", "max", "variation", "decisions", "each"] = "mean"
    below: float | None = None
    at_most: float | None = None
    above: float | None = None
    only_above: float | None = None
    summary: Summary = "median"
    risk: Share = 0
    risk_inclusive: bool = False
    better: Literal["higher", "lower"] | None = None
    criterion: Criterion | None = None
    caution: str = ""

    @property
    def is_variation(self) -> bool:
        return self.over_years in ("variation", "decisions")

    @model_validator(mode="after")
    def _event_matches_summary(self) -> Self:
        bounds = sum(bound is not None for bound in (self.below, self.at_most, self.above))
        if bounds != (self.summary in EVENT_SUMMARIES):
            raise ValueError(f"give one of below, at_most or above for {', '.join(EVENT_SUMMARIES)} only")
        if self.summary in ("years_at_risk", "spell") and self.over_years != "each":
            raise ValueError(f"{self.summary} needs over_years = 'each'")
        first, last = self.years
        if isinstance(first, int) and isinstance(last, int) and first > last:
            raise ValueError("years must be in increasing order")
        return self
