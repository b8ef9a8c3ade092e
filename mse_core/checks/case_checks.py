"""Finds the slips that leave a criterion or a robustness test meaning something other than was meant.

Cases and studies are checked by the same functions. What a release has opened must always open, so most
slips are warned of and withhold a verdict. Those that studies have always refused still raise an error.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from ..dynamics.reference_points import reference_levels
from ..engine.loop import Simulation, simulate
from ..errors import InputError
from ..model.case import Case
from ..model.operating_model import Change, OperatingModel
from ..model.statistic import Statistic
from ..model.timeline import Timeline
from ..performance.trajectories import KOBE_GREEN
from ..wording import N_, _

STOCK_SIZES = ("exploitable_biomass", "ssb", "biomass", "biomass_estimate")
_MORE_IS_BETTER = (
    *STOCK_SIZES,
    "b_over_bmsy",
    "abundance",
    "recruits",
    "catch",
    "tac",
    "combined_index",
    KOBE_GREEN,
)
_MEASURES = {
    "a mass": (
        *STOCK_SIZES,
        "catch",
        "tac",
        "ofl",
        "bmsy",
        "bmsy_limit",
        "ssb_msy",
        "ssb_lim",
        "msy",
        "ssb_trigger",
        "ssb_unfished",
        "landings",
        "discards",
    ),
    "a fishing mortality": ("fbar", "plain_fbar", "fmsy", "flim"),
    "a survey index": ("combined_index", "jmsy", "jlim"),
    "a ratio already": ("b_over_bmsy", "f_over_fmsy"),
    "a yes or a no": (KOBE_GREEN,),
}
_MEASURE_OF = {name: measure for measure, names in _MEASURES.items() for name in names}
_LARGEST_LIKELY_FACTOR = 10
_MOST_LIKELY_OF_UNFISHED = 2
_TRIAL_YEARS = 6

Cost = Literal["nothing", "verdict", "value"]


@dataclass(frozen=True)
class Slip:
    """It `costs` the verdict, or the value too, of the `statistics` on the `om`. Left empty, those mean all."""

    key: str
    problem: str
    costs: Cost = "verdict"
    statistics: tuple[str, ...] = ()
    om: str = ""
    refused_in_a_study: bool = False
    subject: str = N_("any CMP")

    def bears_on(self, statistic: str, oms: Iterable[str]) -> bool:
        is_named = not self.statistics or statistic in self.statistics
        return self.costs != "nothing" and is_named and (not self.om or self.om in oms)

    @property
    def warning(self) -> str:
        if self.costs == "nothing":
            return f"{self.key}: {self.problem}"
        what = ", ".join(self.statistics) or (
            _("any CMP on {om}", om=self.om) if self.om else _(self.subject)
        )
        withheld = (
            _("No value is given for {what}.", what=what)
            if self.costs == "value"
            else _("No pass is given for {what}.", what=what)
        )
        return f"{self.key}: {self.problem} {withheld}"


def refuse_as_a_study_would(slips: Iterable[Slip]) -> None:
    if refused := [slip for slip in slips if slip.refused_in_a_study]:
        raise InputError(f"{refused[0].key}: {refused[0].problem}")


def _stated_years(statistic: Statistic, timeline: Timeline, end: int) -> tuple[int, int]:
    """As they are written, even where a run that stops at `end` does not reach them."""
    first, last = (end if year == "end" else timeline.stated(year) for year in statistic.years)
    return first, last


def year_slips(key: str, statistic: Statistic, timeline: Timeline, last_year: int) -> Iterator[Slip]:
    """`last_year` is the latest that may be named, which a shortened run does not reach."""
    first, last = _stated_years(statistic, timeline, last_year)
    key, own, span = f"{key}.years", (statistic.id,), f"{timeline.first_year}–{last_year}"
    if "interim" in statistic.years and (timeline.interim is None or timeline.interim > last_year):
        stated = "there is none" if timeline.interim is None else f"{timeline.interim} is outside {span}"
        costs: Cost = "value" if first > last_year else "verdict"
        yield Slip("timeline.interim", f"statistics are measured in this year, but {stated}.", costs, own)
    elif min(first, last) < timeline.first_year or max(first, last) > last_year:
        costs = "verdict" if first <= last_year and last >= timeline.first_year and first <= last else "value"
        problem = _(
            "the years of a criterion or statistic must be within {span}, not {years}.",
            span=span,
            years=f"{first}–{last}",
        )
        yield Slip(key, problem, costs, own, refused_in_a_study=True)
    elif first > last:
        yield Slip(key, f"they run backwards, from {first} to {last}.", "value", own)


def shortened_run_slips(key: str, statistic: Statistic, timeline: Timeline, end: int) -> Iterator[Slip]:
    """For a criterion whose years lie within the case's, but past the `end` of this run."""
    first, last = _stated_years(statistic, timeline, end)
    if first > end:
        problem = _("it is measured from {first}, but this run ends in {end}.", first=first, end=end)
        yield Slip(f"{key}.years", problem, statistics=(statistic.id,))
    elif last > end and statistic.years[1] != "interim":
        problem = _(
            "they run to {last}, but this run ends in {end}, so only {first}–{end} is judged.",
            first=first,
            last=last,
            end=end,
        )
        yield Slip(f"{key}.years", problem, "nothing")


