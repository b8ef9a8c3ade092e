"""Performance statistics and their criteria, as data."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from ..summaries.kinds import SUMMARIES, SummaryKind
from .base import FrozenModel, Id, Level, Positive, Share
from .timeline import Timeline, YearRef

if TYPE_CHECKING:
    SummaryName = str
else:
    SummaryName = Literal[tuple(SUMMARIES)]
Direction = Literal["at_most", "at_least"]
_TERM_YEARS = 5


def natural_direction(better: object) -> Direction:
    """Return the direction that a criterion has by default, given its statistic's `better`."""
    return "at_least" if better == "higher" else "at_most"


class DepletedLimit(FrozenModel):
    """A limit that replaces a criterion's own when the median B/BMSY in the start year is under `below`."""

    below: Positive
    limit: float


class Criterion(FrozenModel):
    """The limit that a statistic must meet for a CMP to pass.

    Parameters
    ----------
    limit : float
        In the unit of the statistic. A probability or a variation is a fraction: 0.05 is 5%.
    direction : {"at_most", "at_least"}, default "at_most"
        The side of the limit that passes. A value equal to the limit passes.
    primary : bool, default False
        Whether it decides the verdict. If no criterion is primary, all that are not advisory are.
    advisory : bool, default False
        If true, its result is shown, but it counts in no verdict.
    origin : {"published", "assumed", "illustrative", "changed"}, default "assumed"
        Where the limit comes from. Tables show this beside it.
    when_depleted : dict, optional
        ``{"below": 0.5, "limit": 0.1}`` uses a limit of 0.1 if the median B/BMSY in the start year is
        under 0.5.
    """

    limit: float
    direction: Direction = "at_most"
    primary: bool = False
    advisory: bool = False
    origin: Literal["published", "assumed", "illustrative", "changed"] = "assumed"
    when_depleted: DepletedLimit | None = None

    def accepts(self, value: float, limit: float) -> bool:
        """Return whether `value` is on the passing side of `limit`."""
        tolerance = 1e-12  # so that rounding cannot fail a probability that equals its limit
        return value <= limit + tolerance if self.direction == "at_most" else value >= limit - tolerance


class Statistic(FrozenModel):
    """A performance statistic.

    It takes `variable` in `years`, divides it by `relative_to`, reduces the years as `over_years` says,
    compares the result with a threshold if there is one, and then summarises the replicates.

    Parameters
    ----------
    id : str
        Its name in studies and in tables of results.
    label : str
        The text that readers see. {first} and {last} are replaced by the years used.
    objective : str, optional
        The management objective. Tables use it as a heading.
    variable : str
        A simulated variable, such as "ssb", "catch", "fbar" or "b_over_bmsy".
    years : tuple of (int or str), default ("start", "end")
        The first and the last year, both included. Each is a year, or the name of one in the timeline.
    term : {"short", "medium", "long"}, optional
        Keeps only the first five of `years`, the next five, or the rest. If there are fewer than 20
        years, it keeps the first quarter, the second quarter, or the rest.
    relative_to : str, optional
        A reference point, such as "ssb_lim", or "start" for each replicate's value in the start year.
    over_years : {"mean", "min", "max", "variation", "decisions", "each"}, default "mean"
        How the years of a replicate become one value. "variation" is the mean absolute change from
        year to year, as a fraction. "decisions" is the same, in the years for which a TAC is set.
        "each" keeps every year.
    below, at_most, above : float, optional
        The threshold of an event, in the unit of the variable or as a multiple of `relative_to`.
        A summary of events needs exactly one of these, and other summaries take none.
    only_above : float, optional
        Values at or below this are left out, such as catches of 0 when the fishery is closed.
    summary : str, default "median"
        Of values: "median", "mean" or "sd". Of events: "probability", "highest_probability" (of any
        year), "percent" (of years), "years_at_risk" or "spell" (its mean length in years).
    risk : float, default 0
        For "years_at_risk": a year is counted if the event's probability is above this fraction.
    risk_inclusive : bool, default False
        Whether a probability equal to `risk` is counted too.
    better : {"higher", "lower"}, optional
        The direction in which CMPs are ranked.
    criterion : Criterion, optional
        The limit that it must meet.
    caution : str, optional
        A note that is shown with its results.

    Examples
    --------
    >>> risk = Statistic(
    ...     id="risk", label="Chance of SSB ever below Blim", variable="ssb", relative_to="ssb_lim",
    ...     over_years="min", below=1, summary="probability", criterion=Criterion(limit=0.05),
    ... )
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
    summary: SummaryName = "median"
    risk: Share = 0
    risk_inclusive: bool = False
    better: Literal["higher", "lower"] | None = None
    criterion: Criterion | None = None
    caution: str = ""

    @property
    def kind(self) -> SummaryKind:
        """How its summary is computed, shown and checked."""
        return SUMMARIES[self.summary]

    @property
    def is_variation(self) -> bool:
        """Whether it measures the change from year to year."""
        return self.over_years in ("variation", "decisions")

    @property
    def is_probability(self) -> bool:
        return self.kind.result == "probability"

    @property
    def is_amount(self) -> bool:
        """Whether its result is a value of the variable, or that value relative to a reference point."""
        return self.kind.result == "amount" and not self.is_variation

    @property
    def is_fraction(self) -> bool:
        """Whether its result is a fraction that is shown as a percentage."""
        return self.is_probability or (self.is_variation and not self.kind.is_of_events)

    def within_term(self, first: int, last: int) -> tuple[int, int]:
        """Return the first and last year of the statistic's `term` within these years."""
        if self.term is None or first > last:
            return first, last
        length = min(max((last - first + 1) // 4, 1), _TERM_YEARS)
        begins = min(first + length * ("short", "medium", "long").index(self.term), last)
        return begins, last if self.term == "long" else begins + length - 1

    def years_in(self, timeline: Timeline) -> tuple[int, int]:
        """Return the first and last year that it covers, in a run that may have been shortened."""
        return self.within_term(*map(timeline.resolve, self.years))

    @model_validator(mode="after")
    def _check_summary_and_years(self) -> Self:
        thresholds = sum(threshold is not None for threshold in (self.below, self.at_most, self.above))
        if thresholds != self.kind.is_of_events:
            of_events = ", ".join(name for name, kind in SUMMARIES.items() if kind.is_of_events)
            raise ValueError(f"give one of below, at_most or above for {of_events} only")
        if self.kind.needs_each_year and self.over_years != "each":
            raise ValueError(f"{self.summary} needs over_years = 'each'")
        first, last = self.years
        if isinstance(first, int) and isinstance(last, int) and first > last:
            raise ValueError("years must be in increasing order")
        return self
