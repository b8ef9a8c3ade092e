"""Sets the amounts in a case against the size of its stock, to find those in another unit."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..dynamics.reference_points import reference_levels
from ..model.case import Case
from ..model.statistic import Statistic
from ..performance.trajectories import KOBE_GREEN, RATIOS, ratio_of
from .case_checks import STOCK_SIZES, Slip

_FAR_OUT = 30  # halfway, on a log scale, to a thousandfold
_TINY = 200  # a threshold may well be 1% of the stock; one in thousands of tonnes is far less
_LARGEST_LIKELY_MULTIPLE = 20
_LEAST_LIKELY_HARVEST = 1e-3
_RECENT_YEARS = 3
_LEVEL_IN = {"b_over_bmsy": "bmsy", "f_over_fmsy": "fmsy"}
_VARIABLE_FOR = {"msy": "catch", "ssb_msy": "ssb", "fmsy": "fbar", "flim": "fbar"}
_VARIABLE_FOR |= {"bmsy": "exploitable_biomass", "bmsy_limit": "exploitable_biomass"}
_VARIABLE_FOR |= dict.fromkeys(("ssb_lim", "ssb_trigger", "ssb_unfished"), "ssb")
_VARIABLE_FOR |= {"jmsy": "combined_index", "jlim": "combined_index"}


class Scale(NamedTuple):
    """The amounts that are worth comparing a variable with, and what to tell the user that they rest on."""

    low: float
    high: float
    basis: str

    def holds(self, amount: float) -> bool:
        return self.low <= amount < self.high


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _around(basis: str, usual: float, *others: float) -> Scale:
    sizes = (usual, *others)
    return Scale(min(sizes) / _TINY, max(sizes) * _FAR_OUT, f"{basis} is {_amount(usual)}")


def _starting_biomass(case: Case) -> np.ndarray:
    stock = case.om(case.default_oms[0]).stock
    return np.asarray(np.mean(stock.weight, axis=0) * stock.numbers)


@lru_cache(maxsize=32)
def _scales(case: Case) -> Mapping[str, Scale]:
    """From the first OM's own reference points, since the case's levels are among the things in doubt."""
    om = case.om(case.default_oms[0])
    stock, levels, biomass = om.stock, reference_levels(om, case.monitoring), _starting_biomass(case)
    exploitable, spawners = (
        biomass @ stock.within(stock.exploitable_ages),
        float(stock.spawning_weight @ stock.numbers),
    )
    highest_f = stock.max_f * float(np.max(stock.selectivity)) + sum(
        fleet.f * max(fleet.selectivity) for fleet in om.other_fleets
    )
    scales = {
        **dict.fromkeys(STOCK_SIZES, _around("BMSY", levels["bmsy"], exploitable, biomass.sum())),
        "ssb": _around("the SSB at MSY", levels["ssb_msy"], spawners),
        **dict.fromkeys(("catch", "landings", "tac", "ofl"), _around("MSY", levels["msy"], exploitable / 5)),
        **dict.fromkeys(("fbar", "plain_fbar"), Scale(0, highest_f, f"max_f is {stock.max_f:g}")),
        "abundance": _around("the starting abundance", sum(stock.numbers)),
        "recruits": _around("the first year's recruitment", stock.numbers[0], sum(stock.numbers)),
    }
    if "jmsy" in levels:
        scales["combined_index"] = _around("the index at MSY", levels["jmsy"], 1)
    for name in case.monitoring.surveys:
        scales[name] = _around("its reference mean", case.monitoring.baseline(name))
    return scales


def fixed_catch_slips(case: Case) -> Iterator[Slip]:
    """The rules scale the last of these, so one in thousands of tonnes all but closes the fishery."""
    timeline, mass = case.timeline, case.units.mass
    record = case.om(case.default_oms[0]).history.get("catch", {})
    recent = [record[year] for year in sorted(record)[-_RECENT_YEARS:] if record[year] > 0]
    biomass = float(_starting_biomass(case).sum())
    lowest = min(recent) / _FAR_OUT if recent else biomass * _LEAST_LIKELY_HARVEST
    odd = [
        f"{catch:g} {mass} in {year}"
        for year, catch in enumerate(timeline.fixed_catches, timeline.first_year)
        if 0 < catch < min(lowest, biomass / _TINY) or catch > _FAR_OUT * biomass
    ]
    if odd:
        on_record = f", and the last catch on record is {_amount(recent[-1])} {mass}" if recent else ""
        problem = (
            f"it has {', '.join(odd[:3])}, but the stock is {_amount(biomass)} {mass}{on_record}. Check the "
            "unit, and write no separator between thousands. For a closed fishery, write 0."
        )
        yield Slip("timeline.fixed_catches", problem)


def _levels_used(statistic: Statistic, case: Case) -> set[str | None]:
    """The level that it names, and those that are within its variable."""
    if statistic.variable in RATIOS:
        return {statistic.relative_to, ratio_of(statistic.variable, case.status)[1]}
    return {statistic.relative_to, *(("ssb_msy", "fmsy") if statistic.variable == KOBE_GREEN else ())}


def level_slips(case: Case, statistics: Mapping[str, Statistic]) -> Iterator[Slip]:
    """A level of the case's own that is out of all proportion to what is measured against it."""
    for name, value in case.levels.items():
        users = [each for each in statistics.values() if name in _levels_used(each, case)]
        variable = _VARIABLE_FOR.get(name) or next((each.variable for each in users), "")
        scale = _scales(case).get(variable)
        if scale and not scale.holds(value):
            judged = tuple(each.id for each in users if each.criterion)
            problem = f"it is {value:g}, where {scale.basis}. Check its unit."
            yield Slip(f"levels.{name}", problem, "verdict" if judged else "nothing", judged)