def foregone_slips(key: str, statistic: Statistic, timeline: Timeline, end: int) -> Iterator[Slip]:
    """A criterion whose result is settled before any CMP has acted."""
    first, last = statistic.within_term(*_stated_years(statistic, timeline, end))
    own, advised = (statistic.id,), timeline.first_advice_year
    if statistic.relative_to == "start" and first == last == timeline.start and not statistic.is_variation:
        problem = _("it compares {year} with itself, which always gives 1.", year=first)
        yield Slip(f"{key}.years", problem, statistics=own)
    elif last < advised <= end:
        problem = _(
            "they end in {last}, before a CMP sets its first TAC in {first}.", last=last, first=advised
        )
        yield Slip(f"{key}.years", problem, statistics=own)
    if statistic.summary == "years_at_risk" and statistic.risk == 1:
        problem = "a risk of 1 is certainty, so nothing could fail. For 1%, write 0.01."
        yield Slip(f"{key}.risk", problem, statistics=own)


def limit_slips(key: str, statistic: Statistic, timeline: Timeline, last_year: int) -> Iterator[Slip]:
    criterion, own = statistic.criterion, (statistic.id,)
    if criterion is None:
        return
    limits = {f"{key}.limit": criterion.limit}
    if criterion.when_depleted:
        limits[f"{key}.when_depleted.limit"] = criterion.when_depleted.limit
    first, last = statistic.within_term(*_stated_years(statistic, timeline, last_year))
    highest = 1 if statistic.is_probability else 100 if statistic.summary == "percent" else None
    worst = last - first + 1 if statistic.summary == "years_at_risk" and first <= last else highest
    # Someone who moves a limit on screen sees what it does, and may mean to set a criterion aside.
    is_typed_blind, is_ceiling = criterion.origin != "changed", criterion.direction == "at_most"
    is_amount = statistic.summary in ("median", "mean") and not statistic.is_variation
    for name, limit in limits.items():
        if limit < 0 or (highest and limit > highest):
            allowed = f"from 0 to {highest}" if highest else "0 or more"
            hint = f" For {limit:g}%, write {limit / 100:g}." if highest == 1 and 1 < limit <= 100 else ""
            problem = f"the limit of {statistic.id} must be {allowed}, not {limit:g}.{hint}"
            yield Slip(name, problem, statistics=own, refused_in_a_study=True)
        elif is_typed_blind and is_ceiling and worst and limit >= worst:
            hint = " For 1%, write 0.01." if highest == 1 else ""
            yield Slip(name, f"{limit:g} can never be exceeded, so nothing could fail.{hint}", statistics=own)
        elif is_typed_blind and not is_ceiling and limit == 0:
            yield Slip(name, "every result is at least 0, so nothing could fail.", statistics=own)
        elif is_typed_blind and not is_ceiling and highest == 100 and limit < 1:
            problem = f"this asks for only {limit:g}%. For {limit:.0%}, write {100 * limit:g}."
            yield Slip(name, problem, statistics=own)
        elif statistic.relative_to == "ssb_unfished" and is_amount and limit > _MOST_LIKELY_OF_UNFISHED:
            problem = f"this is {limit:g} times ssb_unfished. For {limit:g}%, write {limit / 100:g}."
            yield Slip(name, problem, statistics=own)
        elif statistic.is_variation and not highest and limit > 1:
            problem = f"{limit:g} is a change of {limit:.0%} a year. For {limit:g}%, write {limit / 100:g}."
            yield Slip(name, problem, statistics=own)


def direction_slips(key: str, statistic: Statistic) -> Iterator[Slip]:
    criterion, better, own = statistic.criterion, statistic.better, (statistic.id,)
    if criterion is None:
        return
    counts_lows = (
        statistic.below is not None or statistic.at_most is not None
    ) and not statistic.is_variation
    if (better, criterion.direction) in (("higher", "at_most"), ("lower", "at_least")):
        problem = (
            f"{criterion.direction} passes the worst results, since better is {better}. Change one of them."
        )
        yield Slip(f"{key}.direction", problem, statistics=own)
    elif criterion.direction == "at_least" and counts_lows and statistic.variable in STOCK_SIZES:
        problem = f"at_least asks for {statistic.variable} to be low, which a collapsed stock would pass."
        yield Slip(f"{key}.direction", problem, statistics=own)
    elif better is None and "direction" not in criterion.model_fields_set:
        is_spread = statistic.summary == "sd" or statistic.is_variation
        is_about_lows = statistic.below is not None or statistic.at_most is not None
        if statistic.variable in _MORE_IS_BETTER and not is_spread and not is_about_lows:
            problem = "none is given, and at_most would pass a collapsed stock. Give at_least or at_most."
            yield Slip(f"{key}.direction", problem, statistics=own)


