"""Finds amounts in a case that are in the wrong unit, by comparing them with the size of the stock."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..dynamics.reference_points import reference_levels
from ..languages import ENGLISH, using_language
from ..model.case import Case
from ..model.statistic import Statistic
from ..numerals import number
from ..performance.trajectories import KOBE_GREEN, RATIOS, ratio_of
from .problems import CaseProblem, problem

STOCK_SIZES = ("exploitable_biomass", "ssb", "biomass", "biomass_estimate")
_TIMES_TOO_LARGE = 30  # halfway to 1,000 times, on a log scale
_TIMES_TOO_SMALL = 200  # a threshold may be 1% of the stock, but one in thousands of tonnes is far smaller
_LARGEST_LIKELY_MULTIPLE = 20
_LOWEST_LIKELY_HARVEST_RATE = 1e-3
_RECENT_YEARS = 3
_DENOMINATORS = {"b_over_bmsy": "bmsy", "f_over_fmsy": "fmsy"}
# The variable that each reference point is compared with.
_VARIABLE_OF_LEVEL = {
    "msy": "catch",
    **dict.fromkeys(("fmsy", "flim"), "fbar"),
    **dict.fromkeys(("bmsy", "bmsy_limit"), "exploitable_biomass"),
    **dict.fromkeys(("ssb_msy", "ssb_lim", "ssb_trigger", "ssb_unfished"), "ssb"),
    **dict.fromkeys(("jmsy", "jlim"), "combined_index"),
}
_DIMENSIONS = {
    **dict.fromkeys((*STOCK_SIZES, "catch", "tac", "ofl", "landings", "discards"), "a mass"),
    **dict.fromkeys(("fbar", "plain_fbar"), "a fishing mortality"),
    "combined_index": "a survey index",
    **dict.fromkeys(_DENOMINATORS, "already a ratio"),
    KOBE_GREEN: "0 or 1",
}


class PlausibleRange(NamedTuple):
    """The amounts that a variable can sensibly be compared with. `basis` tells the user where they come from."""

    low: float
    high: float
    basis: str

    def includes(self, amount: float) -> bool:
        return self.low <= amount < self.high


def as_fraction(percentage: float) -> str:
    """Return advice such as "For 5%, write 0.05."."""
    return f"For {percentage:g}%, write {percentage / 100:g}."


def _around(name: str, usual: float, *others: float) -> PlausibleRange:
    sizes = (usual, *others)
    basis = f"{name} is {_in_english(usual)}"
    return PlausibleRange(min(sizes) / _TIMES_TOO_SMALL, max(sizes) * _TIMES_TOO_LARGE, basis)


def _in_english(value: float) -> str:
    with using_language(ENGLISH):
        return number(value)


def _starting_biomass(case: Case) -> Array:
    """Return the biomass at age of the first default OM, in the first year."""
    stock = case.om(case.default_oms[0]).stock
    return np.asarray(np.mean(stock.weight, axis=0) * stock.numbers)


@lru_cache(maxsize=32)
def _plausible_ranges(case: Case) -> Mapping[str, PlausibleRange]:
    """Return a range for each variable. The case's own `levels` are not used, because they are being checked."""
    om = case.om(case.default_oms[0])
    stock = om.stock
    levels = reference_levels(om, case.monitoring)
    biomass = _starting_biomass(case)
    exploitable = float(biomass @ stock.within(stock.exploitable_ages))
    max_f = om.tac_fleet.max_f
    highest_f = sum(
        (max_f if fleet.f is None else fleet.f) * float(np.max(fleet.selectivity)) for fleet in om.fleets
    )
    ranges = {
        **dict.fromkeys(STOCK_SIZES, _around("BMSY", levels["bmsy"], exploitable, biomass.sum())),
        "ssb": _around("the SSB at MSY", levels["ssb_msy"], float(stock.spawning_weight @ stock.numbers)),
        **dict.fromkeys(("catch", "landings", "tac", "ofl"), _around("MSY", levels["msy"], exploitable / 5)),
        **dict.fromkeys(("fbar", "plain_fbar"), PlausibleRange(0, highest_f, f"max_f is {max_f:g}")),
        "abundance": _around("the starting abundance", sum(stock.numbers)),
        "recruits": _around("the first year's recruitment", stock.numbers[0], sum(stock.numbers)),
    }
    if "jmsy" in levels:
        ranges["combined_index"] = _around("the index at MSY", levels["jmsy"], 1)
    for name in case.monitoring.surveys:
        ranges[name] = _around("its reference mean", case.monitoring.baseline(name))
    return ranges


def check_fixed_catches(case: Case) -> Iterator[CaseProblem]:
    """Find fixed catches in the wrong unit. Many rules scale the last one, so every later TAC would be wrong."""
    mass = case.units.mass
    history = case.om(case.default_oms[0]).history.get("catch", {})
    recent = [history[year] for year in sorted(history)[-_RECENT_YEARS:] if history[year] > 0]
    biomass = float(_starting_biomass(case).sum())
    lowest = min(recent) / _TIMES_TOO_LARGE if recent else biomass * _LOWEST_LIKELY_HARVEST_RATE
    implausible = [
        f"{catch:g} {mass} in {year}"
        for year, catch in enumerate(case.timeline.fixed_catches, case.timeline.first_year)
        if 0 < catch < min(lowest, biomass / _TIMES_TOO_SMALL) or catch > _TIMES_TOO_LARGE * biomass
    ]
    if implausible:
        yield problem(
            "implausible-catch",
            "timeline.fixed_catches",
            "it has {catches}, but the stock is {biomass}{on_record}. Check the unit, and write no separator "
            "between thousands. For a closed fishery, write 0.",
            catches=implausible[:3],
            biomass=f"{_in_english(biomass)} {mass}",
            on_record=f", and the last catch on record is {_in_english(recent[-1])} {mass}" if recent else "",
        )


