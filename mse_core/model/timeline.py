"""The years of a projection."""

from typing import Literal, Self

from pydantic import model_validator

from ..errors import InputError
from ..limits import MAX_YEARS, require_at_most
from ..wording import _
from .base import FrozenModel, NonNegative, Year

YearRef = Year | Literal["start", "interim", "end"]


class Timeline(FrozenModel):
    """The first years have `fixed_catches`, and the CMP sets the rest. Scoring begins at `start`."""

    first_year: Year
    start: Year
    interim: Year | None = None
    end: Year
    fixed_catches: tuple[NonNegative, ...] = ()

    @property
    def years(self) -> range:
        return range(self.first_year, self.end + 1)

    @property
    def first_advice_year(self) -> int:
        return self.first_year + len(self.fixed_catches)

    @property
    def has_calendar_years(self) -> bool:
        """Whether the years are calendar years, and not counted from 1."""
        return self.first_year >= 1000

    def stated(self, year: YearRef) -> int:
        """Return the year that is meant, even if it is after the end of the run."""
        named = {"start": self.start, "interim": self.interim or self.start, "end": self.end}
        return named[year] if isinstance(year, str) else year

    def resolve(self, year: YearRef) -> int:
        """Return the year that is meant, or the last year of the run if that is earlier."""
        return min(self.stated(year), self.end)

    def lasting(self, years: int) -> Self:
        """Return the timeline of a run of so many years."""
        shortest = self.start - self.first_year + 2
        if years < shortest:
            raise InputError(
                _(
                    "years must be at least {shortest} for this case, not {years}: "
                    "the first {unscored} are not scored.",
                    shortest=shortest,
                    years=years,
                    unscored=shortest - 2,
                ),
                code="too-few-years",
            )
        require_at_most("years", years, MAX_YEARS)
        return self.replace(end=self.first_year + years - 1)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if not self.first_year < self.start < self.end:
            raise ValueError("first_year, start and end must be in increasing order")
        if self.interim is not None and self.interim < self.start:
            raise ValueError("interim must not be before start")
        require_at_most("years", len(self.years), MAX_YEARS)
        return self
