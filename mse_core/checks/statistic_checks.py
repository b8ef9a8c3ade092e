"""Checks the years, limit and direction of a statistic. `key` is its key in the file, for the messages."""

from collections.abc import Iterator

from ..model.statistic import Statistic
from ..model.timeline import Timeline
from ..performance.trajectories import KOBE_GREEN
from ..wording import N_
from .problems import CaseProblem, Suppressed, problem
from .unit_checks import STOCK_SIZES, as_fraction

_MORE_IS_BETTER = (
    *STOCK_SIZES,
    *("b_over_bmsy", "abundance", "recruits", "catch", "tac", "combined_index", KOBE_GREEN),
)
_LARGEST_LIKELY_MULTIPLE_OF_UNFISHED = 2


def _stated_years(statistic: Statistic, timeline: Timeline, end: int) -> tuple[int, int]:
    """Return the first and last years as written, even if a projection that stops at `end` does not reach them."""
    first, last = (end if year == "end" else timeline.stated(year) for year in statistic.years)
    return first, last


def check_years(key: str, statistic: Statistic, timeline: Timeline, last_year: int) -> Iterator[CaseProblem]:
    """Check that the years are in order, and between the first year of the projection and `last_year`."""
    first, last = _stated_years(statistic, timeline, last_year)
    span = f"{timeline.first_year}–{last_year}"
    suppresses: Suppressed
    if "interim" in statistic.years and (timeline.interim is None or timeline.interim > last_year):
        suppresses = "value" if first > last_year else "verdict"
        reason = "there is none" if timeline.interim is None else f"{timeline.interim} is outside {span}"
        template = "statistics are measured in this year, but {reason}."
        yield problem("no-interim-year", "timeline.interim", template, suppresses, reason=reason)
    elif min(first, last) < timeline.first_year or max(first, last) > last_year:
        overlaps = max(first, timeline.first_year) <= min(last, last_year)
        suppresses = "verdict" if overlaps else "value"
        template = N_("the years of a criterion or statistic must be within {span}, not {years}.")
        yield problem(
            "years-out-of-range", f"{key}.years", template, suppresses, span=span, years=f"{first}–{last}"
        )
    elif first > last:
        template = "the first year, {first}, is after the last, {last}."
        yield problem("years-backwards", f"{key}.years", template, "value", first=first, last=last)


def check_short_projection(
    key: str, statistic: Statistic, timeline: Timeline, end: int
) -> Iterator[CaseProblem]:
    """Check a criterion whose years are within the case's, in a study whose projection stops at `end`."""
    first, last = _stated_years(statistic, timeline, end)
    if first > end:
        template = N_("it is measured from {first}, but this run ends in {end}.")
        yield problem("years-not-reached", f"{key}.years", template, first=first, end=end)
    elif last > end and statistic.years[1] != "interim":
        template = N_("they run to {last}, but this run ends in {end}, so only {first}–{end} is judged.")
        yield problem("years-cut-short", f"{key}.years", template, "nothing", first=first, last=last, end=end)


def check_depends_on_cmp(
    key: str, statistic: Statistic, timeline: Timeline, end: int
) -> Iterator[CaseProblem]:
    """Find a criterion that has the same result for every CMP."""
    first, last = statistic.within_term(*_stated_years(statistic, timeline, end))
    first_tac = timeline.first_advice_year
    if statistic.relative_to == "start" and first == last == timeline.start and not statistic.is_variation:
        template = N_("it compares {year} with itself, which always gives 1.")
        yield problem("year-compared-with-itself", f"{key}.years", template, year=first)
    elif last < first_tac <= end:
        template = N_("they end in {last}, before a CMP sets its first TAC in {first}.")
        yield problem("years-before-first-tac", f"{key}.years", template, last=last, first=first_tac)
    if statistic.kind.result == "year_count" and statistic.risk == 1:
        template = "a risk of 1 is certainty, so nothing could fail. For 1%, write 0.01."
        yield problem("cannot-fail", f"{key}.risk", template)