def _thresholds(statistic: Statistic) -> dict[str, float]:
    """By key, the numbers that the variable itself is compared with."""
    bounds = {"below": statistic.below, "at_most": statistic.at_most, "above": statistic.above}
    criterion = statistic.criterion
    if criterion and criterion.origin != "changed" and statistic.summary in ("median", "mean"):
        bounds["criterion.limit"] = criterion.limit
    return {name: bound for name, bound in bounds.items() if bound is not None}


def _kobe_slips(key: str, statistic: Statistic) -> Iterator[Slip]:
    for name, bound in _thresholds(statistic).items():
        tells_apart = 0 < bound <= 1 if name in ("below", "criterion.limit") else 0 <= bound < 1
        if not tells_apart:
            problem = (
                f"{KOBE_GREEN} is 1 or 0, so {bound:g} tells no future from another. For its chance, write "
                "above = 0, and give the criterion a limit from 0 to 1."
            )
            yield Slip(f"{key}.{name}", problem, statistics=(statistic.id,))


def threshold_slips(key: str, statistic: Statistic, case: Case) -> Iterator[Slip]:
    """A threshold that the stock is always on one side of: a percentage, or an amount in another unit."""
    own, variable, level = (statistic.id,), statistic.variable, statistic.relative_to
    scale, is_ratio = _scales(case).get(variable), bool(level) or variable in _LEVEL_IN
    if variable == KOBE_GREEN and scale is None:
        yield from _kobe_slips(key, statistic)
    if scale is None and not is_ratio:
        return
    # A catch of next to nothing is how a closed fishery is counted.
    nothing = 1 if variable in ("catch", "tac", "ofl") else 0
    for name, bound in _thresholds(statistic).items():
        problem = ""
        if name == "below" and bound <= 0:
            problem = f"{variable} is never below {bound:g}. To count zeros, use at_most."
        elif statistic.is_variation:
            if bound > 1 and name != "criterion.limit":
                problem = (
                    f"{bound:g} is a change of {bound:.0%} a year. For {bound:g}%, write {bound / 100:g}."
                )
        elif is_ratio and bound >= _LARGEST_LIKELY_MULTIPLE:
            remedy = (
                f"For {bound:g}%, write {bound / 100:g}." if bound < 1000 else "For an amount, name no level."
            )
            problem = f"this is {bound:g} times {level or _LEVEL_IN[variable]}. {remedy}"
        elif scale and not is_ratio and bound > nothing and not scale.holds(bound):
            problem = (
                f"this compares {variable} with {bound:g}, where {scale.basis}. Check its unit, or give "
                f"{key}.relative_to if it is a share of a level."
            )
        if problem:
            yield Slip(f"{key}.{name}", problem, statistics=own)