def measure_slips(key: str, statistic: Statistic) -> Iterator[Slip]:
    """A level of another kind than the variable."""
    own, variable, level = (statistic.id,), statistic.variable, statistic.relative_to
    if statistic.is_variation:
        return
    measures = _MEASURE_OF.get(variable), _MEASURE_OF.get(level or "")
    if all(measures) and measures[0] != measures[1]:
        problem = f"{variable} is {measures[0]}, and {level} is {measures[1]}."
        yield Slip(f"{key}.relative_to", problem, statistics=own)


def _years_to_take_effect(change: Change, om: OperatingModel, lag: int) -> int:
    """How long a change takes to reach the spawners or the exploitable stock."""
    stock = om.stock
    first_mature = next(
        age for age, share in zip(stock.ages, stock.spawning_weight, strict=True) if share > 0
    )
    return {
        "numbers": 0,
        "recruitment": min(first_mature, stock.exploitable_ages[0]) - stock.first_age,
        **dict.fromkeys(("survey_bias", "survey_error", "survey_gap"), lag + 1),
    }.get(change.target, 1)


def change_slips(key: str, om: str, change: Change, case: Case, last_year: int) -> Iterator[Slip]:
    timeline, target = case.timeline, change.target
    span = f"{timeline.first_year}–{last_year}"
    earliest = {
        "ignore_survey": timeline.first_advice_year,
        **dict.fromkeys(("survey_bias", "survey_error"), (case.monitoring.observed_through or 0) + 1),
    }.get(target, 0)
    delay = _years_to_take_effect(
        change, case.oms.get(om) or case.om(case.default_oms[0]), case.monitoring.lag
    )
    if change.last_year < timeline.first_year or change.first_year > last_year:
        problem = _(
            "the years of a change must overlap {span}, and {years} do not.",
            span=span,
            years=f"{change.first_year}–{change.last_year}",
        )
        yield Slip(key, problem, om=om, refused_in_a_study=True)
    elif change.last_year < earliest:
        yield Slip(
            key,
            _(
                "it ends in {last}, but {target} has no effect before {first}.",
                last=change.last_year,
                target=target,
                first=earliest,
            ),
            om=om,
        )
    elif change.first_year + delay > last_year:
        problem = _(
            "it begins in {first}, and {target} would not reach the stock until {felt}, after the run ends in {end}.",
            first=change.first_year,
            target=target,
            felt=change.first_year + delay,
            end=last_year,
        )
        yield Slip(key, problem, om=om)
    elif 0 < change.first_year < timeline.first_year and change.last_year < last_year:
        problem = _(
            "it begins in {first}, so only its years within {span} apply.", first=change.first_year, span=span
        )
        yield Slip(key, problem, "verdict" if om in case.oms else "nothing", om=om)
    if change.factor == 1 and target not in ("survey_gap", "ignore_survey"):
        yield Slip(f"{key}.factor", f"with no factor, or one of 1, {target} is not changed.", om=om)
    elif target in ("recruitment", "numbers") and change.factor > _LARGEST_LIKELY_FACTOR:
        factor = change.factor
        problem = f"this multiplies {target} by {factor:g}. For {factor:g}%, write {factor / 100:g}."
        yield Slip(f"{key}.factor", problem, om=om)


def is_stuck_at_zero(simulation: Simulation) -> bool:
    """Whether the rule keeps the fishery shut only because its first previous TAC is 0.

    It is tried for a few years with and without a token catch, which works for a user's rule too.
    """
    timeline, fixed = simulation.timeline, simulation.timeline.fixed_catches
    if (fixed and fixed[-1] > 0) or timeline.first_advice_year >= timeline.end:
        return False
    first, end = timeline.first_year, min(timeline.first_advice_year + _TRIAL_YEARS, timeline.end)
    token = reference_levels(simulation.om, simulation.monitoring)["msy"] / 10

    def opens(catches: tuple[float, ...]) -> bool:
        brief = Timeline(first_year=first, start=first + 1, end=max(end, first + 2), fixed_catches=catches)
        return bool(simulate(replace(simulation, timeline=brief, replicates=1))["tac"][len(catches) :].any())

    return not opens(fixed) and opens((*fixed[:-1], token))