def check_limits(key: str, statistic: Statistic, timeline: Timeline, last_year: int) -> Iterator[CaseProblem]:
    """Find a limit that is out of range, cannot fail, or looks like a percentage typed in place of a fraction."""
    criterion = statistic.criterion
    if criterion is None:
        return
    limits = {f"{key}.limit": criterion.limit}
    if criterion.when_depleted:
        limits[f"{key}.when_depleted.limit"] = criterion.when_depleted.limit
    first, last = statistic.within_term(*_stated_years(statistic, timeline, last_year))
    highest = statistic.kind.maximum
    worst = last - first + 1 if statistic.kind.result == "year_count" and first <= last else highest
    is_fraction_of_unfished = statistic.relative_to == "ssb_unfished" and statistic.is_amount
    # A user who changes a limit in a study sees the effect, and may intend that the criterion always passes.
    is_case_maximum = criterion.origin != "changed" and criterion.direction == "at_most"
    is_case_minimum = criterion.origin != "changed" and criterion.direction == "at_least"
    for name, limit in limits.items():
        if limit < 0 or (highest and limit > highest):
            allowed = f"from 0 to {highest}" if highest else "0 or more"
            hint = f" {as_fraction(limit)}" if highest == 1 and 1 < limit <= 100 else ""
            template = "the limit of {id} must be {allowed}, not {limit:g}.{hint}"
            yield problem(
                "limit-out-of-range", name, template, id=statistic.id, allowed=allowed, limit=limit, hint=hint
            )
        elif is_case_maximum and worst and limit >= worst:
            hint = f" {as_fraction(1)}" if highest == 1 else ""
            template = "{limit:g} can never be exceeded, so nothing could fail.{hint}"
            yield problem("cannot-fail", name, template, limit=limit, hint=hint)
        elif is_case_minimum and limit == 0:
            yield problem("cannot-fail", name, "every result is at least 0, so nothing could fail.")
        elif is_case_minimum and highest == 100 and limit < 1:
            template = "this asks for only {limit:g}%. For {limit:.0%}, write {percent:g}."
            yield problem("fraction-for-percentage", name, template, limit=limit, percent=100 * limit)
        elif is_fraction_of_unfished and limit > _LARGEST_LIKELY_MULTIPLE_OF_UNFISHED:
            template = "this is {limit:g} times ssb_unfished. {hint}"
            yield problem("percentage-for-fraction", name, template, limit=limit, hint=as_fraction(limit))
        elif statistic.is_variation and not highest and limit > 1:
            template = "{limit:g} is a change of {limit:.0%} a year. {hint}"
            yield problem("percentage-for-fraction", name, template, limit=limit, hint=as_fraction(limit))


def check_direction(key: str, statistic: Statistic) -> Iterator[CaseProblem]:
    """Find a criterion that would pass the worst results."""
    criterion = statistic.criterion
    if criterion is None:
        return
    key = f"{key}.direction"
    better = statistic.better
    counts_low_values = statistic.below is not None or statistic.at_most is not None
    is_low_stock = counts_low_values and not statistic.is_variation and statistic.variable in STOCK_SIZES
    if (better, criterion.direction) in (("higher", "at_most"), ("lower", "at_least")):
        template = "{direction} passes the worst results, because better is {better}. Change one of them."
        yield problem("wrong-direction", key, template, direction=criterion.direction, better=better)
    elif criterion.direction == "at_least" and is_low_stock:
        template = "at_least asks for {variable} to be low, which a collapsed stock would pass."
        yield problem("wrong-direction", key, template, variable=statistic.variable)
    elif better is None and "direction" not in criterion.model_fields_set:
        is_variability = statistic.kind.result == "dispersion" or statistic.is_variation
        if statistic.variable in _MORE_IS_BETTER and not is_variability and not counts_low_values:
            template = "none is given, and at_most would pass a collapsed stock. Give at_least or at_most."
            yield problem("no-direction", key, template)
