"""Performance statistics and their pass marks, as data."""

from typing import Literal, Self

from pydantic import model_validator

from .base import FrozenModel, Id, Level, Positive, Share
from .timeline import Timeline, YearRef

Summary = Literal[
    "median", "mean", "sd", "probability", "highest_probability", "percent", "years_at_risk", "spell"
]
Direction = Literal["at_most", "at_least"]
EVENT_SUMMARIES = ("probability", "highest_probability", "percent", "years_at_risk", "spell")
_TERM_YEARS = 5


def natural_direction(better: object) -> Direction:
    return "at_least" if better == "higher" else "at_most"


class DepletedLimit(FrozenModel):
    """Replaces a criterion's limit when the median B/BMSY in the start year is below `below`."""

    below: Positive
    limit: float


class Criterion(FrozenModel):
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


class Statistic(FrozenModel):
    """Takes `variable` over `years`, divides by `relative_to`, collapses the years, then summarises.

    `label` may hold {first} and {last}, the years used. `relative_to` is a reference level, or "start"
    for each replicate's own value in the start year. `below`, `at_most` or `above` turns values into events.
    `term` keeps only a part of the `years`.
    """

    id: Id
    label: str
    objective: str = ""
    variable: Id
    years: tuple[YearRef, YearRef] = ("start", "end")
    term: Literal["short", "medium", "long"] | None = None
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

    @property
    def is_probability(self) -> bool:
        return self.summary in ("probability", "highest_probability")

    def within_term(self, first: int, last: int) -> tuple[int, int]:
        """The first five of these years, the next five, or the rest. Of under 20: a quarter, a quarter, the rest."""
        if self.term is None or first > last:
            return first, last
        length = min(max((last - first + 1) // 4, 1), _TERM_YEARS)
        begins = min(first + length * ("short", "medium", "long").index(self.term), last)
        return begins, last if self.term == "long" else begins + length - 1

    def years_in(self, timeline: Timeline) -> tuple[int, int]:
        """The first and last year that it is measured over, in a run that may have been shortened."""
        return self.within_term(*map(timeline.resolve, self.years))

    @model_validator(mode="after")
    def _event_matches_summary(self) -> Self:
        bounds = sum(bound is not None for bound in (self.below, self.at_most, self.above))
        if bounds != (self.summary in EVENT_SUMMARIES):
            raise ValueError(f"give one of below, at_most or above for {', '.join(EVENT_SUMMARIES)} only")
        if self.summary in ("highest_probability", "years_at_risk", "spell") and self.over_years != "each":
            raise ValueError(f"{self.summary} needs over_years = 'each'")
        first, last = self.years
        if isinstance(first, int) and isinstance(last, int) and first > last:
            raise ValueError("years must be in increasing order")
        return self
