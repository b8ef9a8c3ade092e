"""Describes the rules that are not shapes, in sentences."""

import math
from collections.abc import Iterator

from ...numerals import amount, number, numeral, percent_change, percentage
from ...procedures.biomass_rules import (
    TEMPERATURE_YEARS,
    FixedFraction,
    HockeyStickRule,
    TemperatureFraction,
    abc_buffer,
)
from ...procedures.index_rules import ConstantHarvestRate, IndexRatio, SmoothedTrend
from ...procedures.reference_rules import ConstantCatch, NoFishing
from ...procedures.survey_rules import SLOPE_YEARS, CombinedRule, SlopeRule, TargetRule
from ...study.candidates import estimate_unit
from ...study.plan import Plan
from ...wording import _, ngettext
from .shapes import mass

_EXAMPLE_GAP = 0.1
_EXAMPLE_TREND = 0.05


def target_rule(plan: Plan, rule: TargetRule) -> Iterator[str]:
    first, last = plan.case.monitoring.reference_years or ("", "")
    gamma_down = rule.gamma if rule.gamma_down is None else rule.gamma_down
    yield ngettext(
        "The latest year of surveys is compared with a target, which is {target} of their mean in {first}–{last}.",
        "The latest {count} years of surveys are compared with a target, "
        "which is {target} of their mean in {first}–{last}.",
        rule.window,
        target=percentage(rule.alpha),
        first=first,
        last=last,
    )
    yield _(
        "Each {gap} above the target adds {rise} to the last TAC, and each {gap} below it takes off {cut}.",
        gap=percentage(_EXAMPLE_GAP),
        rise=percentage(_EXAMPLE_GAP * rule.gamma),
        cut=percentage(_EXAMPLE_GAP * gamma_down),
    )


def slope_rule(plan: Plan, rule: SlopeRule) -> Iterator[str]:
    yield _("The surveys' trend is measured over the latest {years} years.", years=SLOPE_YEARS)
    yield _(
        "A rise of {trend} a year changes the last TAC by {rising}, no trend by {level}, "
        "and a fall of {trend} a year by {falling}.",
        trend=percentage(_EXAMPLE_TREND),
        rising=percent_change(rule.lambda_up * (math.log(1 + _EXAMPLE_TREND) - rule.x), 2),
        level=percent_change(rule.lambda_down * -rule.x, 2),
        falling=percent_change(rule.lambda_down * (math.log(1 - _EXAMPLE_TREND) - rule.x), 2),
    )


def combined_rule(plan: Plan, rule: CombinedRule) -> Iterator[str]:
    yield _("One TAC is calculated from the surveys' level, and another from their trend.")
    yield from target_rule(plan, rule)
    yield from slope_rule(plan, rule)
    if rule.mu < 1:
        yield _("The two are averaged, and {share} is taken off.", share=percentage(1 - rule.mu))
    elif rule.mu > 1:
        yield _("The two are averaged, and {share} is added.", share=percentage(rule.mu - 1))
    else:
        yield _("The two are averaged.")


def _base_words(catch_years: int | None) -> str:
    if catch_years is None:
        return _("The last TAC is multiplied by that ratio.")
    return ngettext(
        "The latest known catch is multiplied by that ratio.",
        "The mean of the latest {count} known catches is multiplied by that ratio.",
        catch_years,
    )


def _safeguard(safeguard: float | None) -> Iterator[str]:
    if safeguard:
        yield _(
            "As a safeguard, the TAC is cut in proportion when the index is below a trigger, "
            "which is {times} times its lowest on record.",
            times=number(safeguard, 4),
        )


def _multiplier(multiplier: float) -> list[str]:
    return [] if multiplier == 1 else [_("The TAC is {share} of the result.", share=percentage(multiplier))]


def index_ratio(plan: Plan, rule: IndexRatio) -> Iterator[str]:
    yield ngettext(
        "The latest year of surveys is divided by the mean of the {earlier} before it.",
        "The mean of the latest {count} years of surveys is divided by that of the {earlier} before them.",
        rule.recent,
        earlier=rule.earlier,
    )
    if rule.ratio_cap is not None:
        low, high = (number(1 + sign * rule.ratio_cap, 4) for sign in (-1, 1))
        yield _("The ratio is kept between {low} and {high}.", low=low, high=high)
    yield _base_words(rule.catch_years)
    yield from _safeguard(rule.safeguard)
    yield from _multiplier(rule.multiplier)


def harvest_rate(plan: Plan, rule: ConstantHarvestRate) -> Iterator[str]:
    yield _(
        "The target rate is {share} of the mean catch for each unit of the survey index, over the years on record.",
        share=percentage(rule.rate),
    )
    yield ngettext(
        "It is multiplied by the latest year's index.",
        "It is multiplied by the mean index of the latest {count} years.",
        rule.recent,
    )
    yield from _safeguard(rule.safeguard)
    yield from _multiplier(rule.multiplier)


def smoothed_trend(plan: Plan, rule: SmoothedTrend) -> Iterator[str]:
    yield _("A smooth curve is drawn through the surveys, {count} years at a time.", count=rule.neighbours)
    yield _("Its last three values give the ratio of one year to the year before.")
    yield _base_words(rule.catch_years)
    yield from _multiplier(rule.multiplier)


def hockey_stick(plan: Plan, rule: HockeyStickRule) -> Iterator[str]:
    yield _(
        "While the assessed spawning biomass is {trigger} or more, "
        "the TAC is the catch at a fishing mortality of {f}.",
        trigger=amount(rule.trigger, estimate_unit(plan.case), 6),
        f=number(rule.f_target, 4),
    )
    yield _("Below that, fishing mortality is cut in proportion to the biomass.")


def guideline(plan: Plan, rule: FixedFraction | TemperatureFraction) -> Iterator[str]:
    if isinstance(rule, FixedFraction):
        share = percentage(rule.fraction)
    else:
        share = _(
            "{least} to {most}", least=percentage(rule.fraction_min), most=percentage(rule.fraction_max)
        )
    if rule.cutoff:
        yield _(
            "The first {cutoff} of the assessed biomass is set aside, and the TAC is {share} of the rest.",
            cutoff=mass(plan, rule.cutoff),
            share=share,
        )
    else:
        yield _("The TAC is {share} of the assessed biomass.", share=share)
    if isinstance(rule, TemperatureFraction):
        yield _("The warmer the last {years} years, the larger the share.", years=TEMPERATURE_YEARS)
    if rule.distribution < 1:
        yield _(
            "That is scaled to the {share} of the stock that is in managed waters.",
            share=percentage(rule.distribution),
        )
    if rule.maxcat is not None:
        yield _("The TAC is never above {cap}.", cap=mass(plan, rule.maxcat))
    if rule.p_star is not None:
        yield _(
            "It is at most {share} of the overfishing limit, which follows the temperature.",
            share=numeral(abc_buffer(rule.p_star), ".0%"),
        )
    if rule.bait_floor:
        yield _("Whatever the above, {floor} is allowed for bait.", floor=mass(plan, rule.bait_floor))


def constant_catch(plan: Plan, rule: ConstantCatch) -> list[str]:
    return [_("The TAC is {catch}, whatever happens to the stock.", catch=mass(plan, rule.catch))]


def no_fishing(plan: Plan, rule: NoFishing) -> list[str]:
    return [_("The fishery is closed, to show the most that the stock could do.")]