def _levels_used(statistic: Statistic, case: Case) -> set[str | None]:
    """Return the reference points that a statistic names, and those in the definition of its variable."""
    if statistic.variable in RATIOS:
        return {statistic.relative_to, ratio_of(statistic.variable, case.status)[1]}
    return {statistic.relative_to, *(("ssb_msy", "fmsy") if statistic.variable == KOBE_GREEN else ())}


def check_levels(case: Case, statistics: Mapping[str, Statistic]) -> Iterator[CaseProblem]:
    """Find reference points of the case that are far too large or too small for the stock."""
    for name, value in case.levels.items():
        users = [statistic for statistic in statistics.values() if name in _levels_used(statistic, case)]
        variable = _VARIABLE_OF_LEVEL.get(name) or next((user.variable for user in users), "")
        plausible = _plausible_ranges(case).get(variable)
        if plausible and not plausible.includes(value):
            judged = [user.id for user in users if user.criterion]
            yield problem(
                "implausible-level",
                f"levels.{name}",
                "it is {value:g}, but {basis}. Check its unit.",
                "verdict" if judged else "nothing",
                value=value,
                basis=plausible.basis,
            ).affecting(*judged)


def check_dimensions(key: str, statistic: Statistic) -> Iterator[CaseProblem]:
    """Find a variable that is divided by a reference point of another kind, such as SSB by FMSY."""
    level = statistic.relative_to or ""
    first, second = (
        _DIMENSIONS.get(_VARIABLE_OF_LEVEL.get(name, name)) for name in (statistic.variable, level)
    )
    if first and second and first != second and not statistic.is_variation:
        template = "{variable} is {first}, but {level} is {second}."
        values = {"variable": statistic.variable, "first": first, "level": level, "second": second}
        yield problem("different-dimensions", f"{key}.relative_to", template, "verdict", **values)


def _thresholds(statistic: Statistic) -> dict[str, float]:
    """Return the numbers that the variable itself is compared with, by their keys."""
    bounds = {"below": statistic.below, "at_most": statistic.at_most, "above": statistic.above}
    criterion = statistic.criterion
    if criterion and criterion.origin != "changed" and statistic.kind.result == "amount":
        bounds["criterion.limit"] = criterion.limit
    return {name: bound for name, bound in bounds.items() if bound is not None}


def check_thresholds(key: str, statistic: Statistic, case: Case) -> Iterator[CaseProblem]:
    """Find a threshold that the variable never crosses, such as a percentage or an amount in another unit."""
    variable = statistic.variable
    level = statistic.relative_to or _DENOMINATORS.get(variable)
    plausible = _plausible_ranges(case).get(variable)
    # A threshold of almost no catch is how a statistic counts the years of a closed fishery.
    smallest_checked = 1 if variable in ("catch", "tac", "ofl") else 0
    for name, bound in _thresholds(statistic).items():
        place = f"{key}.{name}"
        if variable == KOBE_GREEN and plausible is None:
            separates = 0 < bound <= 1 if name in ("below", "criterion.limit") else 0 <= bound < 1
            if not separates:
                template = (
                    "{variable} is 0 or 1, so a threshold of {bound:g} gives the same result in every replicate. "
                    "For its chance, write above = 0, and give the criterion a limit from 0 to 1."
                )
                yield problem("never-crossed", place, template, variable=variable, bound=bound)
        if plausible is None and not level:
            continue
        if name == "below" and bound <= 0:
            template = "{variable} is never below {bound:g}. To count zeros, use at_most."
            yield problem("never-crossed", place, template, variable=variable, bound=bound)
        elif statistic.is_variation:
            if bound > 1 and name != "criterion.limit":
                template = "{bound:g} is a change of {bound:.0%} a year. {hint}"
                yield problem(
                    "percentage-for-fraction", place, template, bound=bound, hint=as_fraction(bound)
                )
        elif (name, level) == ("criterion.limit", "ssb_unfished"):
            continue  # check_limits has a stricter test
        elif level and bound >= _LARGEST_LIKELY_MULTIPLE:
            hint = as_fraction(bound) if bound < 1000 else "For an amount, name no level."
            template = "this is {bound:g} times {level}. {hint}"
            yield problem("implausible-multiple", place, template, bound=bound, level=level, hint=hint)
        elif plausible and not level and bound > smallest_checked and not plausible.includes(bound):
            yield problem(
                "implausible-threshold",
                place,
                "this compares {variable} with {bound:g}, but {basis}. Check its unit, or give "
                "{key}.relative_to if it is a fraction of a reference point.",
                variable=variable,
                bound=bound,
                basis=plausible.basis,
                key=key,
            )
